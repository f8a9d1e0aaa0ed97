// Which functions run, and where. A computed command is taken to be a program, so only calls by name count.

import type { Site } from "../analyse/flow.js";
import type { Facts } from "../analyse/index.js";
import type { List, Unit } from "../ir/commands.js";

export class Units {
  /** The functions that the script itself defines among its own commands. */
  readonly own: readonly Unit[];
  /** Those, the script, its traps, and all that they call. */
  readonly live: ReadonlySet<Unit>;
  /** Those that may run in a subshell. */
  readonly forked: ReadonlySet<Unit>;
  readonly #callees = new Map<Unit, Unit[]>();

  constructor({ flow, graph, program }: Facts) {
    const calleesAt = ({ node }: Site): readonly Unit[] => (node.kind === "simple" ? graph.calleesOf(node.action) : []);
    for (const unit of graph.units) this.#callees.set(unit, []);
    for (const site of flow.sites) this.#callees.get(site.unit)?.push(...calleesAt(site));
    this.own = (program.main.body as List).items.flatMap(({ command }) =>
      command.kind === "define" ? command.unit : [],
    );
    this.live = this.reachedFrom([...this.own, ...graph.units.filter(({ role }) => role !== "function")]);
    this.forked = this.reachedFrom(
      flow.sites.filter(({ unit, subshell }) => subshell && this.live.has(unit)).flatMap(calleesAt),
    );
  }

  /** The units, and all that they call. */
  reachedFrom(units: readonly Unit[]): Set<Unit> {
    const found = new Set(units);
    for (const unit of found) for (const callee of this.#callees.get(unit) ?? []) found.add(callee);
    return found;
  }
}
