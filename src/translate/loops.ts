import type { ArithmeticFor, Command, CompoundList, For, While } from "unbash";
import { evaluate, isTrue } from "./arithmetic.js";
import { wordsOf } from "./builtins.js";
import { braced, not } from "./code.js";
import { prefixOf } from "./commands.js";
import { conditionOf, narrow } from "./conditions.js";
import { parseRead, readCall } from "./reading.js";
import { contains } from "./source-file.js";
import { deliver, jumpsOut, passedOn, readsStatus } from "./statuses.js";
import type { Loop, StatusTarget, Translator } from "./translator.js";
import { writeVariable } from "./variables.js";
import type { Argument } from "./words.js";
import { argumentsOf, arrayCode } from "./words.js";

/** A loop with its label, and with a variable for the status of its last round if that is needed. */
function loop(
  t: Translator,
  node: For | ArithmeticFor | While,
  target: StatusTarget,
  header: () => [head: string, ...start: string[]],
  names: readonly string[] = [],
): string[] {
  // A `for` has no condition, so `$?` at the start of a round is the status of the round before.
  const repeated = node.type !== "While" && readsStatus(t, node.body) ? t.names.fresh("repeated") : undefined;
  const isIgnored = target === "none" || (t.failsFast && !endsInChain(node.body));
  const status = isIgnored && !repeated ? undefined : t.names.fresh("status");
  const own: Loop = { label: undefined, switches: t.place.switches };
  const [code] = t.branch(() =>
    t.region("loop", { names: new Set(names) }, (region) => {
      const [head, ...start] = header();
      const inner = status ? { variable: status } : "none";
      if (repeated && status) start.push(`if (${repeated}) ${t.call("setStatus", status)};`, `${repeated} = true;`);
      const reset = status && jumpsOut(node.body) ? [`${status} = 0;`] : [];
      const body = t.at({ loops: [...t.place.loops, own] }, () =>
        t.block(() => [...start, ...reset, ...t.steps.statements(node.body.commands, inner, node.end)]),
      );
      const whole = braced(own.label ? `${own.label}: ${head}` : head, body);
      // A `read` may have only some of its variables to itself, and then its head cannot declare them.
      const partly = head.startsWith("while")
        ? [...t.bindings.ownedBy(region)].filter(([, { inShell }]) => !inShell)
        : [];
      return partly.length === 0
        ? whole
        : braced("", [...partly.map(([name]) => `let ${t.names.of("variable", name)} = "";`), whole]).trimStart();
    }),
  );
  if (!status) return [code, ...deliver(t, target, "0")];
  return [
    `let ${status} = 0;`,
    ...(repeated ? [`let ${repeated} = false;`] : []),
    code,
    ...passedOn(t, target, status),
  ];
}

/** Whether a list can end with a failure that `set -e` lets pass. */
function endsInChain({ commands }: CompoundList): boolean {
  const last = commands.at(-1);
  return (
    last !== undefined &&
    contains(
      last,
      (node) => (node.type === "AndOr" && node.operators.at(-1) === "&&") || node.type === "Negation",
      ({ type }) => type !== "Word",
    )
  );
}

/** The declaration of a loop's variables, if the loop has them to itself. */
function ownVariables(t: Translator, names: readonly string[]): "const" | "let" | undefined {
  const owned = names.map((name) => t.bindings.ownedBy(t.place.region).get(name));
  if (owned.some((binding) => !binding || binding.inShell)) return undefined;
  return owned.every((binding) => binding?.isConst) ? "const" : "let";
}

export function forLoop(t: Translator, node: For, target: StatusTarget): string[] {
  const name = node.name.value;
  const items = node.wordlist?.flatMap((word) => argumentsOf(t, word)) ?? [{ code: t.args(), many: true }];
  // bash makes the list first, so changing an array does not disturb the loop over it.
  const list = arrayCode(
    items,
    /\bshift\b|\bset\b|\+=|\]=|\bunset\b/.test(t.place.file.text.slice(node.body.pos, node.body.end)),
  );
  const safe = items.every((item: Argument) => item.safe || item.code.startsWith("range("));
  const header = (): [string, ...string[]] => {
    const keyword = ownVariables(t, [name]);
    const item = keyword ? t.names.of("variable", name) : t.names.fresh("item");
    const store = writeVariable(t, name, { code: item, safe });
    return keyword ? [`for (${keyword} ${item} of ${list})`] : [`for (const ${item} of ${list})`, `${store};`];
  };
  // A new variable would hide the one that the list reads.
  const readsItself = node.wordlist?.some(({ text }) => new RegExp(`\\$(?:\\W*|\\(.*\\b)${name}\\b`, "s").test(text));
  return loop(t, node, target, header, readsItself ? [] : [name]);
}

export function countingLoop(t: Translator, node: ArithmeticFor, target: StatusTarget): string[] {
  const { initialize, test, update } = node;
  const counter =
    initialize?.type === "ArithmeticBinary" && initialize.operator === "=" && initialize.left.type === "ArithmeticWord"
      ? [initialize.left.value]
      : [];
  const header = (): [string] => {
    const start = initialize ? evaluate(t, initialize, true).code : "";
    const declares = counter.length > 0 && ownVariables(t, counter) ? "let " : "";
    return [
      `for (${declares}${start}; ${test ? isTrue(t, test).code : ""}; ${update ? t.branch(() => evaluate(t, update, true).code)[0] : ""})`,
    ];
  };
  return loop(t, node, target, header, counter);
}

/** The `read` of `while read …`, and whether `|| [ -n "$line" ]` follows it. */
function readOf(t: Translator, { kind, clause }: While): [Command, boolean] | undefined {
  const node = clause.commands.length === 1 && kind === "while" ? clause.commands[0]?.command : undefined;
  const [first, second, third] = node?.type === "AndOr" && node.operators[0] === "||" ? node.commands : [node];
  if (
    third ||
    first?.type !== "Command" ||
    first.name?.value !== "read" ||
    first.redirects.length > 0 ||
    t.known.functions.has("read")
  )
    return undefined;
  const [, tested] =
    (second &&
      /^\[\[? +(?:-n +)?"\$\{?(\w+)\}?" +\]\]?$|^\[\[ +(?:-n +)?\$\{?\w+\}? +\]\]$/.exec(
        t.place.file.text.slice(second.pos, second.end),
      )) ||
    [];
  return !second ||
    (tested !== undefined &&
      tested === first.args.at(-1)?.text &&
      first.args.filter(({ text }) => /^\w+$/.test(text)).length === 1)
    ? [first, second !== undefined]
    : undefined;
}

export function whileLoop(t: Translator, node: While, target: StatusTarget): string[] {
  const [command, unterminated] = readOf(t, node) ?? [];
  if (!command) {
    return loop(t, node, target, () => {
      const condition = conditionOf(t, node.clause.commands, readsStatus(t, node.body));
      narrow(t, condition, true);
      narrow(t, condition, false);
      return [`while (${(node.kind === "until" ? not(condition) : condition).code})`];
    });
  }
  const reading = parseRead(t, wordsOf(command), prefixOf(command), unterminated);
  const names = reading.names.filter((name) => name !== "_");
  const header = (): [string] => {
    const keyword = ownVariables(t, names);
    const call = readCall(t, reading);
    if (!keyword) return [`while (await ${t.call("succeeds", `() => ${call}`)})`];
    const variables = reading.names.map((name) => (name === "_" ? "" : t.names.of("variable", name)));
    return [`for await (${keyword} [${variables.join(", ")}] of ${t.call("readLines", ...reading.options)})`];
  };
  return loop(t, node, target, header, reading.isArray ? [] : names);
}
