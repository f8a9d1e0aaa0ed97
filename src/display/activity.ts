import { EscapeSplitter, isReturn } from "../base/escapes.js";
import { printable, shorten } from "../base/show.js";
import { now } from "../base/timer.js";
import { KiB } from "../base/units.js";

export type Fate = "ok" | "failed" | "stopped" | "skipped";

/** Enough of the end of the output to repeat after a failure. */
const TAIL_SIZE = 4 * KiB;

/** A step, or a job of `parallel`, from its start to its end. */
export class Activity {
  name: string;
  readonly parent: Activity | undefined;
  readonly depth: number;
  readonly startedAt = now();
  /** When the log last showed a sign of it. */
  shownAt = this.startedAt;
  /** Its name is a stand-in, until it runs something that has a better one. */
  isUnnamed = false;
  #tail: Buffer = Buffer.alloc(0);

  constructor(name: string, parent: Activity | undefined) {
    this.name = name;
    this.parent = parent;
    this.depth = parent ? parent.depth + 1 : 0;
  }

  suggestName(name: () => string): void {
    if (this.isUnnamed) this.name = name();
    this.isUnnamed = false;
  }

  /** Notes masked output of one of its runs, and keeps a copy of the end of it. */
  printed(chunk: Buffer, isShown: boolean): void {
    const added = chunk.subarray(-TAIL_SIZE);
    this.#tail = Buffer.concat([this.#tail.subarray(Math.max(0, this.#tail.length + added.length - TAIL_SIZE)), added]);
    if (isShown) this.shownAt = now();
    this.parent?.printed(chunk, isShown);
  }

  /** The last lines that it printed, as plain text. Of a line that was redrawn, that is its last state. */
  lastLines(count: number): string[] {
    const pieces = new EscapeSplitter().split(this.#tail.toString().replace(/^\ufffd+|\ufffd$/g, ""), false);
    const text = pieces.map((piece, index) => (index % 2 === 0 ? piece : isReturn(piece) ? "\r" : "")).join("");
    const lines = text.split("\n").map((line) => line.split("\r").findLast((state) => state.trim() !== "") ?? "");
    return lines
      .filter(Boolean)
      .slice(-count)
      .map((line) => printable(line.replaceAll("\t", " ").trimEnd()));
  }

  isWithin(outer: Activity): boolean {
    return this === outer || (this.parent?.isWithin(outer) ?? false);
  }
}

/** How a call of `parallel` is going. */
export interface Tally {
  readonly parent: Activity | undefined;
  readonly startedAt: number;
  /** It is unknown for a lazy list, until its end. */
  readonly total: number | undefined;
  running: number;
  readonly ended: Record<Fate, number>;
}

export function endedCount({ ended }: Tally): number {
  return ended.ok + ended.failed + ended.stopped + ended.skipped;
}

/** Shows steps and jobs: on a terminal or in a log. */
export interface Renderer {
  /** `tally` is given for a job. */
  started(activity: Activity, tally?: Tally): void;
  ended(activity: Activity, fate: Fate, tally?: Tally): void;
  batchStarted(tally: Tally): void;
  batchEnded(tally: Tally): void;
}

/** Text that can be no command of a terminal or a CI system. GitHub's runner finds "##[" anywhere in a line. */
export function asText(text: string): string {
  return printable(shorten(text, 500)).replaceAll("##[", "## [");
}
