// `while read`, which is a loop over lines, and `$(< file)`.

import type { Facts } from "../analyse/index.js";
import { loopOf } from "../analyse/loop-variables.js";
import type { ActionOf, Command, CommandOf, Redirection } from "../ir/commands.js";
import { isBare, unwrap } from "../ir/commands.js";
import { variableIn } from "../ir/words.js";
import { invocationOf } from "./invocations.js";

export interface ReadLoop {
  readonly loop: CommandOf<"while">;
  readonly read: ActionOf<"read">;
  /** A last line without its end counts too. */
  readonly unterminated: boolean;
  /** Its variables are read after it, when `read` has emptied them. */
  readonly isReadLater: boolean;
}

/** The name in `[ -n "$name" ]`. */
function testedName(facts: Facts, command: Command): string | undefined {
  if (command.kind === "test" && command.test.kind === "testWords" && command.test.operator === "-n")
    return variableIn(command.test.operands[0])?.name;
  const { name, texts = [], words = [] } = invocationOf({ facts }, command) ?? {};
  const isTest =
    texts[0] === "-n" &&
    (name === "[" ? texts[2] === "]" && words.length === 3 : name === "test" && words.length === 2);
  return isTest && words[1]?.[0]?.quoted ? variableIn(words[1])?.name : undefined;
}

/** `read name`, also with `|| [ -n "$name" ]` for a last line without its end, as the test of a loop. */
export function readLoopOf(facts: Facts, given: Command): ReadLoop | undefined {
  const loop = unwrap(given);
  if (loop.kind !== "while" || loop.isUntil) return undefined;
  const whole = unwrap(loop.test);
  const test = whole.kind === "or" ? unwrap(whole.left) : whole;
  if (test.kind !== "simple" || !isBare(test) || test.action.kind !== "read") return undefined;
  const { targets } = test.action;
  if (whole.kind === "or" && testedName(facts, unwrap(whole.right)) !== targets[0]?.name) return undefined;
  const isReadLater = targets.some((use) => facts.symbols.of(use).accesses.some((each) => each.reads && !loopOf(each)));
  return { loop, read: test.action, unterminated: whole.kind === "or", isReadLater };
}

/** The redirection of `$(< file)`. */
export function fileReadBy(command: Command): Redirection | undefined {
  if (command.kind !== "simple" || command.action.kind !== "assignments" || command.action.assignments.length > 0)
    return undefined;
  const [only, another] = command.redirections;
  return only?.mode === "read" && only.fd === 0 && !another ? only : undefined;
}
