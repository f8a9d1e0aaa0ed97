// What the terminal shows for one step or job.
import { now } from "../base/timer.js";
import { formatElapsed } from "../base/units.js";
import type { Activity, ShownFate } from "./activity.js";
import { asText } from "./activity.js";
import { paint } from "./colors.js";
import { bar } from "./meter.js";
import { truncate, widthOf } from "./width.js";

export const FRAME_INTERVAL = 80;
const SPINNER = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const BAR_WIDTH = 16;
const MARKS = {
  ok: ["green", "✓"],
  ready: ["green", "●"],
  "up to date": ["green", "✓"],
  failed: ["red", "✗"],
  stopped: ["yellow", "■"],
  skipped: ["dim", "-"],
} as const;

/** Gives its text: whole, or cut to a width. */
export type Line = (width?: number) => string;

export function endedLine({ depth, name, startedAt }: Activity, fate: ShownFate): Line {
  const [color, mark] = MARKS[fate];
  const time = fate === "skipped" || fate === "up to date" ? "" : formatElapsed(now() - startedAt);
  const note = [fate === "ok" ? "" : fate, time].filter(Boolean).join(" after ");
  const [lead, text] = ["  ".repeat(depth), asText(name)];
  return (width = Number.POSITIVE_INFINITY) => {
    const room = width - lead.length - note.length - 4;
    return room < 2
      ? truncate(text, width)
      : `${lead}${paint(color, mark)} ${truncate(text, room)}  ${paint("dim", note)}`;
  };
}

/** A step with others inside it leaves the news to those, unless its function has some. */
export function runningRow(activity: Activity, width: number, isInnermost: boolean): string {
  const time = ` ${((now() - activity.startedAt) / 1000).toFixed(1)}s`;
  const lead = "  ".repeat(activity.depth);
  const room = width - lead.length - 2 - time.length - 1;
  if (room < 2) return truncate(asText(activity.name), width);
  const meter = activity.meter();
  const name = truncate(asText(activity.name), meter ? Math.ceil(room / 2) : room);
  const left = room - widthOf(name) - 2;
  const barWidth = meter ? Math.min(BAR_WIDTH, Math.max(Math.floor(left / 4), left - meter.text.length - 1)) : 0;
  const news = [
    meter && `${bar(meter, Math.max(0, barWidth))} ${meter.text}`,
    (isInnermost || activity.status) && activity.news(),
  ]
    .filter(Boolean)
    .join("  ");
  const spinner = SPINNER[Math.floor(now() / FRAME_INTERVAL) % SPINNER.length] as string;
  return `${lead}${paint("cyan", spinner)} ${name} ${paint("dim", time + (news && left > 1 ? `  ${truncate(news, left)}` : ""))}`;
}
