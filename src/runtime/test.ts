import type { Stats } from "node:fs";
import { fstatSync } from "node:fs";
import { isAbsolute } from "node:path";
import { exactName } from "../base/file-names.js";
import { statOf, within } from "../base/paths.js";
import type { Surroundings } from "../builtins/support/conditions.js";
import { evaluateTest } from "../builtins/support/conditions.js";
import { Fatal } from "../builtins/support/errors.js";
import { isTerminal } from "../engine/parent/terminal.js";
import { descriptorNamed } from "../plan/order.js";
import { callerContext } from "../run/state/caller-context.js";
import { SET_OPTIONS } from "../syntax/shell-options.js";
import { CommandFds } from "./redirect.js";
import { complain, hasBegun, shellToRead } from "./shell.js";
import { isSet, targetOf } from "./variables.js";
import { flush } from "./writer.js";

/** Until the runtime has taken the process over, a path is taken as a program would take it, also inside `within`. */
export function pathOf(name: string): string | Buffer {
  const directory = hasBegun() ? undefined : callerContext().place?.cwd;
  return exactName(directory === undefined || isAbsolute(name) ? shellToRead().path(name) : within(directory, name));
}

function statAt(name: string): Stats | undefined {
  const shell = shellToRead();
  const number = descriptorNamed(name);
  flush();
  if (name === "") return undefined;
  if (number === undefined) return statOf(pathOf(name));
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
  path: pathOf,
  stat: statAt,
  isTerminal: (fd) => isTerminal(shellToRead().fds.get(fd)?.fd ?? -1),
  more: new Map([
    ["-a", exists],
    ["-v", (name) => isSet(name)],
    ["-R", (name) => targetOf(name) !== undefined],
    ["-o", (name) => SET_OPTIONS.includes(name) && shellToRead().options.has(name)],
  ]),
};

/** @hidden The status of `test`, which is 2 for words that make no test. */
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
