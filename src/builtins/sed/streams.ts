// The lines that sed reads and writes. A last line that lacks its end is written without one too, unless more follows.

import { formatSize, KiB } from "../../base/units.js";
import { Fatal } from "../support/errors.js";
import type { Input, Output } from "../support/io.js";
import type { Characters } from "../support/locale.js";
import { LONGEST_LINE } from "../support/text.js";

export const tooLong = (): Fatal => new Fatal(`a line is longer than ${formatSize(LONGEST_LINE)}`, 4);

/** Gives the next file that can be read, with its name. */
export type Opener = () => Promise<readonly [Input, string] | undefined>;

/** The lines of some files, as one stream. */
export class LineReader {
  /** These three are about the line that was taken last. */
  number = 0;
  hadEnd = true;
  name = "-";
  readonly #open: Opener;
  readonly #end: string;
  readonly #characters: Characters;
  #file: readonly [Input, string] | undefined;
  #lines: string[] = [];
  #index = 0;
  #nameOfLines = "-";
  #areEnded = true;
  #rest = "";

  constructor(open: Opener, end: string, characters: Characters) {
    this.#open = open;
    this.#end = end;
    this.#characters = characters;
  }

  /** Whether a line can be taken with no waiting. */
  get isReady(): boolean {
    return this.#index < this.#lines.length;
  }

  /** Waits until it is ready, and says whether there is a line. */
  async fill(): Promise<boolean> {
    while (!this.isReady) {
      this.#file ??= await this.#open();
      if (!this.#file) return false;
      const [input, name] = this.#file;
      const chunk = await input.read();
      const text = chunk?.toString("latin1") ?? "";
      const cut = text.lastIndexOf(this.#end);
      const whole = cut >= 0 ? this.#rest + text.slice(0, cut) : chunk ? undefined : this.#rest || undefined;
      this.#lines = whole === undefined ? [] : this.#characters.decode(whole).split(this.#end);
      this.#rest = cut >= 0 || !chunk ? text.slice(cut + 1) : this.#rest + text;
      [this.#index, this.#nameOfLines, this.#areEnded] = [0, name, chunk !== undefined];
      if (this.#rest.length > LONGEST_LINE) throw tooLong();
      if (!chunk) this.close();
    }
    return true;
  }

  take(): string {
    this.number++;
    this.hadEnd = this.#areEnded;
    this.name = this.#nameOfLines;
    return this.#lines[this.#index++] as string;
  }

  close(): void {
    this.#file?.[0].close();
    this.#file = undefined;
  }
}

export class LineWriter {
  readonly #output: Pick<Output, "write">;
  readonly #end: string;
  readonly #characters: Characters;
  #text = "";
  #owesEnd = false;

  constructor(output: Pick<Output, "write">, end: string, characters: Characters) {
    this.#output = output;
    this.#end = end;
    this.#characters = characters;
  }

  get isFull(): boolean {
    return this.#text.length > 64 * KiB;
  }

  text(text: string): void {
    this.#text += this.#owesEnd ? this.#end + text : text;
    this.#owesEnd = false;
  }

  line(line: string, hasEnd = true): void {
    this.text(hasEnd ? line + this.#end : line);
    this.#owesEnd = !hasEnd;
  }

  async bytes(chunk: Buffer): Promise<void> {
    await this.flush();
    await this.#output.write(chunk);
  }

  flush(): Promise<void> {
    const text = this.#text;
    this.#text = "";
    return this.#output.write(this.#characters.encode(text));
  }
}
