import type { Assignment, CommandArgument, SyntaxNode, Word } from "unbash";
import { arithmeticOf, writeElement } from "./arithmetic.js";
import { parseKey, parseWord } from "./braces.js";
import type { Expr } from "./code.js";
import { asText, concat, listCode, literal, operand, stringCode, textCode } from "./code.js";
import { constantOf } from "./constants.js";
import { hole } from "./hole.js";
import { indexCode } from "./parameters.js";
import { contains, partsOf } from "./source-file.js";
import { deliver } from "./statuses.js";
import type { StatusTarget, Translator } from "./translator.js";
import { regionsAround } from "./usage.js";
import type { Write } from "./variables.js";
import { collection, readVariable, toBigint, writeCollection, writeVariable } from "./variables.js";
import { argumentsOf, spread, textOfWord } from "./words.js";

/** `X=${X:-default}`, which takes the variable from the environment once. */
function inheritedValue(t: Translator, name: string, word: Word): Expr | undefined {
  const [part, another] = partsOf(word);
  if (another || part?.type !== "ParameterExpansion" || part.parameter !== name || part.index || part.prefix)
    return undefined;
  const { operation } = part;
  if (
    operation?.type !== "Default" ||
    !/[-=]$/.test(operation.operator) ||
    t.assigned.has(name) ||
    t.place.region.kind !== "script"
  )
    return undefined;
  t.record(name, { kind: "inherit" });
  const [other] = t.branch(() => asText(textOfWord(t, operation.operand)));
  return { code: `${t.use("optional")}.${name} ${operation.operator.startsWith(":") ? "||" : "??"} ${operand(other)}` };
}

function elementsCode(t: Translator, name: string, elements: readonly Word[]): string[] {
  const keyed = elements.map(({ text }) => /^\[(.*?)\]=(.*)$/s.exec(text));
  if (!t.known.maps.has(name)) {
    if (keyed.some(Boolean)) hole("An array with given indexes has no translation. Assign the elements one by one.");
    return spread(elements.flatMap((word) => argumentsOf(t, word, true)));
  }
  const textOf = (text = ""): string =>
    text === "" ? '""' : textCode(textOfWord(t, text.includes(" ") ? parseKey(text) : parseWord(text)));
  return keyed.map((entry) =>
    entry ? `[${textOf(entry[1])}, ${textOf(entry[2])}]` : hole("Write each entry as [key]=value."),
  );
}

