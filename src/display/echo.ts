import { stripVTControlCharacters } from "node:util";
import { EscapeSplitter } from "../base/escapes.js";
import { Timer } from "../base/timer.js";
import { KiB } from "../base/units.js";
import type { Sink } from "../io/sink.js";
import { WORKFLOW_COMMAND } from "./ci.js";
import { ColorState } from "./colors.js";
import type { LineOwner, StreamName } from "./cursor.js";
import { LineAssembler } from "./line-assembler.js";
import { columnsOf, ERASE_LINE, isLive, screen } from "./screen.js";
import { truncate, widthOf } from "./width.js";

/** Milliseconds after which an unfinished line is shown. In a log it cannot be taken back, so it is given longer. */
const [PAUSE_ON_TERMINAL, PAUSE_IN_LOG] = [50, 500];

/** Shows output as it comes, exactly. Only colours that the program leaves on are switched off at the end. */
export function plainEcho(name: StreamName): Sink {
  const [splitter, colors] = [new EscapeSplitter(), new ColorState()];
  let last: Promise<unknown> | undefined;
  return {
    write(chunk) {
      if (isLive(name)) colors.follow(splitter.split(chunk.toString("latin1"), false));
      last = screen.write(name, chunk);
      return last;
    },
    end: () => (String(colors) === "" ? last : screen.resetColors(name)),
  };
}

/** The part of an unfinished line that has been shown. */
interface Shown {
  /** With its prefix, as bytes. */
  readonly text: string;
  /** Only its end was shown, because it is wider than the window. */
  readonly isCut: boolean;
  state: "at the cursor" | "erased" | "ended";
}

/** Shows output in whole lines, so that those of several programs do not mix. */
export class LineEcho implements Sink, LineOwner {
  readonly #name: StreamName;
  readonly #prefix: string;
  readonly #lines: LineAssembler;
  #shown: Shown | undefined;
  #timer: Timer | undefined;
  #last: Promise<unknown> | undefined;

  constructor(name: StreamName, prefix: string) {
    this.#name = name;
    this.#prefix = prefix;
    this.#lines = new LineAssembler(prefix, WORKFLOW_COMMAND);
  }

  write(chunk?: Buffer): Promise<unknown> | undefined {
    const lines = this.#lines.push(chunk);
    if (lines !== "") {
      this.#send(this.#continuation(lines));
      this.#timer?.cancel();
      this.#shown = this.#timer = undefined;
    }
    this.#showLater();
    return lines === "" ? undefined : this.#last;
  }

  end(): Promise<unknown> | undefined {
    return this.write() ?? this.#last;
  }

  lostLine(wasErased: boolean): void {
    if (this.#shown) this.#shown.state = wasErased ? "erased" : "ended";
    if (wasErased) this.#showLater();
  }

  #send(bytes: Buffer): void {
    if (bytes.length > 0) this.#last = screen.writeLines(this.#name, bytes, this);
  }

  #showLater(): void {
    if (this.#lines.unfinished === "") return;
    const pause = isLive(this.#name) ? PAUSE_ON_TERMINAL : PAUSE_IN_LOG;
    this.#timer ??= new Timer(pause, () => this.#showUnfinished()).keepAlive(false);
  }

  #showUnfinished(): void {
    const text = this.#lines.unfinished;
    const isNews = text !== this.#shown?.text;
    this.#timer = undefined;
    if (text === "" || (!isNews && this.#shown?.state !== "erased")) return;
    // Two lines that stand still would take each other's place for ever.
    if (!isNews && !screen.isFreeFor(this.#name, this)) {
      this.#showLater();
      return;
    }
    const end = isLive(this.#name) ? this.#endIfTooWide(text) : undefined;
    const bytes = end === undefined ? this.#continuation(text) : Buffer.from(this.#restart() + end);
    this.#send(Buffer.concat([bytes, Buffer.from(this.#lines.colorsOff)]));
    this.#shown = { text, isCut: end !== undefined, state: "at the cursor" };
  }

  /** Only a line that fits in one row can be taken off the screen again. */
  #endIfTooWide(text: string): string | undefined {
    const columns = columnsOf(this.#name) - 1;
    const plain = stripVTControlCharacters(Buffer.from(text.slice(-8 * KiB), "latin1").toString()).replaceAll(
      "\t",
      " ".repeat(8),
    );
    if (text.length < 8 * KiB && widthOf(plain) <= columns) return undefined;
    const room = columns - widthOf(this.#prefix);
    return room > 0 ? this.#prefix + truncate(plain, room, "end") : truncate(plain, columns, "end");
  }

  /** What gets rid of the unfinished line, or where that cannot be done, past it. */
  #restart(): string {
    return this.#shown?.state !== "at the cursor" ? "" : isLive(this.#name) ? ERASE_LINE : "\n";
  }

  /** What is left to write of text whose start may have been shown. */
  #continuation(text: string): Buffer {
    const shown = this.#shown;
    if (!shown || shown.isCut || shown.state === "erased" || !text.startsWith(shown.text))
      return Buffer.from(this.#restart() + text, "latin1");
    const rest = text.slice(shown.text.length);
    if (shown.state === "ended" && rest.startsWith("\n")) return Buffer.from(rest.slice(1), "latin1");
    const colors = new ColorState().follow(new EscapeSplitter().split(shown.text, true));
    return Buffer.concat([
      Buffer.from(shown.state === "ended" ? this.#prefix : ""),
      Buffer.from(colors + rest, "latin1"),
    ]);
  }
}
