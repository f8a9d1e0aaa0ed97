import { now } from "../base/timer.js";
import { formatBytes } from "../base/units.js";
import { waiting } from "../engine/load-waiting.js";

/** How far some work has come. */
export interface Meter {
  /** From 0 to 1. */
  readonly fraction: number;
  readonly text: string;
}

const percent = (fraction: number): string => `${Math.floor(100 * fraction)}%`;

export function countMeter(done: number, total: number): Meter {
  const fraction = total > 0 ? Math.min(1, done / total) : 1;
  const shown = (count: number): number => Number(count.toFixed(2));
  return { fraction, text: `${percent(fraction)} ${shown(done)}/${shown(total)}` };
}

/** Gives the function that reads how much of a file has been taken. It is asked only when something is drawn. */
export function fileMeter(fd: number, size: number): () => Meter | undefined {
  const startedAt = now();
  return () => {
    const offset = waiting().fileOffset(fd);
    if (offset === undefined) return undefined;
    const done = Math.min(offset, size);
    const rate = done / ((now() - startedAt) / 1000);
    const outlook = done > 0 && done < size ? `, ${formatBytes(rate)}/s, ${timeLeft((size - done) / rate)} left` : "";
    return {
      fraction: done / size,
      text: `${percent(done / size)} ${formatBytes(done)}/${formatBytes(size)}${outlook}`,
    };
  };
}

function timeLeft(seconds: number): string {
  if (seconds < 100) return `${Math.ceil(seconds)}s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)}m` : `${Math.round(seconds / 3600)}h`;
}

export function bar({ fraction }: Meter, width: number): string {
  return "█".repeat(Math.floor(fraction * width)).padEnd(width, "░");
}