/** `name=value`, and its forms for arrays and with `+=`. */
export function assignValue(
  t: Translator,
  { name, value, index, append }: Pick<Assignment, "name" | "value" | "index" | "append">,
  how: Write = {},
): string {
  if (t.readonlyNames.has(name) && !how.declares && t.place.region.kind === "script")
    hole(`${name} is readonly, so this fails in bash. Remove one of the two.`);
  if (value.type === "ArrayValue") {
    const items = elementsCode(t, name, value.elements);
    const whole =
      items.length === 1 && /^\.\.\.(?:split|fields|range)\b/.test(items[0] ?? "")
        ? String(items[0]).slice(3)
        : listCode("[", items, "]");
    if (!append) return `${writeCollection(t, name, whole, { statement: true, ...how })};`;
    const { code, isMap } = collection(t, name, "change");
    return isMap
      ? items.map((entry) => `${code}.set(${entry.slice(1, -1)});`).join("\n")
      : `${listCode(`${code}.push(`, items, ")")};`;
  }
  const isInteger = t.known.integers.has(name);
  const old = (): Expr => (index ? textOfWord(t, parseWord(`"\${${name}[${index.text}]-}"`)) : currentValue(t, name));
  const constant = append || index ? undefined : constantOf(t, value);
  const given = isInteger
    ? arithmeticOf(t, value.text)
    : (!append && !index && inheritedValue(t, name, value)) || textOfWord(t, value, true);
  const sum = (): Expr => ({ code: `${toBigint(t, old()).code} + ${operand(given)}`, type: "bigint" });
  const whole = !append ? given : isInteger ? sum() : concat([old(), given]);
  if (index) return `${writeElement(t, name, index, whole)};`;
  const code = writeVariable(t, name, whole, { statement: true, ...how });
  if (constant !== undefined) t.constants.set(name, constant);
  const own = t.names.of("variable", name);
  return append && !isInteger && code.startsWith(`${own} = \`\${${own}}`)
    ? `${own} += ${textCode(given)};`
    : `${code};`;
}

/** `+=` works on a variable that is not set, also under `set -u`. */
function currentValue(t: Translator, name: string): Expr {
  const value = readVariable(t, name, "default");
  return value.optional ? { code: `${value.code} ?? ""`, loose: true } : value;
}

/** A command of nothing but assignments. Its status is that of the last command substitution. */
export function assignments(t: Translator, nodes: readonly Assignment[], target: StatusTarget): string[] {
  let last: SyntaxNode | undefined;
  const note = (node: SyntaxNode): boolean => {
    if (node.type === "CommandExpansion") last = node;
    return false;
  };
  for (const node of nodes) contains(node, note, ({ type }) => type !== "CommandExpansion");
  const mayNotRun = last !== undefined && nodes.some(({ text }) => /\$\{\w+:?[-+=]/.test(text));
  const reset =
    mayNotRun && target !== "none" && !t.failsFast && !nodes.some(({ text }) => text.includes("$?"))
      ? deliver(t, "last", "0")
      : [];
  const lines = t.at({ checked: t.checksFailures ? last : undefined }, () => nodes.map((node) => assignValue(t, node)));
  return [
    ...reset,
    ...lines,
    ...(target === "none" ? [] : deliver(t, target, last && !t.failsFast ? t.call("lastStatus") : "0")),
  ];
}

/** A quoted `"name=value"` after `export` and the like. */
function asAssignment(word: Word): Pick<Assignment, "name" | "value" | "index" | "append"> | undefined {
  const [, name, rest] = /^"?([A-Za-z_]\w*)"?=(.*)$/s.exec(word.text) ?? [];
  const text = word.text.startsWith(`"${name}=`) ? `"${rest}` : rest || '""';
  return name ? { name, value: parseWord(text), index: undefined, append: false } : undefined;
}

/** `local -n`, at the top of a function. Every variable then has to be one that can be reached by name. */
function nameReference(t: Translator, node: CommandArgument): string {
  const { region, block } = t.place;
  if (
    node.type !== "Assignment" ||
    node.value.type !== "Word" ||
    region.kind !== "function" ||
    block !== region.block ||
    t.known.maps.size > 0
  ) {
    hole("This name reference has no translation. Pass the array or an object instead.");
  }
  const holder = t.names.fresh(`${t.names.of("variable", node.name)}Name`);
  const target = textCode(textOfWord(t, node.value));
  t.usage.indirect = true;
  t.references.set(node.name, holder);
  return `const ${holder} = ${target};`;
}

/** bash expands all the words of `local a=1 b=$a` before it assigns any, so `b` does not get 1. */
function refuseChainedOperands(builtin: string, operands: readonly CommandArgument[]): void {
  for (const [index, node] of operands.entries()) {
    if (node.type !== "Assignment") continue;
    const reads = (part: SyntaxNode): boolean =>
      (part.type === "SimpleExpansion" && part.text === `$${node.name}`) ||
      (part.type === "ParameterExpansion" && part.parameter === node.name) ||
      (part.type === "ArithmeticWord" && part.value.replace(/^\$/, "") === node.name);
    if (operands.slice(index + 1).some((later) => contains(later, reads)))
      hole(`Here $${node.name} still has the value from before this ${builtin}. Set one variable on each line.`);
  }
}

/** `local`, `declare`, `typeset`, `export` and `readonly`. */
export function declaration(t: Translator, builtin: string, args: readonly CommandArgument[]): string[] {
  const flags = args
    .filter(({ text }) => /^[-+]/.test(text))
    .map(({ text }) => text.replace(/^-+/, ""))
    .join("");
  const operands = args.filter(({ text }) => !/^[-+]/.test(text));
  if (flags.includes("f") && builtin === "export")
    hole("Only another bash can use an exported function. Call the function here, or make it a script.");
  if (flags === "n" && builtin !== "export") return operands.map((node) => nameReference(t, node));
  if (/[^aAgirx]/.test(flags) || operands.length === 0)
    hole(`This form of ${builtin} has no translation. Write it in TypeScript.`);
  refuseChainedOperands(builtin, operands);
  const owner = regionsAround(t.place.region).find(({ kind }) => kind === "function");
  if (builtin === "local" && !owner) hole("local works only in a function.");
  const isLocal = owner !== undefined && !/^(?:export|readonly)$/.test(builtin) && !flags.includes("g");
  const exported = builtin === "export" || flags.includes("x");
  return operands.flatMap((node) => {
    const assignment = node.type === "Assignment" ? node : asAssignment(node);
    const name =
      assignment?.name ??
      (/^[A-Za-z_]\w*$/.test(node.type === "Word" ? node.value : "") ? (node as Word).value : undefined);
    if (name === undefined) {
      if (builtin !== "export") hole("A variable's name has to be written out. Use a Map for names that are computed.");
      t.usage.indirect = true;
      return `${t.call("exportVariables", ...spread(argumentsOf(t, node as Word)))};`;
    }
    if (flags.includes("A")) t.usage.maps.add(name);
    if (flags.includes("i")) t.usage.integers.add(name);
    if (exported) for (const set of [t.usage.exported, t.usage.shellVariables]) set.add(name);
    if (isLocal) owner.names.add(name);
    const how: Write = {
      statement: true,
      exported,
      declares: isLocal && !assignment?.append ? (assignment ? "with value" : "empty") : undefined,
    };
    let line: string | undefined;
    if (assignment) line = assignValue(t, assignment, how);
    else if (/[aA]/.test(flags) && (isLocal || !t.assigned.has(name))) line = `${writeCollection(t, name, "[]", how)};`;
    else if (exported) line = `${t.call("exportVariables", stringCode(name))};`;
    else if (isLocal) {
      line = `${writeVariable(t, name, literal(""), how)};`;
      const binding = t.bindings.find(name, t.place.region);
      if (binding?.isUnused && !binding.inShell) line = undefined;
    }
    if ((builtin === "readonly" || flags.includes("r")) && !owner && !t.place.conditional && t.place.line === undefined)
      t.readonlyNames.add(name);
    return line ?? [];
  });
}

export function unsetVariables(t: Translator, words: readonly Word[]): string[] {
  if (words.some(({ value }) => value === "-f")) hole("A function cannot be removed. Test a variable instead.");
  const names: string[] = [];
  const lines = words
    .filter(({ value }) => value !== "-v")
    .flatMap((word) => {
      const [, name, index] = /^([A-Za-z_]\w*)(?:\[(.*)\])?$/s.exec(word.value) ?? [];
      if (name === undefined || index === undefined) {
        if (t.references.has(name ?? "")) hole("A name reference cannot be unset.");
        if (name === undefined) t.usage.indirect = true;
        else t.usage.shellVariables.add(name);
        names.push(...spread(argumentsOf(t, word)));
        return [];
      }
      const { code, isMap } = collection(t, name, "change");
      if (!isMap && /^[@*]$/.test(index)) return `${code}.length = 0;`;
      const key = indexCode(t, isMap ? parseKey(index) : index, isMap);
      if (isMap) return `${code}.delete(${key});`;
      t.usage.options.add(`sparse ${name}`);
      return `${t.call("unsetElement", code, key)};`;
    });
  return [...lines, ...(names.length > 0 ? [`${t.call("unset", ...names)};`] : [])];
}
