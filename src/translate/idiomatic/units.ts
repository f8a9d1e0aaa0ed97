// Which functions run, and where. A computed command is taken to be a program, so only calls by name count.

import type { ActionSite } from "../analyse/flow.js";
import type { Facts } from "../analyse/index.js";
import type { ActionOf, List, Unit } from "../ir/commands.js";
import { argumentsOf } from "../ir/commands.js";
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
  readonly traps: ActionOf<"trap">[];
  readonly #facts: Facts;

  constructor(facts: Facts) {
    const { flow, graph, program } = facts;
    this.#facts = facts;
    this.own = (program.main.body as List).items.flatMap(({ command }) =>
      command.kind === "define" ? command.unit : [],
    );
    this.live = this.reachedFrom([...this.own, program.main, ...graph.handlers]);
    this.ofScript = this.reachedFrom([program.main]);
    const inSubshells = flow.actions("call").filter(({ unit, subshell }) => subshell && this.live.has(unit));
    this.forked = this.reachedFrom(inSubshells.flatMap(({ node }) => graph.calleesOf(node)));
    this.traps = flow
      .actions("trap")
      .flatMap(({ unit, node: { action } }) =>
        (action.branches.length > 0 ? this.live : this.ofScript).has(unit) ? action : [],
      );
  }

  /** Whether any of them has this builtin. */
  uses(builtin: string): boolean {
    return this.#facts.flow.builtins(builtin).some(({ unit }) => this.live.has(unit));
  }

  /** Whether a unit is the script, or is called from one place, which is in no loop and is itself reached once. */
  isCalledOnce(unit: Unit): boolean {
    const [only, more] = this.callsOf(unit);
    if (!only || more) return unit.role === "script";
    return only.loops.length === 0 && only.unit !== unit && this.ofScript.has(unit) && this.isCalledOnce(only.unit);
  }

  /** The live places that call a function by name. */
  callsOf(unit: Unit): ActionSite<"call">[] {
    return this.#facts.flow.callsOf(unit).filter((site) => this.live.has(site.unit));
  }

  /** The words that each of them gives it. */
  argumentsOf(unit: Unit): (readonly Word[])[] {
    return this.callsOf(unit).map(({ node }) => argumentsOf(node));
  }

  /** The units, and all that they call. */
  reachedFrom(units: readonly Unit[]): Set<Unit> {
    return this.#facts.graph.closureOf(units, false);
  }
}
