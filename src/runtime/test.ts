import type { Stats } from "node:fs";
import { fstatSync } from "node:fs";
import { exactName } from "../base/file-names.js";
import { statOf } from "../base/paths.js";
import type { Surroundings } from "../builtins/support/conditions.js";
import { evaluateTest } from "../builtins/support/conditions.js";
import { Fatal } from "../builtins/support/errors.js";
import { isTerminal } from "../engine/parent/terminal.js";
import { descriptorNamed } from "../plan/order.js";
import { SET_OPTIONS } from "../syntax/shell-options.js";
import { CommandFds } from "./redirect.js";
import { complain, shellToRead } from "./shell.js";
import { flush } from "./sink.js";
import { isSet, targetOf } from "./variables.js";

function statAt(name: string): Stats | undefined {
  const shell = shellToRead();
  const number = descriptorNamed(name);
  flush();
  if (number === undefined) return statOf(exactName(shell.path(name)));
  const descriptor = shell.fds.get(number);
  return descriptor && fstatSync(descriptor.fd);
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
  path: (name) => exactName(shellToRead().path(name)),
  stat: statAt,
  isTerminal: (fd) => isTerminal(shellToRead().fds.get(fd)?.fd ?? -1),
  more: new Map([
    ["-a", exists],
    ["-v", (name) => isSet(name)],
    ["-R", (name) => targetOf(name) !== undefined],
    ["-o", (name) => SET_OPTIONS.includes(name) && shellToRead().options.has(name)],
  ]),
};

/** The status of `test`, which is 2 for words that make no test. */
export function testStatus(...words: readonly string[]): number {
  try {
    return evaluateTest(words, SURROUNDINGS) ? 0 : 1;
  } catch (error) {
    if (!(error instanceof Fatal)) throw error;
    complain(`[: ${error.message}`);
    return 2;
  } finally {
    new CommandFds(shellToRead()).restore();
  }
}

/** `[ … ]`, for the rarer operators and for words that are known only at run time. */
export function test(...words: readonly string[]): boolean {
  return testStatus(...words) === 0;
}
