import { printable, shorten } from "../base/show.js";
import { now, Timer } from "../base/timer.js";
import { formatElapsed } from "../base/units.js";
import { log } from "../io/echo.js";

export type Fate = "ok" | "failed" | "stopped";

const COLOURS: Readonly<Record<Fate, number>> = { ok: 32, failed: 31, stopped: 33 };
const REDRAW_INTERVAL = 100;
const ERASE_LINE = "\r\x1b[K";

/** Shows how a batch is going, on stderr: one live line on a terminal, and a line for each pipeline in a log. */
export class Progress {
  readonly #live = process.stderr.isTTY && process.env.TERM !== "dumb";
  readonly #coloured = this.#live && !process.env.NO_COLOR;
  readonly #startedAt = now();
  readonly #running = new Map<number, string>();
  #total: number | undefined;
  #done = 0;
  #failed = 0;
  #timer: Timer | undefined;

  /** `total` is unknown for a lazy list, until its end. */
  constructor(total: number | undefined) {
    this.#total = total;
  }

  started(index: number, name: string): void {
    this.#running.set(index, name);
    if (this.#live) this.#timer ??= new Timer(0, () => this.#draw());
  }

  counted(total: number): void {
    this.#total = total;
  }

  finished(index: number, fate: Fate, durationMs: number): void {
    const name = printable(shorten(this.#running.get(index) ?? "", 120));
    this.#running.delete(index);
    this.#done++;
    if (fate === "failed") this.#failed++;
    if (!this.#live || fate === "failed")
      this.#print(`${this.#count()} ${this.#paint(fate, fate)} ${name} (${formatElapsed(durationMs)})`);
  }

  end(): void {
    this.#timer?.cancel();
    const summary = this.#failed > 0 ? this.#paint("failed", `${this.#failed} failed`) : this.#paint("ok", "done");
    this.#print(`${this.#count()} ${summary} in ${this.#elapsed()}`);
  }

  #count(): string {
    return `[${this.#done}/${this.#total ?? "?"}]`;
  }

  #elapsed(): string {
    return formatElapsed(now() - this.#startedAt);
  }

  #paint(fate: Fate, text: string): string {
    return this.#coloured ? `\x1b[${COLOURS[fate]}m${text}\x1b[39m` : text;
  }

  #print(line: string): void {
    log(`${this.#live ? ERASE_LINE : ""}${line}\n`);
  }

  #draw(): void {
    const width = (process.stderr.columns || 80) - 1;
    const names = printable([...this.#running.values()].map((name) => shorten(name, width)).join(", "));
    const line = shorten(`${this.#count()} ${this.#elapsed()} running: ${names}`, width);
    // Wrapping is off while it is drawn, and the cursor goes back to the margin, so other output starts on a clean column.
    log(`${ERASE_LINE}\x1b[?7l${line}\x1b[?7h\r`);
    this.#timer = new Timer(REDRAW_INTERVAL, () => this.#draw());
  }
}
