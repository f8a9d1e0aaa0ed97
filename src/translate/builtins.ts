import type { Command, Word } from "unbash";
import { BUILTINS } from "../plan/shell-words.js";
import { assignValue, declaration, unsetVariables } from "./assignments.js";
import { parseWord } from "./braces.js";
import { closure, concat, literal, operand, stringCode, textCode } from "./code.js";
import { DIRECTORY, directoryAfterCd } from "./constants.js";
import { hole } from "./hole.js";
import { evalBuiltin, sourceBuiltin, trapBuiltin } from "./inclusion.js";
import { setBuiltin, shoptBuiltin } from "./options.js";
import { mapfile } from "./reading.js";
import { awaited, deliver, failing } from "./statuses.js";
import type { StatusTarget, Translator } from "./translator.js";
import { isDigits, writeVariable } from "./variables.js";
import type { Argument } from "./words.js";
import { argumentsOf, spread, textOfWord } from "./words.js";

const ADVICE = new Map(
  Object.entries({
    alias: "Write a function.",
    unalias: "Write a function.",
    ulimit: "Run the command through prlimit.",
    jobs: "Keep the values of $! in an array.",
    caller: "Use a stack trace.",
    compgen: "Use readdirSync or Object.keys.",
    dirs: "Keep the directories in an array.",
  }),
);

/** Builtins that are calls of the runtime with the same words. */
const SAME_WORDS = ["echo", "printf", "cd", "pwd", "pushd", "kill", "wait"];

export function isBuiltin(name: string): boolean {
  return BUILTINS.has(name) || [...SAME_WORDS, "true", "false", "test", "["].includes(name);
}

export function wordsOf({ args }: Pick<Command, "args">): Word[] {
  return args.map((arg) => (arg.type === "Word" ? arg : parseWord(arg.text)));
}

function statusCode(t: Translator, word: Word): string {
  const value = textOfWord(t, word);
  return isDigits(value.literal)
    ? String(Number(value.literal) & 255)
    : value.type === "number"
      ? value.code
      : `Number(${value.code})`;
}

function leaveLoop(t: Translator, keyword: string, [depth]: readonly Word[]): string[] {
  const { loops, switches } = t.place;
  const loop = loops.at(-Math.min(Number(depth?.value ?? 1), loops.length));
  if (!loop || (depth && !/^[1-9]\d*$/.test(depth.value)))
    hole(`This ${keyword} has no loop of its own around it. Return a status, and test that in the loop.`);
  t.ended = true;
  if (loop === loops.at(-1) && (keyword === "continue" || loop.switches === switches)) return [`${keyword};`];
  loop.label ??= t.names.fresh("loop");
  return [`${keyword} ${loop.label};`];
}

function leave(t: Translator, builtin: string, [word]: readonly Word[]): string[] {
  const { returns } = t.place;
  const status = word ? statusCode(t, word) : undefined;
  if (builtin === "return" && returns === "function") t.returned.push(new Map(t.assigned));
  t.ended = true;
  if (builtin === "exit" || returns === "exit") return [`${t.call("exit", ...(status ? [status] : []))};`];
  if (!returns) hole("return works only in a function or a sourced file. Use exit.");
  const given = status ?? t.call("lastStatus");
  if (returns === "function")
    return [given === "0" ? "return 0;" : `return ${t.checksFailures ? t.call("checkStatus", given) : given};`];
  returns.label ??= t.names.fresh("sourced");
  return [...failing(t, returns.target, given), `break ${returns.label};`];
}

/** `echo` as `console.log`, where that does the same. */
function consoleCall(t: Translator, args: readonly Argument[], stream: "log" | "error"): string | undefined {
  const { redirected, region } = t.place;
  const [first] = args;
  const start = (first?.parts?.[0] ?? first)?.literal;
  const mayBeOption =
    first !== undefined &&
    !first.type &&
    (start === undefined
      ? !first.parts?.some((part) => /[^-neE]/.test(part.literal ?? ""))
      : /^-[neE]*$/.test(start) && (first.parts !== undefined || start !== "-"));
  if (redirected || t.redirectedFunctions.has(region.inFunction ?? "") || mayBeOption || args.some(({ many }) => many))
    return undefined;
  const text = concat(args.flatMap((arg, index) => (index > 0 ? [literal(" "), arg] : [arg])));
  return `console.${stream}(${args.length === 0 ? "" : textCode(text)});`;
}

export function echoBuiltin(t: Translator, words: readonly Word[], target: StatusTarget, toStderr = false): string[] {
  const args = words.flatMap((word) => argumentsOf(t, word));
  const plain = consoleCall(t, args, toStderr ? "error" : "log");
  if (plain) return [plain, ...deliver(t, target, "0")];
  const call = t.call("echo", ...spread(args));
  return awaited(t, target, toStderr ? t.call("redirect", "{ stdout: 2 }", closure([`return ${call};`])) : call);
}

