import type { AndOr, Command, If, Statement } from "unbash";
import { isTrue, parseArithmetic } from "./arithmetic.js";
import type { Condition } from "./code.js";
import { braced, combine, not, textCode } from "./code.js";
import { asRunnable, builtinCondition, calleeOf, prefixOf } from "./commands.js";
import { hole } from "./hole.js";
import { contains } from "./source-file.js";
import { deliver, jumpsOut, passedOn, readsStatus } from "./statuses.js";
import { conditional } from "./tests.js";
import type { StatusTarget, Translator } from "./translator.js";
import { textOfWord } from "./words.js";

type Node = Statement["command"];

export const asStatement = (command: Node): Statement => ({
  type: "Statement",
  pos: command.pos,
  end: command.end,
  command,
  background: false,
});

/** `command -v name >/dev/null`, and its like. */
function commandLookup(t: Translator, node: Command): Condition | undefined {
  const { text } = t.place.file;
  const silenced = node.redirects.map(({ pos, end }) => text.slice(pos, end).replace(/\s/g, "")).join(" ");
  const words = [node.name, ...node.args].map((word) => word?.text).join(" ");
  const isQuiet = /^command -v \S+$/.test(words)
    ? /^[&1]?>\/dev\/null(?: 2>(?:&1|\/dev\/null))?$/.test(silenced)
    : /^(?:type|type -p|hash) [^-]\S*$/.test(words) &&
      /^(?:&>\/dev\/null|1?>\/dev\/null 2>(?:&1|\/dev\/null))$/.test(silenced);
  const last = node.args.at(-1);
  if (!isQuiet || last?.type !== "Word") return undefined;
  t.noteCommand(last.value);
  t.usage.looksUpFunctions ||= last.parts !== undefined || t.known.functions.has(last.value);
  return { code: t.call("hasCommand", textCode(textOfWord(t, last))) };
}

/** A condition that needs no command to run, or `undefined` if the node is not one. */
function plainCondition(t: Translator, node: Node): Condition | undefined {
  if (node.type === "TestCommand") return conditional(t, node.expression);
  if (node.type === "ArithmeticCommand") {
    const expression = parseArithmetic(node.body);
    return expression ? isTrue(t, expression) : { code: "false" };
  }
  const callee = node.type === "Command" && prefixOf(node).length === 0 ? calleeOf(t, node) : undefined;
  if (node.type !== "Command" || callee?.kind !== "builtin") return undefined;
  if (node.redirects.length > 0) return commandLookup(t, node);
  return /^(?::|true|false)$/.test(callee.name) && callee.args.length === 0
    ? { code: String(callee.name !== "false") }
    : builtinCondition(t, callee);
}

function nodeCondition(t: Translator, node: Node, setsStatus: boolean): Condition {
  const recorded = (condition: Condition): Condition =>
    setsStatus ? { code: t.call("tested", condition.code) } : condition;
  if (node.type === "AndOr") return chainCondition(t, node, node.commands.length, setsStatus);
  if (node.type === "BraceGroup" && node.body.commands.length === 1)
    return conditionOf(t, node.body.commands, setsStatus);
  if (node.type === "Pipeline" && node.prefixes[0]?.type === "Negation") {
    const inner =
      node.commands.length === 1 && node.prefixes.length === 1
        ? (node.commands[0] as Node)
        : { ...node, prefixes: node.prefixes.slice(1) };
    return recorded(not(nodeCondition(t, inner, false)));
  }
  const plain = plainCondition(t, node);
  return plain ? recorded(plain) : commandCondition(t, [asStatement(node)]);
}

function commandCondition(t: Translator, statements: readonly Statement[]): Condition {
  if (statements.some(jumpsOut)) hole("return, break and continue are not translated inside a condition. Use if.");
  const lines = t.at({ lenient: true }, () => t.block(() => t.steps.statements(statements, "return")));
  return { code: `await ${t.call("succeeds", asRunnable(lines))}` };
}

export function conditionOf(t: Translator, statements: readonly Statement[], setsStatus: boolean): Condition {
  const [only] = statements;
  return only && statements.length === 1 && !only.background
    ? nodeCondition(t, only.command, setsStatus)
    : commandCondition(t, statements);
}

/** The first `count` commands of a chain of `&&` and `||`. */
function chainCondition(t: Translator, { commands, operators }: AndOr, count: number, setsStatus: boolean): Condition {
  const sets = (index: number): boolean => setsStatus || readsStatus(t, commands[index + 1]);
  let condition = nodeCondition(t, commands[0] as Node, sets(0));
  for (let index = 1; index < count; index++) {
    const [next] = t.branch(() =>
      narrowedBy(t, condition, operators[index - 1] === "&&", () =>
        nodeCondition(t, commands[index] as Node, sets(index)),
      ),
    );
    condition = combine(condition, operators[index - 1] as "&&" | "||", next);
  }
  return condition;
}

