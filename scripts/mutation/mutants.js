// Finds the small faults that can be put into the source, and writes a sample of them in, each behind a switch.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import ts from "typescript";

const FOLDERS = ["run", "engine", "scripting", "testing", "result"];
/** Only Wine or Bun runs these, and the suite has neither. */
const FOREIGN = /windows|bun-/;

const Kind = ts.SyntaxKind;
const EQUALITY = [Kind.EqualsEqualsEqualsToken, Kind.ExclamationEqualsEqualsToken];
const ORDER = [Kind.LessThanToken, Kind.LessThanEqualsToken, Kind.GreaterThanToken, Kind.GreaterThanEqualsToken];
/** To force one of these to be true changes nothing. */
const TRUTHY = [
  Kind.ObjectLiteralExpression,
  Kind.ArrayLiteralExpression,
  Kind.NewExpression,
  Kind.StringLiteral,
  Kind.TemplateExpression,
];

/** Each mutant is a node, what is done to it, and the text that goes before and after it. */
function mutantsAt(node) {
  const forced = (test, value) => ({ node: test, change: `always ${value}`, around: ["force(ID, (", `), ${value})`] });
  const flipped = { node, change: "negated", around: ["flip(ID, (", "))"] };
  if (ts.isIfStatement(node)) return [forced(node.expression, true), forced(node.expression, false)];
  if (ts.isConditionalExpression(node)) return [forced(node.condition, true), forced(node.condition, false)];
  if (ts.isExpressionStatement(node) && node.expression.expression?.kind !== Kind.SuperKeyword)
    return [{ node, change: "left out", around: ["skips(ID) || void (", ")"], inner: node.expression }];
  if (node.kind === Kind.TrueKeyword || node.kind === Kind.FalseKeyword) return [flipped];
  if (!ts.isBinaryExpression(node)) return [];
  const { kind } = node.operatorToken;
  if (EQUALITY.includes(kind) || ORDER.includes(kind)) return [flipped];
  if (kind !== Kind.AmpersandAmpersandToken && kind !== Kind.BarBarToken) return [];
  const isAnd = kind === Kind.AmpersandAmpersandToken;
  return [node.left, node.right]
    .filter((side) => !(isAnd && TRUTHY.includes(side.kind)))
    .map((side) => forced(side, isAnd));
}

function mutantsIn(root, file) {
  const source = ts.createSourceFile(file, readFileSync(join(root, file), "utf8"), ts.ScriptTarget.Latest, true);
  const found = [];
  (function visit(node) {
    if (ts.isTypeNode(node)) return;
    for (const { node: target, inner = target, change, around } of mutantsAt(node)) {
      const [start, end] = [inner.getStart(), inner.end];
      const line = source.getLineAndCharacterOfPosition(start).line + 1;
      found.push({ file, line, start, end, change, around, text: inner.getText().replace(/\s+/g, " ") });
    }
    ts.forEachChild(node, visit);
  })(source);
  return found;
}

export function sample(root, seed, size) {
  const files = FOLDERS.flatMap((folder) =>
    readdirSync(join(root, "src", folder), { recursive: true }).map((name) => join("src", folder, name)),
  );
  const all = files
    .filter((file) => file.endsWith(".ts") && !FOREIGN.test(file))
    .flatMap((file) => mutantsIn(root, file));
  const rank = ({ file, start, end, change }) =>
    createHash("sha1").update([seed, file, start, end, change].join()).digest("hex");
  const ranked = all.map((mutant) => ({ ...mutant, rank: rank(mutant) })).sort((a, b) => a.rank.localeCompare(b.rank));
  return { total: all.length, mutants: ranked.slice(0, size).map((mutant, id) => ({ ...mutant, id })) };
}

/** `switches` is the module that the written code asks which mutant is on. */
export function writeMutants(root, mutants, switches) {
  for (const file of new Set(mutants.map((mutant) => mutant.file))) {
    const insertions = mutants
      .filter((mutant) => mutant.file === file)
      .flatMap(({ id, start, end, around: [before, after] }) => [
        { at: start, order: -end - id / 1e6, text: ` mutants.${before.replace("ID", id)}` },
        { at: end, order: -1e9 - start + id / 1e6, text: after },
      ])
      .sort((a, b) => b.at - a.at || b.order - a.order);
    let text = readFileSync(join(root, file), "utf8");
    for (const { at, text: piece } of insertions) text = text.slice(0, at) + piece + text.slice(at);
    const path = relative(dirname(file), switches).replace(/ts$/, "js");
    writeFileSync(join(root, file), `import * as mutants from "${path}"; ${text}`);
  }
}
