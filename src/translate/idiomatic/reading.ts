// `read` and `mapfile`, by themselves and as the test of a loop.

import { OPTIONS_OF, readOptions } from "../../syntax/builtin-options.js";
import type { ReadLoop } from "../idioms/reading.js";
import { readLoopOf } from "../idioms/reading.js";
import type { ActionOf, Command, CommandOf, List, ReadSettings, Redirection, Simple, Unit } from "../ir/commands.js";
import { simple } from "../ir/commands.js";
import type { Node } from "../ir/walk.js";
import { contains, forEachNode, hasKind } from "../ir/walk.js";
import type { Word } from "../ir/words.js";
import { literalOf, text } from "../ir/words.js";
import {
  array,
  assign,
  awaited,
  binary,
  global,
  itemAt,
  literal,
  method,
  object,
  runtime,
  statement,
} from "../tree/build.js";
import { bindingOf } from "../tree/match.js";
import type { Expression, Statement } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, counts, exiting, isOn, obstacle } from "./context.js";
import { documentIn } from "./echo.js";
import { mayGiveUp } from "./effects.js";
import { programCall } from "./file-reads.js";
import { targetNamed, targetOf } from "./homes.js";
import { forEach, keepsStatus, withLoopStatus } from "./loops.js";
import { asSubshell } from "./subshells.js";
import { templateOf, tolerated } from "./template.js";
import { scriptSeparators, textFrom } from "./values.js";

type Read = ActionOf<"read">;

/** How a line becomes the values of a `read`. Gives nothing if it stays whole. */
function splitterOf(context: Context, read: Read): ((line: Expression) => Expression) | undefined {
  const { targets, isArray, isWhole, options } = read;
  const word = options.separators ?? scriptSeparators(context);
  const separators = word && textFrom(context, word);
  const isOne = targets.length === 1 && !isArray;
  if (isWhole || (isOne && literalOf(word) === "")) return undefined;
  if (isOne && !separators) return (line) => runtime("trimBlanks", line);
  return (line) => {
    const fields = runtime(
      "splitLine",
      line,
      isArray ? global("Infinity") : targets.length,
      ...(separators ? [separators] : []),
    );
    return isOne ? itemAt(fields, 0) : fields;
  };
}

/** The programs whose output a redirection gives. `reader` is the one that reads a file. */
function sourceOf(context: Context, input: Redirection, reader: readonly string[] = ["cat"]): Command {
  const [part] = input.word;
  if (part?.kind === "process") return part.body as List;
  return simple(programCall(reader), context.place, [input]);
}

function inputIn(context: Context, [input, more]: readonly Redirection[]): Redirection {
  return !input || more || input.fd !== 0 || input.mode === "copy"
    ? obstacle(context, "this redirection of read")
    : input;
}

function separatorOf(context: Context, { delimiter, fd }: ReadSettings): string {
  const given = delimiter ? literalOf(delimiter) : "\n";
  return fd || given === undefined ? obstacle(context, "this form of read") : given.charAt(0) || "\0";
}

function linesOf(context: Context, source: Command, separator: string, throws: boolean): Expression {
  const pipeline = templateOf(context, source, "subshell");
  return method(throws ? pipeline : tolerated(pipeline), "lines", object([["separator", literal(separator)]]));
}

/** The lines that a redirection gives. A file that cannot be opened is a failure, and what a program ends with is none. */
function linesFrom(context: Context, input: Redirection, separator: string, reader?: readonly string[]): Expression {
  const isFile = input.word[0]?.kind !== "process";
  if (isFile && context.isLast && !counts(context)) obstacle(context, "the status of reading this file");
  if (
    isFile &&
    context.options.nounset !== false &&
    !context.isChecked &&
    mayGiveUp(context, textFrom(context, input.word))
  )
    obstacle(context, "a file whose name may be missing");
  return linesOf(context, sourceOf(context, input, reader), separator, isFile && counts(context));
}