/** Marks what the compiler may narrow where a condition is true, or where it is false. */
export function narrow(t: Translator, { code }: Condition, holds: boolean): void {
  const signs = code.includes("!(") ? "[=!]" : holds ? "=" : "!";
  for (const [, left = "", right = ""] of code.matchAll(
    new RegExp(String.raw`([\w.[\]]+) ${signs}== ([\w.[\]]*)`, "g"),
  ))
    t.narrowed.add(left).add(right);
}

export function narrowedBy<Value>(t: Translator, condition: Condition, holds: boolean, body: () => Value): Value {
  const outer = new Set(t.narrowed);
  narrow(t, condition, holds);
  try {
    return body();
  } finally {
    t.narrowed = outer;
  }
}

/** `if`, with its branches. One short statement stays on the line of its condition. */
export function choice(
  t: Translator,
  condition: Condition,
  yes: () => string[],
  no: () => string[],
  keepsBraces = false,
): string[] {
  const [[first, afterFirst], [second, afterSecond]] = [true, false].map((holds) =>
    t.branch(() => narrowedBy(t, condition, holds, () => t.block(holds ? yes : no))),
  ) as [[string[], Map<string, number> | undefined], [string[], Map<string, number> | undefined]];
  t.join([afterFirst, afterSecond]);
  // What follows may be reached through one branch only.
  if (!afterFirst || first.some((line) => /^return\b/.test(line))) narrow(t, condition, false);
  if (!afterSecond || second.some((line) => /^return\b/.test(line))) narrow(t, condition, true);
  const plain = [condition, not(condition)].find(({ code, operator }) => code.startsWith("await ") && !operator);
  if (plain && first.length + second.length === 0) return [`${plain.code};`];
  if (
    !keepsBraces &&
    first.length === 1 &&
    second.length === 1 &&
    [first, second].every(([line]) => /^return .*;$/.test(line ?? ""))
  ) {
    return [`if (${condition.code}) ${first[0]}`, ...second];
  }
  const [test, body, other] =
    first.length === 0 && second.length > 0 ? [not(condition), second, first] : [condition, first, second];
  const [only = ""] = body;
  const line = `if (${test.code}) ${only}`;
  if (
    !keepsBraces &&
    other.length === 0 &&
    body.length === 1 &&
    line.length <= 100 &&
    !/\n|^(?:const|let|if|\/\/|\w+:) /.test(only)
  )
    return [line];
  const continues = other.length === 1 && /^if \(.*\{\n.*\}$/s.test(other[0] ?? "");
  return [
    braced(
      `if (${test.code})`,
      body,
      other.length === 0 ? "" : continues ? ` else ${other[0]}` : braced(" else", other),
    ),
  ];
}

export function ifStatement(
  t: Translator,
  node: Pick<If, "clause" | "then" | "elif" | "else" | "end">,
  target: StatusTarget,
): string[] {
  const [next, ...later] = node.elif;
  const condition = conditionOf(
    t,
    node.clause.commands,
    [node.then, next?.clause ?? node.else].some((part) => readsStatus(t, part)),
  );
  const endOfThen = next?.pos ?? (node.else ? t.place.file.text.lastIndexOf("else", node.else.pos) : node.end);
  const otherwise = (): string[] => {
    if (next) return ifStatement(t, { ...next, elif: later, else: node.else, end: node.end }, target);
    return node.else ? t.steps.statements(node.else.commands, target, node.end) : deliver(t, target, "0");
  };
  return choice(t, condition, () => t.steps.statements(node.then.commands, target, endOfThen), otherwise, true);
}

/** `a && b || c` as a statement: all but the last command are a condition. */
export function chainStatement(t: Translator, node: AndOr, target: StatusTarget): string[] {
  const { commands, operators } = node;
  const step = (index: number, to: StatusTarget) => (): string[] =>
    t.steps.statements([asStatement(commands.at(index) as Node)], to);
  const middle = commands.at(-2) as Node;
  const final = middle.type === "BraceGroup" ? middle.body.commands.at(-1)?.command : middle;
  const leaves = final?.type === "Command" && /^(?:return|break|continue|exit)$/.test(final.name?.value ?? "");
  const cannotFail =
    middle.type === "Command" &&
    !middle.name &&
    middle.redirects.length === 0 &&
    !contains(middle, ({ type }) => type === "CommandExpansion");
  if (operators.slice(-2).join("") === "&&||" && (leaves || cannotFail)) {
    return choice(
      t,
      chainCondition(t, node, commands.length - 2, readsStatus(t, commands.at(-1))),
      step(-2, target),
      step(-1, target),
    );
  }
  const isAnd = operators.at(-1) === "&&";
  // A test that is false has status 1, and only a command's has to be kept.
  const isPlain =
    commands.length === 2 &&
    (middle.type === "TestCommand" || (middle.type === "Command" && /^(?:\[|test)$/.test(middle.name?.value ?? "")));
  const condition = chainCondition(t, node, commands.length - 1, isAnd && target !== "none" && !isPlain);
  if (!isAnd) return choice(t, not(condition), step(-1, target), () => deliver(t, target, "0"));
  return choice(t, condition, step(-1, target), () =>
    target === "none" ? [] : passedOn(t, target, isPlain ? "1" : t.call("lastStatus")),
  );
}
