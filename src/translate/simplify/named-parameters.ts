// `...args` becomes named parameters, where every call is known. `local name=$1` then gives a parameter its name.

import type { Facts } from "../analyse/index.js";
import { parametersOf } from "../idioms/parameters.js";
import type { Simple } from "../ir/commands.js";
import { argumentsOf } from "../ir/commands.js";
import { reference } from "../tree/build.js";
import { bindingOf, expressionOf, isPure, mentions } from "../tree/match.js";
import type { Binding, FunctionDeclaration, Module } from "../tree/nodes.js";
import { rewrite, walk } from "../tree/walk.js";
import { functionsOf } from "./functions.js";

export function namedParameters(module: Module, facts: Facts): void {
  for (const { declaration, calls, isOpen } of functionsOf(module, facts).values()) {
    const { about, bindings, hasRest } = declaration;
    if (isOpen || !about || !hasRest || calls.some(({ args }) => args.some(({ kind }) => kind === "spread"))) continue;
    const given = calls.map((call) => argumentsOf(call.about as Simple));
    const parameters = parametersOf(facts, about, given, () => true, facts.has("nounset"));
    if (!parameters || !calls.every(({ args }) => args.slice(parameters.length).every(isPure))) continue;
    for (const { args } of calls) args.splice(parameters.length);
    rewrite(declaration, (node) =>
      node.kind === "index" && bindingOf(node.object) === bindings[0] && node.index.kind === "literal"
        ? reference(parameters[Number(node.index.value)] as Binding)
        : undefined,
    );
    Object.assign(declaration, { bindings: parameters, hasRest: false });
  }
}

function adoptLocals(declaration: FunctionDeclaration): void {
  for (const each of declaration.body) {
    const { body, bindings } = declaration;
    const value = expressionOf(each);
    const [local, parameter] =
      value?.kind === "assign" && value.operator === "=" ? [value.target, value.value].map(bindingOf) : [];
    const own = body.find((other) => other.kind === "declare" && other.binding === local);
    if (!own || !local || !parameter || !bindings.includes(parameter) || local.mayBeUnset) continue;
    const rest = body.filter((other) => other !== each && other !== own);
    if (mentions(body.slice(0, body.indexOf(each)), local) || mentions(rest, parameter)) continue;
    [local.initial, bindings[bindings.indexOf(parameter)], declaration.body] = [parameter.initial, local, rest];
  }
}

export function parameterNames(module: Module): void {
  walk(module, (node) => void (node.kind === "function" && !node.hasRest && adoptLocals(node)));
}
