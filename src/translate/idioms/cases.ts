// `case`, as a `switch` if its patterns are plain words, and else as a chain of `if`.

import { Effect } from "../analyse/effects.js";
import type { CaseArm, CommandOf } from "../ir/commands.js";
import { literalOf, matchesAll } from "../ir/words.js";
import { binary, declare, ifElse, literal, reference } from "../tree/build.js";
import { isSame } from "../tree/match.js";
import type { Expression, NodeOf, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { patternTest } from "./patterns.js";
import type { Writing } from "./style.js";

export const armTest = (context: Writing, subject: Expression, { patterns }: CaseArm): Expression =>
  patterns.map((each) => patternTest(context, subject, each)).reduce((left, right) => binary(left, "||", right));

/** Needs that no arm falls through. `unmatched` runs if none matches. */
export function caseOf(
  context: Writing,
  { word, arms }: CommandOf<"case">,
  bodyOf: (arm: CaseArm) => Statement[],
  unmatched: Statement[] = [],
): Statement[] {
  const { facts, style } = context;
  const subject = style.text(context, word);
  const last = arms.find(({ patterns }) => patterns.some(matchesAll) && facts.isInert(patterns));
  const tested = arms.slice(0, last && arms.indexOf(last));
  const rest = (): Statement[] => (last ? bodyOf(last) : unmatched);
  const patterns = tested.flatMap((arm) => arm.patterns);
  const texts = new Set(patterns.map(literalOf));
  if (!texts.has(undefined) && texts.size === patterns.length && style.grants(context, "exact case")) {
    const cases = tested.map(
      (arm): NodeOf<"case"> => ({ kind: "case", tests: arm.patterns.map(literalOf).map(literal), body: bodyOf(arm) }),
    );
    return [{ kind: "switch", subject, cases: [...cases, { kind: "case", tests: [], body: rest() }] }];
  }
  const isName = /^(?:reference|variable)$/.test(subject.kind) && isSame(subject, subject);
  const binding =
    isName && tested.length > 0 && !facts.does(patterns, Effect.writes)
      ? undefined
      : new Binding("value", "temporary", "string");
  const chain = tested
    .map((arm) => [armTest(context, binding ? reference(binding) : subject, arm), bodyOf(arm)] as const)
    .reduceRight((otherwise, [test, body]) => [ifElse(test, body, otherwise)], rest());
  return binding ? [declare(binding, subject), ...chain] : chain;
}
