import type * as Syntax from "unbash";
import type { Test } from "../ir/commands.js";
import { COMPARISONS } from "../ir/commands.js";
import type { Context } from "./context.js";
import { calculationOf, lowerWord } from "./words.js";

/** The inside of `[[ ]]`. */
export function lowerTest(context: Context, node: Syntax.TestExpression): Test {
  switch (node.type) {
    case "TestGroup":
      return lowerTest(context, node.expression);
    case "TestNot":
      return node.negations.length % 2 === 0
        ? lowerTest(context, node.operand)
        : { kind: "testNot", operand: lowerTest(context, node.operand) };
    case "TestLogical":
      return {
        kind: node.operator === "&&" ? "testAll" : "testAny",
        operands: node.operands.map((each) => lowerTest(context, each)),
      };
    case "TestUnary":
      return { kind: "testWords", operator: node.operator, operands: [lowerWord(context, node.operand)] };
    case "TestBinary": {
      const [word, pattern] = [lowerWord(context, node.left), lowerWord(context, node.right)];
      const operator = COMPARISONS.get(node.operator);
      if (operator)
        return {
          kind: "testNumbers",
          operator,
          left: calculationOf(context, word),
          right: calculationOf(context, pattern),
        };
      if (node.operator === "=~") return { kind: "testRegex", word, pattern };
      if (!node.operator.endsWith("="))
        return { kind: "testWords", operator: node.operator, operands: [word, pattern] };
      const match: Test = { kind: "testPattern", word, pattern };
      return node.operator === "!=" ? { kind: "testNot", operand: match } : match;
    }
  }
}
