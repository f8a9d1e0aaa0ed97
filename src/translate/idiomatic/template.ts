// Commands as an `sh` template.

import { hasVariables } from "../idioms/invocations.js";
import { echoOf, joinedText } from "../idioms/printing.js";
import type { Assignment, Command, CommandOf, List, Redirection, Simple } from "../ir/commands.js";
import { actionOf, unwrap } from "../ir/commands.js";
import type { Node } from "../ir/walk.js";
import { contains as hasNode, namesAny, nodesOf } from "../ir/walk.js";
import type { Use, Word } from "../ir/words.js";
import { isList, literalOf, text, variableIn } from "../ir/words.js";
import { isShellSyntax } from "../print/quoting.js";
import { concat, literal, method, reference, runtime } from "../tree/build.js";
import type { Expression, TemplatePiece } from "../tree/nodes.js";
import { awaits } from "../tree/walk.js";
import { checkProgram } from "./computed-commands.js";
import type { Context } from "./context.js";
import { assume, counts, inCondition, isOn, obstacle } from "./context.js";
import { documentIn } from "./echo.js";
import { actsEarly, mayGiveUp } from "./effects.js";
import type { FunctionCall } from "./functions.js";
import { asForm, calledBy, callFunction } from "./functions.js";
import { mayEndFalse, substitutes } from "./statuses.js";
import type { Spot } from "./template-words.js";
import { templateArgument, templatePath, templateText, withLateFailures } from "./template-words.js";
import { mayVanish } from "./values.js";

const CONTINUED: TemplatePiece = { kind: "lineBreak", isEscaped: true };
const NEXT_LINE: TemplatePiece = { kind: "lineBreak", isEscaped: false };

function redirectionPieces(context: Context, { fd, mode, word }: Redirection, spot: Spot): TemplatePiece[] {
  if (typeof fd !== "number" || fd > 2 || mode === "both") obstacle(context, "a descriptor of its own");
  const number = (usual: number): string => (fd === usual ? "" : String(fd));
  if (mode === "text") return [` ${number(0)}<<< `, ...templateText(context, documentIn(context, word), spot)];
  if (mode === "copy")
    return fd > 0 && /^[12]$/.test(literalOf(word) ?? "")
      ? [` ${number(1)}>&${literalOf(word)}`]
      : obstacle(context, "this redirection");
  if (literalOf(word.slice(0, 1))?.startsWith("/dev/tcp/")) obstacle(context, "/dev/tcp");
  const operator = mode === "read" ? `${number(0)}<` : number(1) + (mode === "append" ? ">>" : ">");
  return [` ${operator} `, ...templatePath(context, word, spot)];
}

