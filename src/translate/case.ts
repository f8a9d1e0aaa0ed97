import type { Case, CaseItem, Word } from "unbash";
import { comparable } from "./arithmetic.js";
import type { Expr } from "./code.js";
import { asText, braced, combine, comment, indent, stringCode } from "./code.js";
import { choice } from "./conditions.js";
import { hole } from "./hole.js";
import { deliver } from "./statuses.js";
import { matchesWord } from "./tests.js";
import type { StatusTarget, Translator } from "./translator.js";
import { textOfWord } from "./words.js";

const isLiteralPattern = ({ parts, text }: Word): boolean =>
  !text.startsWith("~") &&
  (parts ?? []).every(
    (part) =>
      part.type === "Literal" ||
      part.type === "SingleQuoted" ||
      (part.type === "DoubleQuoted" && part.parts.every(({ type }) => type === "Literal")),
  ) &&
  (parts !== undefined || !/[*?[]/.test(text));
const matchesAll = (item: CaseItem | undefined): boolean => item?.pattern.some(({ text }) => text === "*") === true;

function switchStatement(t: Translator, subject: Expr, { items }: Case, target: StatusTarget): string[] {
  const head = `switch (${subject.literal === undefined ? comparable(t, { ...subject, loose: false }) : `String(${subject.code})`})`;
  const outer = new Set(t.narrowed);
  const outcomes = items.map((item) =>
    t.branch(() => {
      t.narrowed = new Set(outer).add(subject.code);
      const before = t.place.file.takeComments(item.pos).map(({ text }) => comment(text));
      const body = t.at({ switches: t.place.switches + 1 }, () =>
        t.block(() => t.steps.statements(item.body.commands, target, item.end)),
      );
      const labels = matchesAll(item)
        ? "default:"
        : item.pattern.map(({ value }) => `case ${stringCode(value)}:`).join("\n");
      const leaves =
        item.terminator === ";&" ||
        item === items.at(-1) ||
        /^(?:return|break|continue|exit)\b/.test(body.at(-1) ?? "");
      const lines = [...body, ...(leaves ? [] : ["break;"])];
      return [
        ...before,
        body.some((line) => /^(?:const|let) /.test(line))
          ? braced(labels, lines)
          : [labels, ...indent(lines)].join("\n"),
      ];
    }),
  );
  const isComplete = matchesAll(items.at(-1));
  t.narrowed = isComplete ? outer.add(subject.code) : outer;
  t.join([...outcomes.map(([, assigned]) => assigned), ...(isComplete ? [] : [t.assigned])]);
  const otherwise = isComplete ? [] : deliver(t, target, "0");
  return [
    braced(head, [
      ...(otherwise.length > 0 ? ["default:", ...indent([...otherwise, "break;"])] : []),
      ...outcomes.flatMap(([lines]) => lines),
    ]),
  ];
}

function chainOfTests(
  t: Translator,
  subject: Expr,
  [item, ...rest]: readonly CaseItem[],
  target: StatusTarget,
): string[] {
  if (!item) return deliver(t, target, "0");
  const body = (): string[] => t.steps.statements(item.body.commands, target, item.end);
  if (matchesAll(item)) return body();
  const condition = item.pattern
    .map((word) => t.at({ comparing: true }, () => matchesWord(t, subject, word)))
    .reduce((left, right) => combine(left, "||", right));
  return choice(t, condition, body, () => chainOfTests(t, subject, rest, target), true);
}

/** A `switch` if every pattern is plain text, and else a chain of `if`. */
export function caseStatement(t: Translator, node: Case, target: StatusTarget): string[] {
  const value = asText(t.at({ comparing: true }, () => textOfWord(t, node.word)));
  const early = node.items.slice(0, -1);
  if (early.some(({ terminator }) => terminator === ";;&"))
    hole(";;& has no translation. Write a separate if for each pattern.");
  const fallsThrough = early.some(({ terminator }) => terminator === ";&");
  const isPlain = node.items.every(
    (item) => item.pattern.every(isLiteralPattern) || (item === node.items.at(-1) && matchesAll(item)),
  );
  if (isPlain && !(fallsThrough && target === "return")) return switchStatement(t, value, node, target);
  if (fallsThrough) hole(";& is translated only between plain patterns. Repeat the commands, or call a function.");
  if (/^[\w.]+$/.test(value.code) && !value.code.endsWith("RANDOM")) return chainOfTests(t, value, node.items, target);
  const name = t.names.fresh("subject");
  return [`const ${name}: string = ${value.code};`, ...chainOfTests(t, { code: name }, node.items, target)];
}
