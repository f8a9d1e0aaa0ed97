import type { Terminal } from "@xterm/headless";
import { lazy } from "../base/lazy.js";

const xterm = lazy<typeof import("#xterm")>(() => require("#xterm"));

export interface WindowSize {
  readonly cols: number;
  readonly rows: number;
}

/** A model of a terminal: what a person would see after some output. */
export class Emulator {
  readonly #terminal: Terminal;

  constructor({ cols, rows }: WindowSize, scrollback: number, onReply?: (reply: string) => void) {
    this.#terminal = xterm().createTerminal(cols, rows, scrollback);
    if (onReply) this.#terminal.onData(onReply);
  }

  /** An emulator so tall that `text` cannot scroll out of it, nor the cursor be stopped by its top. */
  static fitting(text: string, { cols, rows }: WindowSize): Emulator {
    const needed = text.split("\n").length + Math.ceil((2 * text.length) / cols);
    return new Emulator({ cols, rows: rows + needed }, 0);
  }

  write(text: string): this {
    // The public `write` goes through timers, which a test runner may have faked. The version is pinned for this call.
    (this.#terminal as unknown as { _core: { writeSync(text: string): void } })._core.writeSync(text);
    return this;
  }

  resize({ cols, rows }: WindowSize): void {
    this.#terminal.resize(cols, rows);
  }

  /** The cursor's row, counted from the first that is remembered. */
  get row(): number {
    const { baseY, cursorY } = this.#terminal.buffer.active;
    return baseY + cursorY;
  }

  /** The row at the top of the window. */
  get top(): number {
    return this.#terminal.buffer.active.baseY;
  }

  /** The text of some rows, with those that wrapped joined again. */
  lines(from: number, to: number): string[] {
    const lines: string[] = [];
    for (let row = from; row <= to; row++) {
      const line = this.#terminal.buffer.active.getLine(row);
      lines.push((line?.isWrapped ? (lines.pop() ?? "") : "") + (line?.translateToString(true) ?? ""));
    }
    return lines;
  }

  /** The line that the cursor is in, up to the cursor. */
  lineBeforeCursor(): string {
    const buffer = this.#terminal.buffer.active;
    let first = this.row;
    while (first > 0 && buffer.getLine(first)?.isWrapped) first--;
    return (
      this.lines(first, this.row - 1).join("") +
      (buffer.getLine(this.row)?.translateToString(false, 0, buffer.cursorX) ?? "")
    );
  }
}
