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

  constructor(facts: Facts) {
    this.#facts = facts;
  }

  /** The places that change an option, or only those that turn it on or off. */
  sitesOf(name: OptionName, on?: boolean): Site[] {
    const changes = ([each, isOn]: readonly [string, boolean]): boolean => each === name && isOn === (on ?? isOn);
    return this.#facts.flow.actions("set").filter(({ node }) => node.action.options.some(changes));
  }

  mayHold(name: OptionName): boolean {
    return this.sitesOf(name, true).length > 0;
  }

  /** Whether it is one of the script's own commands, in no block. */
  isOwnLine({ node, top }: Site): boolean {
    return (this.#facts.program.main.body as List).items[top]?.command === node;
  }

  after(command: Command, before: Options): Options {
    const changed = FOLLOWED.filter((name) => this.sitesOf(name).length > 0);
    return {
      ...before,
      ...Object.fromEntries(changed.map((name) => [name, optionAfter(name, command, before[name])])),
    };
  }

  /** Whether `set -a` is on for every assignment of the script. */
  exportsAll(): boolean {
    const [site, more] = this.sitesOf("allexport");
    if (!site || more || !this.mayHold("allexport") || !this.isOwnLine(site)) return false;
    return [...this.#facts.flow.accesses.values()].every(
      ({ stored, unit, top }) => !stored || (unit.role === "script" ? top > site.top : site.top < 2),
    );
  }
}
