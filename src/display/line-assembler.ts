import { EscapeSplitter, isReturn } from "../base/escapes.js";
import { MiB } from "../base/units.js";
import { ColorState, isColor, RESET } from "./colors.js";

/** A line without an end is given anyway once it is this long, so that memory stays bounded. */
const LONGEST_HELD = MiB;

/**
 * Makes whole, prefixed lines of one program's output. Each has its program's colours, and ends with none. A line that is
 * redrawn starts afresh, and what would move the cursor elsewhere or clear the screen is dropped. Strings hold bytes.
 */
export class LineAssembler {
  readonly #prefix: string;
  readonly #bare: RegExp | undefined;
  readonly #splitter = new EscapeSplitter();
  readonly #colors = new ColorState();
  /** The unfinished line, from the colours that it began with. */
  #line = "";
  #hasText = false;
  /** The cursor has gone back to the start, so the next text replaces the line. */
  #hasReturned = false;

  /** Lines that match `bare` get no prefix. */
  constructor(prefix: string, bare?: RegExp) {
    this.#prefix = Buffer.from(prefix).toString("latin1");
    this.#bare = bare;
  }

  #prefixed(line: string): string {
    return this.#bare?.test(line) ? line : this.#prefix + line;
  }

  /** The unfinished line, with its prefix. */
  get unfinished(): string {
    // A character may be cut in two.
    const line = this.#line.replace(/(?:[\xc0-\xff]|[\xe0-\xff][\x80-\xbf]|[\xf0-\xff][\x80-\xbf]{2})$/, "");
    return this.#hasText ? this.#prefixed(line) : "";
  }

  /** What switches off the colours that are on. */
  get colorsOff(): string {
    return String(this.#colors) && RESET;
  }

  /** The lines that `chunk` completes. Call without a chunk at the end of the stream. */
  push(chunk?: Buffer): string {
    let lines = "";
    for (const [index, piece] of this.#splitter.split(chunk?.toString("latin1") ?? "", !chunk).entries()) {
      if (index % 2 === 0) lines += this.#addText(piece);
      else this.#addSequence(piece);
    }
    return this.#line.length > LONGEST_HELD || (!chunk && this.#hasText) ? lines + this.#endLine() : lines;
  }

  #addSequence(sequence: string): void {
    if (isColor(sequence)) this.#colors.apply(sequence);
    if (isColor(sequence) || sequence.startsWith("\x1b]8;")) this.#line += sequence;
    else if (isReturn(sequence) || sequence === "\x1b[2K") this.#hasReturned = true;
  }

  #addText(text: string): string {
    const [first, last] = [text.indexOf("\n"), text.lastIndexOf("\n")];
    if (first < 0) return this.#extend(text);
    const head = this.#extend(text.slice(0, first)) + this.#endLine();
    const middle = text.slice(first + 1, last + 1);
    const isPlain =
      this.#line === "" && !middle.includes("\r") && !middle.includes("\x1b") && !(this.#bare && middle.includes("::"));
    const rest = isPlain
      ? middle && `${this.#prefix}${middle.slice(0, -1).replaceAll("\n", () => `\n${this.#prefix}`)}\n`
      : middle
          .split("\n")
          .slice(0, -1)
          .map((line) => this.#extend(line) + this.#endLine())
          .join("");
    return head + rest + this.#extend(text.slice(last + 1));
  }

  #extend(text: string): "" {
    // An ESC that is left begins a sequence that was not understood, which could do anything.
    for (const [index, state] of text.replaceAll("\x1b", "").split("\r").entries()) {
      this.#hasReturned ||= index > 0;
      if (state === "") continue;
      if (this.#hasReturned) this.#begin();
      this.#line += state;
      this.#hasText = true;
    }
    return "";
  }

  #begin(): void {
    [this.#line, this.#hasText, this.#hasReturned] = [String(this.#colors), false, false];
  }

  #endLine(): string {
    const line = `${this.#prefixed(this.#line)}${this.colorsOff}\n`;
    this.#begin();
    return line;
  }
}
