// The one owner of the script's stdout and stderr, for all that the library shows.
//
// The live rows are drawn below the cursor, which stays where the next output goes. So the only thing ever erased is
// what lies after the cursor, and a prompt that a program writes to /dev/tty, unseen by us, stays where it is.

import { fstatSync } from "node:fs";
import { orElse } from "../base/errors.js";
import { lazy } from "../base/lazy.js";
import { ignore } from "../base/promise.js";
import { borrowTerminal, terminalUse } from "../base/terminal-use.js";
import { replaceSpawning, replaceWrite } from "../engine/parent/replacements.js";
import { streamWriter } from "../engine/streams.js";
import { isCiTerminal } from "./ci.js";
import { RESET } from "./colors.js";
import { Cursor, type LineOwner, type StreamName } from "./cursor.js";

const ERASE_BELOW = "\x1b[J";
export const ERASE_LINE = "\r\x1b[K";
/** The rows keep their column while they scroll the screen to make room. */
const [DOWN, SAVE, RESTORE] = ["\x1bD", "\x1b7", "\x1b8"];

/** Puts rows in place of all after the cursor. It erases from the next line on: from the top left, tmux would keep the frame. */
function frame(rows: readonly string[]): string {
  const height = Math.max(1, rows.length);
  return `\x1b[K${DOWN.repeat(height)}\x1b[${height}A${SAVE}\r\n${ERASE_BELOW}${rows.join("\r\n")}${RESTORE}`;
}

/** Whether a person watches it as it is drawn. The terminal of a CI system is only recorded. */
export function isLive(name: StreamName): boolean {
  return process[name].isTTY === true && process.env.TERM !== "dumb" && !isCiTerminal;
}

export function columnsOf(name: StreamName): number {
  return process[name].columns || 80;
}

/** Whether both streams lead to one file or pipe, as after `2>&1`. */
const areJoined = lazy(() =>
  orElse(false, () => {
    const [out, error] = [fstatSync(1), fstatSync(2)];
    return out.ino !== 0 && out.ino === error.ino && out.dev === error.dev;
  }),
);

const ignoreFailureOf =
  (name: StreamName) =>
  (error?: Error | null): unknown =>
    error && process[name].listenerCount("error") === 0 && process[name].once("error", ignore);
const IGNORE_FAILURE = { stdout: ignoreFailureOf("stdout"), stderr: ignoreFailureOf("stderr") };

class Screen {
  readonly #cursors = new Map<StreamName | "shared", Cursor>();
  /** The rows on the screen, as they were sent. */
  #frame: string | undefined;
  #isOwnWrite = false;
  #unpatch: (() => void)[] = [];

  #cursorOf(name: StreamName): Cursor {
    const key = isLive(name) || areJoined() ? "shared" : name;
    if (!this.#cursors.has(key)) this.#cursors.set(key, new Cursor());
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
    const mayHavePrompt = this.#frame !== undefined && isLive(name);
    if (isLive(name)) this.clearRows();
    if (owner && owner.who !== who) {
      void this.#send(owner.stream, isLive(name) ? ERASE_LINE : "\n");
      cursor.owner = undefined;
      cursor.follow("\n");
      owner.who.lostLine(isLive(name));
    } else if (!owner && (cursor.isMidLine ? onNewLine : mayHavePrompt)) {
      // A row of spaces wraps only if something is on the line already, which is then kept.
      void this.#send(name, isLive(name) ? " ".repeat(columnsOf(name)) + ERASE_LINE : "\n");
      cursor.follow("\n");
    }
    return cursor;
  }

  /** Shows bytes as they are. */
  write(name: StreamName, bytes: Uint8Array): Promise<unknown> {
    this.#prepare(name, undefined, false).follow(bytes);
    return this.#send(name, bytes);
  }

  /** Shows text that begins on a line of its own, or that goes on with `who`'s. If it is unfinished, the line is then `who`'s. */
  writeLines(name: StreamName, text: Buffer | string, who?: LineOwner): Promise<unknown> {
    const cursor = this.#prepare(name, who, true);
    const bytes = Buffer.from(text as string);
    cursor.follow(bytes);
    cursor.owner = who && cursor.isMidLine ? { who, stream: name } : undefined;
    return this.#send(name, bytes);
  }

  /** Shows whole lines and keeps nothing of them, for output that may be larger than memory. */
  writeBlock(name: StreamName, lines: Buffer): void {
    this.#prepare(name, undefined, true).follow("\n");
    // A callback of its own for each write would hold its bytes until the next tick.
    process[name].write(lines, IGNORE_FAILURE[name]);
  }

  /** Shows a line that a CI system has to find at the start of one, whatever a program has left unfinished. */
  writeMarker(line: string): void {
    if (this.#unpatch.length === 0) {
      terminalUse.isLineUnknown ||= process.stderr.bytesWritten > 0 && !this.#cursors.size;
      this.claim(() => true);
    }
    const gap = terminalUse.isLineUnknown && !this.#cursorOf("stderr").isMidLine ? "\n" : "";
    terminalUse.isLineUnknown = false;
    void this.writeLines("stderr", gap + line);
  }

  /** Notes what the terminal has echoed of the user's keys. */
  noteTyped(text: string): void {
    this.#cursorOf("stderr").follow(text);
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
    // After a line that just fills the window, the cursor waits on its last character, and any move would lose that.
    if (rows.length === 0 || this.#cursorOf("stderr").fills(columnsOf("stderr"))) {
      this.clearRows();
      return;
    }
    const next = frame(rows);
    if (next !== this.#frame) void this.#send("stderr", next);
    this.#frame = next;
  }

  clearRows(): void {
    if (this.#frame !== undefined) void this.#send("stderr", frame([]));
    this.#frame = undefined;
  }

  /** Erases the "^C" that the terminal has echoed. */
  clearInterruptMark(): void {
    if (!this.#cursorOf("stderr").isMidLine) void this.#send("stderr", ERASE_LINE);
  }

  /** Has the script's own output pass through here, and hears of the children that it lends it to, until {@link release}. */
  claim(isWanted = isLive): void {
    terminalUse.clearRows = () => this.clearRows();
    const lend = (): (() => void) => {
      const giveBack = borrowTerminal();
      return () => {
        terminalUse.isLineUnknown = true;
        giveBack();
      };
    };
    const streams = (["stdout", "stderr"] as const).filter(isWanted).map((name) =>
      replaceWrite(process[name], (write) => (chunk, ...rest) => {
        if (!this.#isOwnWrite && chunk?.length > 0) this.#prepare(name, undefined, false).follow(chunk);
        return write(chunk, ...rest);
      }),
    );
    this.#unpatch = [...streams, replaceSpawning(lend)];
  }

  release(): void {
    this.clearRows();
    terminalUse.clearRows = undefined;
    for (const unpatch of this.#unpatch.splice(0)) unpatch();
  }
}

export const screen: Screen = new Screen();
