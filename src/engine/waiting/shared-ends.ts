// Pipes, sockets and terminals whose open file others have too, so that it has to stay blocking.

import { closeSync, constants, readSync, writeSync } from "node:fs";
import { codeOf } from "../../base/errno.js";
import { ignore } from "../../base/promise.js";
import { posix } from "../ffi/posix.js";
import { bytesWaiting, kernel32 } from "../ffi/windows.js";
import { FileDescriptor, isInChild } from "../file-descriptor.js";
import type { Reader, ReadListener, Writer } from "../handles.js";
import { isTerminal } from "../parent/terminal.js";
import { attempt, polledIo, socketWriter } from "../portable/raw-io.js";
import { AGAIN, PumpReader, PumpWriter, type RawIo } from "../pump.js";
import { isReady } from "../readiness.js";
import { reopen } from "../reopen.js";
import { duplicateHandle } from "./duplicate.js";
import type { Probe } from "./go-between.js";
import { probeThroughProcess, writerThroughProcess } from "./go-between.js";

/** A pipe that is ready takes this many bytes without waiting. */
const PIPE_BUF = process.platform === "linux" ? 4096 : 512;

/** Reads a pipe, socket or terminal without waiting, and takes no byte but those that it gives. */
export function openProbe(end: FileDescriptor): Probe {
  const own = reopen(end, constants.O_RDONLY);
  return own === undefined
    ? sharedProbe(end.fd)
    : { read: (into) => polledIo.read(own, into), close: () => closeSync(own) };
}

function sharedProbe(fd: number): Probe {
  if (process.platform === "win32" && isTerminal(fd)) return fd === 0 ? consoleProbe() : probeThroughProcess(fd);
  if (!posix() && !kernel32()) return probeThroughProcess(fd);
  const hasBytes = (): boolean => isReady(fd, "read") ?? bytesWaiting(fd) !== 0;
  return { read: (into) => (hasBytes() ? readNow(fd, into) : AGAIN), close: ignore };
}

function readNow(fd: number, into: Buffer): number {
  try {
    return attempt(() => readSync(fd, into));
  } catch (error) {
    // This is how Windows says that a pipe's writers have gone.
    if (codeOf(error) === "EOF") return 0;
    throw error;
  }
}

/** A console hands over a whole line at once, and Node's stream keeps the rest of it. */
function consoleProbe(): Probe {
  const { stdin } = process;
  return {
    read(into) {
      const bytes: Buffer | null = stdin.read(Math.min(into.length, stdin.readableLength) || undefined);
      return bytes?.copy(into) ?? (stdin.readableEnded ? 0 : AGAIN);
    },
    close: () => void stdin.resume().pause(),
  };
}

/** Takes over `end`. */
export function sharedReader(end: FileDescriptor, listener: ReadListener): Reader {
  const probe = sharedProbe(end.fd);
  const held = new FileDescriptor(end.fd, () => {
    probe.close();
    end.release();
  });
  return new PumpReader({ ...polledIo, read: (_, into) => probe.read(into) }, held, listener);
}

const askingIo: RawIo = {
  ...polledIo,
  write: (fd, bytes) => (isReady(fd, "write") ? attempt(() => writeSync(fd, bytes.subarray(0, PIPE_BUF))) : AGAIN),
};

/** Takes over `end`. */
export function sharedWriter(end: FileDescriptor): Writer {
  // A child could fill the pipe between the question and the write, and its reader may be this very thread.
  if (isInChild(end.fd)) return writerThroughProcess(end);
  if (posix()) return new PumpWriter(askingIo, end);
  const copy = process.platform === "win32" && !isTerminal(end.fd) ? duplicateHandle(end.fd) : undefined;
  if (copy === undefined) return writerThroughProcess(end);
  end.release();
  // On Windows, libuv makes a socket's blocking writes on the system's threads, not on those of its pool.
  return socketWriter(FileDescriptor.opened(copy));
}
