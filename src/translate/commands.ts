import type { Assignment, Command, Word } from "unbash";
import { evaluate, isTrue, parseArithmetic } from "./arithmetic.js";
import { assignments } from "./assignments.js";
import { parseWord } from "./braces.js";
import { echoBuiltin, isBuiltin, translateBuiltin, wordsOf } from "./builtins.js";
import type { Condition, Expr } from "./code.js";
import { closure, listCode, not, objectCode, stringCode, textCode } from "./code.js";
import { hole } from "./hole.js";
import { getoptsCondition, parseRead, readCall } from "./reading.js";
import type { Redirected } from "./redirections.js";
import { redirectionObjects, translateRedirections, withRedirections } from "./redirections.js";
import { contains, partsOf } from "./source-file.js";
import { awaited, failing, jumpsOut } from "./statuses.js";
import { CONTINUATION, programText, redirectionText, template, wordText } from "./templates.js";
import { testCommand } from "./tests.js";
import type { StatusTarget, Translator } from "./translator.js";
import type { Argument } from "./words.js";
import { argumentsOf, arrayCode, spread, textOfWord } from "./words.js";

/** What a command runs, after `command` and `builtin` are taken off. */
interface Callee {
  readonly kind: "function" | "builtin" | "program" | "computed" | "nothing";
  readonly name: string;
  readonly word: Word | undefined;
  readonly args: Command["args"];
}

export function calleeOf(
  t: Translator,
  { name: word, args }: Pick<Command, "name" | "args">,
  skipsFunctions = false,
): Callee {
  const name = word?.value ?? "";
  const callee = (kind: Callee["kind"]): Callee => ({ kind, name, word, args });
  if (!word) return callee("nothing");
  const parts = partsOf(word);
  if (parts.some(({ type }) => !["Literal", "SingleQuoted"].includes(type))) {
    const isPath =
      parts.some((part) => part.type === "Literal" && part.value.includes("/")) &&
      word.parts?.every(({ type }) => ["Literal", "SingleQuoted", "DoubleQuoted"].includes(type));
    return callee(isPath && !word.text.includes("@") ? "program" : "computed");
  }
  if (t.known.functions.has(name) && !skipsFunctions) return callee("function");
  const [next, ...rest] = /^(?:command|builtin)$/.test(name)
    ? args.filter((arg, index) => index > 0 || !/^(?:--|-p)$/.test(arg.text))
    : [];
  if (next?.type === "Word" && !/^-[vV]$/.test(next.text)) {
    const inner = calleeOf(t, { name: next, args: rest }, true);
    // The runtime has to know that functions are to be passed over.
    return inner.kind === "computed" ? { kind: "computed", name, word, args: [next, ...rest] } : inner;
  }
  return callee(name === "" ? "computed" : isBuiltin(name) ? "builtin" : "program");
}

export const prefixOf = (node: Command): Assignment[] => node.prefix.filter((each) => each.type === "Assignment");

function prefixEntries(t: Translator, prefix: readonly Assignment[]): [string, Expr][] {
  return prefix.map(({ name, value, append, index }, position) => {
    const usesEarlier = prefix
      .slice(0, position)
      .some((earlier) => new RegExp(`\\$\\{?${earlier.name}\\b`).test(value.type === "Word" ? value.text : ""));
    if (value.type !== "Word" || append || index || usesEarlier)
      hole("This assignment before a command has no translation. Give it a line of its own.");
    return [name, textOfWord(t, value, true)];
  });
}

