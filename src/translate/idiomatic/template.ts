// Commands as an `sh` template.

import { isBuiltin } from "../../syntax/builtin-options.js";
import type { Action, Command, List, Place, Redirection, Simple } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import { forEachNode, contains as hasNode } from "../ir/walk.js";
import type { Use, Word } from "../ir/words.js";
import { isList, literalOf, text } from "../ir/words.js";
import { isShellSyntax } from "../print/quoting.js";
import { literal, method, reference } from "../tree/build.js";
import type { Expression, TemplatePiece } from "../tree/nodes.js";
import { contains } from "../tree/walk.js";
import type { Context } from "./context.js";
import { assume, obstacle } from "./context.js";
import { documentOf, echoOf, joinedText } from "./echo.js";
import { templateArgument, templatePath, templateText } from "./template-words.js";

const CONTINUED: TemplatePiece = { kind: "lineBreak", isEscaped: true };
const NEXT_LINE: TemplatePiece = { kind: "lineBreak", isEscaped: false };

/** What a template may do beyond running programs: `cd`, in a subshell. */
type Level = "script" | "subshell";

const nested = (context: Context, body: Command): TemplatePiece[] => commandPieces(context, body, "subshell");

function redirectionPieces(context: Context, { fd, mode, word }: Redirection): TemplatePiece[] {
  if (typeof fd !== "number" || fd > 2 || mode === "both") obstacle(context, "a descriptor of its own");
  const number = (usual: number): string => (fd === usual ? "" : String(fd));
  if (mode === "text") return [` ${number(0)}<<< `, ...templateText(context, documentOf(context, word), nested)];
  if (mode === "copy")
    return fd > 0 && /^[12]$/.test(literalOf(word) ?? "")
      ? [` ${number(1)}>&${literalOf(word)}`]
      : obstacle(context, "this redirection");
  if (literalOf(word.slice(0, 1))?.startsWith("/dev/tcp/")) obstacle(context, "/dev/tcp");
  const operator = mode === "read" ? `${number(0)}<` : number(1) + (mode === "append" ? ">>" : ">");
  return [` ${operator} `, ...templatePath(context, word, nested)];
}

