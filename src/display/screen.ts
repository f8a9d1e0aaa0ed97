// The one owner of the script's stdout and stderr, for all that the library shows.
//
// The live rows are drawn below the cursor, which stays where the next output goes. So the only thing ever erased is
// what lies after the cursor, and a prompt that a program writes to /dev/tty, unseen by us, stays where it is.

import { ignore } from "../base/promise.js";
import { terminalUse } from "../base/terminal-use.js";
import { replaceWrite } from "../engine/parent/replacements.js";
import { streamWriter } from "../engine/streams.js";
import { RESET } from "./colors.js";

export type StreamName = "stdout" | "stderr";

const ERASE_BELOW = "\x1b[J";
export const ERASE_LINE = "\r\x1b[K";
/** The rows keep their column while they scroll the screen to make room. */
const [DOWN, SAVE, RESTORE] = ["\x1bD", "\x1b7", "\x1b8"];

/** Somebody whose unfinished line is at the cursor. */
export interface LineOwner {
  /** Its line has been taken off the screen or, where that cannot be done, ended. */
  lostLine(wasErased: boolean): void;
}

export function isLive(name: StreamName): boolean {
  return process[name].isTTY === true && process.env.TERM !== "dumb";
}

export function columnsOf(name: StreamName): number {
  return process[name].columns || 80;
}

/** The state of the line at the cursor. Two streams on one terminal share it. */
interface Cursor {
  isMidLine: boolean;
  owner: { readonly who: LineOwner; readonly stream: StreamName } | undefined;
}

const ignoreFailureOf =
  (name: StreamName) =>
  (error?: Error | null): unknown =>
    error && process[name].listenerCount("error") === 0 && process[name].once("error", ignore);
const IGNORE_FAILURE = { stdout: ignoreFailureOf("stdout"), stderr: ignoreFailureOf("stderr") };

class Screen {
  readonly #cursors = new Map<StreamName | "terminal", Cursor>();
  #hasRows = false;
  #isOwnWrite = false;
  #unpatch: (() => void)[] = [];

  #cursorOf(name: StreamName): Cursor {
    const key = isLive(name) ? "terminal" : name;
    if (!this.#cursors.has(key)) this.#cursors.set(key, { isMidLine: false, owner: undefined });
    return this.#cursors.get(key) as Cursor;
  }

  /** Resolves once the bytes have gone out. Like `console.log`, it does not mind if the stream is closed. */
  #send(name: StreamName, bytes: Uint8Array | string): Promise<unknown> {
    const writer = streamWriter(process[name]);
    this.#isOwnWrite = true;
    try {
      return Promise.resolve(writer.write(typeof bytes === "string" ? Buffer.from(bytes) : bytes)).then(
        writer.close,
        writer.close,
      );
    } finally {
      this.#isOwnWrite = false;
    }
  }

  /** Gets the cursor ready for output from `who`. With `onNewLine`, that is at the start of an empty line. */
  #prepare(name: StreamName, who: LineOwner | undefined, onNewLine: boolean): Cursor {
    const cursor = this.#cursorOf(name);
    const { owner } = cursor;
    const mayHavePrompt = this.#hasRows && isLive(name);
    if (isLive(name)) this.clearRows();
    if (owner && owner.who !== who) {
      void this.#send(owner.stream, isLive(name) ? ERASE_LINE : "\n");
      [cursor.owner, cursor.isMidLine] = [undefined, false];
      owner.who.lostLine(isLive(name));
    } else if (!owner && (cursor.isMidLine ? onNewLine : mayHavePrompt)) {
      // A row of spaces wraps only if something is on the line already, which is then kept.
      void this.#send(name, isLive(name) ? " ".repeat(columnsOf(name)) + ERASE_LINE : "\n");
    }
    return cursor;
  }

  /** Shows bytes as they are. */
  write(name: StreamName, bytes: Uint8Array): Promise<unknown> {
    this.#prepare(name, undefined, false).isMidLine = bytes.at(-1) !== 10;
    return this.#send(name, bytes);
  }

  /** Shows text that begins on a line of its own, or that goes on with `who`'s. If it is unfinished, the line is then `who`'s. */
  writeLines(name: StreamName, text: Buffer | string, who?: LineOwner): Promise<unknown> {
    const cursor = this.#prepare(name, who, true);
    const bytes = Buffer.from(text as string);
    cursor.isMidLine = bytes.at(-1) !== 10;
    cursor.owner = who && cursor.isMidLine ? { who, stream: name } : undefined;
    return this.#send(name, bytes);
  }

  /** Shows whole lines and keeps nothing of them, for output that may be larger than memory. */
  writeBlock(name: StreamName, lines: Buffer): void {
    this.#prepare(name, undefined, true).isMidLine = false;
    // A callback of its own for each write would hold its bytes until the next tick.
    process[name].write(lines, IGNORE_FAILURE[name]);
  }

  resetColors(name: StreamName): Promise<unknown> {
    return this.#send(name, RESET);
  }

  /** Whether `who` may show an unfinished line without taking another's place. */
  isFreeFor(name: StreamName, who: LineOwner): boolean {
    return (this.#cursorOf(name).owner?.who ?? who) === who;
  }

  /** Draws rows below the cursor. None may be wider than the window. */
  drawRows(rows: readonly string[]): void {
    const room = `${DOWN.repeat(rows.length)}\x1b[${rows.length}A`;
    void this.#send("stderr", `${ERASE_BELOW}${room}${SAVE}${rows.map((row) => `\r\n${row}`).join("")}${RESTORE}`);
    this.#hasRows = true;
  }

  clearRows(): void {
    if (this.#hasRows) void this.#send("stderr", ERASE_BELOW);
    this.#hasRows = false;
  }

  /** Erases the "^C" that the terminal has echoed. */
  clearInterruptMark(): void {
    if (!this.#cursorOf("stderr").isMidLine) void this.#send("stderr", ERASE_LINE);
  }

  /** Has the script's own output pass through here, until {@link release}. */
  claim(): void {
    terminalUse.clearRows = () => this.clearRows();
    this.#unpatch = (["stdout", "stderr"] as const).filter(isLive).map((name) =>
      replaceWrite(process[name], (write) => (chunk, ...rest) => {
        if (!this.#isOwnWrite && chunk?.length > 0)
          this.#prepare(name, undefined, false).isMidLine = chunk.at(-1) !== (typeof chunk === "string" ? "\n" : 10);
        return write(chunk, ...rest);
      }),
    );
  }

  release(): void {
    this.clearRows();
    terminalUse.clearRows = undefined;
    for (const unpatch of this.#unpatch.splice(0)) unpatch();
  }
}

export const screen: Screen = new Screen();
