import { fstatSync } from "node:fs";
import type * as Tty from "node:tty";
import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { requireBuiltin } from "../../base/modules.js";

/** It brings in all of `node:net`. */
export const nodeTty: () => typeof Tty = lazy(() => requireBuiltin("node:tty"));

export function isTerminal(fd: number): boolean {
  return orElse(false, () => fstatSync(fd).isCharacterDevice() && nodeTty().isatty(fd));
}

export function stdinIsTerminal(): boolean {
  return isTerminal(0);
}

/** Whether the script itself has put its terminal in raw mode, as a prompt does. */
export function scriptIsRaw(): boolean {
  return stdinIsTerminal() && process.stdin.isRaw === true;
}
