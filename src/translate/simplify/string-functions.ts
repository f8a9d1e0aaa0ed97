// A function that is only called in `$( )`, and does nothing but print once at its end, returns its text.

import { Effect } from "../analyse/effects.js";
import type { Facts } from "../analyse/index.js";
import { awaited, literal, returning, runtime } from "../tree/build.js";
import {
  argumentOf,
  bindingOf,
  calleeName,
  callOf,
  expressionOf,
  isCode,
  isLiteral,
  partsOf,
  withoutAwait,
} from "../tree/match.js";
import type { Call, Expression, Module, Statement, TreeNode } from "../tree/nodes.js";
import type { CalleeName } from "../tree/runtime-functions.js";
import { contains, rewrite, walk } from "../tree/walk.js";
import type { OwnFunction } from "./functions.js";
import { calleeOf, functionsOf } from "./functions.js";
import { printedLine } from "./printed-text.js";
import { besideStatus, isCheck, settleAssignments } from "./substitutions.js";

const isStatusOnly = (each: Statement): boolean =>
  Boolean(callOf(expressionOf(each), "succeed") || isLiteral(argumentOf(expressionOf(each), "setStatus"), 0));

/** The text that `$( )` makes of one command. */
function textOf(facts: Facts, each: Statement): Expression | undefined {
  const node = callOf(withoutAwait(expressionOf(each)), "echo", "printf");
  if (!node || facts.has("xtrace") || facts.has("xpg_echo")) return undefined;
  const line = printedLine(facts, node);
  const last = line && partsOf(line).at(-1);
  if (line) return typeof last === "string" && !last.endsWith("\n") ? line : runtime("trimNewlines", line);
  if (calleeName(node) === "echo") return runtime("echoText", ...node.args);
  return isLiteral(node.args[0], "%s") && node.args.length === 2 && node.args[1]?.kind !== "spread"
    ? runtime("trimNewlines", node.args[1] as Expression)
    : undefined;
}

const QUIET: readonly CalleeName[] = [
  "String",
  "Number",
  "BigInt",
  "succeed",
  "capture",
  "quoted",
  "split",
  "test",
  "testStatus",
  "tested",
  "setStatus",
  "matches",
  "orEmpty",
  "int",
  "wrap",
  "lengthOf",
  "substring",
  "replace",
  "removePrefix",
  "removeSuffix",
  "escapePattern",
  "upperCase",
  "lowerCase",
  "home",
  "joinFields",
  "withMatch",
];

/** Whether code changes nothing outside its function, and does not look at `$?`. */
function isQuiet(root: TreeNode): boolean {
  const disturbs = (node: TreeNode): boolean =>
    node.kind === "assign" ? !bindingOf(node.target)?.symbol?.owner : node.kind === "call" && !callOf(node, ...QUIET);
  return !contains(root, disturbs, false) && !contains(root, (node) => callOf(node, "lastStatus"), false);
}

/** A block with a `return` of its text at each end, or `undefined` if it does more than that. */
function withReturns(facts: Facts, block: readonly Statement[], isLast: boolean): Statement[] | undefined {
  const result: Statement[] = [];
  const code = block.filter(isCode);
  for (const each of block) {
    const rest = code.slice(code.indexOf(each) + 1).filter((later) => !isStatusOnly(later));
    const value =
      rest[0]?.kind === "return"
        ? (argumentOf(withoutAwait(rest[0].value), "checkStatus") ?? rest[0].value)
        : undefined;
    const endsHere = rest.length === 0 ? isLast : Boolean(isLiteral(value, 0) || callOf(value, "lastStatus"));
    const text = isCode(each) ? textOf(facts, each) : undefined;
    if (text)
      return endsHere &&
        isQuiet({ kind: "array", items: callOf(withoutAwait(expressionOf(each)), "echo", "printf")?.args ?? [] })
        ? [...result, returning(text)]
        : undefined;
    if (each.kind === "if") {
      const isEnd = endsHere && !isLiteral(value, 0);
      const [body, otherwise] = [each.body, each.otherwise].map((branch) => withReturns(facts, branch, isEnd));
      if (!body || !otherwise || !isQuiet(each.test)) return undefined;
      result.push({ ...each, body, otherwise });
      if (isEnd) return result;
    } else if (isStatusOnly(each) && endsHere) return [...result, returning(literal(""))];
    else if (!isCode(each) || ((each.kind === "expression" || each.kind === "declare") && isQuiet(each)))
      result.push(each);
    else if (!isCheck(each) || endsHere || facts.has("inherit_errexit")) return undefined;
  }
  return isLast ? undefined : result;
}

export function stringFunctions(module: Module, facts: Facts): void {
  const functions = functionsOf(module);
  /** The call that is all of a `$( )`, if its words mean the same outside it. */
  const capturedCall = (node: TreeNode | undefined): Call | undefined => {
    const block = argumentOf(node?.kind === "await" ? node.value : undefined, "capture");
    const [first, , more] = block?.kind === "arrow" ? block.body : [];
    const call = withoutAwait(argumentOf(expressionOf(first), "setStatus"));
    const command = call?.kind === "call" && !more && calleeOf(call, functions) ? call.about?.command : undefined;
    return command?.action.kind === "call" &&
      !facts.does(command.action.words, Effect.writes | Effect.failsLine | Effect.aborts)
      ? (call as Call)
      : undefined;
  };
  const captured = new Set<Call | undefined>();
  const nearStatus = besideStatus(module, facts);
  walk(module, (node) => void captured.add(nearStatus.has(node) ? undefined : capturedCall(node)));
  const changed = new Set<OwnFunction | undefined>();
  for (const own of functions.values()) {
    const { declaration, calls } = own;
    const isOnlyCaptured = !own.isOpen && calls.length > 0 && calls.every((call) => captured.has(call));
    const body =
      isOnlyCaptured &&
      declaration.about &&
      !facts.does(declaration.about.body, Effect.failsLine | Effect.aborts) &&
      declaration.body.length < 200 &&
      withReturns(facts, declaration.body, true);
    if (!body) continue;
    Object.assign(declaration, { body, result: "string" });
    changed.add(own);
  }
  const made = new Set<TreeNode>();
  rewrite(module, (node) => {
    const call = capturedCall(node);
    const direct = call && changed.has(calleeOf(call, functions)) ? awaited(call) : undefined;
    if (direct) made.add(direct);
    return direct;
  });
  settleAssignments(module, made);
}
