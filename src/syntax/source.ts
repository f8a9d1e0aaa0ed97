import { nameErrors } from "../base/errors.js";
import { mask } from "../base/masker.js";
import { printable } from "../base/printable.js";
import { ignore } from "../base/promise.js";

/** Shell text that cannot be read, or that would mean something else here than in bash. */
export class ShellSyntaxError extends SyntaxError {
  /** The line of the offending text, from 1. */
  declare readonly line: number;
  /** Its column, from 1. */
  declare readonly column: number;

  /** @internal */
  constructor(text: string, offset: number, problem: string) {
    const lines = text.slice(0, offset).split("\n");
    const before = lines.at(-1) ?? "";
    const shown = mask(before);
    const lead = `${shown.length > 60 ? "…" : ""}${printable(shown.slice(-60).toWellFormed())}`;
    const after = printable(
      mask(text.slice(offset).split("\n", 1)[0] ?? "")
        .slice(0, 60)
        .toWellFormed(),
    );
    super(`${mask(`${problem}\n  ${lead}${after}`)}\n  ${" ".repeat([...lead].length)}^`);
    Object.defineProperties(this, { line: { value: lines.length }, column: { value: before.length + 1 } });
  }
}
nameErrors(ShellSyntaxError, "ShellSyntaxError");

// biome-ignore lint/suspicious/noTemplateCurlyInString: this is how a value is shown in error messages
const HOLE = "${…}";

/** A cursor over the literal text of a template. The values are not in it, only the places where they go. */
export class Source {
  readonly text: string;
  readonly hasWindowsPaths: boolean;
  position = 0;
  /** Called just after a newline between commands, where the text of a here-document begins. */
  onNewLine: () => void = ignore;
  readonly #holes = new Map<number, number>();

  constructor(literals: readonly string[], hasWindowsPaths: boolean) {
    this.hasWindowsPaths = hasWindowsPaths;
    this.text = literals.reduce((text, literal, index) => {
      this.#holes.set(text.length, index - 1);
      return text + HOLE + literal;
    });
    const unsendable = this.text.search(/[\0\p{Cs}]/u);
    if (unsendable >= 0) this.fail("A NUL or half a surrogate pair cannot be passed to a program.", unsendable);
  }

  fail(problem: string, at = this.position): never {
    throw new ShellSyntaxError(this.text, at, problem);
  }

  /** The next character, or "" at the end and at a value. Line continuations are passed over. */
  peek(): string {
    while (this.text.startsWith("\\\n", this.position)) this.position += 2;
    return this.peekRaw();
  }

  /** The same without regard to continuations, for single quotes and comments. */
  peekRaw(): string {
    return this.atHole ? "" : (this.text[this.position] ?? "");
  }

  hasHoleAt(position: number): boolean {
    return this.#holes.has(position);
  }

  get atHole(): boolean {
    return this.hasHoleAt(this.position);
  }

  get atEnd(): boolean {
    return this.peek() === "" && !this.atHole;
  }

  /** Moves past a value and gives its index, if one is next. */
  takeHole(): number | undefined {
    const index = this.#holes.get(this.position);
    if (index !== undefined) this.position += HOLE.length;
    return index;
  }

  /** Moves past `token`, if it is next. */
  take(token: string): boolean {
    const start = this.position;
    for (const character of token) {
      if (this.peek() !== character) {
        this.position = start;
        return false;
      }
      this.position++;
    }
    return true;
  }

  /** Whether `token` is next. */
  sees(token: string): boolean {
    const start = this.position;
    const found = this.take(token);
    this.position = start;
    return found;
  }

  /** Passes over blanks and a comment, and with `newlines` over whole lines of them. */
  skipSpace(newlines = false): void {
    for (;;) {
      const next = this.peek();
      if (next === " " || next === "\t") this.position++;
      else if (newlines && this.take("\n")) this.onNewLine();
      else if (next === "#") this.position = (this.text.indexOf("\n", this.position) + 1 || this.text.length + 1) - 1;
      else return;
    }
  }
}
