// Which functions run, and where. A computed command is taken to be a program, so only calls by name count.

import type { Site } from "../analyse/flow.js";
import type { Facts } from "../analyse/index.js";
import type { ActionOf, List, Simple, Unit } from "../ir/commands.js";
import type { Word } from "../ir/words.js";

export class Units {
  /** The functions that the script itself defines among its own commands. */
  readonly own: readonly Unit[];
  /** Those, the script, its traps, and all that they call. */
  readonly live: ReadonlySet<Unit>;
  /** The script, and all that it calls by itself. */
  readonly ofScript: ReadonlySet<Unit>;
  /** Those that may run in a subshell. */
  readonly forked: ReadonlySet<Unit>;
  /** The traps that matter. A handler runs once, so one that only a handler removes does not. */
  readonly traps: ActionOf<"trap">[] = [];
  readonly #builtins = new Set<string>();
  readonly #calls = new Map<Unit, Site[]>();
  readonly #callees = new Map<Unit, Unit[]>();

  constructor({ flow, graph, program }: Facts) {
    const calleesAt = ({ node }: Site): readonly Unit[] => (node.kind === "simple" ? graph.calleesOf(node.action) : []);
    for (const unit of graph.units) this.#callees.set(unit, []);
    for (const site of flow.sites) this.#callees.get(site.unit)?.push(...calleesAt(site));
    this.own = (program.main.body as List).items.flatMap(({ command }) =>
      command.kind === "define" ? command.unit : [],
    );
    this.live = this.reachedFrom([...this.own, ...graph.units.filter(({ role }) => role !== "function")]);
    this.ofScript = this.reachedFrom([program.main]);
    this.forked = this.reachedFrom(
      flow.sites.filter(({ unit, subshell }) => subshell && this.live.has(unit)).flatMap(calleesAt),
    );
    for (const site of flow.sites.filter(({ unit }) => this.live.has(unit))) {
      const action = site.node.kind === "simple" ? site.node.action : undefined;
      if (action?.kind === "builtin") this.#builtins.add(action.name);
      if (action?.kind === "trap" && (action.branches.length > 0 || this.ofScript.has(site.unit)))
        this.traps.push(action);
      for (const callee of calleesAt(site)) this.#calls.set(callee, [...this.callsOf(callee), site]);
    }
  }

  /** Whether any of them has this builtin. */
  uses(builtin: string): boolean {
    return this.#builtins.has(builtin);
  }

  /** Whether a unit is the script, or is called from one place, which is in no loop and is itself reached once. */
  isCalledOnce(unit: Unit): boolean {
    const [only, more] = this.#calls.get(unit) ?? [];
    return (
      unit.role === "script" ||
      (only !== undefined &&
        !more &&
        only.loops.length === 0 &&
        only.unit !== unit &&
        this.ofScript.has(unit) &&
        this.isCalledOnce(only.unit))
    );
  }

  /** The live places that call a function by name. */
  callsOf(unit: Unit): readonly Site[] {
    return this.#calls.get(unit) ?? [];
  }

  /** The words that each of them gives it. */
  argumentsOf(unit: Unit): (readonly Word[])[] {
    return this.callsOf(unit).map(({ node }) => ((node as Simple).action as ActionOf<"call">).words.slice(1));
  }

  /** The units, and all that they call. */
  reachedFrom(units: readonly Unit[]): Set<Unit> {
    const found = new Set(units);
    for (const unit of found) for (const callee of this.#callees.get(unit) ?? []) found.add(callee);
    return found;
  }
}
