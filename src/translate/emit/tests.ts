// `[[ ]]` and `(( ))`.

import { Effect } from "../analyse/effects.js";
import type { CommandOf, Test } from "../ir/commands.js";
import { awaited, binary, lambda, not, runtime, statusFor } from "../tree/build.js";
import type { Expression } from "../tree/nodes.js";
import { awaits } from "../tree/walk.js";
import { isNotZero, operate } from "./arithmetic.js";
import type { Context } from "./context.js";
import { emitNumber, emitPattern, emitRegex, emitText } from "./words.js";

/** A condition with arithmetic in it, which is false after an error in that. */
function guarded({ facts }: Context, arithmetic: object, condition: Expression): Expression {
  if (!facts.does(arithmetic, Effect.failsLine)) return condition;
  return awaits(condition)
    ? awaited(runtime("attemptAsync", lambda(condition)))
    : runtime("attempt", lambda(condition));
}

function emitTest(context: Context, test: Test): Expression {
  switch (test.kind) {
    case "testNot":
      return not(emitTest(context, test.operand));
    case "testAll":
    case "testAny":
      return test.operands
        .map((each) => emitTest(context, each))
        .reduce((left, right) => binary(left, test.kind === "testAll" ? "&&" : "||", right));
    case "testPattern":
      return runtime("matches", emitText(context, test.word), emitPattern(context, test.pattern));
    case "testRegex":
      return runtime("matchesRegex", emitText(context, test.word), emitRegex(context, test.pattern));
    case "testNumbers":
      return guarded(
        context,
        [test.left, test.right],
        isNotZero(operate(test.operator, emitNumber(context, test.left), emitNumber(context, test.right))),
      );
    case "testWords": {
      const [first, second] = test.operands.map((word) => emitText(context, word)) as [Expression, Expression?];
      if (!second) return runtime("test", test.operator, first);
      if (test.operator === "<") return runtime("sortsBefore", first, second);
      return test.operator === ">"
        ? runtime("sortsBefore", second, first)
        : runtime("test", first, test.operator, second);
    }
  }
}

export function emitCondition(context: Context, command: CommandOf<"test" | "calculate">): Expression {
  if (command.kind === "test") return emitTest(context, command.test);
  return guarded(context, command.calculation, isNotZero(emitNumber(context, command.calculation)));
}

/** The status of such a command. A malformed regular expression gives 2. */
export function emitTestStatus(context: Context, command: CommandOf<"test" | "calculate">): Expression {
  if (command.kind !== "test" || command.test.kind !== "testRegex") return statusFor(emitCondition(context, command));
  return runtime("regexStatus", emitText(context, command.test.word), emitRegex(context, command.test.pattern));
}
