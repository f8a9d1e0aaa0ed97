import { existsSync } from "node:fs";
import { dirname } from "node:path";
import type * as Koffi from "koffi";
import { orElse } from "../base/errors.js";
import { lazy } from "../base/lazy.js";
import { ownLocation, requireUnbundled } from "../base/modules.js";
import { isRestricted } from "./permissions.js";

/** Why koffi must not even be loaded here, if that is so. */
export function koffiRuledOut(): string | undefined {
  // Loading koffi's event-loop bindings crashes other runtimes.
  if (process.versions.bun) return "the runtime is Bun";
  if (process.versions.deno) return "the runtime is Deno";
  return isRestricted() ? "Node's permission model is on, which libc calls would evade" : undefined;
}

/** Throws if koffi cannot be used. */
export function loadKoffi(): typeof Koffi {
  const reason = koffiRuledOut();
  if (reason) throw new Error(reason);
  return addon();
}

const addon = lazy(() => orElse(undefined, loadAddonDirectly) ?? (requireUnbundled("koffi") as typeof Koffi));

/** koffi's own loader takes longer than a whole short pipeline. On glibc its binary lies in a known place, and needs no wrapper. */
function loadAddonDirectly(): typeof Koffi | undefined {
  if (process.platform !== "linux") return undefined;
  let folder = dirname(ownLocation());
  for (; !existsSync(`${folder}/node_modules/koffi`); folder = dirname(folder)) if (folder === "/") return undefined;
  const { arch } = process;
  const loaded = { exports: {} as typeof Koffi };
  process.dlopen(loaded, `${folder}/node_modules/koffi/../@koromix/koffi-linux-${arch}/linux_${arch}/koffi.node`);
  return loaded.exports.version.startsWith("3.") ? loaded.exports : undefined;
}
