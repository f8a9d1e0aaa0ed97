import { now, Timer } from "../base/timer.js";
import { formatElapsed } from "../base/units.js";
import type { Fate, Renderer, Tally } from "./activity.js";
import { Activity, asText, endedCount } from "./activity.js";
import { closeFold, foldHolder, openFold } from "./folds.js";
import { screen } from "./screen.js";

const REPEATED_LINES = 20;

/** Plain lines for a file or a CI system's log. */
export class LogRenderer implements Renderer {
  readonly #silence: number;
  readonly #running = new Map<Activity, Timer>();
  readonly #folded = new WeakSet<Activity>();

  /** `silence` is how many milliseconds may pass before something says that it still runs. */
  constructor(silence = 60_000) {
    this.#silence = silence;
  }

  #print(activity: Activity | undefined, text: string): void {
    for (let each = activity; each; each = each.parent) each.shownAt = now();
    void screen.writeLines("stderr", `${"  ".repeat(activity?.depth ?? 0)}${text}\n`);
  }

  started(activity: Activity, tally?: Tally): void {
    this.#watch(activity);
    const holder = foldHolder();
    // A fold would hide whatever runs beside its step.
    const isBeside = holder instanceof Activity && !activity.isWithin(holder);
    if (isBeside) closeFold();
    if (tally) return;
    const isAlone = this.#running.size === activity.depth + 1;
    if (!holder && isAlone && openFold(activity, activity.name)) this.#folded.add(activity);
    else this.#print(activity, `start ${asText(activity.name)}`);
  }

  #watch(activity: Activity, wait = this.#silence): void {
    const check = (): void => {
      const isInnermost = (): boolean => ![...this.#running.keys()].some(({ parent }) => parent === activity);
      if (now() - activity.shownAt >= this.#silence && isInnermost()) {
        const [last] = activity.lastLines(1);
        this.#print(
          activity,
          `still running ${asText(activity.name)} (${formatElapsed(now() - activity.startedAt)})${last ? `: ${asText(last)}` : ""}`,
        );
      }
      const left = activity.shownAt + this.#silence - now();
      this.#watch(activity, left > 0 ? left : this.#silence);
    };
    this.#running.set(activity, new Timer(wait, check).keepAlive(false));
  }

  ended(activity: Activity, fate: Fate, tally?: Tally): void {
    this.#running.get(activity)?.cancel();
    this.#running.delete(activity);
    if (foldHolder() === activity) closeFold();
    if (fate === "failed" && this.#folded.has(activity)) {
      const lines = activity.lastLines(REPEATED_LINES).map((line) => `  | ${asText(line)}\n`);
      // On the stream of the fold, since the log keeps no order between the two.
      void screen.writeLines(
        "stdout",
        `The ${lines.length > 0 ? "end of the output" : "fold above has the output"} of ${asText(activity.name)}\n${lines.join("")}`,
      );
    }
    const time = fate === "skipped" ? "" : ` (${formatElapsed(now() - activity.startedAt)})`;
    this.#print(activity, `${tally ? `${countOf(tally)} ` : ""}${fate} ${asText(activity.name)}${time}`);
  }

  batchStarted(): void {}

  batchEnded(tally: Tally): void {
    const indent = "  ".repeat(tally.parent ? tally.parent.depth + 1 : 0);
    const summary =
      tally.ended.failed > 0 ? `${tally.ended.failed} failed` : tally.ended.stopped > 0 ? "stopped" : "done";
    this.#print(undefined, `${indent}${countOf(tally)} ${summary} in ${formatElapsed(now() - tally.startedAt)}`);
  }
}

function countOf(tally: Tally): string {
  return `[${endedCount(tally)}/${tally.total ?? "?"}]`;
}
