import type * as Koffi from "koffi";
import { requireUnbundled } from "../base/modules.js";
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
  return requireUnbundled("koffi") as typeof Koffi;
}
