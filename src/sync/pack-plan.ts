// A plan is plain data but for a few things, which travel as objects with a tag.

import { Secret } from "../base/secret.js";
import { isBytes } from "../base/types.js";
import { NO_SETTINGS } from "../plan/settings.js";
import { HOME } from "../plan/text.js";
import type { Observer } from "../result/observer.js";
import { HOOKS } from "../result/observer.js";

type Callback = (argument: never) => unknown;

/** Gives a copy that can be sent to another thread. The user's functions stay behind, in `callbacks`. */
export function packPlan(value: unknown, callbacks: Callback[], key = ""): unknown {
  if (typeof value === "function") return { tag: "callback", number: callbacks.push(value as Callback) - 1 };
  if (value === HOME) return { tag: "home" };
  if (typeof value !== "object" || value === null || isBytes(value)) return value;
  if (value === NO_SETTINGS) return { tag: "noSettings" };
  if (value instanceof Secret) return { tag: "secret", pieces: Secret.piecesOf(value) };
  // Input may be any iterable of chunks.
  if (key === "data") return { tag: "chunks", chunks: [...(value as Iterable<unknown>)] };
  if (Array.isArray(value))
    return value.map((item) => packPlan(key === "observers" ? boundHooks(item) : item, callbacks));
  return {
    tag: "record",
    entries: Object.entries(value).map(([name, item]) => [name, packPlan(item, callbacks, key === "env" ? "" : name)]),
  };
}

function boundHooks(observer: Observer): Observer {
  return Object.fromEntries(HOOKS.map((name) => [name, observer[name]?.bind(observer)]));
}

type Packed =
  | { readonly tag: "home" | "noSettings" }
  | { readonly tag: "callback"; readonly number: number }
  | { readonly tag: "secret"; readonly pieces: readonly string[] }
  | { readonly tag: "chunks"; readonly chunks: readonly unknown[] }
  | { readonly tag: "record"; readonly entries: readonly [string, unknown][] };

export function unpackPlan(value: unknown, callback: (number: number) => Callback): unknown {
  if (typeof value !== "object" || value === null || isBytes(value)) return value;
  if (Array.isArray(value)) return value.map((item) => unpackPlan(item, callback));
  const packed = value as Packed;
  switch (packed.tag) {
    case "home":
      return HOME;
    case "noSettings":
      return NO_SETTINGS;
    case "callback":
      return callback(packed.number);
    case "secret":
      return new Secret(packed.pieces);
    case "chunks":
      return packed.chunks;
    case "record":
      return Object.fromEntries(packed.entries.map(([name, item]) => [name, unpackPlan(item, callback)]));
  }
}