/** The text of a program's command for a template, and the redirections that could not go in it. */
export function programCommand(
  t: Translator,
  node: Command,
  { word, args }: Pick<Callee, "word" | "args">,
): [text: string, rest: Redirected[]] {
  const words = wordsOf({ args });
  const [name, ...more] = argumentsOf(t, word as Word) as [Argument, ...Argument[]];
  const rest = words.map((each, index) => {
    const isOnNewLine = t.place.file.text.slice((args[index - 1] ?? word)?.end, args[index]?.pos).includes("\n");
    return argumentsOf(t, each)
      .map((arg, at) => (isOnNewLine && at === 0 ? CONTINUATION : " ") + wordText(t, arg))
      .join("");
  });
  const variables = prefixEntries(t, prefixOf(node)).map(
    ([key, value]) => `${key}=${value.literal === "" ? "" : wordText(t, value)} `,
  );
  const redirections = translateRedirections(t, node.redirects);
  const texts = redirections.map((item) => redirectionText(t, item));
  const command = [...variables, programText(t, name), ...more.map((arg) => ` ${wordText(t, arg)}`), ...rest].join("");
  return texts.includes(undefined) ? [command, redirections] : [[command, ...texts].join(" "), []];
}

function execBuiltin(t: Translator, node: Command, [word, ...args]: Command["args"], target: StatusTarget): string[] {
  if (!word) {
    t.usage.redirectsScript ||= node.redirects.some(({ descriptor, operator }) =>
      descriptor?.type === "FileDescriptor"
        ? descriptor.value === 1 || descriptor.value === 2
        : !operator.startsWith("<"),
    );
    return awaited(
      t,
      target,
      t.call("redirectScript", ...redirectionObjects(translateRedirections(t, node.redirects))),
    );
  }
  if (word.type !== "Word" || word.text.startsWith("-"))
    hole("The options of exec have no translation. Use .argv0() or .cleanEnv().");
  const callee = calleeOf(t, { name: word, args }, true);
  const lines = translateCallee(t, node, callee.kind === "builtin" ? { ...callee, kind: "program" } : callee, "return");
  t.ended = true;
  return [`await ${t.call("exec", asRunnable(lines))};`];
}

/** Lines as something for the runtime to run: the pipeline itself if they only run one, and else a function. */
export function asRunnable(lines: readonly string[]): string {
  return (lines.length === 1 && /^(?:return|await) run\((sh`.*`)\);$/s.exec(lines[0] ?? "")?.[1]) || closure(lines);
}

/** `[`, `test`, `let` and `getopts`, which are conditions rather than calls. */
export function builtinCondition(t: Translator, { name, args }: Callee): Condition | undefined {
  if (name === "test") return testCommand(t, wordsOf({ args }));
  if (name === "[")
    return args.at(-1)?.text === "]" ? testCommand(t, wordsOf({ args }).slice(0, -1)) : hole("This [ has no ].");
  return name === "getopts" ? getoptsCondition(t, wordsOf({ args })) : undefined;
}

/** A condition that stands as a statement. */
export function conditionStatement(t: Translator, condition: Condition, target: StatusTarget): string[] {
  if (target !== "none") return failing(t, target, `${condition.code} ? 0 : 1`);
  return t.checksFailures
    ? [`if (${not(condition).code}) ${failing(t, target, "1").join("")}`]
    : [`void (${condition.code});`];
}

export function arithmeticStatement(t: Translator, text: string, target: StatusTarget): string[] {
  const expression = parseArithmetic(text);
  if (!expression) return failing(t, target, "1");
  if (target !== "none" || t.checksFailures) return conditionStatement(t, isTrue(t, expression), target);
  return [`${evaluate(t, expression, true).code};`];
}

function innerCommand(t: Translator, node: Command, callee: Callee, target: StatusTarget): string[] {
  const { kind, name, word, args } = callee;
  if (kind === "builtin") {
    if (name === "read") return awaited(t, target, readCall(t, parseRead(t, wordsOf(callee), prefixOf(node))));
    if (name === "let")
      return arithmeticStatement(
        t,
        wordsOf(callee)
          .map(({ value }) => value)
          .join(", "),
        target,
      );
    const condition = builtinCondition(t, callee);
    return condition
      ? conditionStatement(t, condition, target)
      : translateBuiltin(t, name, { args, pos: node.pos }, target);
  }
  const values = [...(kind === "computed" ? [word as Word] : []), ...wordsOf(callee)].flatMap((each) =>
    argumentsOf(t, each),
  );
  if (kind === "function") t.noteCommand(name);
  t.recordCall(kind === "function" ? name : undefined, values.length > 0);
  // Only the runtime can close a process substitution after the call.
  if (kind === "function" && !contains(node, ({ type }) => type === "ProcessSubstitution")) {
    return awaited(t, target, listCode(`${t.names.of("function", name)}(`, spread(values), ")"), true);
  }
  t.usage.looksUpFunctions = true;
  return awaited(t, target, t.call("call", ...(kind === "function" ? [stringCode(name)] : []), ...spread(values)));
}

