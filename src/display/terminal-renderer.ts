import { closeSync, openSync } from "node:fs";
import { orElse } from "../base/errors.js";
import { terminalUse } from "../base/terminal-use.js";
import { now, Timer } from "../base/timer.js";
import type { Membership } from "../engine/owner/member.js";
import { FATAL } from "../engine/owner/member.js";
import { owner } from "../engine/owner/owner.js";
import { stdinIsTerminal } from "../engine/parent/terminal.js";
import { platform } from "../engine/platform/current.js";
import type { Activity, Renderer, ShownFate, Tally } from "./activity.js";
import { asText, endedCount } from "./activity.js";
import { paint } from "./colors.js";
import { endedLine, FRAME_INTERVAL, type Line, runningRow } from "./rows.js";
import { columnsOf, screen } from "./screen.js";
import { truncate } from "./width.js";

/** How many lines of what has ended inside a step stay in view while that runs. */
const ENDED_IN_VIEW = 5;

/** A live row for each step and job that is running, and a line for each that has ended. */
export class TerminalRenderer implements Renderer {
  /** Each with the number of running ones directly inside it. */
  readonly #running = new Map<Activity, number>();
  /** What has ended inside each of those. It is printed with that, so that it stands under its own. */
  readonly #ended = new Map<Activity, Line[]>();
  readonly #tallies = new Set<Tally>();
  #timer: Timer | undefined;
  #membership: Membership | undefined;
  #isInBackground = false;
  #isOver = false;
  #drawnAt = 0;

  started(activity: Activity, tally?: Tally): void {
    this.#running.set(activity, 0);
    this.#countInner(activity.parent, 1);
    this.#open();
    // Its function may block the thread, so the row cannot wait for a timer. Thousands of short jobs share a frame.
    if (!tally || now() - this.#drawnAt >= FRAME_INTERVAL) this.#draw();
  }

  #countInner(parent: Activity | undefined, change: number): void {
    if (parent && this.#running.has(parent)) this.#running.set(parent, (this.#running.get(parent) ?? 0) + change);
  }

  ended(activity: Activity, fate: ShownFate): void {
    if (activity.isCutShort) return;
    const { parent } = activity;
    const wasRunning = this.#running.delete(activity);
    // The end of the script has closed its row already.
    if (!wasRunning && this.#isOver) return;
    if (wasRunning) this.#countInner(parent, -1);
    const lines = [endedLine(activity, fate), ...(this.#ended.get(activity) ?? [])];
    this.#ended.delete(activity);
    if (parent && this.#running.has(parent)) {
      const held = this.#ended.get(parent) ?? [];
      for (const line of lines) held.push(line);
      this.#ended.set(parent, held);
    } else {
      void screen.writeLines("stderr", lines.map((line) => `${line()}\n`).join(""));
    }
    this.#closeIfIdle();
  }

  batchStarted(tally: Tally): void {
    this.#tallies.add(tally);
    this.#open();
  }

  batchEnded(tally: Tally): void {
    this.#tallies.delete(tally);
    this.#closeIfIdle();
  }

  /** The next frame reads them from the tally. */
  waiting(): void {}

  #open(): void {
    if (this.#membership) return;
    screen.claim();
    this.#membership = owner().join(
      {
        rank: "last",
        signalled: (signal) => signal === "SIGINT" && this.#mayDraw() && screen.clearInterruptMark(),
        suspended: (on) => {
          screen.clearRows();
          this.#isInBackground = !on;
        },
        ending: () => {
          for (const activity of [...this.#running.keys()].reverse()) this.ended(activity, "stopped");
          this.#isOver = true;
          this.#tallies.clear();
          screen.release();
          this.#timer?.cancel();
        },
      },
      platform.hasSignals ? [...FATAL, "SIGTSTP"] : FATAL,
    );
    this.#membership.hearEarly();
    this.#isInBackground = true;
    this.#drawnAt = 0;
    terminalUse.refresh = () => void (now() - this.#drawnAt >= FRAME_INTERVAL && this.#draw());
    this.#timer = new Timer(0, () => this.#draw()).keepAlive(false);
  }

  #closeIfIdle(): void {
    if (this.#running.size + this.#tallies.size > 0) return;
    this.#timer?.cancel();
    this.#membership?.leave();
    this.#membership = terminalUse.refresh = undefined;
    screen.release();
  }

  #mayDraw(): boolean {
    // It may have been started with "&", or resumed with bg. That is asked until it is in the foreground.
    this.#isInBackground &&= hasControllingTerminal() && platform.processTable()?.isForeground() === false;
    const isRead =
      stdinIsTerminal() &&
      (process.stdin.isRaw || process.stdin.readableFlowing || process.stdin.listenerCount("readable") > 0);
    return terminalUse.borrowers === 0 && !isRead && !this.#isInBackground;
  }

  #draw(): void {
    const rows = this.#mayDraw() ? this.#rows(columnsOf("stderr") - 1, (process.stderr.rows || 24) - 2) : [];
    screen.drawRows(rows);
    this.#drawnAt = now();
    this.#timer?.cancel();
    this.#timer = new Timer(FRAME_INTERVAL, () => this.#draw()).keepAlive(false);
  }

  #rows(width: number, height: number): string[] {
    const tallies = [...this.#tallies];
    const total = (count: (tally: Tally) => number): number => tallies.reduce((sum, tally) => sum + count(tally), 0);
    const room = Math.max(0, height - Number(tallies.length > 0 || this.#running.size > height));
    const shown = this.#inOrder().slice(0, room);
    const counts = [
      [this.#running.size - shown.length, "more running"],
      [total((tally) => (tally.total === undefined ? 0 : tally.total - tally.running - endedCount(tally))), "waiting"],
      [total(({ ended }) => ended.ok), "done"],
      [total(({ ended }) => ended.failed), "failed"],
    ].flatMap(([count, word]) => (count ? `${count} ${word}` : []));
    const names = tallies.flatMap(({ waiting }) => waiting ?? []).join(", ");
    if (names) counts.push(`no free place for ${asText(names)}`);
    const footer = counts.length > 0 && height > 0 ? [paint("dim", truncate(`  ${counts.join(", ")}`, width))] : [];
    const rows = shown.map((activity) => [runningRow(activity, width, !this.#running.get(activity))]);
    let spare = room - rows.length;
    for (const [index, activity] of shown.entries()) {
      const ended = spare > 0 ? (this.#ended.get(activity)?.slice(-Math.min(spare, ENDED_IN_VIEW)) ?? []) : [];
      rows[index]?.push(...ended.map((line) => line(width)));
      spare -= ended.length;
    }
    return [...rows.flat(), ...footer];
  }

  /** Each is followed by those inside it. */
  #inOrder(): Activity[] {
    const inside = new Map<Activity | undefined, Activity[]>();
    for (const activity of this.#running.keys()) {
      const parent = activity.parent && this.#running.has(activity.parent) ? activity.parent : undefined;
      if (!inside.get(parent)?.push(activity)) inside.set(parent, [activity]);
    }
    const below = (parent?: Activity): Activity[] =>
      (inside.get(parent) ?? []).flatMap((each) => [each, ...below(each)]);
    return below();
  }
}

function hasControllingTerminal(): boolean {
  return orElse(false, () => closeSync(openSync("/dev/tty", "r")) === undefined);
}
