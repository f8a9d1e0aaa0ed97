// Node keeps a piped stdout non-blocking, and children need theirs blocking. That flag belongs to the open file, so a
// child that shares it makes the script's own writes block, and with them every timer.

import { constants, fstatSync, openSync } from "node:fs";
import { orElse } from "../../base/errors.js";
import { FileDescriptor, isInChild, noteInChild } from "../file-descriptor.js";
import { handleOf } from "./stream-handle.js";

/** Whether a child may have made the script's outputs blocking. */
let wasLent = false;

/** Prepares the caller's own descriptors among a child's. Gives what to call when the child has ended. */
export function lendOwnDescriptors(fds: Map<number, FileDescriptor>): () => void {
  const shared: number[] = [];
  for (const [target, end] of fds) {
    if (!end.traits.borrowed) continue;
    const isOutput = end.fd === 1 || end.fd === 2;
    const own = isOutput ? reopen(end.fd) : undefined;
    if (own) {
      fds.set(target, own);
      end.release();
    } else {
      shared.push(end.fd);
      wasLent ||= isOutput;
    }
  }
  return noteInChild(shared);
}

/** Linux can give a child an open file of its own for a pipe, but not for a socket. */
function reopen(fd: number): FileDescriptor | undefined {
  return orElse(undefined, () => {
    if (process.platform !== "linux" || !fstatSync(fd).isFIFO()) return undefined;
    const own = openSync(`/proc/self/fd/${fd}`, constants.O_WRONLY | constants.O_NONBLOCK);
    return FileDescriptor.opened(own, { borrowed: true });
  });
}

/** Makes one of the script's streams non-blocking again, if it was lent and no child has it now. */
export function reclaimOwnOutput(stream: NodeJS.WritableStream): void {
  if (!wasLent || process.platform === "win32" || isInChild(1) || isInChild(2)) return;
  if (stream !== process.stdout && stream !== process.stderr) return;
  wasLent = false;
  // Node wants a terminal blocking.
  for (const own of [process.stdout, process.stderr]) if (!own.isTTY) handleOf(own)?.setBlocking?.(false);
}

/** Makes writes to the script's outputs finish at once, for a thread that will not get to its event loop. */
export function blockOwnOutput(stream: NodeJS.WriteStream): void {
  noteLentOutputs();
  handleOf(stream)?.setBlocking?.(true);
}

/** Says that another thread may have lent them. */
export function noteLentOutputs(): void {
  wasLent = true;
}
