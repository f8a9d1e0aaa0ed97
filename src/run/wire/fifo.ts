import type { PathLike } from "node:fs";
import { accessSync, closeSync, constants, open, openSync } from "node:fs";
import { promisify } from "node:util";
import { codeOf } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";
import { sleep } from "../../base/timer.js";
import { FileDescriptor } from "../../engine/file-descriptor.js";
import { inflow } from "../../io/chunk-queue.js";
import type { Frame } from "../state/frame.js";
import { feed } from "./feed.js";

const { O_RDONLY, O_WRONLY, O_RDWR, O_NONBLOCK } = constants;

/** Opens a FIFO once its other end is open, without blocking the event loop. Gives `undefined` if `scope` is stopped first. */
export async function openFifo(
  path: PathLike,
  reading: boolean,
  scope: { readonly stopping: boolean; onStop(action: () => void): void },
): Promise<number | undefined> {
  const helpers: number[] = [];
  let waiting = true;
  try {
    // A writer can find out without blocking, and so ties up none of the four pool threads that its reader may need.
    for (
      let wait = 1;
      !reading && !scope.stopping && !tryOpen(path, O_WRONLY, helpers);
      wait = Math.min(wait * 2, 50)
    ) {
      await sleep(wait);
    }
    if (scope.stopping) return undefined;
    // The only way to call off a blocked open is to be its other end.
    scope.onStop(() => {
      try {
        if (waiting) tryOpen(path, O_RDWR, helpers);
      } catch {
        // The FIFO has been removed, and nothing can reach the blocked thread.
      }
    });
    const fd = await promisify(open)(path, reading ? O_RDONLY : O_WRONLY);
    if (!scope.stopping) return fd;
    helpers.push(fd);
    return undefined;
  } finally {
    waiting = false;
    for (const fd of helpers) closeSync(fd);
  }
}

function tryOpen(path: PathLike, access: number, opened: number[]): boolean {
  try {
    opened.push(openSync(path, access | O_NONBLOCK));
    return true;
  } catch (error) {
    if (codeOf(error) === "ENXIO") return false;
    throw error;
  }
}

export function canWrite(path: string): boolean {
  return orElse(false, () => accessSync(path, constants.W_OK) === undefined);
}

/** Without the right to write a FIFO, a blocked open could never be called off. So the parent reads it, and passes that on. */
export function relayFifo(frame: Frame, path: string): FileDescriptor {
  const { context, scope } = frame;
  const fifo = FileDescriptor.opened(openSync(path, O_RDONLY | O_NONBLOCK), {
    id: { pipe: { link: undefined }, side: "read" },
    awaitsWriter: true,
  });
  const input = context.hold(scope, inflow(context.engine, fifo));
  scope.onClose(() => input.close());
  return feed(frame, input);
}
