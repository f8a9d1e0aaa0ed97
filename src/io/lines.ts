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

/** Cuts a stream of bytes into lines, in time linear in its length however long a line is. */
export class LineSplitter {
  /** Set at the first line that cannot be given. The lines before it have been; none follows. */
  error: UnreadableOutput | undefined;
  readonly #decoder: Decoder;
  readonly #separator: string;
  readonly #longest: number;
  /** The unfinished line, less `#edge`. It is only appended to, never searched again. */
  #head = "";
  #headBytes = 0;
  /** Its last few characters, which a separator of several may begin in. */
  #edge = "";
  /** The text so far ends in a CR, whose LF may open the next chunk. */
  #endsInReturn = false;
  #count = 0;

  constructor({ encoding, longestLine, separator = "\n" }: LineFormat) {
    this.#decoder = new Decoder(encoding);
    this.#separator = separator;
    this.#longest = longestLine;
  }

  /** The lines that `chunk` completes. Call without a chunk at the end of the stream. */
  split(chunk?: Buffer): string[] {
    if (this.error) return [];
    const text = this.#edge + this.#decoder.decode(chunk);
    const lines = text.split(this.#separator);
    let rest = lines.pop() as string;
    const mayBeLong = this.#headBytes + text.length * 3 > this.#longest;
    const hasReturn = this.#endsInReturn || text.includes("\r");
    if (text !== "") this.#endsInReturn = text.endsWith("\r");
    if (lines.length > 0) {
      lines[0] = this.#head + lines[0];
      [this.#head, this.#headBytes] = ["", 0];
    }
    if (this.#separator === "\n" && hasReturn) dropReturns(lines);
    if (!chunk && !this.#decoder.error) {
      if (this.#head !== "" || rest !== "") lines.push(this.#head + rest);
      rest = "";
    }
    const settled = rest.slice(0, Math.max(0, rest.length - this.#separator.length + 1));
    this.#edge = rest.slice(settled.length);
    this.#head += settled;
    this.#headBytes += Buffer.byteLength(settled);
    this.error = this.#decoder.error;
    if (mayBeLong) this.#refuseLong(lines);
    this.#count += lines.length;
    return lines;
  }

  #refuseLong(lines: string[]): void {
    const long = lines.findIndex((line) => Buffer.byteLength(line) > this.#longest);
    if (long >= 0) lines.length = long;
    // One byte of slack, for the CR of a CRLF whose LF is still to come.
    else if (this.#headBytes <= this.#longest + 1) return;
    this.error = new UnreadableOutput(
      `has a line longer than the output limit of ${formatSize(this.#longest)} (line ${this.#count + lines.length + 1}). ` +
        "Raise it with .limit({ output }), or stream the bytes with .open().",
    );
  }
}

function dropReturns(lines: string[]): void {
  for (const [index, line] of lines.entries()) if (line.endsWith("\r")) lines[index] = line.slice(0, -1);
}
