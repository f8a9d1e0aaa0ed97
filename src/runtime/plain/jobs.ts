// `wait` and `$!` for an idiomatic module.

import { addAbortListener } from "node:events";
import { owner } from "../../engine/owner/owner.js";
import type { Running } from "../../run/running.js";
import { script } from "../../run/supervise/script.js";

/**
 * `wait`: gives the status of the last job once all have ended, and 127 for one that is not there. A signal ends the
 * wait with an error, and leaves the jobs to the script's clean-up, which may wait for them again.
 */
export async function waitFor(...jobs: readonly (Running | undefined)[]): Promise<number> {
  const ended = Promise.all(jobs.map(async (job) => (await job?.wait())?.exitCode ?? 127));
  if (!script.stopped) {
    const { signal } = script;
    let listening: Disposable | undefined;
    await Promise.race([ended, new Promise((resolve) => (listening = addAbortListener(signal, resolve)))]);
    listening?.[Symbol.dispose]();
    // A job may have died of the same signal.
    owner().catchUp();
    signal.throwIfAborted();
  }
  return (await ended).at(-1) ?? 0;
}

const madeUp = new WeakMap<Running, number>();
/** No system gives a process a number as high. */
let lastMadeUp = 2 ** 30;

/** `$!`, which is empty before the first job. A job whose program could not start has a number too, as in bash. */
export function pidOf(job: Running | undefined): string {
  if (job && job.pids.at(-1) === undefined && !madeUp.has(job)) madeUp.set(job, ++lastMadeUp);
  return job ? String(madeUp.get(job) ?? job.pids.at(-1)) : "";
}
