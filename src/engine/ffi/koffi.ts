import { existsSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import type * as Koffi from "koffi";
import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { ownLocation, requireUnbundled } from "../../base/modules.js";
import { isRestricted } from "../permissions.js";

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

/**
 * koffi's binary for this system. The `koffi` package only wraps it, and has an install script that pnpm refuses.
 * What the binary exports is not promised to stay, so its version is exact and a test names what is used of it.
 */
const BINARY_PACKAGE = `@koromix/koffi-${process.platform}-${process.arch}`;

const VERSION = "3.3.4";

const addon = lazy(() => orElse(undefined, loadAddonDirectly) ?? loadPackage());

/** A bundle finds whichever version the project has, and another may crash the process just by being loaded. */
function checkVersion({ version }: { readonly version: string }): void {
  if (version !== VERSION) throw new Error(`${BINARY_PACKAGE} is version ${version} here, and not ${VERSION}`);
}

function loadPackage(): typeof Koffi {
  checkVersion(requireUnbundled(`${BINARY_PACKAGE}/package.json`) as { version: string });
  return requireUnbundled(BINARY_PACKAGE) as typeof Koffi;
}

/** The package's loader, which tells glibc from musl, takes longer than a whole short pipeline. So glibc is tried first. */
function loadAddonDirectly(): typeof Koffi | undefined {
  if (process.platform !== "linux") return undefined;
  const within = (folder: string): string => `${folder}/node_modules/${BINARY_PACKAGE}`;
  let folder = dirname(ownLocation());
  for (; !existsSync(within(folder)); folder = dirname(folder)) if (folder === "/") return undefined;
  checkVersion(JSON.parse(readFileSync(`${within(folder)}/package.json`, "utf8")));
  const loaded = { exports: {} as typeof Koffi };
  process.dlopen(loaded, `${within(folder)}/linux_${process.arch}/koffi.node`);
  return loaded.exports;
}
