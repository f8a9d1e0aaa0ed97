import { parseArgs } from "node:util";
import { show } from "../../base/show.js";
import { Fatal, Unsupported } from "./errors.js";
import { quoted } from "./text.js";

/** A command line, taken apart. */
export class Options<Name extends string> {
  readonly operands: string[] = [];
  readonly #given: (readonly [Name, string])[] = [];

  /**
   * `spellings` has the forms of each option, with spaces between them. One that ends in "=" takes a value, and one
   * such as "--color=never" is known with that value only. As with GNU's tools, options may follow operands,
   * unless those are a "command" with options of its own.
   */
  constructor(
    args: readonly string[],
    spellings: Readonly<Record<Name, string>>,
    usageStatus = 1,
    operands: "names" | "command" = "names",
  ) {
    if (!args.some((arg) => arg.startsWith("-"))) {
      this.operands = [...args];
      return;
    }
    const names = new Map(
      Object.entries<string>(spellings).flatMap(([name, forms]) =>
        forms.split(" ").map((form) => [form, name as Name]),
      ),
    );
    const valued = [...names.keys()].filter((form) => form.endsWith("=")).map((form) => form.replace(/^-+|=$/g, ""));
    const options = Object.fromEntries(valued.map((form) => [form, { type: "string" } as const]));
    for (const token of parseArgs({ args: [...args], options, strict: false, tokens: true }).tokens) {
      if (token.kind === "positional" && operands === "command") {
        this.operands = args.slice(token.index);
        break;
      }
      if (token.kind === "positional") this.operands.push(token.value);
      if (token.kind !== "option") continue;
      const { rawName, value } = token;
      const name =
        value === undefined ? names.get(rawName) : (names.get(`${rawName}=`) ?? names.get(`${rawName}=${value}`));
      if (name) this.#given.push([name, value ?? ""]);
      else if (names.has(`${rawName}=`)) throw new Fatal(`option ${rawName} requires an argument`, usageStatus);
      else throw new Unsupported(`the option ${show(value === undefined ? rawName : `${rawName}=${value}`)}`);
    }
  }

  has(name: Name): boolean {
    return this.last(name) !== undefined;
  }

  /** Which of some options came last, for those that override each other. */
  last<Some extends Name>(...names: Some[]): Some | undefined {
    return this.#given.findLast(([name]) => names.includes(name as Some))?.[0] as Some | undefined;
  }

  value(name: Name): string | undefined {
    return this.values(name).at(-1);
  }

  values(name: Name): string[] {
    return this.#given.flatMap(([each, value]) => (each === name ? value : []));
  }

  /** Some options with their values, in the order in which they were given. */
  inOrder<Some extends Name>(...names: Some[]): (readonly [Some, string])[] {
    return this.#given.filter((given): given is readonly [Some, string] => names.includes(given[0] as Some));
  }

  /** The operands, of which there have to be some. */
  required(): string[] {
    if (this.operands.length === 0) throw new Fatal("missing operand");
    return this.operands;
  }
}

/** For commands whose arguments are no options, but that answer these two. */
export function refuseHelp(args: readonly string[]): void {
  if (args.length === 1 && /^--(?:help|version)$/.test(args[0] as string))
    throw new Unsupported(`the option "${args[0]}"`);
}

export function toCount(text: string, what: string, status = 1): number {
  if (!/^\s*\+?\d+$/.test(text)) throw new Fatal(`invalid ${what}: ${quoted(text)}`, status);
  return Number(text);
}

/** A count that may have a unit, such as "4K". */
export function toSize(text: string, what: string): number {
  const [, digits = text, unit = "", base] = /^(\+?\d+)([bkKmMGTPE])(B|iB)?$/.exec(text) ?? [];
  const factor = unit === "b" ? 512 : (base === "B" ? 1000 : 1024) ** " KMGTPE".indexOf(unit.toUpperCase());
  return toCount(digits, what) * factor;
}
