// `echo`, `printf '%s\n'` and `cat <<END` become `console.log`, where no word can be an option and the script never
// makes its output one that cannot be written.

import type { Facts } from "../analyse/index.js";
import { logged } from "../idioms/printing.js";
import { contains as hasNode } from "../ir/walk.js";
import { runtime, statement } from "../tree/build.js";
import {
  argumentOf,
  callOf,
  expressionOf,
  isLiteral,
  redirectionEntries,
  stringOf,
  withoutAwait,
} from "../tree/match.js";
import type { Expression, Module, Statement, TreeNode } from "../tree/nodes.js";
import { contains, rewriteStatements, walk } from "../tree/walk.js";
import { printedLine } from "./printed-text.js";

function asConsole(
  facts: Facts,
  each: Statement | undefined,
  stream: "stdout" | "stderr" = "stdout",
): Expression | undefined {
  const value = withoutAwait(expressionOf(each));
  const [redirections, block] = callOf(value, "redirect")?.args ?? [];
  if (block?.kind === "arrow") {
    const [entry, another] = redirectionEntries(redirections);
    const isToStderr = entry?.[0] === "stdout" && isLiteral(entry[1], 2) && !another;
    return isToStderr && block.body.length === 2 ? asConsole(facts, block.body[0], "stderr") : undefined;
  }
  const printer = callOf(value, "echo", "printf");
  const line =
    printer && !contains(printer, (node) => callOf(node, "inputFrom", "outputTo")) && printedLine(facts, printer);
  if (line) return logged(stream, line);
  const template = argumentOf(value, "run");
  const [cat, another] = template?.kind === "shell" ? template.commands : [];
  if (
    !cat ||
    another ||
    cat.words.length > 1 ||
    stringOf(cat.words[0]) !== "cat" ||
    cat.env.length > 0 ||
    facts.has("xtrace") ||
    facts.has("$_")
  )
    return undefined;
  const operators = cat.redirections
    .map(([operator]) => operator)
    .sort()
    .join(" ");
  const text = cat.redirections.find(([operator]) => operator === "<<<")?.[1];
  return text && /^<<<(?: >&2)?$/.test(operators) ? logged(operators === "<<<" ? stream : "stderr", text) : undefined;
}

export function consoleOutput(module: Module, facts: Facts): void {
  // Node's own console would replace bytes that are not UTF-8.
  if (
    facts.has("writes may fail") ||
    hasNode(facts.program.main, (node) => node.kind === "text" && !node.text.isWellFormed())
  )
    return;
  // A command with a redirection of its own keeps its status, which tells whether the file could be written.
  const alone = new Set<TreeNode | undefined>();
  walk(module, (node) => {
    const block = callOf(node, "redirect")?.args[1];
    if (block?.kind === "arrow" && block.body.length === 2) alone.add(block);
  });
  rewriteStatements(module, (each, owner) => {
    const output = alone.has(owner) ? undefined : asConsole(facts, each);
    return output && [statement(output), statement(runtime("succeed"))];
  });
}
