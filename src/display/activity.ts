import { EscapeSplitter, isReturn } from "../base/escapes.js";
import { mask } from "../base/masker.js";
import { printable } from "../base/printable.js";
import { inert, lastState, shorten } from "../base/show.js";
import { now } from "../base/timer.js";
import { KiB } from "../base/units.js";
import type { Meter } from "./meter.js";
import { countMeter, fileMeter } from "./meter.js";

export type Fate = "ok" | "failed" | "stopped" | "skipped";

/** The two others count as "ok". */
export type ShownFate = Fate | "ready" | "up to date";

/** Enough of the end of the output to find its last line in. */
export const TAIL_SIZE = 4 * KiB;

const NOTHING = Buffer.alloc(0);

export interface ActivityEcho {
  readonly prefix: string | undefined;
  readonly grouped: boolean;
  readonly color: boolean;
  /** Otherwise it is only stderr, and the stdout of a run that asks for it. */
  readonly withStdout: boolean;
}

/** A step or a job, as its runs know it. */
export interface RunViewer {
  readonly name: string;
  /** Set if the output of its runs is echoed. */
  readonly echo: ActivityEcho | undefined;
  /** It is called after what it runs. */
  readonly isUnnamed: boolean;
  suggestName(name: string): void;
  /** Notes masked output of one of its runs. Of data, it hears only that there was some. */
  printed(chunk: Uint8Array | undefined, isShown: boolean): void;
  /** A stage reads a file of this size through an open file that it shares with `fd`. */
  readingBegan(fd: number, size: number): void;
  readingEnded(fd: number): void;
  runEnded(): void;
}

/** A step, or a job of `parallel`, from its start to its end. */
export class Activity implements RunViewer {
  name: string;
  readonly parent: Activity | undefined;
  /** The script has ended inside it, and that has been shown. */
  isCutShort = false;
  readonly depth: number;
  readonly startedAt = now();
  /** When the log last showed a sign of it. */
  shownAt = this.startedAt;
  isUnnamed = false;
  /** The first thing that an unnamed job ran. */
  firstName: string | undefined;
  echo: ActivityEcho | undefined;
  /** It has the log to itself, so its start is shown as a step's is. */
  isHeading = false;
  /** Neither it nor the steps inside it are shown. */
  isQuiet: boolean;
  /** A CI system's log has a fold for it. */
  hasFold = false;
  /** What its function says that it is doing. */
  status = "";
  #count: Meter | undefined;
  readonly #files = new Map<number, () => Meter | undefined>();
  #tail: Buffer = NOTHING;

  constructor(name: string, parent: Activity | undefined) {
    this.name = name;
    this.parent = parent;
    this.depth = parent ? parent.depth + 1 : 0;
    this.echo = parent?.echo;
    this.isQuiet = parent?.isQuiet ?? false;
  }

  suggestName(name: string): void {
    if (!this.isUnnamed) return;
    this.name = name;
    this.firstName ??= name;
  }

  printed(chunk: Uint8Array | undefined, isShown: boolean): void {
    const added = chunk?.subarray(-TAIL_SIZE) ?? NOTHING;
    this.#tail = Buffer.concat([this.#tail.subarray(Math.max(0, this.#tail.length + added.length - TAIL_SIZE)), added]);
    if (isShown) for (let each: Activity | undefined = this; each; each = each.parent) each.shownAt = now();
  }

  /** What it has printed is the caller's now, and may be a token. */
  runEnded(): void {
    this.#tail = NOTHING;
  }

  readingBegan(fd: number, size: number): void {
    this.#files.set(fd, fileMeter(fd, size));
  }

  readingEnded(fd: number): void {
    this.#files.delete(fd);
  }

  setProgress(done: number, total: number): void {
    this.#count = countMeter(done, total);
  }

  meter(): Meter | undefined {
    return this.#count ?? this.#files.values().next().value?.();
  }

  /** Its status, or else the last line that it printed, as plain text. */
  news(): string {
    if (this.status) return asText(this.status);
    const pieces = new EscapeSplitter().split(this.#tail.toString().replace(/^\ufffd+|\ufffd$/g, ""), false);
    const text = pieces.map((piece, index) => (index % 2 === 0 ? piece : isReturn(piece) ? "\r" : "")).join("");
    const line = text
      .split("\n")
      .map(lastState)
      .findLast((each) => each.trim() !== "");
    return asText((line ?? "").replaceAll("\t", " ").trim());
  }

  isWithin(outer: Activity): boolean {
    return this === outer || (this.parent?.isWithin(outer) ?? false);
  }

  /** Whether what it has echoed is folded away. */
  isFolded(): boolean {
    return this.hasFold || (this.parent?.isFolded() ?? false);
  }
}

/** How a call of `parallel` is going. */
export interface Tally {
  readonly parent: Activity | undefined;
  readonly startedAt: number;
  /** It is unknown for a lazy list, until its end. */
  readonly total: number | undefined;
  running: number;
  /** The names of those that wait for a place, once that has gone on for a while. */
  waiting?: string | undefined;
  readonly ended: Record<Fate, number>;
}

export function endedCount({ ended }: Tally): number {
  return ended.ok + ended.failed + ended.stopped + ended.skipped;
}

/** Shows steps and jobs: on a terminal or in a log. */
export interface Renderer {
  /** `tally` is given for a job. */
  started(activity: Activity, tally?: Tally): void;
  /** A service has its last line when it is ready, unless it fails later. */
  ended(activity: Activity, fate: ShownFate, tally?: Tally): void;
  batchStarted(tally: Tally): void;
  batchEnded(tally: Tally): void;
  /** These jobs could start, but every place has been taken for a while. */
  waiting(tally: Tally, names: string): void;
}

/** Text that can be no command of a terminal or a CI system. */
export function asText(text: string): string {
  return inert(printable(shorten(mask(text), 500)));
}
