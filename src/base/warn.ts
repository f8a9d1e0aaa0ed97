import type { CallSite } from "./call-site.js";
import { placeOf } from "./call-site.js";
import { thread } from "./helper-thread.js";
import { mask } from "./masker.js";

/** What a warning is about. It is the warning's `code` after "PIPEWRIGHT_", by which `--disable-warning` knows it. */
export type Concern =
  | "MASKED_SECRET"
  | "UNHEARD_FAILURE"
  | "NO_EFFECT"
  | "NO_MATCH"
  | "STALE_OUTPUT"
  | "NO_OUTPUT"
  | "NOT_RUN"
  | "NOT_STARTED"
  | "WATCH_LOOP"
  | "SKIPPED_CLEAN_UP"
  | "SKIPPED_JOBS"
  | "ENVIRONMENT"
  | "PARTIAL_STOP"
  | "LATE_SIGNAL";

const told = new Set<string>();

/** Emits a process warning that names the user's line. The same message is told once for each line. */
export function warn(concern: Concern, message: string, site?: CallSite): void {
  if (thread.caller) {
    thread.caller.warn(concern, message);
    return;
  }
  const text = mask(site ? `${message}\n    at ${placeOf(site)}` : message);
  if (told.has(text)) return;
  told.add(text);
  const warning = Object.assign(new Error(text), { name: "PipewrightWarning", code: `PIPEWRIGHT_${concern}` });
  // `emitWarning` waits for the next tick, which a script that is ending does not have.
  if (isEnding()) process.emit("warning", warning);
  else process.emitWarning(warning);
}

let endings = 0;

/** Whether the script is in its last moments, and will not return to its event loop. */
export const isEnding = (): boolean => endings > 0 || Reflect.get(process, "_exiting") === true;

/** Calls `action`, whose warnings are shown at once because the script is about to end. */
export function whileEnding(action: () => void): void {
  endings++;
  try {
    action();
  } finally {
    endings--;
  }
}
