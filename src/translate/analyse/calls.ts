// Which units there are, and which of them each may call.

import type { Action, Unit } from "../ir/commands.js";
import type { Node } from "../ir/walk.js";
import { forEachNode, forEachOwnNode } from "../ir/walk.js";
import { textOf } from "../ir/words.js";

/** Whether an action may run a function that its text does not name. */
export function callsUnknown(action: Action): boolean {
  if (action.kind === "builtin") return /^(?:eval|source|trap|command|builtin)$/.test(action.name) && !isQuery(action);
  if (action.kind === "setFromText") return false;
  return (
    action.kind === "call" &&
    action.name === undefined &&
    !action.words[0]?.some((part) => part.quoted && textOf([part])?.includes("/"))
  );
}

/** `command -v`, and `trap` without a handler. */
export function isQuery(action: Action & { kind: "builtin" }): boolean {
  const first = textOf(action.words[0]);
  if (action.name === "trap") return action.words.length < 2 || /^(?:-[lp]?|)$/.test(first ?? "x");
  return action.name === "command" && /^-p?[vV]/.test(first ?? "");
}

export class CallGraph {
  /** Each comes after those that it calls, as far as recursion allows. */
  readonly units: Unit[] = [];
  readonly handlers: readonly Unit[];
  readonly definitions = new Map<string, Unit[]>();
  readonly #callees = new Map<Unit, Set<Unit>>();
  readonly #callsUnknown = new Set<Unit>();
  readonly #index = new Map<Unit, bigint>();
  readonly #reach = new Map<Unit, bigint>();

  constructor(main: Unit) {
    const all: Unit[] = [];
    forEachNode(main, (node) => node.kind === "unit" && all.push(node));
    for (const unit of all) {
      if (unit.role === "function") this.definitions.set(unit.name, [...this.named(unit.name), unit]);
      this.#index.set(unit, 1n << BigInt(this.#index.size));
    }
    for (const unit of all) {
      const callees = new Set<Unit>();
      forEachOwnNode(unit.body, (node) => {
        if (node.kind !== "simple") return;
        for (const callee of this.calleesOf(node)) callees.add(callee);
        if (callsUnknown(node.action)) this.#callsUnknown.add(unit);
      });
      this.#callees.set(unit, callees);
    }
    this.#sort(all);
    this.handlers = this.units.filter(({ role }) => role === "handler");
    this.#findReach();
  }

  named(name: string | undefined): readonly Unit[] {
    return this.definitions.get(name ?? "") ?? [];
  }

  /** The functions that an action, or a simple command, calls by name. */
  calleesOf(node: Node): readonly Unit[] {
    const action = node.kind === "simple" ? node.action : node;
    return action.kind === "call" && !action.skipsFunctions ? this.named(action.name) : [];
  }

  /** Whether an action names something that is no function of the script. */
  callsProgram(action: Action): boolean {
    return action.kind === "call" && action.name !== undefined && this.calleesOf(action).length === 0;
  }

  #sort(all: readonly Unit[]): void {
    const seen = new Set<Unit>();
    for (const root of all) {
      const path = seen.has(root) ? [] : [{ unit: root, rest: [...(this.#callees.get(root) ?? [])] }];
      seen.add(root);
      for (let top = path.at(-1); top; top = path.at(-1)) {
        const next = top.rest.pop();
        if (!next) this.units.push(path.pop()?.unit as Unit);
        else if (!seen.has(next)) path.push({ unit: next, rest: [...(this.#callees.get(next) ?? [])] });
        if (next) seen.add(next);
      }
    }
  }

  #findReach(): void {
    const bits = (units: Iterable<Unit>): bigint =>
      [...units].reduce((sum, unit) => sum | (this.#index.get(unit) ?? 0n) | (this.#reach.get(unit) ?? 0n), 0n);
    const everything = bits(this.units.filter(({ role }) => role !== "script"));
    for (let changed = true; changed; ) {
      changed = false;
      // A trap may run in the middle of any unit.
      const fromTraps = bits(this.handlers);
      for (const unit of this.units) {
        const reach = this.#callsUnknown.has(unit) ? everything : bits(this.#callees.get(unit) ?? []) | fromTraps;
        changed ||= reach !== this.#reach.get(unit);
        this.#reach.set(unit, reach);
      }
    }
  }

  /** Some units as one value, for {@link reachesAny}. */
  setOf(units: Iterable<Unit>): bigint {
    return [...units].reduce((sum, unit) => sum | (this.#index.get(unit) ?? 0n), 0n);
  }

  reachesAny(outer: Unit, set: bigint): boolean {
    return ((this.#reach.get(outer) ?? 0n) & set) !== 0n;
  }

  /** Those of all units that one of `roots` is, or may call. `false` leaves out calls by a computed name. */
  closureOf(roots: Iterable<Unit>, followsUnknown = true): Set<Unit> {
    const found = new Set(roots);
    let hasAll = !followsUnknown;
    for (const unit of found) {
      for (const callee of this.#callees.get(unit) ?? []) found.add(callee);
      if (hasAll || !this.#callsUnknown.has(unit)) continue;
      hasAll = true;
      for (const each of this.units) if (each.role === "function") found.add(each);
    }
    return found;
  }
}
