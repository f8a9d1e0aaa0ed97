import { formatSize } from "../base/units.js";
import type { Encoding } from "../plan/settings.js";
import { Decoder, UnreadableOutput } from "./decoder.js";

export interface LineFormat {
  readonly encoding: Encoding;
  /** In bytes. */
  readonly longestLine: number;
  /** By default LF or CRLF. */
  readonly separator?: string | undefined;
}

/**
 * Cuts a stream of bytes into lines, in time linear in its length however long a line is. A line is cut out only when it
 * is asked for, which is faster than keeping a chunk's lines in an array.
 */
export class LineSplitter {
  /** Set at the first line that cannot be given. The lines before it have been; none follows. */
  error: UnreadableOutput | undefined;
  readonly #decoder: Decoder;
  readonly #separator: string;
  readonly #longest: number;
  /** What is being searched, and where the next line starts in it. */
  #text = "";
  #start = 0;
  /** The part of an unfinished line that comes before `#text`. It is only appended to, never searched again. */
  #head = "";
  #headBytes = 0;
  #mayBeLong = false;
  #mayHaveReturn = false;
  #isLast = false;
  #count = 0;

  constructor({ encoding, longestLine, separator = "\n" }: LineFormat) {
    this.#decoder = new Decoder(encoding);
    this.#separator = separator;
    this.#longest = longestLine;
  }

  /** The lines that `chunk` completes. Call without a chunk at the end of the stream. */
  split(chunk?: Buffer): string[] {
    this.push(chunk);
    return this.takeAll();
  }

  /** Adds a chunk, or without one ends the stream. The lines so far have to have been taken. */
  push(chunk?: Buffer): void {
    if (this.error) return;
    this.#text = this.#text.slice(this.#start) + this.#decoder.decode(chunk);
    this.#start = 0;
    this.#isLast = !chunk;
    this.#mayBeLong = this.#headBytes + this.#text.length * 3 > this.#longest;
    this.#mayHaveReturn = this.#separator === "\n" && (this.#mayHaveReturn || this.#text.includes("\r"));
  }

  /** The next line, or `undefined` if no more is whole yet. */
  take(): string | undefined {
    const end = this.#text.indexOf(this.#separator, this.#start);
    if (end < 0) return this.#takeRest();
    let line = this.#text.substring(this.#start, end);
    this.#start = end + this.#separator.length;
    if (this.#headBytes > 0) line = this.#takeHead() + line;
    return this.#checked(this.#mayHaveReturn && line.endsWith("\r") ? line.slice(0, -1) : line);
  }

  /** Whether the lines up to the next `push` only have to be cut out at each LF. */
  get isPlain(): boolean {
    return this.#separator === "\n" && this.#headBytes === 0 && !this.#mayHaveReturn && !this.#mayBeLong;
  }

  /** A quicker `take` while `isPlain` holds. It leaves what follows the last LF to `take`. */
  takePlain(): string | undefined {
    const start = this.#start;
    const end = this.#text.indexOf("\n", start);
    if (end < 0) return undefined;
    this.#start = end + 1;
    this.#count++;
    return this.#text.substring(start, end);
  }

  /** Whether text is left when the whole lines have been taken. */
  get hasUnendedLine(): boolean {
    return this.#headBytes > 0 || this.#start < this.#text.length;
  }

  takeAll(): string[] {
    const lines: string[] = [];
    for (let line = this.take(); line !== undefined; line = this.take()) lines.push(line);
    return lines;
  }

  #takeHead(): string {
    const head = this.#head;
    [this.#head, this.#headBytes] = ["", 0];
    return head;
  }

  /** What follows the last separator is a line only at the end of the stream. */
  #takeRest(): string | undefined {
    // A separator of several characters may begin in the last few.
    const end = Math.max(this.#start, this.#text.length - (this.#isLast ? 0 : this.#separator.length - 1));
    const settled = this.#text.slice(this.#start, end);
    this.#start = end;
    this.#head += settled;
    this.#headBytes += Buffer.byteLength(settled);
    // One byte of slack, for the CR of a CRLF whose LF is still to come.
    if (this.#headBytes > this.#longest + 1) return this.#refuseLong();
    this.error ??= this.#decoder.error;
    return this.#isLast && this.#headBytes > 0 && !this.error ? this.#checked(this.#takeHead()) : undefined;
  }

  #checked(line: string): string | undefined {
    if (this.#mayBeLong && Buffer.byteLength(line) > this.#longest) return this.#refuseLong();
    this.#count++;
    return line;
  }

  #refuseLong(): undefined {
    this.#text = "";
    this.error ??= new UnreadableOutput(
      `has a line longer than the output limit of ${formatSize(this.#longest)} (line ${this.#count + 1}). ` +
        "Raise it with .limit({ output }), or stream the bytes with .open().",
    );
  }
}
