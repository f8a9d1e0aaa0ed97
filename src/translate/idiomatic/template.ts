// Commands as an `sh` template.

import type { Assignment, Command, List, Place, Redirection, Simple } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import { forEachNode, contains as hasNode } from "../ir/walk.js";
import type { Use, Word } from "../ir/words.js";
import { isList, literalOf, text } from "../ir/words.js";
import { isShellSyntax } from "../print/quoting.js";
import { array, literal, method, reference } from "../tree/build.js";
import type { Binding, Expression, Statement, TemplatePiece } from "../tree/nodes.js";
import { contains } from "../tree/walk.js";
import { checkProgram } from "./computed-commands.js";
import type { Context } from "./context.js";
import { assume, obstacle } from "./context.js";
import { documentOf, echoOf, joinedText } from "./echo.js";
import type { FunctionCall } from "./functions.js";
import { asForm, calledBy, callFunction } from "./functions.js";
import { hasVariables } from "./plain-values.js";
import { templateArgument, templatePath, templateText } from "./template-words.js";
import { itemsFrom } from "./values.js";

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
function asProgram(context: Context, name: string, words: readonly Word[], level: Level): readonly Word[] {
  const first = literalOf(words[0]);
  const fits =
    /^(?:true|false|:|pwd)$/.test(name) ||
    (/^(?:test|\[)$/.test(name) &&
      level === "subshell" &&
      !words.some((word) => /^-[voR]$/.test(literalOf(word) ?? ""))) ||
    (name === "printf" && !/^-v|%[-\d]*[qQ(]/.test(first ?? "")) ||
    (name === "kill" &&
      !hasNode(words, (node) => node.kind === "special" || (node.kind === "text" && /^(?:%|-[lLn]$)/.test(node.text))));
  if (name === "pwd") assume(context, "directories");
  return fits ? [[text(name === ":" ? "true" : name)], ...words] : obstacle(context, `${name} in this place`);
}

/** The words before `last` may be empty, and a template refuses that for a program. So they make one array with that one. */
function wordPieces(context: Context, words: readonly Word[], place: Place, last = 0): TemplatePiece[] {
  const [first, ...rest] = words.slice(last) as [Word, ...Word[]];
  const name = literalOf(first);
  if (name) context.output.programs.push(name);
  const program = (): TemplatePiece[] =>
    name !== undefined && isShellSyntax(name) ? [literal(name)] : templateArgument(context, first, nested);
  return [
    ...(last > 0 ? [array(itemsFrom(context, words.slice(0, last + 1)))] : program()),
    ...rest.flatMap((word) => [
      place.continued?.has(word) ? CONTINUED : " ",
      ...templateArgument(context, word, nested),
    ]),
  ];
}

/** A function in a template is one that gives a pipeline. */
function splicedCall(context: Context, called: FunctionCall): Expression {
  const { unit } = called;
  if (context.output.choices.forms.get(unit) === "pipeline") return callFunction(context, called, "pipeline");
  return obstacle(context, "a function in a pipe, or with a redirection or variables", asForm(unit, "pipeline"));
}

function actionPieces(context: Context, command: Simple, level: Level): TemplatePiece[] {
  const { action, place } = command;
  const called = calledBy(context, action);
  if (called && command.env.some(({ target }) => context.output.variables.isOwnAnywhere((target as Use).name)))
    obstacle(context, "one of the script's own variables before a function");
  if (called) return [splicedCall(context, called)];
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
  if (action.kind === "call" || (action.kind === "exec" && level === "subshell"))
    return wordPieces(context, action.words, place, checkProgram(context, action));
  if (action.kind === "assignments" && action.assignments.length === 0)
    return wordPieces(context, [[text("true")]], place);
  if (action.kind !== "builtin") return obstacle(context, "this command in a pipe, a subshell or a substitution");
  const [folder, more] = action.words.filter((word) => literalOf(word) !== "--");
  if (action.name === "cd" && level === "subshell" && folder && !more && !literalOf(folder)?.startsWith("-"))
    return ["cd ", ...templatePath(context, folder, nested)];
  return wordPieces(context, asProgram(context, action.name, action.words, level), place);
}

function simplePieces(outer: Context, command: Simple, level: Level): TemplatePiece[] {
  const { action, redirections, place } = command;
  const env = hasVariables(command) ? command.env : [];
  if (env.length > 0 && action.kind === "builtin" && action.name === "cd") obstacle({ place }, "variables before cd");
  const context = { ...outer, place };
  const names = env.map(({ target }) => (target as Use).name);
  // `A=$A` changes nothing for the values after it.
  const isSame = ({ word: [part, more] = [] }: Assignment, index: number): boolean =>
    part?.kind === "parameter" &&
    !more &&
    !part.operator &&
    part.source.kind === "variable" &&
    part.source.use.name === names[index];
  const prefix = env.flatMap(({ word = [] }, index): TemplatePiece[] => {
    const earlier = names.slice(0, index).filter((_, at) => !isSame(env[at] as Assignment, at));
    if (
      hasNode(
        word,
        (node) => (node.kind === "use" && earlier.includes(node.name)) || (index > 0 && node.kind === "substitution"),
      )
    )
      obstacle(context, "a value that may read an assignment before it");
    const value = literalOf(word) === "" ? [] : templateText(context, word, nested);
    return [`${names[index]}=`, ...value, place.continued?.has(env[index + 1] ?? action) ? CONTINUED : " "];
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
function actsEarly(context: Context, code: object): boolean {
  const bodyOf = (binding: Binding): Statement[] =>
    [...context.output.functions.values()].flatMap((each) =>
      each !== "begun" && each.declaration.binding === binding ? each.declaration.body : [],
    );
  return contains(
    code,
    (node) =>
      node.kind === "await" ||
      node.kind === "assign" ||
      (node.kind === "external" && /^(?:pipewright|node:fs)$/.test(node.from)) ||
      (node.kind === "import" && /^(?:exists|isFile|isDirectory|test)$/.test(node.name)) ||
      (node.kind === "member" && node.name === "cwd") ||
      (node.kind === "reference" &&
        node.binding.role === "function" &&
        actsEarly(
          context,
          bodyOf(node.binding).filter(({ kind }) => kind === "return"),
        )),
  );
}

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
    if (operator !== "|" && actsEarly(context, pieces))
      obstacle(context, "a value that rests on the command before it");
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
  // bash also goes on after any failure in a group that is tested, even under `set -e`.
  if (commands.length > 1) assume(context, "failures");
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

function notePipe(context: Context): void {
  const { options } = context.output;
  if (options.mayHold("pipefail")) {
    if (!options.holds("pipefail", context)) assume(context, "failures");
    assume(context, "readers");
  } else {
    assume(context, "programs");
    if (context.template) context.template.lastStageDecides = true;
  }
}

function commandPieces(context: Context, given: Command, level: Level): TemplatePiece[] {
  const command = unwrap(given);
  switch (command.kind) {
    case "simple":
      return simplePieces(context, command, level);
    case "pipeline":
      notePipe(context);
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
export function templateOf(outer: Context, given: Command, level: Level = "script"): Expression {
  const context = { ...outer, template: { lastStageDecides: false } };
  const { sh, tracing } = context.output;
  const command = unwrap(given);
  const pieces = command.kind === "subshell" ? nested(context, command.body) : commandPieces(context, command, level);
  const [only, more] = pieces;
  const isCall = command.kind === "simple" && calledBy(context, command.action) && !more;
  const template: Expression = isCall ? (only as Expression) : { kind: "tagged", tag: reference(sh), pieces };
  const pipeline = context.template.lastStageDecides ? method(template, "pipefail", literal(false)) : template;
  return tracing === true ? method(pipeline, "verbose") : pipeline;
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

/** Commands as a pipeline whose output goes where the script's does. */
export function pipelineOf(context: Context, command: Command): Expression {
  if (context.outcome === "output" && !isSilent(command))
    obstacle(context, "a function in $( ) that may print before its last command");
  return templateOf(context, command);
}

/** A pipeline whose failure does not end the script. */
export function tolerated(context: Context, pipeline: Expression): Expression {
  assume(context, "programs");
  return method(pipeline, "nothrow");
}
