import { ignore } from "../base/promise.js";
import { openFifo } from "../run/wire/fifo.js";
import type { Shell } from "./shell.js";
import { complain } from "./shell.js";

/** How often, in milliseconds, a shell that waits at a FIFO looks whether it has been killed. */
const KILL_CHECK = 20;

/** What calls off each wait at a FIFO. Node cannot exit while one of its threads is in such a wait. */
export const blockedOpens = new Set<() => void>();

/** A reader takes one of these while it waits. */
const THREADS = Number(process.env.UV_THREADPOOL_SIZE) || 4;
let readers = 0;

/** Waits for a FIFO's other end, which may be another part of this script. A kill or the script's end calls that off. */
export async function waitForFifo(
  shell: Shell,
  path: string | Buffer,
  isReading: boolean,
): Promise<number | undefined> {
  let callOff: () => void = ignore;
  const scope = { stopping: false, onStop: (action: () => void) => (callOff = action) };
  const stop = (): void => {
    scope.stopping = true;
    callOff();
  };
  const watch = setInterval(() => shell.lineage.some(({ killed }) => killed !== undefined) && stop(), KILL_CHECK);
  blockedOpens.add(stop);
  if (isReading && ++readers === THREADS)
    complain(`warning: all ${THREADS} of Node's threads wait at FIFOs. If this hangs, set UV_THREADPOOL_SIZE higher`);
  try {
    return await openFifo(path, isReading, scope);
  } finally {
    if (isReading) readers--;
    clearInterval(watch);
    blockedOpens.delete(stop);
  }
}
