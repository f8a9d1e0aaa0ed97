// A variable of the runtime becomes one of TypeScript, where only its own mentions can reach it.

import type { Access } from "../analyse/flow.js";
import type { Facts } from "../analyse/index.js";
import { earlyReads } from "../analyse/symbols.js";
import type { Use } from "../ir/words.js";
import {
  array,
  assign,
  concat,
  convert,
  declare,
  emptyValue,
  global,
  lambda,
  literal,
  method,
  object,
  reference,
  runtime,
  spread,
  statement,
  variable,
  withStart,
} from "../tree/build.js";
import { calleeName, callOf, expressionOf, stringOf, typeOf, withoutAwait } from "../tree/match.js";
import type { Call, Expression, Module, Statement, TreeNode, Type } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { rewrite, rewriteStatements, walk } from "../tree/walk.js";
import type { Group } from "./variable-groups.js";
import { Grouper } from "./variable-groups.js";

/** How one mention uses its variable. `"none"` fits every type, and `undefined` none. */
type Shape = "string" | "array" | "gaps" | "map" | "list" | "none" | undefined;

interface Mention {
  readonly shape: Shape;
  /** It tells an unset variable from an empty one. */
  readonly asksIfSet: boolean;
}

const field = (operand: Expression | undefined, key: string): Expression | undefined =>
  operand?.kind === "object" ? operand.entries.find(([name]) => name === key)?.[1] : undefined;

/** A `declare` of one variable, with its options and value. */
function declarationIn(
  node: TreeNode | undefined,
): { name: Expression | undefined; flags: string; value: Expression | undefined; isPlain: boolean } | undefined {
  const [builtin, ...rest] = callOf(node, "declare")?.args ?? [];
  const operand = rest.pop();
  const flags = rest.map((flag) => stringOf(flag) ?? "?").join("");
  const isPlain =
    stringOf(builtin) !== "export" &&
    /^[-aAr]*$/.test(flags) &&
    !field(operand, "subscript") &&
    !field(operand, "append");
  return builtin && { name: field(operand, "name"), flags, value: field(operand, "value"), isPlain };
}

function shapeOfItems(items: Expression | undefined, isMap: boolean): Shape {
  if (items?.kind !== "array") return isMap ? undefined : "array";
  const isPair = (item: Expression): boolean => item.kind === "array" && item.items.length === 2;
  if (isMap) return items.items.every(isPair) ? "map" : undefined;
  return items.items.some(({ kind }) => kind === "array") ? undefined : "array";
}

function shapeOf(call: Call, isStatement: boolean, isMap: boolean): Shape {
  const [, second, , mode] = call.args;
  const byKey = (plain: Shape): Shape => (isMap ? "map" : second && typeOf(second) === "bigint" ? plain : undefined);
  switch (calleeName(call)) {
    case "local":
      return second ? "string" : "none";
    case "setVariable":
      return "string";
    case "elements":
    case "subscripts":
      return "list";
    case "withGaps":
      return isMap ? undefined : "array";
    case "element":
      return byKey("array");
    case "setItem":
      return isStatement && !mode ? byKey("gaps") : undefined;
    case "setArray":
      return isMap && call.args[2] ? undefined : shapeOfItems(second, isMap);
    default:
      return undefined;
  }
}

function mentionsIn(module: Module, { program }: Facts): Map<Use, Mention[]> {
  const found = new Map<Use, Mention[]>();
  const named = new Set<TreeNode>();
  const add = (use: Use, shape: Shape, asksIfSet = false): void =>
    void found.set(use, [...(found.get(use) ?? []), { shape, asksIfSet }]);
  walk(module, (node, parent) => {
    const declared = declarationIn(node);
    const name = declared ? declared.name : node.kind === "call" ? node.args[0] : undefined;
    if (node.kind === "variable") add(node.about, "string", node.view === "optional");
    else if (node.kind === "variableName" && !named.has(node)) add(node.about, undefined);
    else if (name?.kind === "variableName" && node.kind === "call") {
      const isMap = program.maps.has(name.about.name);
      named.add(name);
      if (!declared) return add(name.about, shapeOf(node, parent.kind === "expression", isMap));
      const { flags, value, isPlain } = declared;
      const isList = value?.kind === "array" || /[aA]/.test(flags);
      const isWrong = !isPlain || (isList && (flags.includes("A") !== isMap || (value && value.kind !== "array")));
      add(
        name.about,
        isWrong ? undefined : isList ? shapeOfItems(value ?? array([]), isMap) : value ? "string" : "none",
      );
    }
  });
  return found;
}

