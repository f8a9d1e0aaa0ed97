// Lists and compound commands.

import type * as Syntax from "unbash";
import { VARIABLE_NAME } from "../../plan/shell-words.js";
import { isBuiltin } from "../../syntax/builtin-options.js";
import { hole, Untranslatable } from "../findings.js";
import type { CaseArm, Command, Item, List, Unit } from "../ir/commands.js";
import type { Word } from "../ir/words.js";
import { textOf, use } from "../ir/words.js";
import type { Context } from "./context.js";
import { placeOf, plainName } from "./context.js";
import { lowerRedirection, stderrToStdout } from "./redirections.js";
import { lowerSimple } from "./simple-commands.js";
import { lowerTest } from "./tests.js";
import { calculationIn, lowerArgument, lowerPattern, lowerWord } from "./words.js";

/** A chain of `&&`, `||` or `elif` becomes a tree that is as deep as the chain is long. */
const LONGEST_CHAIN = 400;

/** `end` is where the comments stop that belong to the list. */
export function lowerList(context: Context, statements: readonly Syntax.Statement[], end = 0): List {
  const { file, shared } = context;
  const items = statements.map((statement, index): Item => {
    const comments = [
      ...file.takeComments(statement.pos),
      ...(file.followsBlankLine(statement.pos) ? [undefined] : []),
    ];
    const lower = (): Command => lowerCommand(context, statement.command);
    const command: Command = statement.background
      ? { kind: "background", body: shared.values.within("subshell", lower) }
      : lower();
    const before = statements[index - 1];
    const startsLine = !before || file.lineAt(before.end - 1) < file.lineAt(statement.pos);
    comments.push(...file.takeComments(statement.end));
    return {
      kind: "item",
      command,
      place: placeOf(context, statement),
      startsLine,
      comments,
      trailingComment: file.takeTrailingComment(statement.end),
    };
  });
  return { kind: "list", items, comments: file.takeComments(end) };
}

function lowerPipeline(context: Context, { commands, operators, prefixes }: Syntax.Pipeline): Command {
  const stages = commands.map((node, index) => {
    const lower = (): Command => {
      const stage = lowerCommand(context, node);
      if (operators[index] !== "|&") return stage;
      const isOwn = stage.kind === "simple" || stage.kind === "redirected";
      return isOwn
        ? { ...stage, redirections: [...stage.redirections, stderrToStdout()] }
        : { kind: "redirected", redirections: [stderrToStdout()], body: stage };
    };
    return commands.length > 1 ? context.shared.values.within("subshell", lower) : lower();
  });
  const pipeline: Command = stages.length > 1 ? { kind: "pipeline", stages } : (stages[0] ?? lowerList(context, []));
  return prefixes.reduceRight<Command>(
    (body, prefix) =>
      prefix.type === "Negation"
        ? { kind: "not", body }
        : { kind: "time", body, isPortable: prefix.posix !== undefined },
    pipeline,
  );
}

function lowerIf(
  context: Context,
  [first, ...rest]: readonly (Syntax.If | Syntax.Elif)[],
  last: Syntax.CompoundList | undefined,
  end: number,
): Command | undefined {
  if (!first) return last && lowerList(context, last.commands, end);
  const test = lowerList(context, first.clause.commands);
  const branches = [
    () => lowerList(context, first.then.commands, rest[0]?.pos ?? (last ? 0 : end)),
    () => lowerIf(context, rest, last, end),
  ];
  const [yes, no] = context.shared.values.alternatives(branches, true);
  return { kind: "if", test, yes: yes as Command, no };
}

function lowerCase(context: Context, node: Syntax.Case): Command {
  const word = lowerWord(context, node.word);
  const lowerArm = ({ pattern, body, terminator, end }: Syntax.CaseItem): CaseArm => ({
    kind: "arm",
    patterns: pattern.map((each) => lowerPattern(context, each)),
    body: lowerList(context, body.commands, end),
    ending: terminator ?? ";;",
  });
  const isComplete = node.items.some(({ pattern }) => pattern.some(({ text }) => text === "*"));
  return {
    kind: "case",
    word,
    arms: context.shared.values.alternatives(
      node.items.map((item) => () => lowerArm(item)),
      isComplete,
    ),
  };
}