function describe(t: Translator, option: string, names: readonly Word[], target: StatusTarget): string[] {
  for (const { value } of names) t.noteCommand(value);
  t.usage.looksUpFunctions ||= names.some((word) => word.parts !== undefined || t.known.functions.has(word.value));
  return awaited(
    t,
    target,
    t.call("describeCommand", stringCode(option), ...spread(names.flatMap((word) => argumentsOf(t, word)))),
  );
}

/** A builtin that needs no variables or redirections of its own. */
export function translateBuiltin(
  t: Translator,
  name: string,
  node: Pick<Command, "args" | "pos">,
  target: StatusTarget,
): string[] {
  const done = (lines: string[]): string[] => [...lines, ...deliver(t, target, "0")];
  const line = t.place.line ?? t.place.file.lineAt(node.pos);
  if (name === "declare" && /^-[fF]$/.test(node.args[0]?.text ?? "") && node.args.length > 1)
    return describe(t, "-F", wordsOf(node).slice(1), target);
  if (/^(?:local|declare|typeset|export|readonly)$/.test(name)) return done(declaration(t, name, node.args));
  const words = wordsOf(node);
  const [first, second] = words;
  const args = (from = 0): string[] => spread(words.slice(from).flatMap((word) => argumentsOf(t, word)));
  if (name === "cd" || name === "pushd" || name === "popd") {
    const directory =
      name === "popd" || t.place.conditional ? undefined : directoryAfterCd(t, node.args, t.constants.get(DIRECTORY));
    if (t.place.region.kind === "script")
      directory ? t.constants.set(DIRECTORY, directory) : t.constants.delete(DIRECTORY);
  }
  if (name === "printf" && first?.value === "-v" && second && words.length > 2) {
    if (!/^[A-Za-z_]\w*$/.test(second.value))
      hole("A variable's name has to be written out. Use a Map for names that are computed.");
    const [format = "", ...values] = args(2);
    return done([
      `${writeVariable(t, second.value, { code: t.call("format", format, ...values) }, { statement: true })};`,
    ]);
  }
  if (name === "printf" && /%[-\d]*\(/.test(first?.value ?? ""))
    hole("printf's %(…)T has no translation. Use date, or Date.");
  if (/^(?:kill|wait)$/.test(name) && words.some(({ value }) => /^(?:%|-[lLpf]$)/.test(value)))
    hole(`This form of ${name} has no translation. Use the pid from $!.`);
  if (/^(?:pushd|popd)$/.test(name) && /^[-+][\dn]/.test(first?.value ?? ""))
    hole(`This form of ${name} has no translation. Use cd.`);
  if (name === "echo") return echoBuiltin(t, words, target);
  if (SAME_WORDS.includes(name)) return awaited(t, target, t.call(name, ...args()));
  switch (name) {
    case ":":
    case "true":
    case "false": {
      const [, variable] = (words.length === 1 && /^"?\$\{(\w+):?=/.exec(first?.text ?? "")) || [];
      const assigns = variable && first && t.place.region.kind === "script" && !t.assigned.has(variable);
      const effects = assigns
        ? [assignValue(t, { name: variable, value: first, index: undefined, append: false })]
        : words
            .map((word) => textOfWord(t, word))
            .flatMap((value) => (value.literal === undefined ? `void ${operand(value)};` : []));
      return [...effects, ...failing(t, target, name === "false" ? "1" : "0")];
    }
    case "popd":
      return awaited(t, target, t.call("popd"));
    case "exit":
    case "return":
      return leave(t, name, words);
    case "break":
    case "continue":
      return leaveLoop(t, name, words);
    case "shift":
      if (!first && target === "none" && !t.checksFailures) return [`${t.args(true)}.shift();`];
      return awaited(t, target, t.call("shift", t.args(true), ...(first ? [statusCode(t, first)] : [])));
    case "set":
      return done(setBuiltin(t, words));
    case "shopt":
      return done(shoptBuiltin(t, words));
    case "unset":
      return done(unsetVariables(t, words));
    case "mapfile":
    case "readarray":
      return done([mapfile(t, words)]);
    case "source":
    case ".":
      return sourceBuiltin(t, words, target, line);
    case "eval":
      return evalBuiltin(t, words, target, line);
    case "trap":
      return done(trapBuiltin(t, words, line));
    case "command":
      return describe(t, first?.value === "-V" ? "" : "-v", words.slice(1), target);
    case "type":
      if (/^-(?![tpP]$)/.test(first?.value ?? "")) hole("type is translated with -t, -p and -P only.");
      return first?.value.startsWith("-")
        ? describe(t, first.value, words.slice(1), target)
        : describe(t, "", words, target);
    case "hash":
      if (words.every(({ value }) => value.startsWith("-"))) return done([]);
      return failing(t, target, `Number(![${args().join(", ")}].every(${t.use("hasCommand")}))`);
    case "disown":
      return done([]);
    case "umask":
      if (!/^[0-7]+$/.test(first?.value ?? "") || t.place.region.kind === "subshell")
        hole("umask is translated only with a number, and outside subshells. Use chmod.");
      return done([`process.umask(0o${first?.value});`]);
    default:
      return hole(`The builtin ${name} has no translation. ${ADVICE.get(name) ?? "Write this step in TypeScript."}`);
  }
}
