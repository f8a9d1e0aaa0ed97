// The operators of `${…}` that change a text.

import { ANY, INTEGER } from "../analyse/values.js";
import type { Operator, Word } from "../ir/words.js";
import { runtime } from "../tree/build.js";
import type { Expression } from "../tree/nodes.js";
import { escaped, patternOf } from "./patterns.js";
import type { Writing } from "./style.js";

export const boundsOf = (context: Writing, { offset, length }: Operator & { kind: "slice" }): Expression[] =>
  [offset, ...(length ? [length] : [])].map((each) => context.style.bigint(context, each));

/** Whether a replacement may have a `&`, which stands for the match. */
export function mayNameMatch(context: Writing, replacement: Word): boolean {
  const shapes = replacement.flatMap((part) => (part.quoted ? [] : context.facts.values.of([part])));
  const isUnknown = shapes.some((shape) => shape.replaceAll(INTEGER, "").includes(ANY));
  return shapes.some((shape) => /[&\\]/.test(shape)) || (isUnknown && !context.style.grants(context, "usual values"));
}

/** `once` is given each operand, for a caller that applies the operator to many values. */
export function applyOperator(
  context: Writing,
  value: Expression,
  operator: Operator,
  once = (operand: Expression): Expression => operand,
): Expression {
  const pattern = (word: Word): Expression => once(patternOf(context, word));
  switch (operator.kind) {
    case "remove": {
      const name = operator.side === "start" ? "removePrefix" : "removeSuffix";
      return runtime(name, value, pattern(operator.pattern), ...(operator.isLongest ? ["longest"] : []));
    }
    case "replace": {
      const { replacement: word, which } = operator;
      const found = pattern(operator.pattern);
      const replacement = mayNameMatch(context, word)
        ? runtime("withMatch", once(escaped(context, word, "escapeReplacement", /[\\&]/g)))
        : once(context.style.text(context, word));
      return runtime("replace", value, found, replacement, ...(which ? [which] : []));
    }
    case "slice":
      return runtime("substring", value, ...boundsOf(context, operator));
    case "changeCase": {
      const which = operator.onlyFirst ? "first" : "all";
      const rest = operator.pattern.length > 0 ? [which, pattern(operator.pattern)] : operator.onlyFirst ? [which] : [];
      return runtime(operator.isUpper ? "upperCase" : "lowerCase", value, ...rest);
    }
    case "transform":
      return runtime(operator.letter === "E" ? "expandBackslashes" : "singleQuoted", value);
    default:
      return runtime("lengthOf", value);
  }
}
