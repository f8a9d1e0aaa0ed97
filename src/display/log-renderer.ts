import { terminalUse } from "../base/terminal-use.js";
import { now, Timer } from "../base/timer.js";
import { formatElapsed } from "../base/units.js";
import type { Renderer, ShownFate, Tally } from "./activity.js";
import { Activity, asText, endedCount } from "./activity.js";
import { closeFold, foldHolder, openFold } from "./folds.js";
import { screen } from "./screen.js";

/** Plain lines for a file or a CI system's log. */
export class LogRenderer implements Renderer {
  readonly #silence: number;
  readonly #running = new Map<Activity, Timer>();
  readonly #announced = new WeakSet<Activity>();
  /** Whose heading the next line would be read under. */
  #heading: Activity | undefined;

  /** `silence` is how many milliseconds may pass before something says that it still runs. */
  constructor(silence = 60_000) {
    this.#silence = silence;
    terminalUse.refresh = () => {
      for (const activity of this.#running.keys()) this.#breakSilence(activity);
    };
  }

  /** Prints a line inside `parent`, after a heading for that if the lines above are another's. */
  #print(parent: Activity | undefined, text: string): void {
    if (parent && !this.#heading?.isWithin(parent)) {
      this.#print(parent.parent, `${this.#announced.has(parent) ? "in" : "start"} ${asText(parent.name)}`);
      this.#announced.add(parent);
    }
    for (let each = parent; each; each = each.parent) each.shownAt = now();
    this.#heading = parent;
    void screen.writeLines("stderr", `${"  ".repeat(parent ? parent.depth + 1 : 0)}${text}\n`);
  }

  started(activity: Activity, tally?: Tally): void {
    this.#watch(activity);
    const holder = foldHolder();
    // A fold would hide whatever runs beside its step.
    const isBeside = holder instanceof Activity && !activity.isWithin(holder);
    if (isBeside) closeFold();
    if (tally && !activity.isHeading) return;
    const isAlone = this.#running.size === activity.depth + 1;
    activity.hasFold = !holder && isAlone && openFold(activity, activity.name);
    if (!activity.hasFold) this.#print(activity.parent, `start ${asText(activity.name)}`);
    this.#announced.add(activity);
    this.#heading = activity;
  }

  #watch(activity: Activity, wait = this.#silence): void {
    const check = (): void => {
      this.#breakSilence(activity);
      const left = activity.shownAt + this.#silence - now();
      this.#watch(activity, left > 0 ? left : this.#silence);
    };
    this.#running.set(activity, new Timer(wait, check).keepAlive(false));
  }

  #breakSilence(activity: Activity): void {
    if (now() - activity.shownAt < this.#silence) return;
    if ([...this.#running.keys()].some(({ parent }) => parent === activity)) return;
    const news = [activity.meter()?.text, activity.news()].filter(Boolean).join(", ");
    const time = formatElapsed(now() - activity.startedAt);
    this.#print(activity.parent, `still running ${asText(activity.name)} (${time})${news && `: ${news}`}`);
    activity.shownAt = now();
  }

  ended(activity: Activity, fate: ShownFate, tally?: Tally): void {
    if (activity.isCutShort) return;
    this.#running.get(activity)?.cancel();
    this.#running.delete(activity);
    if (foldHolder() === activity) closeFold();
    const time = fate === "skipped" || fate === "up to date" ? "" : ` (${formatElapsed(now() - activity.startedAt)})`;
    this.#print(activity.parent, `${tally ? `${countOf(tally)} ` : ""}${fate} ${asText(activity.name)}${time}`);
  }

  batchStarted(): void {}

  waiting(tally: Tally, names: string): void {
    this.#print(tally.parent, `waiting for a free place, with ${tally.running} running: ${asText(names)}`);
  }

  batchEnded(tally: Tally): void {
    const summary =
      tally.ended.failed > 0 ? `${tally.ended.failed} failed` : tally.ended.stopped > 0 ? "stopped" : "done";
    this.#print(tally.parent, `${countOf(tally)} ${summary} in ${formatElapsed(now() - tally.startedAt)}`);
  }
}

function countOf(tally: Tally): string {
  return `[${endedCount(tally)}/${tally.total ?? "?"}]`;
}
