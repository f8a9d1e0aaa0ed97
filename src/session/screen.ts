// biome-ignore-all lint/suspicious/noControlCharactersInRegex: terminals are controlled with ESC

import { KiB } from "../base/units.js";
import { Decoder } from "../io/decoder.js";
import type { Encoding } from "../plan/settings.js";
import type { WindowSize } from "./emulator.js";
import { Emulator } from "./emulator.js";

/** What a program asks a terminal: the cursor's position, its status, its attributes, a mode or a setting. */
export const QUERY = /\x1b\[(?:[>=]?0?c|\??\d+n|\??\d+\$p)|\x1bP\$q[^\x1b]{0,8}\x1b\\/g;
/** Any sequence but colours and erasing within a line, which leave no trace once their line has scrolled away. */
const LASTING = /\x1b(?!\[[\d;:]*[mK])/;
/** Output is modelled only when somebody looks, or when this much has piled up. */
const BACKLOG = 256 * KiB;
/** Rows kept above the window, for a prompt that has wrapped out of it. */
const SCROLLBACK = 100;

/** The window of a `.pty()` session. */
export class Screen {
  size: WindowSize;
  /** Off while the user's own terminal is attached, and answers for itself. */
  answers = true;
  readonly #decoder: Decoder;
  readonly #reply: (text: string) => void;
  #emulator: Emulator | undefined;
  #backlog = "";
  /** A query may be split between chunks. */
  #tail = "";

  constructor({ cols, rows }: WindowSize, encoding: Encoding, reply: (text: string) => void) {
    this.size = { cols, rows };
    this.#decoder = new Decoder(encoding);
    this.#reply = reply;
  }

  write(chunk: Buffer): void {
    const text = this.#decoder.decode(chunk);
    const recent = this.#tail + text;
    this.#tail = recent.slice(-16);
    this.#backlog += text;
    if (recent.includes("\x1b") && recent.search(QUERY) >= 0) this.#update();
    else if (this.#backlog.length > BACKLOG + 2 * this.#reach) this.#shrinkBacklog();
  }

  /** How many characters fill the window and its scrollback. */
  get #reach(): number {
    return this.size.cols * (this.size.rows + SCROLLBACK);
  }

  /** Modelling is far slower than reading, so a plain log is skipped up to the part that is still in sight. */
  #shrinkBacklog(): void {
    const text = this.#backlog;
    let cut = text.length;
    for (let rows = 0; rows <= this.size.rows + SCROLLBACK && cut > 0; rows++) cut = text.lastIndexOf("\n", cut - 1);
    // One endless line wraps, and is cut at the start of a row.
    if (cut <= 0 && !/[^ -~]/.test(text)) cut = text.length - this.#reach - (text.length % this.size.cols);
    else if (text[cut - 1] === "\r") cut--;
    if (cut > text.length / 4 && !LASTING.test(text.slice(0, cut))) this.#backlog = text.slice(cut);
    else this.#update();
  }

  #update(): Emulator {
    this.#emulator ??= new Emulator(this.size, SCROLLBACK, (reply) => this.answers && this.#reply(reply));
    if (this.#backlog !== "") this.#emulator.write(this.#backlog);
    this.#backlog = "";
    return this.#emulator;
  }

  resize(size: WindowSize): void {
    this.#update().resize(size);
    this.size = size;
  }

  /** The prompt, if the program is waiting at one. */
  lineBeforeCursor(): string {
    return this.#update().lineBeforeCursor();
  }

  /** The visible text, without trailing blanks. */
  text(mask: (text: string) => string): string {
    const emulator = this.#update();
    const { top } = emulator;
    const { rows } = this.size;
    // A secret may have wrapped, begun above the window, or span several lines.
    const whole = emulator.lines(0, top + rows - 1).join("\n");
    const masked = mask(whole);
    const source = masked === whole ? emulator : new Emulator(this.size, 0).write(masked.replaceAll("\n", "\r\n"));
    const shown = Array.from({ length: rows }, (_, row) => source.lines(source.top + row, source.top + row).join(""));
    return shown
      .map((row) => row.trimEnd())
      .join("\n")
      .trimEnd();
  }
}