/** A builtin that a program of the same name can stand in for, with the words for that. */
function asProgram(context: Context, name: string, words: readonly Word[]): readonly Word[] {
  const first = literalOf(words[0]);
  const fits =
    /^(?:true|false|:|pwd)$/.test(name) ||
    (name === "printf" && !/^-v|%[-\d]*[qQ(]/.test(first ?? "")) ||
    (name === "kill" &&
      !hasNode(words, (node) => node.kind === "special" || (node.kind === "text" && /^(?:%|-[lLn]$)/.test(node.text))));
  if (name === "pwd") assume(context, "directories");
  return fits ? [[text(name === ":" ? "true" : name)], ...words] : obstacle(context, `${name} in this place`);
}

function checkProgram(context: Context, action: Action & { kind: "call" | "exec" }): void {
  const { graph, values } = context.facts;
  const [first = []] = action.words;
  if (graph.calleesOf(action).length > 0) obstacle(context, "a function in a pipe, or with a redirection or variables");
  if (literalOf(first)?.startsWith("-") || action.words.length === 0) obstacle(context, "this use of exec");
  if (literalOf(first) !== undefined || first.some((part) => part.kind === "text" && part.text.includes("/"))) return;
  const isGiven = hasNode(first, ({ kind }) => kind === "args" || kind === "position") && graph.definitions.size > 0;
  const names = values.of(first).map((shape) => shape.trim().split(/\s/)[0] as string);
  if (
    isGiven ||
    context.facts.reach.statefulCalls.has(action) ||
    names.some((name) => name === "" || isBuiltin(name) || graph.named(name).length > 0)
  )
    obstacle(context, "a computed command that may be a function or a builtin");
  assume(context, "programs");
}

function wordPieces(context: Context, words: readonly Word[], place: Place): TemplatePiece[] {
  const [first, ...rest] = words as [Word, ...Word[]];
  const name = literalOf(first);
  if (name) context.output.programs.push(name);
  return [
    ...(name !== undefined && isShellSyntax(name) ? [literal(name)] : templateArgument(context, first, nested)),
    ...rest.flatMap((word) => [
      place.continued?.has(word) ? CONTINUED : " ",
      ...templateArgument(context, word, nested),
    ]),
  ];
}

function actionPieces(context: Context, { action, place }: Simple, level: Level): TemplatePiece[] {
  const echo = echoOf(context, action);
  // The program echo takes no options on macOS.
  if (echo && (echo.hasEscapes || !echo.endsLine)) {
    context.output.programs.push("printf");
    const [only, more] = echo.words;
    const isOne = only && !more && only.every((part) => part.quoted && !isList(part));
    const format = `printf '${echo.hasEscapes ? "%b" : "%s"}${echo.endsLine ? "\\n" : ""}' `;
    return [format, ...(isOne ? templateText(context, only, nested) : [joinedText(context, echo.words)])];
  }
  if (echo) return wordPieces(context, [[text("echo")], ...echo.words], place);
  if (action.kind === "call" || (action.kind === "exec" && level === "subshell")) {
    checkProgram(context, action);
    return wordPieces(context, action.words, place);
  }
  if (action.kind === "assignments" && action.assignments.length === 0)
    return wordPieces(context, [[text("true")]], place);
  if (action.kind !== "builtin") return obstacle(context, "this command in a pipe, a subshell or a substitution");
  const [folder, more] = action.words.filter((word) => literalOf(word) !== "--");
  if (action.name === "cd" && level === "subshell" && folder && !more && !literalOf(folder)?.startsWith("-"))
    return ["cd ", ...templatePath(context, folder, nested)];
  return wordPieces(context, asProgram(context, action.name, action.words), place);
}

function simplePieces(outer: Context, command: Simple, level: Level): TemplatePiece[] {
  const { env, redirections, place } = command;
  const context = { ...outer, place };
  const names = env.map(({ target }) => (target as Use).name);
  const prefix = env.flatMap(({ word = [] }, index): TemplatePiece[] => {
    const earlier = names.slice(0, index);
    if (
      hasNode(
        word,
        (node) => (node.kind === "use" && earlier.includes(node.name)) || (index > 0 && node.kind === "substitution"),
      )
    )
      obstacle(context, "a value that may read an assignment before it");
    const value = literalOf(word) === "" ? [] : templateText(context, word, nested);
    return [`${names[index]}=`, ...value, place.continued?.has(env[index + 1] ?? command.action) ? CONTINUED : " "];
  });
  return [
    ...prefix,
    ...actionPieces(context, command, level),
    ...redirections.flatMap((each) => redirectionPieces(context, each)),
  ];
}

function placesIn(command: Command): Place[] {
  const places: Place[] = [];
  forEachNode(
    command,
    (node) => node.kind === "simple" && places.push(node.place),
    ({ kind }) => kind !== "simple",
  );
  return places;
}

/** A template's values are all worked out before it starts, so those of a later step may not rest on an earlier one. */
const actsEarly = (pieces: readonly TemplatePiece[]): boolean =>
  contains(
    pieces,
    (node) =>
      node.kind === "await" ||
      (node.kind === "external" && !node.from.startsWith("node:")) ||
      (node.kind === "member" && node.name === "cwd"),
  );

/** Commands with an operator between them, on the lines that they had. */
function joinedPieces(
  context: Context,
  commands: readonly Command[],
  operator: string,
  write: (command: Command, index: number) => TemplatePiece[],
): TemplatePiece[] {
  return commands.flatMap((command, index) => {
    const pieces = write(command, index);
    if (index === 0) return pieces;
    if (operator !== "|" && actsEarly(pieces)) obstacle(context, "a value that rests on the command before it");
    const [before, next] = [placesIn(commands[index - 1] as Command).at(-1), placesIn(command)[0]];
    const isBelow = before && next && next.ownLine >= before.ownLine + before.text.split("\n").length;
    return [` ${operator}`, isBelow ? NEXT_LINE : " ", ...pieces];
  });
}

function listPieces(context: Context, { items, comments }: List, level: Level): TemplatePiece[] {
  if ([...comments, ...items.flatMap((item) => [...item.comments, item.trailingComment])].some(Boolean))
    obstacle(context, "comments inside a group of programs");
  const commands = items.map(({ command }) => unwrap(command));
  // bash goes on after `a && b` if a fails, and a template does not.
  if (commands.length === 0 || commands.slice(0, -1).some(({ kind }) => kind === "and"))
    obstacle(context, "this group of programs");
  if (commands.length > 1 && (!context.isChecked || context.isInTest)) assume(context, "failures");
  return joinedPieces(context, commands, "&&", (command) => grouped(context, command, level, ["or", "list"]));
}

function grouped(context: Context, given: Command, level: Level, kinds: readonly Command["kind"][]): TemplatePiece[] {
  const command = unwrap(given);
  const pieces = commandPieces(context, command, level);
  return kinds.includes(command.kind) ? ["{ ", ...pieces, "; }"] : pieces;
}

/** `exit` at the end of a subshell, as the right side of `||`. */
function exitsWith(command: Command): string | undefined {
  const action = command.kind === "simple" ? command.action : undefined;
  return action?.kind === "exit" ? action.words.map(literalOf).join(" ") : undefined;
}

function commandPieces(context: Context, given: Command, level: Level): TemplatePiece[] {
  const command = unwrap(given);
  switch (command.kind) {
    case "simple":
      return simplePieces(context, command, level);
    case "pipeline":
      if (!context.facts.has("pipefail") || context.facts.has("-pipefail")) assume(context, "failures");
      if (context.facts.has("pipefail")) assume(context, "readers");
      return joinedPieces(context, command.stages, "|", (stage) =>
        grouped(context, stage, "subshell", ["and", "or", "list"]),
      );
    case "and":
    case "or": {
      const code = command.kind === "or" && level === "subshell" ? exitsWith(unwrap(command.right)) : undefined;
      if (code === "" || code === "1")
        return [...commandPieces(context, command.left, level), ...(code ? [" || false"] : [])];
      if (command.kind === "or") assume(context, "programs");
      return joinedPieces(context, [command.left, command.right], command.kind === "and" ? "&&" : "||", (side, index) =>
        grouped(context, side, level, index === 0 ? ["list"] : ["and", "or", "list"]),
      );
    }
    case "list":
      return listPieces(context, command, level);
    case "subshell":
      return ["(", ...commandPieces(context, command.body, "subshell"), ")"];
    case "redirected":
      return [
        ...grouped(context, command.body, level, ["simple", "pipeline", "and", "or", "list", "redirected"]),
        ...command.redirections.flatMap((each) => redirectionPieces(context, each)),
      ];
    default:
      return obstacle(context, "a condition or a loop in a pipe, a substitution or a redirection");
  }
}

/** Commands as a pipeline. A whole template is a subshell. */
export function templateOf(context: Context, given: Command, level: Level = "script"): Expression {
  const { sh, tracing } = context.output;
  const command = unwrap(given);
  const pieces = command.kind === "subshell" ? nested(context, command.body) : commandPieces(context, command, level);
  const template: Expression = { kind: "tagged", tag: reference(sh), pieces };
  return tracing === true ? method(template, "verbose") : template;
}

/** Whether a command leaves nothing on stdout, as far as its redirections and its options tell. */
export function isSilent(given: Command): boolean {
  const command = unwrap(given);
  if (command.kind === "pipeline") return isSilent(command.stages.at(-1) as Command);
  if (command.kind === "and" || command.kind === "or") return isSilent(command.left) && isSilent(command.right);
  if (command.kind !== "simple" && command.kind !== "redirected") return false;
  const [name, ...words] =
    command.kind === "simple" && command.action.kind === "call" ? command.action.words.map(literalOf) : [];
  if (name === "grep" && words.some((word) => /^-[a-zA-Z]*q/.test(word ?? ""))) return true;
  const first = command.redirections.find(({ fd, word }) => fd === 1 || (fd === 2 && literalOf(word) === "1"));
  return first?.fd === 1;
}
