// Where `set -x` may be on.

import type { List, ScriptTree, Unit } from "../ir/commands.js";
import type { CallGraph } from "./calls.js";
import { callsUnknown } from "./calls.js";
import type { Flow, Position } from "./flow.js";

export class Tracing {
  /** For each of the script's own commands. `undefined` if the option is also changed in some other way. */
  readonly #isOn: boolean[] | undefined;
  readonly #functions: ReadonlySet<Unit>;

  constructor({ sites }: Flow, graph: CallGraph, { main, isRuntime }: ScriptTree) {
    const { items } = main.body as List;
    const changes = new Map<number, boolean>();
    let isKnown = !isRuntime;
    for (const { node, unit, item, top, library } of sites) {
      if (node.kind !== "simple") continue;
      const { action } = node;
      const on = action.kind === "set" ? action.options.findLast(([name]) => name === "xtrace")?.[1] : undefined;
      const isOwnLine = unit === main && item === items[top] && item?.command === node;
      if (on !== undefined && isOwnLine) changes.set(top, on);
      const isHidden = callsUnknown(action) || (action.kind === "builtin" && /^(?:set|shopt)$/.test(action.name));
      if (isHidden || library || (on !== undefined && !isOwnLine)) isKnown = false;
    }
    let isOn = false;
    const states = items.map((_, top) => {
      isOn = changes.get(top) ?? isOn;
      return isOn;
    });
    const called = sites.flatMap(({ node, unit, top }) => (unit === main && states[top] ? graph.calleesOf(node) : []));
    this.#isOn = isKnown && changes.size > 0 ? states : undefined;
    this.#functions = graph.closureOf([...called, ...graph.handlers]);
  }

  reaches(at: Position | Unit | undefined): boolean {
    if (!this.#isOn || !at) return true;
    if ("kind" in at) return this.#functions.has(at);
    return at.unit.role === "script" ? this.#isOn[at.top] === true : this.#functions.has(at.unit);
  }
}