function lowerFor(context: Context, node: Syntax.For): Command {
  const { values, survey } = context.shared;
  const name = plainName(context, node.name.text);
  if (!VARIABLE_NAME.test(name)) hole(`${name} cannot be the name of a variable.`);
  const all: Word = [{ kind: "parameter", source: { kind: "args", isJoined: false }, quoted: true }];
  const words = node.wordlist?.flatMap((word) => lowerArgument(context, word)) ?? [all];
  survey.writes.set(name, (survey.writes.get(name) ?? 0) + 1);
  return values.within("loop", () => {
    values.assignEach(name, words);
    return { kind: "for", words, target: use(name), body: lowerList(context, node.body.commands, node.end) };
  });
}

function lowerCount(context: Context, node: Syntax.ArithmeticFor): Command {
  const head =
    /\(\((.*)\)\)/s.exec(context.file.text.slice(node.pos, node.body.pos).replace(/\s#[^\n]*/g, ""))?.[1] ?? "";
  const pieces = head.split(";");
  if (pieces.length !== 3) hole("The head of this loop has to have three parts. Move a substitution out of it.");
  return context.shared.values.within("loop", () => {
    const [start, test, step] = pieces.map((piece) =>
      piece.trim() === "" ? undefined : calculationIn(context, piece, node.pos),
    );
    return { kind: "count", start, test, step, body: lowerList(context, node.body.commands, node.end) };
  });
}

function lowerFunction(context: Context, node: Syntax.Function): Command {
  const { shared, library } = context;
  const name = plainName(context, node.name.text);
  if (textOf(lowerWord(context, node.name, "none")) !== name) hole(`${name} cannot be the name of a function.`);
  shared.survey.functions.add(name);
  shared.survey.isNeeded ||= isBuiltin(name);
  const body = shared.values.within("function", () => lowerCommand({ ...context, functionName: name }, node.body));
  const unit: Unit = { kind: "unit", role: "function", name, body, library };
  return { kind: "define", unit };
}

type CommandSyntax = Syntax.PipelineNode | Syntax.AndOr | Syntax.CompoundList;

function lowerSupported(context: Context, node: CommandSyntax): Command {
  const { values } = context.shared;
  const chain = node.type === "AndOr" ? node.commands : node.type === "If" ? node.elif : [];
  if (chain.length > LONGEST_CHAIN) hole(`This chain has more than ${LONGEST_CHAIN} parts. Split it.`);
  switch (node.type) {
    case "Command":
      return lowerSimple(context, node);
    case "Pipeline":
      return lowerPipeline(context, node);
    case "AndOr":
      return node.operators.reduce<Command>(
        (left, operator, index) => ({
          kind: operator === "&&" ? "and" : "or",
          left,
          right: values.within("branch", () => lowerCommand(context, node.commands[index + 1] as Syntax.PipelineNode)),
        }),
        lowerCommand(context, node.commands[0] as Syntax.PipelineNode),
      );
    case "CompoundList":
      return lowerList(context, node.commands);
    case "BraceGroup":
      return lowerList(context, node.body.commands, node.end);
    case "Subshell":
      return {
        kind: "subshell",
        body: values.within("subshell", () => lowerList(context, node.body.commands, node.end)),
      };
    case "Redirected":
      return {
        kind: "redirected",
        redirections: node.redirects.flatMap((each) => lowerRedirection(context, each)),
        body: lowerCommand(context, node.command),
      };
    case "If":
      return lowerIf(context, [node, ...node.elif], node.else, node.end) as Command;
    case "While":
      return values.within("loop", () => ({
        kind: "while",
        isUntil: node.kind === "until",
        test: lowerList(context, node.clause.commands),
        body: lowerList(context, node.body.commands, node.end),
      }));
    case "For":
      return lowerFor(context, node);
    case "ArithmeticFor":
      return lowerCount(context, node);
    case "Case":
      return lowerCase(context, node);
    case "TestCommand":
      return { kind: "test", test: lowerTest(context, node.expression) };
    case "ArithmeticCommand":
      return { kind: "calculate", calculation: calculationIn(context, node.body, node.pos) };
    case "Function":
      return lowerFunction(context, node);
    case "Select":
      return hole("select has no translation. Ask with node:readline.");
    case "Coproc":
      return hole("coproc has no translation. Use .open(), which gives a session.");
  }
}

function lowerCommand(context: Context, node: CommandSyntax): Command {
  try {
    return lowerSupported(context, node);
  } catch (error) {
    if (!(error instanceof Untranslatable)) throw error;
    return { kind: "unsupported", reason: error.message, place: placeOf(context, node) };
  }
}
