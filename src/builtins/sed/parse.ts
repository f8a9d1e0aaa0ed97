import { nameFromBytes } from "../../base/file-names.js";
import type { Dialect } from "../../patterns/posix.js";
import { parseRegex } from "../../patterns/posix.js";
import { Regex } from "../../patterns/regex.js";
import { compiling, Fatal, Unsupported } from "../support/errors.js";
import type { Characters } from "../support/locale.js";
import type { Action, Address, Command, Substitution } from "./commands.js";
import { inPattern, inReplacement, inText } from "./escapes.js";

const BRACKET = /\[(?:\^\]|\^(?!\])|\]|(?![\^\]]))(?:\[:\w*:\]|\[[.=].[.=]\]|[^\]\n[]|\[(?!:\w*:\]|[.=].[.=]\]))*\]/y;

/** Reads a script, which has one character for each byte. */
export class ScriptParser {
  readonly #text: string;
  readonly #dialect: Dialect;
  readonly #lineEnd: string;
  readonly #characters: Characters;
  readonly #commands: Command[] = [];
  readonly #labels = new Map<string, number>();
  readonly #jumps: (readonly [label: string, action: { target: number }])[] = [];
  readonly #blocks: { target: number }[] = [];
  #at = 0;

  constructor(text: string, dialect: Dialect, characters: Characters, lineEnd: string) {
    this.#text = text;
    this.#lineEnd = lineEnd;
    this.#dialect = dialect;
    this.#characters = characters;
  }