interface Own {
  readonly binding: Binding;
  readonly hasGaps: boolean;
}

function typeFor(shapes: readonly Shape[]): Type | undefined {
  const kinds = new Set(
    shapes.filter((shape) => shape !== "none").map((shape) => (shape === "gaps" ? "array" : shape)),
  );
  if (kinds.has("array") || kinds.has("map")) kinds.delete("list");
  const [only, another] = kinds;
  return kinds.size === 1 && another === undefined && only !== "list" ? only : undefined;
}

function ownFor(group: Group, mentions: ReadonlyMap<Use, Mention[]>, facts: Facts): [Own, Use[]] | undefined {
  const { symbol } = group;
  const early = new Set(symbol.owner ? [] : earlyReads(group.accesses));
  const accesses = group.accesses.filter((access) => !early.has(access));
  const all = accesses.flatMap(({ use }) => mentions.get(use) ?? [{ shape: undefined, asksIfSet: false }]);
  const type = typeFor(all.map(({ shape }) => shape));
  const isDeclaredFirst = type !== "map" || facts.isDeclaredMap(symbol);
  const unset = accesses.filter(({ reads, isSet }) => reads && !isSet);
  const asksIfSet = unset.some(
    ({ use }) => type === "string" && (facts.has("nounset") || mentions.get(use)?.some((each) => each.asksIfSet)),
  );
  if (
    !type ||
    !isDeclaredFirst ||
    asksIfSet ||
    (group.isSeen && type === "string" && early.size > 0 && group.isPrivate)
  )
    return undefined;
  const binding = new Binding(symbol.name, "variable", type);
  const inherited = (use: Use): Expression =>
    type === "string" ? variable({ ...use }) : runtime("elements", symbol.name);
  binding.symbol = symbol;
  if (unset[0]) binding.initial = symbol.owner || type === "map" ? emptyValue(type) : inherited(unset[0].use);
  const isModuleWide = !symbol.owner && !group.isPrivate;
  binding.isHoisted =
    unset.length > 0 || (isModuleWide && accesses.some(({ unit, stored }) => stored && unit.role !== "script"));
  return [{ binding, hasGaps: all.some(({ shape }) => shape === "gaps") }, accesses.map(({ use }) => use)];
}

const mapOf = (items: Expression): Expression => ({
  kind: "newMap",
  entries: items.kind === "array" ? items.items : [],
});

function inTypeScript(node: Call, { binding, hasGaps }: Own): Expression | undefined {
  const [own, isMap] = [reference(binding), binding.type === "map"];
  const [, second = literal(""), third] = node.args;
  const index = (): Expression =>
    second.kind === "literal" ? literal(Number(second.value)) : convert("Number", second);
  switch (calleeName(node)) {
    case "local":
    case "setVariable":
      return assign(own, second, third ? "+=" : "=");
    case "elements":
      return isMap ? array([spread(method(own, "values"))]) : hasGaps ? method(global("Object"), "values", own) : own;
    case "subscripts":
      return isMap ? array([spread(method(own, "keys"))]) : method(global("Object"), "keys", own);
    case "element":
      if (isMap) return method(own, "get", second);
      return second.kind === "literal" && Number(second.value) >= 0
        ? { kind: "index", object: own, index: index() }
        : runtime("elementAt", own, index());
    case "setItem":
      return isMap
        ? method(own, "set", second, third as Expression)
        : runtime("setElement", own, index(), third as Expression);
    case "setArray":
      return third
        ? method(own, "push", ...(second.kind === "array" ? second.items : [spread(second)]))
        : assign(own, isMap ? mapOf(second) : second);
    default:
      return own;
  }
}

