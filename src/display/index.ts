// All that the library shows goes through here. It is loaded when the first thing is.

import { lazy } from "../base/lazy.js";
import { mask } from "../base/masker.js";
import type { Sink } from "../io/sink.js";
import type { Activity, ActivityEcho, Fate, Renderer } from "./activity.js";
import { asText } from "./activity.js";
import { paint } from "./colors.js";
import type { StreamName } from "./cursor.js";
import { LineEcho, plainEcho } from "./echo.js";
import { LogRenderer } from "./log-renderer.js";
import { isLive, screen } from "./screen.js";
import { TerminalRenderer } from "./terminal-renderer.js";

export { Activity } from "./activity.js";
export { showFailedOutput } from "./failed-output.js";
export { hasFolds } from "./folds.js";
export { announceSecret, heedingMaskRequests, requestMask } from "./github-masks.js";
export { OutputGroup } from "./output-group.js";

const onTerminal = lazy(() => new TerminalRenderer());
const inLog = lazy(() => new LogRenderer());

export function renderer(): Renderer {
  return isLive("stderr") ? onTerminal() : inLog();
}

/** Ends a step and those around it, for a script that exits from inside them. */
export function cutShort(innermost: Activity, fate: Fate): void {
  for (let activity: Activity | undefined = innermost; activity; activity = activity.parent) {
    renderer().ended(activity, fate);
    activity.isCutShort = true;
  }
}

/** Shows a program's output. Without a prefix it is shown exactly, unless it has to share the terminal with live rows. */
export function echoSink(name: StreamName, prefix?: string, sharesScreen = false): Sink {
  return prefix === undefined && !(sharesScreen && isLive(name))
    ? plainEcho(name)
    : new LineEcho(name, mask(prefix ?? ""));
}

const LABEL_COLORS = ["cyan", "magenta", "yellow", "green", "blue"] as const;

/** What stands before the lines of a step or job. With a `width`, several line up; each `index` has its colour. */
export function label(name: string, width = 0, index?: number): string {
  const text = `[${asText(name)}]`;
  const color =
    index !== undefined && isLive("stdout") && isLive("stderr") && LABEL_COLORS[index % LABEL_COLORS.length];
  return `${color ? paint(color, text) : text}${" ".repeat(Math.max(0, width - name.length))} `;
}

/** All output, behind a label. */
export const verboseEcho = (prefix: string): ActivityEcho => ({
  prefix,
  grouped: false,
  color: false,
  withStdout: true,
});

/** Shows whole lines on stderr. */
export function log(lines: string): void {
  void screen.writeLines("stderr", mask(lines));
}
