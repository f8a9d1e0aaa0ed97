import { readSync, writeSync } from "node:fs";
import type * as Net from "node:net";
import { codeOf } from "../../base/errno.js";
import { isStableThread } from "../../base/helper-thread.js";
import { lazy } from "../../base/lazy.js";
import { requireBuiltin } from "../../base/modules.js";
import { ignore } from "../../base/promise.js";
import { KiB } from "../../base/units.js";
import type { FileDescriptor } from "../file-descriptor.js";
import type { Reader, ReadListener, Writer } from "../handles.js";
import { isPermitted, isRestricted } from "../permissions.js";
import { AGAIN, GONE, PumpReader, PumpWriter, type RawIo } from "../pump.js";
import { keepStreamAlive, streamWriter } from "../streams.js";
import { pollingWatch } from "../watches.js";

export const nodeNet: () => typeof Net = lazy<typeof Net>(() => requireBuiltin("node:net"));

/** Deno reports EAGAIN even when part of a write went through, so there each is kept to a size that a pipe takes whole. */
const LONGEST_WRITE = process.versions.deno ? (process.platform === "linux" ? 4096 : 512) : undefined;

export function attempt(call: () => number): number {
  try {
    return call();
  } catch (error) {
    if (codeOf(error) === "EAGAIN" || codeOf(error) === "EINTR") return AGAIN;
    if (codeOf(error) === "EPIPE") return GONE;
    throw error;
  }
}

export const polledIo: RawIo = {
  read: (fd, into) => attempt(() => readSync(fd, into)),
  write: (fd, bytes) => attempt(() => writeSync(fd, bytes.subarray(0, LONGEST_WRITE))),
  watch: (_fd, _event, ready) => pollingWatch(ready),
};

/**
 * Any system can watch a pipe without a name. Only Node on Linux can have the event loop watch a FIFO. Bun and Deno make no socket of one, macOS's kqueue
 * misses its EOF, and a worker thread would close the descriptor a second time. The permission model
 * counts any socket as use of the network.
 */
function loopCanWatch({ traits }: FileDescriptor): boolean {
  if (traits.anonymous) return true;
  if (traits.isTerminal) return false;
  if (isRestricted() && !isPermitted("net")) return false;
  return process.platform === "linux" && !process.versions.bun && !process.versions.deno && isStableThread();
}

let socketBuffer: Buffer | undefined;

/** Reads a pipe or a non-blocking FIFO. */
export function readPipe(end: FileDescriptor, listener: ReadListener): Reader {
  const own = end.traits.streams ?? end.traits.virtual;
  if (own) return own.reader(listener);
  if (!loopCanWatch(end)) return new PumpReader(polledIo, end, listener);
  let socket: Net.Socket | undefined;
  const io: RawIo = {
    ...polledIo,
    // The socket closes the descriptor at EOF, after which its number may be another file's.
    read(fd, into) {
      if (socket?.errored) throw socket.errored;
      return socket?.destroyed ? 0 : polledIo.read(fd, into);
    },
    watch(_fd, _event, ready) {
      // With `onread` the socket buffers nothing, so its reads and those of `drain` stay in order.
      socketBuffer ??= Buffer.allocUnsafeSlow(64 * KiB);
      const callback = (count: number, buffer: Buffer): void => listener.data(Buffer.from(buffer.subarray(0, count)));
      const options = {
        fd: end.surrender(),
        readable: true,
        writable: false,
        onread: { buffer: socketBuffer, callback },
      };
      const made = new (nodeNet().Socket)(options as Net.SocketConstructorOpts).on("error", ignore).on("close", ready);
      socket = made;
      return {
        pause: () => made.pause(),
        resume: () => made.resume(),
        keepAlive: (on) => keepStreamAlive(made, on),
        close: () => made.destroy(),
      };
    },
  };
  return new PumpReader(io, end, listener);
}

/** Writes a pipe or a non-blocking FIFO. */
export function writePipe(end: FileDescriptor): Writer {
  const own = end.traits.streams ?? end.traits.virtual;
  if (own) return own.writer();
  return loopCanWatch(end) ? socketWriter(end) : new PumpWriter(polledIo, end);
}

export function socketWriter(end: FileDescriptor): Writer {
  const socket = new (nodeNet().Socket)({ fd: end.surrender(), readable: false, writable: true }).on("error", ignore);
  return { ...streamWriter(socket, () => socket.destroy()), keepAlive: (on) => keepStreamAlive(socket, on) };
}
