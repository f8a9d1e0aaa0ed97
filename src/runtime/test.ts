import type { Stats } from "node:fs";
import { fstatSync } from "node:fs";
import { statOf } from "../base/paths.js";
import type { Surroundings } from "../builtins/support/conditions.js";
import { evaluateTest } from "../builtins/support/conditions.js";
import { Fatal } from "../builtins/support/errors.js";
import { isTerminal } from "../engine/parent/terminal.js";
import { descriptorNamed } from "../plan/order.js";
import { complain, currentShell } from "./shell.js";
import { optional } from "./variables.js";

function statAt(name: string): Stats | undefined {
  const shell = currentShell();
  const fd = shell.fds.get(descriptorNamed(name) ?? -1)?.fd;
  return fd === undefined ? statOf(shell.path(name)) : fstatSync(fd);
}

/** `[ -e path ]`. */
export function exists(path: string): boolean {
  return statAt(path) !== undefined;
}

/** `[ -f path ]`. */
export function isFile(path: string): boolean {
  return statAt(path)?.isFile() === true;
}

/** `[ -d path ]`. */
export function isDirectory(path: string): boolean {
  return statAt(path)?.isDirectory() === true;
}

const SURROUNDINGS: Surroundings = {
  flavour: "bash",
  path: (name) => currentShell().path(name),
  stat: statAt,
  isTerminal: (fd) => isTerminal(currentShell().fds.get(fd)?.fd ?? -1),
  more: new Map([
    ["-a", exists],
    ["-v", (name) => optional[name] !== undefined],
  ]),
};

/** `[ … ]`, for the rarer operators and for words that are known only at run time. */
export function test(...words: readonly string[]): boolean {
  try {
    return evaluateTest(words, SURROUNDINGS);
  } catch (error) {
    if (!(error instanceof Fatal)) throw error;
    complain(`[: ${error.message}`);
    return false;
  }
}
