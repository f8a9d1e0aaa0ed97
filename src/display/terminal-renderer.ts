import { closeSync, openSync } from "node:fs";
import { orElse } from "../base/errors.js";
import { terminalUse } from "../base/terminal-use.js";
import { now, Timer } from "../base/timer.js";
import { formatElapsed } from "../base/units.js";
import type { Membership } from "../engine/owner/member.js";
import { FATAL } from "../engine/owner/member.js";
import { owner } from "../engine/owner/owner.js";
import { stdinIsTerminal } from "../engine/parent/terminal.js";
import { platform } from "../engine/platform/current.js";
import type { Activity, Fate, Renderer, Tally } from "./activity.js";
import { asText, endedCount } from "./activity.js";
import { paint } from "./colors.js";
import { columnsOf, screen } from "./screen.js";
import { truncate, widthOf } from "./width.js";

const FRAME_INTERVAL = 80;
const SPINNER = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const MARKS = { ok: ["green", "✓"], failed: ["red", "✗"], stopped: ["yellow", "■"], skipped: ["dim", "-"] } as const;

/** A live row for each step and job that is running, and a line for each that has ended. */
export class TerminalRenderer implements Renderer {
  /** Each with the number of running ones directly inside it. */
  readonly #running = new Map<Activity, number>();
  readonly #tallies = new Set<Tally>();
  #timer: Timer | undefined;
  #membership: Membership | undefined;
  #isInBackground = false;

  started(activity: Activity): void {
    this.#running.set(activity, 0);
    this.#countInner(activity.parent, 1);
    this.#open();
  }

  #countInner(parent: Activity | undefined, change: number): void {
    if (parent && this.#running.has(parent)) this.#running.set(parent, (this.#running.get(parent) ?? 0) + change);
  }

  ended(activity: Activity, fate: Fate): void {
    const wasRunning = this.#running.delete(activity);
    if (!wasRunning && fate !== "skipped") return;
    if (wasRunning) this.#countInner(activity.parent, -1);
    const [color, mark] = MARKS[fate];
    const time = fate === "skipped" ? "" : formatElapsed(now() - activity.startedAt);
    const note = paint("dim", [fate === "ok" ? "" : fate, time].filter(Boolean).join(" after "));
    void screen.writeLines(
      "stderr",
      `${"  ".repeat(activity.depth)}${paint(color, mark)} ${asText(activity.name)}  ${note}\n`,
    );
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
          this.#tallies.clear();
          screen.release();
          this.#timer?.cancel();
        },
      },
      platform.hasSignals ? [...FATAL, "SIGTSTP"] : FATAL,
    );
    this.#membership.hearEarly();
    this.#isInBackground = true;
    this.#timer = new Timer(0, () => this.#draw()).keepAlive(false);
  }

  #closeIfIdle(): void {
    if (this.#running.size + this.#tallies.size > 0) return;
    this.#timer?.cancel();
    this.#membership?.leave();
    this.#membership = undefined;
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
    if (rows.length > 0) screen.drawRows(rows);
    else screen.clearRows();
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
    const footer = counts.length > 0 && height > 0 ? [paint("dim", truncate(`  ${counts.join(", ")}`, width))] : [];
    return [...shown.map((activity) => this.#row(activity, width)), ...footer];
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

  #row(activity: Activity, width: number): string {
    const time = ` ${((now() - activity.startedAt) / 1000).toFixed(1)}s`;
    const lead = "  ".repeat(activity.depth);
    const room = width - lead.length - 2 - time.length - 1;
    if (room < 2) return truncate(asText(activity.name), width);
    const name = truncate(asText(activity.name), room);
    const [last = ""] = this.#running.get(activity) ? [] : activity.lastLines(1);
    const spinner = SPINNER[Math.floor(now() / FRAME_INTERVAL) % SPINNER.length] as string;
    const left = room - widthOf(name) - 2;
    return `${lead}${paint("cyan", spinner)} ${name} ${paint("dim", time + (last && left > 1 ? `  ${truncate(last.trim(), left)}` : ""))}`;
  }
}

function hasControllingTerminal(): boolean {
  return orElse(false, () => closeSync(openSync("/dev/tty", "r")) === undefined);
}