function translateCallee(t: Translator, node: Command, callee: Callee, target: StatusTarget): string[] {
  if (callee.kind === "program") {
    const [text, rest] = programCommand(t, node, callee);
    return withRedirections(t, rest, target, (inner) => awaited(t, inner, t.call("run", template(t, text))));
  }
  const isBuiltinNamed = (name: string): boolean => callee.kind === "builtin" && callee.name === name;
  if (isBuiltinNamed("exec")) return execBuiltin(t, node, callee.args, target);
  const [only, ...others] = node.redirects;
  const isToStderr =
    only?.type === "Redirect" && others.length === 0 && /^1?>& ?2$/.test(t.place.file.text.slice(only.pos, only.end));
  if (isBuiltinNamed("echo") && isToStderr) return echoBuiltin(t, wordsOf(callee), target, true);
  const prefix = isBuiltinNamed("read") ? [] : prefixOf(node);
  const body = (inner: StatusTarget): string[] => {
    if (callee.kind === "nothing") return assignments(t, prefix, inner);
    if (prefix.length === 0) return innerCommand(t, node, callee, inner);
    const entries = prefixEntries(t, prefix).map(([name, value]): [string, string] => [name, textCode(value)]);
    for (const [name] of entries) t.usage.shellVariables.add(name);
    // The arguments are expanded before the variables are set.
    if (entries.some(([name]) => callee.args.some(({ text }) => new RegExp(`\\$\\{?${name}\\b`).test(text))))
      hole("A variable is both set for this command and used in its arguments. Use two names.");
    return awaited(
      t,
      inner,
      t.call("withEnv", objectCode(entries), closure(t.block(() => innerCommand(t, node, callee, "return")))),
      true,
    );
  };
  // A command substitution among the arguments runs before the redirections are made.
  const early =
    node.redirects.length > 0 &&
    /^(?:function|computed)$|^(?:echo|printf)$/.test(callee.kind === "builtin" ? callee.name : callee.kind)
      ? hoistSubstitutions(t, callee)
      : { lines: [], callee };
  const run =
    early.lines.length > 0
      ? (inner: StatusTarget) => translateCallee(t, { ...node, prefix, redirects: [] }, early.callee, inner)
      : body;
  return [
    ...early.lines,
    ...withRedirections(t, translateRedirections(t, node.redirects), target, run, jumpsOut(node)),
  ];
}

/** Puts the output of each quoted command substitution in a constant. */
function hoistSubstitutions(t: Translator, callee: Callee): { lines: string[]; callee: Callee } {
  const lines: string[] = [];
  const args = callee.args.map((arg) => {
    const isSubstituted = arg.type === "Word" && contains(arg, ({ type }) => type === "CommandExpansion");
    if (!isSubstituted) return arg;
    const values = argumentsOf(t, arg);
    const name = t.names.fresh("text");
    const isOne = values.length === 1 && !values[0]?.many;
    lines.push(`const ${name} = ${isOne ? textCode(values[0] as Expr) : arrayCode(values)};`);
    t.placeholders.set(`__${name}`, { code: name, ...(!isOne && { list: "@" }) });
    return parseWord(`"$__${name}"`);
  });
  return { lines, callee: { ...callee, args } };
}

export function simpleCommand(t: Translator, node: Command, target: StatusTarget): string[] {
  return translateCallee(t, node, calleeOf(t, node), target);
}
