import { basename } from "node:path";
import type { Pipeline, Statement } from "unbash";
import { caseStatement } from "./case.js";
import { comment, not } from "./code.js";
import { arithmeticStatement, asRunnable, conditionStatement, simpleCommand } from "./commands.js";
import { asStatement, chainStatement, conditionOf, ifStatement } from "./conditions.js";
import { functionDefinition } from "./functions.js";
import { hole, Untranslatable } from "./hole.js";
import { countingLoop, forLoop, whileLoop } from "./loops.js";
import { translateRedirections, withRedirections } from "./redirections.js";
import { awaited, deliver, jumpsOut, passedOn, readsStatus } from "./statuses.js";
import { pipeStatement, subshellCode } from "./subshells.js";
import { conditional } from "./tests.js";
import type { StatusTarget, Translator } from "./translator.js";

function prefixedPipeline(t: Translator, node: Pipeline, target: StatusTarget): string[] {
  const [prefix, ...prefixes] = node.prefixes;
  if (!prefix)
    return node.commands.length > 1
      ? pipeStatement(t, node, target)
      : node.commands.flatMap((only) => translateNode(t, only, target));
  if (prefix.type === "Time") {
    if (jumpsOut(node)) hole("return, break and continue are not translated inside time.");
    return awaited(
      t,
      target,
      t.call("time", asRunnable(t.block(() => prefixedPipeline(t, { ...node, prefixes }, "return")))),
    );
  }
  const condition = conditionOf(t, [asStatement(node)], false);
  return target === "none"
    ? [`void (${not(condition).code});`.replace(/^void \((await .*)\);$/s, "$1;")]
    : passedOn(t, target, `${condition.code} ? 0 : 1`);
}

function translateNode(t: Translator, node: Statement["command"], target: StatusTarget): string[] {
  switch (node.type) {
    case "Command":
      return simpleCommand(t, node, target);
    case "Pipeline":
      return prefixedPipeline(t, node, target);
    case "AndOr":
      return chainStatement(t, node, target);
    case "If":
      return ifStatement(t, node, target);
    case "Case":
      return caseStatement(t, node, target);
    case "For":
      return forLoop(t, node, target);
    case "ArithmeticFor":
      return countingLoop(t, node, target);
    case "While":
      return whileLoop(t, node, target);
    case "TestCommand":
      return conditionStatement(t, conditional(t, node.expression), target);
    case "ArithmeticCommand":
      return arithmeticStatement(t, node.body, target);
    case "BraceGroup":
      return translateStatements(t, node.body.commands, target, node.end);
    case "Subshell":
      return awaited(
        t,
        target,
        t.call("subshell", subshellCode(t, node.body.commands, { end: node.end, redirected: false })),
      );
    case "Redirected":
      return withRedirections(
        t,
        translateRedirections(t, node.redirects),
        target,
        (inner) => translateNode(t, node.command, inner),
        jumpsOut(node.command),
      );
    case "Function":
      return [...functionDefinition(t, node), ...deliver(t, target, "0")];
    case "Select":
      return hole("select has no translation. Ask with node:readline.");
    case "Coproc":
      return hole("coproc has no translation. Use .open() for a dialogue with a program.");
  }
}

function translateStatement(t: Translator, statement: Statement, target: StatusTarget): string[] {
  const { command, background, pos, end } = statement;
  try {
    if (!background) return translateNode(t, command, target);
    t.usage.hasJobs = true;
    const inside = command.type === "Subshell" ? command.body.commands : [asStatement(command)];
    return awaited(t, target, t.call("background", subshellCode(t, inside, { concurrent: true, redirected: false })));
  } catch (error) {
    if (!(error instanceof Untranslatable)) throw error;
    const { file, line = file.lineAt(pos) } = t.place;
    const text = file.text.slice(pos, end);
    const isSourced = t.place.line !== undefined && file.path !== t.constants.get("0");
    const reason = isSourced
      ? `${error.message} (In ${basename(file.path ?? "")}, line ${file.lineAt(pos)}.)`
      : error.message;
    t.holes.push({ line, text, reason });
    file.takeComments(end);
    return [comment(`HOLE, line ${line}: ${reason}`), ...text.split("\n").map((each) => comment(`   ${each}`))];
  }
}

/** A list of statements with their comments, up to the position `end`. The last one's status goes to `target`. */
export function translateStatements(
  t: Translator,
  statements: readonly Statement[],
  target: StatusTarget,
  end = 0,
): string[] {
  const { file } = t.place;
  const lines: string[] = [];
  const add = (pos: number, more: readonly string[]): void => {
    if (lines.length > 0 && more.length > 0 && file.followsBlankLine(pos)) lines.push("");
    for (const line of more) lines.push(line);
  };
  const addComments = (before: number): void => {
    for (const { pos, text } of file.takeComments(before)) add(pos, [comment(text)]);
  };
  for (const [index, statement] of statements.entries()) {
    const next = statements[index + 1];
    addComments(statement.pos);
    const own = translateStatement(t, statement, !next ? target : readsStatus(t, next) ? "last" : "none");
    // A comment at the end of a line stays there.
    const [trailing] = file.comments;
    const isTrailing =
      trailing !== undefined &&
      trailing.pos >= statement.end &&
      /^[ \t;&]*$/.test(file.text.slice(statement.end, trailing.pos)) &&
      (next !== undefined || trailing.pos < end);
    if (isTrailing && own.length > 0) own.push(`${own.pop()} ${comment(file.comments.shift()?.text ?? "")}`);
    add(statement.pos, own);
  }
  addComments(end);
  return statements.length === 0 ? [...lines, ...deliver(t, target, "0")] : lines;
}
