// The options that the script itself sets. A file that it reads at run time is taken to set none.

import type { OptionName } from "../../syntax/shell-options.js";
import type { Site } from "../analyse/flow.js";
import type { Facts } from "../analyse/index.js";
import type { Command, List } from "../ir/commands.js";

/** The options that change how a command is written, beside `set -e`. */
const FOLLOWED = ["nounset", "pipefail", "nullglob", "globstar", "inherit_errexit", "allexport"] as const;

/** Whether each is on, or `undefined` if that depends on the way that the script has come. */
export type Options = Readonly<Record<(typeof FOLLOWED)[number], boolean | undefined>>;

export const NO_OPTIONS = Object.fromEntries(FOLLOWED.map((name) => [name, false])) as Options;

/** The options that differ, each as one that is not known. */
export const differences = (a: Options, b: Options): Partial<Options> =>
  Object.fromEntries(FOLLOWED.filter((name) => a[name] !== b[name]).map((name) => [name, undefined]));

/** Whether an option is on after a command. */
export function optionAfter(name: OptionName, command: Command, before: boolean | undefined): boolean | undefined {
  const after = (ways: readonly (Command | undefined)[]): boolean | undefined => {
    const [only, ...more] = new Set(ways.map((way) => (way ? optionAfter(name, way, before) : before)));
    return more.length > 0 ? undefined : only;
  };
  switch (command.kind) {
    case "simple": {
      const { action } = command;
      if (action.kind === "include") return after(action.branches.map(({ body }) => body));
      return action.kind === "set" ? (action.options.findLast(([each]) => each === name)?.[1] ?? before) : before;
    }
    case "list":
      return command.items.reduce((state, item) => optionAfter(name, item.command, state), before);
    case "if":
      return after([command.yes, command.no]);
    case "case":
      return after([undefined, ...command.arms.map(({ body }) => body)]);
    case "and":
    case "or":
      return after([undefined, command.left, command.right]);
    case "redirected":
    case "time":
      return after([command.body]);
    case "for":
    case "while":
    case "count":
      return after([undefined, command.body]);
    default:
      return before;
  }
}

export class ShellOptions {
  readonly #facts: Facts;
  readonly #changes = new Map<string, { readonly site: Site; readonly isOn: boolean }[]>();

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

  after(command: Command, before: Options): Options {
    const changed = FOLLOWED.filter((name) => this.#changes.has(name));
    return {
      ...before,
      ...Object.fromEntries(changed.map((name) => [name, optionAfter(name, command, before[name])])),
    };
  }

  /** Whether `set -a` is on for every assignment of the script. */
  exportsAll(): boolean {
    const [site, more] = this.#changes.get("allexport") ?? [];
    if (!site?.isOn || more || !this.isOwnLine(site.site)) return false;
    return [...this.#facts.flow.accesses.values()].every(
      ({ stored, unit, top }) => !stored || (unit.role === "script" ? top > site.site.top : site.site.top < 2),
    );
  }
}