  parse(): Command[] {
    for (this.#take(/[\s;]*/y); this.#at < this.#text.length; this.#take(/[\s;]*/y)) this.#command();
    if (this.#blocks.length > 0) this.#fail("unmatched `{'");
    for (const [label, jump] of this.#jumps)
      jump.target =
        label === ""
          ? this.#commands.length
          : (this.#labels.get(label) ?? this.#fail(`can't find label for jump to \`${label}'`));
    return this.#commands;
  }

  #fail(problem: string): never {
    throw new Fatal(`char ${this.#at}: ${Buffer.from(problem, "latin1")}`);
  }

  /** Reads what a sticky expression matches, and gives its first group or else all of it. */
  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const found = pattern.exec(this.#text);
    if (found) this.#at = pattern.lastIndex;
    return found?.[1] ?? found?.[0];
  }

  #number(): number | undefined {
    const digits = this.#take(/[ \t]*(\d+)/y);
    return digits === undefined ? undefined : Number(digits);
  }

  #command(): void {
    const from = this.#address();
    const to = from && this.#take(/[ \t]*,[ \t]*/y) ? (this.#address() ?? this.#fail("unexpected `,'")) : undefined;
    if (from && "count" in from) this.#fail("invalid usage of +N or ~N as first address");
    if (from?.kind === "line" && from.line === 0 && to?.kind !== "pattern")
      this.#fail("invalid usage of line address 0");
    const isNegated = this.#take(/[ \t]*!/y) !== undefined;
    const name = this.#take(/[ \t]*([^ \t])/y) ?? this.#fail("missing command");
    if (from && ":}#".includes(name)) this.#fail(`${name} doesn't want any addresses`);
    if (to && "qQ".includes(name)) this.#fail("command only uses one address");
    const action = this.#action(name);
    if (action) this.#commands.push({ from, to, isNegated, action });
  }

  #address(): Address | undefined {
    const sign = this.#take(/[+~]/y);
    const line = this.#number();
    if (sign) return { kind: sign === "+" ? "following" : "multiple", count: line ?? 0 };
    if (line !== undefined) {
      const step = this.#take(/[ \t]*~/y) && this.#number();
      return step ? { kind: "step", first: line, step } : { kind: "line", line };
    }
    if (this.#take(/\$/y)) return { kind: "last" };
    const delimiter = this.#take(/\/|\\(.)/y);
    if (delimiter === undefined) return undefined;
    const pattern = this.#delimited(delimiter, "pattern") ?? this.#fail("unterminated address regex");
    return { kind: "pattern", regex: this.#regex(pattern, this.#take(/(?:[ \t]*[IM])*/y) ?? "") };
  }

  /** The text up to a delimiter. One that is escaped stands for itself. */
  #delimited(delimiter: string, kind: "pattern" | "text"): string | undefined {
    for (let text = ""; ; ) {
      // A delimiter inside a bracket ends nothing.
      const bracket = kind === "pattern" && delimiter !== "[" ? this.#take(BRACKET) : undefined;
      const piece = bracket ?? this.#take(/\\[\s\S]|[^\n]/y);
      if (piece === undefined) return undefined;
      if (piece === delimiter) return text;
      if (piece === "\\\n") text += "\n";
      else text += piece === `\\${delimiter}` && !(kind === "text" && delimiter === "&") ? delimiter : piece;
    }
  }

  #regex(pattern: string, flags: string): Regex | undefined {
    if (pattern === "") return /[im]/i.test(flags) ? this.#fail("cannot specify modifiers on empty regexp") : undefined;
    if (/m/i.test(flags) && this.#lineEnd !== "\n") throw new Unsupported('the flag "M" with -z');
    const { alphabet, decode } = this.#characters;
    const syntax = {
      ...alphabet,
      dialect: this.#dialect,
      reader: "sed",
      ignoresCase: /i/i.test(flags),
      isMultiline: /m/i.test(flags),
    } as const;
    return compiling(1, () => new Regex(parseRegex(decode(inPattern(pattern)), syntax), syntax));
  }

  #end(): void {
    if (this.#take(/[ \t\r]*(?=[;\n}#]|$)/y) === undefined) this.#fail("extra characters after command");
  }

  #file(): string {
    return nameFromBytes(
      Buffer.from(this.#take(/[ \t]*([^\n]*)/y) || this.#fail("missing filename in r/R/w/W commands"), "latin1"),
    );
  }

  /** Labels, comments and the ends of blocks give none. */
  #action(name: string): Action | undefined {
    switch (name) {
      case "#":
        return void this.#take(/[^\n]*/y);
      case ":":
        return void this.#labels.set(
          this.#take(/[ \t]*([^\s;]*)/y) || this.#fail('":" lacks a label'),
          this.#commands.length,
        );
      case "}":
        (this.#blocks.pop() ?? this.#fail("unexpected `}'")).target = this.#commands.length;
        return void this.#end();
      case "{":
      case "b":
      case "t":
      case "T": {
        const jump = { name, target: 0 };
        if (name === "{") this.#blocks.push(jump);
        else this.#jumps.push([this.#take(/[ \t]*([^\s;}#]*)/y) ?? "", jump]);
        return jump;
      }
      case "a":
      case "i":
      case "c":
        return { name, text: this.#appended() };
      case "r":
      case "R":
      case "w":
      case "W":
        return { name, file: this.#file() };
      case "q":
      case "Q":
      case "l": {
        const number = this.#number();
        this.#end();
        return { name, number };
      }
      case "s":
        return this.#substitution();
      case "y":
        return this.#transliteration();
      case "e":
      case "v":
        throw new Unsupported(`the command "${name}"`);
    }
    if (!"=dDFgGhHnNpPxz".includes(name)) this.#fail(`unknown command: \`${name}'`);
    this.#end();
    return { name } as Action;
  }

  #appended(): string {
    if (this.#take(/[ \t]*$/y) !== undefined) this.#fail("expected \\ after `a', `c' or `i'");
    // As in `$a\`, which only ends a last line that lacks its newline.
    if (this.#take(/[ \t]*\\\n?$/y) !== undefined) return "";
    this.#take(/[ \t]*(?:\\\n?)?/y);
    const text = this.#take(/(?:\\[\s\S]|[^\n\\])*/y) ?? "";
    this.#take(/\\$/y);
    return this.#characters.decode(`${inText(text)}\n`);
  }

  #twoParts(name: string): [string, string] {
    const unterminated = (): never => this.#fail(`unterminated \`${name}' command`);
    const delimiter = this.#take(/[^\n\\]/y) ?? unterminated();
    if (delimiter > "\x7f") throw new Unsupported("a delimiter that is not ASCII");
    return [
      this.#delimited(delimiter, name === "s" ? "pattern" : "text") ?? unterminated(),
      this.#delimited(delimiter, "text") ?? unterminated(),
    ];
  }

  #substitution(): Substitution {
    const [pattern, text] = this.#twoParts("s");
    const flags = this.#take(/[gpiImMe\d \t]*/y) ?? "";
    const file = this.#take(/w/y) ? this.#file() : undefined;
    if (this.#take(/(?=[;\n}#]|\r\n|$)/y) === undefined) this.#fail("unknown option to `s'");
    if (flags.includes("e")) throw new Unsupported('the flag "e", which runs a command');
    if (/g.*g|p.*p|\d\D+\d/.test(flags)) this.#fail("an option to `s' is given twice");
    const occurrence =
      Number(/\d+/.exec(flags)?.[0] ?? 1) || this.#fail("number option to `s' command may not be zero");
    const regex = this.#regex(pattern, flags);
    const replacement = inReplacement(text).map((part) =>
      typeof part === "string" ? this.#characters.decode(part) : part,
    );
    const unknown = replacement.find((part) => typeof part === "number" && regex && part > regex.groups);
    if (unknown) this.#fail(`invalid reference \\${unknown} on \`s' command's RHS`);
    return {
      name: "s",
      regex,
      replacement,
      isGlobal: flags.includes("g"),
      occurrence,
      prints: flags.includes("p"),
      file,
    };
  }

  #transliteration(): Action {
    const [from, to] = this.#twoParts("y").map((part) => [...this.#characters.decode(inText(part))]) as [
      string[],
      string[],
    ];
    if (from.length !== to.length) this.#fail("strings for `y' command are different lengths");
    this.#end();
    const pairs = from.map((character, index) => [character, to[index] as string] as const);
    // Of a character that is given twice, GNU takes the last in the C locale and the first in others.
    return { name: "y", table: new Map(this.#characters.alphabet.unit === "byte" ? pairs : pairs.reverse()) };
  }
}
