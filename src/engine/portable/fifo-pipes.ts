import { closeSync, constants, openSync, readSync } from "node:fs";
import { codeOf } from "../../base/errno.js";
import { Timer } from "../../base/timer.js";
import type { Pipe } from "../engine.js";
import { FileDescriptor } from "../file-descriptor.js";
import { canBeNameless, type Fifo, makeFifos } from "./fifo-stock.js";

const { O_RDONLY, O_WRONLY, O_RDWR, O_NONBLOCK } = constants;

/** Nameless FIFOs kept between runs, so that a small pipeline does not pay for a `mkfifo`. */
const KEPT = 8;
const NUDGE_INTERVAL = 100;

interface Used {
  readonly fifo: Fifo;
  /** Of its last use. */
  readonly identity?: { link: string | undefined };
}

const spare: Used[] = [];
const inUse = new Set<Fifo>();
let nudger: Timer | undefined;

/**
 * A kernel pipe made from a FIFO. What `child_process` calls a pipe is a socket: it gives ECONNRESET
 * instead of SIGPIPE, cannot be opened as `/dev/stdin`, and cannot be shared by two descriptors.
 */
export function fifoPipe(): Pipe {
  const fifo = take();
  const identity = { link: fifo.link };
  const retire = (): void => {
    if (!inUse.delete(fifo)) return;
    spare.push({ fifo, identity });
    shrink();
  };
  inUse.add(fifo);
  nudger ??= new Timer(NUDGE_INTERVAL, nudge).keepAlive(false);
  const opened: FileDescriptor[] = [];
  const open = (flags: number, side: "read" | "write"): FileDescriptor => {
    const end = FileDescriptor.opened(openSync(fifo.path, flags), { id: { pipe: identity, side }, path: fifo.path });
    opened.push(end);
    return end;
  };
  try {
    // Opening either side waits for the other, unless something holds both.
    const both = open(O_RDWR, "read");
    const pipe = { read: open(O_RDONLY, "read"), write: open(O_WRONLY, "write"), retire };
    both.release();
    return pipe;
  } catch (error) {
    for (const end of opened) end.release();
    retire();
    throw error;
  }
}

function take(): Fifo {
  let index = spare.findLastIndex(({ fifo, identity }) => !identity || isVacant(fifo));
  if (index < 0) index = spare.push(...makeFifos(Math.max(KEPT, inUse.size >> 1)).map((fifo) => ({ fifo }))) - 1;
  const [{ fifo, identity }] = spare.splice(index, 1) as [Used];
  if (identity) identity.link = undefined;
  return fifo;
}

/** A background process may still hold a FIFO of a finished run. */
function isVacant({ path }: Fifo): boolean {
  try {
    closeSync(openSync(path, O_WRONLY | O_NONBLOCK));
    return false;
  } catch (error) {
    if (codeOf(error) !== "ENXIO") throw error;
  }
  const fd = openSync(path, O_RDONLY | O_NONBLOCK);
  try {
    return readSync(fd, Buffer.alloc(1)) === 0;
  } catch {
    return false;
  } finally {
    closeSync(fd);
  }
}

/** Keeps spares in proportion to those in use. Named ones are files on disk, and all go when none is in use. */
function shrink(): void {
  if (inUse.size === 0) {
    nudger?.cancel();
    nudger = undefined;
  }
  const wanted = inUse.size > 0 ? KEPT + 4 * inUse.size : canBeNameless() ? KEPT : 0;
  for (const { fifo } of spare.splice(0, spare.length - wanted)) fifo.discard();
}

/**
 * Unlike an anonymous pipe, a FIFO blocks a program that opens it as `/dev/stdin` after its writer has
 * finished. Opening both sides for an instant lets that program go on, to read what is there.
 */
function nudge(): void {
  for (const { path } of inUse) {
    try {
      closeSync(openSync(path, O_RDWR | O_NONBLOCK));
    } catch {
      // Out of descriptors; the next round tries again.
    }
  }
  nudger = new Timer(NUDGE_INTERVAL + inUse.size, nudge).keepAlive(false);
}