/** The lines of a here-document or a here-string. */
const linesIn = (context: Context, word: Word, separator: string): Expression =>
  separator === "\n"
    ? method(textFrom(context, documentIn(context, word)), "split", literal("\n"))
    : obstacle(context, "this form of read");

function overLines(
  context: Context,
  { loop, read, isReadLater }: ReadLoop,
  lines: Expression,
  isAsync = true,
): Statement[] {
  if (isReadLater && !context.isInSubshell) obstacle(context, "a variable of read that is used outside its loop");
  assume(context, "lines");
  return forEach(context, loop, read.targets, lines, { isAsync, split: splitterOf(context, read) });
}

/** `while read line` over the script's own input. */
export function inputLoop(context: Context, command: Command): Statement[] | undefined {
  const found = readLoopOf(context.facts, command);
  if (!found) return undefined;
  if (found.read.options.prompt || separatorOf(context, found.read.options) !== "\n")
    obstacle(context, "this form of read");
  const options = found.unterminated ? [object([["unterminated", literal(true)]])] : [];
  return overLines(context, found, runtime("inputLines", ...options));
}

/** `programs | while read line`, and the same with its input redirected. */
export function lineLoop(context: Context, command: CommandOf<"pipeline" | "redirected">): Statement[] | undefined {
  const found = readLoopOf(
    context.facts,
    command.kind === "pipeline" ? (command.stages.at(-1) as Command) : command.body,
  );
  if (!found) return undefined;
  const { loop, read } = found;
  const separator = separatorOf(context, read.options);
  const readsOn = (node: Node): boolean =>
    node.kind === "simple" && node.action.kind === "read" && node.redirections.length === 0;
  const hasOwnInput = (node: Node): boolean => node.kind === "redirected" || node.kind === "pipeline";
  const callees: Unit[] = [];
  forEachNode(loop.body, (node) => node.kind === "call" && callees.push(...context.facts.graph.calleesOf(node)));
  const bodies = [loop.body, ...[...context.output.units.reachedFrom(callees)].map(({ body }) => body)];
  if (contains(bodies, readsOn, (node) => !hasOwnInput(node)))
    obstacle(context, "a second read from the input of a loop");
  if (hasKind(bodies, "call")) assume(context, "input");
  const leavesEarly = hasKind(loop.body, "break", "return", "exit");
  if (command.kind === "redirected") {
    const input = inputIn(context, command.redirections);
    if (leavesEarly && input.word[0]?.kind === "process") assume(context, "readers");
    const isAsync = input.mode !== "text";
    const lines = isAsync ? linesFrom(context, input, separator) : linesIn(context, input.word, separator);
    return withLoopStatus(context, loop, (inside) => overLines(inside, found, lines, isAsync));
  }
  if (leavesEarly) assume(context, "readers");
  const stages = command.stages.slice(0, -1);
  const source: Command = stages.length > 1 ? { kind: "pipeline", stages } : (stages[0] as Command);
  return asSubshell(context, command, (inside) => {
    const throws = inside.isLast && isOn(context, "pipefail");
    const stopsWell = contains(
      loop.body,
      (node) => node.kind === "break" || (node.kind === "exit" && !Number(literalOf(node.words[0]))),
    );
    if (throws && (stopsWell || keepsStatus(inside, loop))) obstacle(context, "the status of this loop under pipefail");
    const lines = linesOf(context, source, separator, throws);
    return withLoopStatus(inside, loop, (each) => overLines(each, found, lines));
  });
}

/** The next line of the script's own input. */
function answerTo(context: Context, prompt: Word | undefined, options: [string, Expression][] = []): Expression {
  const given =
    options.length > 0 ? [textFrom(context, prompt ?? []), object(options)] : prompt ? [textFrom(context, prompt)] : [];
  return orAtEnd(context, awaited(runtime("ask", ...given)));
}