/** A builtin that a program of the same name can stand in for, with the words for that. */
function asProgram(context: Context, name: string, words: readonly Word[], spot: Spot): readonly Word[] {
  const first = literalOf(words[0]);
  const fits =
    /^(?:true|false|:|pwd)$/.test(name) ||
    (/^(?:test|\[)$/.test(name) && spot.isSubshell && !words.some((word) => /^-[voR]$/.test(literalOf(word) ?? ""))) ||
    (name === "printf" && !/^-v|%[-\d]*[qQ(]/.test(first ?? "") && !words.every((word) => mayVanish(context, word))) ||
    (name === "kill" &&
      !hasNode(words, (node) => node.kind === "special" || (node.kind === "text" && /^(?:%|-[lLn]$)/.test(node.text))));
  if (name === "pwd") assume(context, "directories");
  return fits ? [[text(name === ":" ? "true" : name)], ...words] : obstacle(context, `${name} in this place`);
}

function wordPieces(context: Context, words: readonly Word[], spot: Spot): TemplatePiece[] {
  const [first, ...rest] = words as [Word, ...Word[]];
  const name = literalOf(first);
  if (name && !hasNode(first, (part) => part.kind === "text" && part.isNode === true))
    context.output.programs.push(name);
  return [
    ...(name !== undefined && isShellSyntax(name) ? [literal(name)] : templateArgument(context, first, spot)),
    ...rest.flatMap((word) => [
      context.place.continued?.has(word) ? CONTINUED : " ",
      ...templateArgument(context, word, spot),
    ]),
  ];
}

/** If `set -e` ends the script inside a group, bash runs the trap with the redirections of that group. */
function checkTrap(context: Context, { isSubshell }: Spot): void {
  const isExposed = context.isChecked && !isSubshell && !context.isInSubshell && !context.isInTrap;
  const prints = (node: Node): boolean =>
    node.kind === "call"
      ? !/^(?:rm|rmdir)$/.test(node.name ?? "") && context.facts.graph.calleesOf(node).length === 0
      : node.kind === "builtin";
  if (isExposed && [...context.facts.inTraps].some(({ body }) => hasNode(body, prints)))
    obstacle(context, "a redirected group of programs beside a trap");
}

/** A function in a template is one that gives a pipeline. */
function splicedCall(context: Context, called: FunctionCall): Expression {
  const { unit } = called;
  if (context.output.choices.forms.get(unit) === "pipeline") return callFunction(context, called, "pipeline");
  return obstacle(context, "a function in a pipe, or with a redirection or variables", asForm(unit, "pipeline"));
}

function actionPieces(context: Context, command: Simple, spot: Spot): TemplatePiece[] {
  const { action } = command;
  const called = calledBy(context, action);
  if (called && command.env.some(({ target }) => context.output.variables.isOwnAnywhere((target as Use).name)))
    obstacle(context, "one of the script's own variables before a function");
  if (called && command.redirections.length > 0) checkTrap(context, spot);
  if (called) return [splicedCall(context, called)];
  const echo = echoOf(context, action);
  // The program echo takes no options on macOS.
  if (echo && (echo.hasEscapes || !echo.endsLine)) {
    context.output.programs.push("printf");
    const [only, more] = echo.words;
    const isOne = only && !more && only.every((part) => part.quoted && !isList(part));
    if (echo.hasEscapes)
      return [
        "printf %s ",
        runtime("withEscapes", concat([joinedText(context, echo.words), echo.endsLine ? "\n" : ""])),
      ];
    return ["printf %s ", ...(isOne ? templateText(context, only, spot) : [joinedText(context, echo.words)])];
  }
  if (echo) return wordPieces(context, [[text("echo")], ...echo.words], spot);
  if (action.kind === "call") {
    checkProgram(context, action);
    return wordPieces(context, action.words, spot);
  }
  if (action.kind === "assignments" && action.assignments.length === 0)
    return wordPieces(context, [[text("true")]], spot);
  if (action.kind !== "builtin") return obstacle(context, "this command in a pipe, a subshell or a substitution");
  const [folder, more] = action.words.filter((word) => literalOf(word) !== "--");
  const isPlain = folder && !more && !literalOf(folder)?.startsWith("-") && !mayVanish(context, folder);
  if (action.name === "cd" && spot.isSubshell && isPlain) return ["cd ", ...templatePath(context, folder, spot, true)];
  return wordPieces(context, asProgram(context, action.name, action.words, spot), spot);
}

/** bash makes the redirections of a program in its new process, so a value that is missing there fails only that. */
function redirectionOf(context: Context, { action }: Simple, redirection: Redirection, spot: Spot): TemplatePiece[] {
  const pieces = redirectionPieces(context, redirection, spot);
  const isOwnProcess = action.kind === "call" && !calledBy(context, action);
  return isOwnProcess && !spot.endsAtFailure
    ? checked(context, pieces, { ...spot, isApart: true, endsAtFailure: true })
    : pieces;
}

function simplePieces(outer: Context, command: Simple, spot: Spot): TemplatePiece[] {
  const { action, redirections, place } = command;
  const env = hasVariables(command) ? command.env : [];
  if (env.length > 0 && action.kind === "builtin" && action.name === "cd") obstacle({ place }, "variables before cd");
  const context = { ...outer, place };
  const names = env.map(({ target }) => (target as Use).name);
  // `A=$A` changes nothing for the values after it.
  const isSame = ({ word }: Assignment, index: number): boolean => variableIn(word)?.name === names[index];
  const prefix = env.flatMap(({ word = [] }, index): TemplatePiece[] => {
    const earlier = names.slice(0, index).filter((_, at) => !isSame(env[at] as Assignment, at));
    if (namesAny(word, earlier) || (index > 0 && substitutes(word)))
      obstacle(context, "a value that may read an assignment before it");
    const value = literalOf(word) === "" ? [] : templateText(context, word, spot);
    return [`${names[index]}=`, ...value, place.continued?.has(env[index + 1] ?? action) ? CONTINUED : " "];
  });
  const count = Math.max(redirections.findIndex(substitutes), 0);
  const [earlier, later] = [redirections.slice(0, count), redirections.slice(count)].map((some) =>
    some.flatMap((each) => redirectionOf(context, command, each, spot)),
  ) as [TemplatePiece[], TemplatePiece[]];
  const words = [...prefix, ...actionPieces(context, command, spot)];
  // bash makes a redirection before it runs the substitutions of the next, and a template does that only for a group.
  const isGroup =
    redirections.slice(0, count).some(({ mode }) => mode !== "copy") && (later.includes("$(") || awaits(later));
  if (isGroup && (awaits(later) || words.includes("$("))) obstacle(context, "a substitution after this redirection");
  const pieces = isGroup ? ["{ ", ...words, ...later, "; }", ...earlier] : [...words, ...earlier, ...later];
  // Substitutions have to run in their order.
  const isMixed = !spot.isEager && pieces.includes("$(") && awaits(pieces);
  return isMixed ? simplePieces(outer, command, { ...spot, isEager: true }) : checked(context, pieces, spot);
}

function checked(context: Context, given: TemplatePiece[], { isApart, endsAtFailure }: Spot): TemplatePiece[] {
  const pieces = isApart && endsAtFailure ? withLateFailures(given) : given;
  return isApart && mayGiveUp(context, pieces)
    ? obstacle(context, "a value that may be missing in this subshell")
    : pieces;
}

/** The pieces of a command that follows another, on the line that it had. */
function following(
  context: Context,
  before: Command,
  operator: string,
  command: Command,
  pieces: TemplatePiece[],
): TemplatePiece[] {
  if (operator !== " |" && actsEarly(context, pieces)) obstacle(context, "a value that rests on the command before it");
  const [last, next] = [nodesOf(before, "simple").at(-1)?.place, nodesOf(command, "simple")[0]?.place];
  const isBelow = last && next && next.ownLine >= last.ownLine + last.text.split("\n").length;
  return [operator, isBelow ? NEXT_LINE : " ", ...pieces];
}

/** `exit` as the right side of `||`, with its code. */
function exitAfter(given: Command): string | undefined {
  const command = unwrap(given);
  const action = command.kind === "or" ? actionOf(command.right) : undefined;
  return action?.kind === "exit" ? action.words.map((word) => literalOf(word) ?? "?").join(" ") : undefined;
}

/** The steps of a list. One whose failure ends the list is followed by `&&`. */
function stepPieces(context: Context, [command, ...rest]: readonly Command[], spot: Spot): TemplatePiece[] {
  const [first, next] = [command as Command, rest[0]];
  const stops = context.isChecked || exitAfter(first) !== undefined;
  // bash goes on after `a && b` if a fails, even under `set -e`.
  if (next && context.isChecked && mayEndFalse(first)) obstacle(context, "this group of programs");
  const own = { ...spot, endsAtFailure: spot.endsAtFailure && (stops || !next) };
  const pieces = grouped(context, first, own, context.isChecked ? ["or", "list"] : ["list"]);
  if (!next) return pieces;
  const later = stepPieces(context, rest, spot);
  const isGroup = stops && !context.isChecked && (rest.length > 1 || next.kind === "or");
  return [
    ...pieces,
    ...following(context, first, stops ? " &&" : ";", next, isGroup ? ["{ ", ...later, "; }"] : later),
  ];
}

const MOST_STEPS = 60;

function listPieces(context: Context, { items, comments }: List, spot: Spot): TemplatePiece[] {
  if ([...comments, ...items.flatMap((item) => [...item.comments, item.trailingComment])].some(Boolean))
    obstacle(context, "comments inside a group of programs");
  if (items.length === 0 || items.length > MOST_STEPS) obstacle(context, "this group of programs");
  return stepPieces(
    context,
    items.map(({ command }) => unwrap(command)),
    spot,
  );
}

function grouped(context: Context, given: Command, spot: Spot, kinds: readonly Command["kind"][]): TemplatePiece[] {
  const command = unwrap(given);
  const pieces = commandPieces(context, command, spot);
  return kinds.includes(command.kind) ? ["{ ", ...pieces, "; }"] : pieces;
}

const apart = (spot: Spot): Spot => ({ ...spot, isSubshell: true, isApart: true, endsAtFailure: true, isEager: false });

function chainPieces(context: Context, command: CommandOf<"and" | "or">, spot: Spot): TemplatePiece[] {
  const { kind, left, right } = command;
  const code = spot.isSubshell && spot.endsAtFailure ? exitAfter(command) : undefined;
  const isExit = code === "" || code === "1";
  const endsAtFailure = spot.endsAtFailure && (kind === "and" || isExit);
  const first = grouped(inCondition(context), left, { ...spot, endsAtFailure }, ["list"]);
  if (isExit) return [...first, ...(code ? [" || false"] : [])];
  const second = grouped(context, right, spot, ["and", "or", "list"]);
  return [...first, ...following(context, left, kind === "and" ? " &&" : " ||", right, second)];
}

function commandPieces(context: Context, given: Command, spot: Spot): TemplatePiece[] {
  const command = unwrap(given);
  switch (command.kind) {
    case "simple":
      return simplePieces(context, command, spot);
    case "pipeline":
      return command.stages.flatMap((stage, index) => {
        const pieces = grouped(context, stage, apart(spot), ["and", "or", "list"]);
        return index === 0 ? pieces : following(context, command.stages[index - 1] as Command, " |", stage, pieces);
      });
    case "and":
    case "or":
      return chainPieces(context, command, spot);
    case "list":
      return listPieces(context, command, spot);
    case "subshell":
      return ["(", ...commandPieces(context, command.body, apart(spot)), ")"];
    case "redirected": {
      checkTrap(context, spot);
      const body = grouped(context, command.body, spot, ["simple", "pipeline", "and", "or", "list", "redirected"]);
      const redirections = command.redirections.flatMap((each) => redirectionPieces(context, each, spot));
      return [...body, ...checked(context, redirections, spot)];
    }
    default:
      return obstacle(context, "a condition or a loop in a pipe, a substitution or a redirection");
  }
}

/**
 * Commands as a pipeline. A whole template is a subshell. Where it stands for a `substitution`, a value of its first
 * command may throw, which the caller has to see to.
 */
export function templateOf(
  context: Context,
  given: Command,
  role: "script" | "subshell" | "substitution" = "script",
): Expression {
  const { sh, tracing, options } = context.output;
  const command = unwrap(given);
  const spot: Spot = {
    isSubshell: role !== "script",
    isApart: role === "subshell",
    endsAtFailure: role !== "script" || (counts(context) && context.outcome !== "output" && !context.givesPipeline),
    nested: (inside, body) => commandPieces(inside, body, apart(spot)),
  };
  const pieces =
    command.kind === "subshell" ? spot.nested(context, command.body) : commandPieces(context, command, spot);
  const [only, more] = pieces;
  const isCall = command.kind === "simple" && calledBy(context, command.action) && !more;
  const template: Expression = isCall ? (only as Expression) : { kind: "tagged", tag: reference(sh), pieces };
  // In a script that never has pipefail, the defaults say so.
  const differs = options.mayHold("pipefail") && pieces.includes(" |") && !isOn(context, "pipefail");
  const pipeline = differs ? method(template, "pipefail", literal(false)) : template;
  return tracing === true ? method(pipeline, "verbose") : pipeline;
}

/** Whether a command leaves nothing on stdout, as far as its redirections and its options tell. */
export function isSilent(context: Context, given: Command): boolean {
  const command = unwrap(given);
  if (command.kind === "pipeline") return isSilent(context, command.stages.at(-1) as Command);
  if (command.kind === "and" || command.kind === "or")
    return isSilent(context, command.left) && isSilent(context, command.right);
  if (command.kind !== "simple" && command.kind !== "redirected") return false;
  const [name, ...words] =
    command.kind === "simple" && command.action.kind === "call" ? command.action.words.map(literalOf) : [];
  if (name === "grep" && words.some((word) => /^-[a-zA-Z]*q/.test(word ?? ""))) return true;
  const first = command.redirections.find(({ fd, word }) => fd === 1 || (fd === 2 && literalOf(word) === "1"));
  return (
    first?.fd === 1 &&
    !context.facts.values.of(first.word).some((path) => /^\/(?:dev\/stdout|(?:dev|proc\/self)\/fd\/1)$/.test(path))
  );
}

/** Commands as a pipeline whose output goes where the script's does. */
export function pipelineOf(context: Context, command: Command): Expression {
  if (context.outcome === "output" && !isSilent(context, command))
    obstacle(context, "a function in $( ) that may print before its last command");
  return templateOf(context, command);
}

/** A pipeline whose failure does not end the script. */
export const tolerated = (pipeline: Expression): Expression => method(pipeline, "nothrow");