/** The names in one string, which the runtime splits. */
const nameList = (names: Iterable<string>): Expression =>
  concat([[...new Set(names)].join(" ").replace(/(.{70,}?) /g, "$1\n  ")]);

export function ownVariables(module: Module, facts: Facts): void {
  const [mentions, grouper] = [mentionsIn(module, facts), new Grouper(facts)];
  const owned = new Map<Use, Own>();
  const lifted: [Group, Binding][] = [];
  for (const symbol of facts.symbols.all) {
    const groups = grouper.groupsOf(symbol);
    const owns = groups.map((group) => ownFor(group, mentions, facts));
    if (owns.includes(undefined)) continue;
    for (const [index, [own, uses]] of (owns as [Own, Use[]][]).entries()) {
      for (const use of uses) owned.set(use, own);
      lifted.push([groups[index] as Group, own.binding]);
    }
  }
  const ownOf = (name: TreeNode | undefined): Own | undefined =>
    name?.kind === "variableName" || name?.kind === "variable" ? owned.get(name.about) : undefined;
  rewriteStatements(module, (each): Statement[] | undefined => {
    const value = withoutAwait(expressionOf(each));
    const declared = declarationIn(value);
    const binding = ownOf(declared?.name)?.binding;
    if (callOf(value, "local")?.args.length === 1 && ownOf(callOf(value, "local")?.args[0])) return [];
    if (!declared || !binding) return undefined;
    const assignment = declared.value
      ? [statement(assign(reference(binding), binding.type === "map" ? mapOf(declared.value) : declared.value))]
      : [];
    return [...assignment, statement(runtime("succeed"))];
  });
  rewrite(module, (node) => {
    const own = ownOf(node.kind === "call" ? node.args[0] : node);
    if (node.kind === "call") return own && node.args[0]?.kind === "variableName" ? inTypeScript(node, own) : undefined;
    return own && node.kind === "variable" ? reference(own.binding) : undefined;
  });
  const seen = lifted.filter(([group, { type }]) => group.isSeen && type === "string");
  const getters = seen.flatMap(([{ isPrivate, symbol }, binding]): [string, Expression][] =>
    isPrivate ? [] : [[symbol.name, lambda(reference(binding))]],
  );
  const hidden = seen.flatMap(([{ isPrivate, symbol }]) => (isPrivate ? symbol.name : []));
  module.body = withStart(module.body, [
    ...(getters.length > 0 ? [statement(runtime("reexport", object(getters)))] : []),
    ...(hidden.length > 0 ? [statement(runtime("warnIfInherited", nameList(hidden)))] : []),
    ...(facts.reach.evaluatesOutsideText && lifted.length > 0
      ? [statement(runtime("keptInModule", nameList(lifted.map(([{ symbol }]) => symbol.name))))]
      : []),
  ]);
  declareAtTop(module, lifted);
}

/** Declares each variable where it is sure to work: at the top of its module, function or subshell. */
function declareAtTop(module: Module, lifted: readonly [Group, Binding][]): void {
  const homes = new Map<object | undefined, Statement[]>();
  for (const [{ symbol, isPrivate, isSeen, accesses }, binding] of lifted) {
    const { unit } = accesses[0] as Access;
    const home = symbol.owner ?? (isPrivate && unit.role === "function" ? unit : undefined);
    // Until a re-exported variable has a value, programs get the inherited one.
    const text = literal(isSeen && !isPrivate ? undefined : "");
    const start = binding.initial ?? (binding.type === "string" ? text : emptyValue(binding.type));
    homes.set(home, [...(homes.get(home) ?? []), declare(binding, start, false)]);
  }
  walk(module, (node) => {
    if (node.kind === "function" && node.about) node.body = [...(homes.get(node.about) ?? []), ...node.body];
  });
  module.body = withStart(module.body, homes.get(undefined) ?? []);
}