/** `read` fails at the end of its input. */
function orAtEnd(context: Context, line: Expression): Expression {
  if (context.isLast && !counts(context)) obstacle(context, "the status of read in this place");
  return binary(line, "??", counts(context) ? exiting(1) : literal(""));
}

function firstLineOf(context: Context, input: Redirection): Expression {
  if (input.word[0]?.kind !== "process" && !counts(context)) obstacle(context, "read from a file that may be missing");
  const lines = awaited(method(linesFrom(context, input, "\n", ["head", "-n1"]), "toArray"));
  return orAtEnd(context, itemAt(lines, 0));
}

function oneLine(context: Context, read: Read, redirections: readonly Redirection[]): Statement[] {
  if (separatorOf(context, read.options) !== "\n") obstacle(context, "this form of read");
  assume(context, "lines");
  const input = redirections.length > 0 ? inputIn(context, redirections) : undefined;
  if (input && read.options.prompt) obstacle(context, "a prompt for input that is redirected");
  const whole = !input
    ? answerTo(context, read.options.prompt)
    : input.mode === "text"
      ? textFrom(context, documentIn(context, input.word))
      : firstLineOf(context, input);
  const split = splitterOf(context, read);
  const isSplitByHelper = split && (read.isArray || read.targets.length > 1);
  const first = itemAt(method(whole, "split", literal("\n")), 0);
  const line = input?.mode === "text" && !isSplitByHelper ? first : whole;
  const targets = read.targets.map((use) => targetOf(context, use));
  if (targets.some((each) => (bindingOf(each)?.type === "array") !== read.isArray))
    obstacle(context, "reading into what is both text and an array");
  return [
    statement(assign(targets.length > 1 ? array(targets) : (targets[0] as Expression), split ? split(line) : line)),
  ];
}

/** `read -n 1` and `read -s`, which ask at a terminal. */
function keys(context: Context, words: readonly Word[]): Statement[] {
  const { options, operands, problem } = readOptions(words, OPTIONS_OF.read, literalOf);
  const wordOf = (value: Word | string | undefined): Word | undefined =>
    typeof value === "string" ? [text(value)] : value;
  const [name, length] = [operands.length > 0 ? literalOf(operands[0]) : "REPLY", literalOf(wordOf(options.get("n")))];
  const isPlain =
    [...options.keys()].every((letter) => "nprs".includes(letter)) &&
    (!options.has("n") || /^[1-9]\d*$/.test(length ?? ""));
  if (problem || !isPlain || operands.length > 1 || !/^\w+$/.test(name ?? "")) obstacle(context, "this form of read");
  assume(context, "lines");
  const settings: [string, Expression][] = [];
  if (length) settings.push(["length", literal(Number(length))]);
  if (options.has("s")) settings.push(["isSilent", literal(true)]);
  const answer = answerTo(context, wordOf(options.get("p")), settings);
  const target = targetNamed(context, name as string);
  return [statement(target ? assign(target, operands.length > 0 ? runtime("trimBlanks", answer) : answer) : answer)];
}

function allLines(context: Context, { target, options }: ActionOf<"mapfile">, input: Redirection): Statement[] {
  const separator = separatorOf(context, options);
  if (input.mode === "read" && input.word[0]?.kind !== "process" && !counts(context))
    obstacle(context, "mapfile from a file that may be missing");
  const lines =
    input.mode === "text"
      ? linesIn(context, input.word, separator)
      : awaited(method(linesFrom(context, input, separator), "toArray"));
  return [statement(assign(targetOf(context, target), lines))];
}

export function reading(context: Context, { action, env, redirections }: Simple): Statement[] | undefined {
  if (env.length > 0) return undefined;
  if (action.kind === "read") return oneLine(context, action, redirections);
  if (action.kind === "mapfile") return allLines(context, action, inputIn(context, redirections));
  return action.kind === "builtin" && action.name === "read" && redirections.length === 0
    ? keys(context, action.words)
    : undefined;
}
