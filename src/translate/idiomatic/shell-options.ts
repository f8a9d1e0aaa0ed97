// The options that the script itself sets. A file that it reads at run time is taken to set none.

import type { OptionName } from "../../syntax/shell-options.js";
import type { Site } from "../analyse/flow.js";
import type { Facts } from "../analyse/index.js";
import type { List, Place, Unit } from "../ir/commands.js";
import { contains } from "../ir/walk.js";

export class ShellOptions {
  readonly #facts: Facts;
  readonly #changes = new Map<string, { readonly site: Site; readonly isOn: boolean }[]>();
  readonly #starts = new Map<OptionName, { readonly line: number; readonly precedesCalls: boolean } | undefined>();

  constructor(facts: Facts) {
    this.#facts = facts;
    for (const site of facts.flow.sites) {
      const action = site.node.kind === "simple" ? site.node.action : undefined;
      for (const [name, isOn] of action?.kind === "set" ? action.options : [])
        this.#changes.set(name, [...(this.#changes.get(name) ?? []), { site, isOn }]);
    }
  }

  /** The places that turn an option on, or else those that turn it off. */
  sitesOf(name: OptionName, on: boolean): Site[] {
    return (this.#changes.get(name) ?? []).flatMap(({ site, isOn }) => (isOn === on ? site : []));
  }

  mayHold(name: OptionName): boolean {
    return this.sitesOf(name, true).length > 0;
  }

  /** Whether it is one of the script's own commands, in no block. */
  isOwnLine({ node, top }: Site): boolean {
    return (this.#facts.program.main.body as List).items[top]?.command === node;
  }

  /** Whether an option is sure to be on in a place. */
  holds(name: OptionName, { unit, place }: { readonly unit: Unit; readonly place: Place }): boolean {
    if (!this.#starts.has(name)) this.#starts.set(name, this.#startOf(name));
    const start = this.#starts.get(name);
    return start !== undefined && (unit.role === "script" ? place.line >= start.line : start.precedesCalls);
  }

  #startOf(name: OptionName): { line: number; precedesCalls: boolean } | undefined {
    const { program, graph } = this.#facts;
    const site = this.sitesOf(name, true).find((each) => this.isOwnLine(each));
    if (!site || this.sitesOf(name, false).length > 0) return undefined;
    const hasCall = contains(
      (program.main.body as List).items.slice(0, site.top),
      (node) => node.kind === "call" && graph.calleesOf(node).length > 0,
      ({ kind }) => kind !== "unit",
    );
    return { line: (site.place as Place).line, precedesCalls: !hasCall };
  }
}
