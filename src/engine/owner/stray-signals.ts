// Linux gives a signal to another thread while the main one spawns, since that has all signals blocked then. On a busy
// machine, the program may have ended before that thread's handler has told the event loop.

import { readdirSync, readFileSync } from "node:fs";
import { orElse } from "../../base/errors.js";
import { now, sleep } from "../../base/timer.js";

/** Milliseconds. A worker that computes is runnable for ever. */
const LONGEST_WAIT = 100;

function isAnotherThreadRunnable(): boolean {
  const isRunnable = (id: string): boolean => /\) R [^)]*$/.test(readFileSync(`/proc/self/task/${id}/stat`, "latin1"));
  return orElse([], () => readdirSync("/proc/self/task")).some(
    (id) => id !== String(process.pid) && orElse(false, () => isRunnable(id)),
  );
}

/** Resolves once no other thread can be in the middle of a signal's handler. */
export async function straySignalsHandled(): Promise<void> {
  const deadline = now() + LONGEST_WAIT;
  while (isAnotherThreadRunnable() && now() < deadline) await sleep(1);
}
