// `[[ ]]` and `(( ))`.

import { Effect } from "../analyse/effects.js";
import { regexOf } from "../idioms/patterns.js";
import { doubleBracketTest, type OwnTest } from "../idioms/tests.js";
import type { CommandOf } from "../ir/commands.js";
import { awaited, binary, lambda, runtime, statusFor } from "../tree/build.js";
import type { Expression } from "../tree/nodes.js";
import { awaits } from "../tree/walk.js";
import { emitNumber, isNotZero } from "./arithmetic.js";
import type { Context } from "./context.js";
import { emitText } from "./words.js";

/** A condition with arithmetic in it, which is false after an error in that. */
function guarded({ facts }: Context, arithmetic: object, condition: Expression): Expression {
  if (!facts.does(arithmetic, Effect.failsLine)) return condition;
  return awaits(condition)
    ? awaited(runtime("attemptAsync", lambda(condition)))
    : runtime("attempt", lambda(condition));
}

function emitTest(context: Context, test: OwnTest): Expression {
  if (test.kind === "testWords") return runtime("test", test.operator, emitText(context, test.operands[0] ?? []));
  if (test.kind === "testRegex")
    return runtime("matchesRegex", emitText(context, test.word), regexOf(context, test.pattern));
  const compared = binary(emitNumber(context, test.left), test.operator, emitNumber(context, test.right));
  return guarded(context, [test.left, test.right], compared);
}

export function emitCondition(context: Context, command: CommandOf<"test" | "calculate">): Expression {
  if (command.kind === "test") return doubleBracketTest(context, command.test, (test) => emitTest(context, test));
  return guarded(context, command.calculation, isNotZero(emitNumber(context, command.calculation)));
}

/** The status of such a command. A malformed regular expression gives 2. */
export function emitTestStatus(context: Context, command: CommandOf<"test" | "calculate">): Expression {
  if (command.kind !== "test" || command.test.kind !== "testRegex") return statusFor(emitCondition(context, command));
  return runtime("regexStatus", emitText(context, command.test.word), regexOf(context, command.test.pattern));
}
