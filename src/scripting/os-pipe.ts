import { fstatSync } from "node:fs";
import type { FileDescriptor } from "../engine/file-descriptor.js";
import { currentEngine } from "../engine/select.js";

/** A kernel pipe that the caller wires by hand, with `{ fd }` targets. */
export interface OsPipe extends Disposable {
  /** The end to read from. */
  readonly readFd: number;
  /** The end to write to. */
  readonly writeFd: number;
  /** Closes the parent's read end. */
  closeRead(): void;
  /** Closes the parent's write end. A reader sees EOF only after this. */
  closeWrite(): void;
  /** Closes both. Running stages keep their own copies. */
  close(): void;
}

/**
 * Makes a pipe, for shapes that `|` cannot draw: one stderr shared by all stages, or a cycle.
 *
 * @example
 * ```ts
 * import { cmd, osPipe } from "pipewright";
 *
 * using errors = osPipe();
 * const reader = cmd("sort").stdin({ fd: errors.readFd }).start();
 * await cmd("sh", "-c", "echo b >&2").pipe("sh", "-c", "echo a >&2").stderr({ fd: errors.writeFd });
 * errors.close();
 * console.log((await reader.wait()).stdout);
 * ```
 */
export function osPipe(): OsPipe {
  const engine = currentEngine();
  const lack = engine.lacks("kernel pipes");
  if (lack) throw new Error(`osPipe() cannot be used: ${lack}.`);
  const { read, write, retire } = engine.pipe({});
  const identities = new Map([read, write].map((end) => [end, identityOf(end.fd)]));
  const open = new Set([read, write]);
  const closer = (end: FileDescriptor) => (): void => {
    // A stream or `fs.close` may have closed the descriptor, and its number may be another file's by now.
    if (open.delete(end) && identityOf(end.fd) === identities.get(end)) end.release();
    if (open.size === 0) retire();
  };
  const [closeRead, closeWrite] = [closer(read), closer(write)];
  const close = (): void => {
    closeRead();
    closeWrite();
  };
  return { readFd: read.fd, writeFd: write.fd, closeRead, closeWrite, close, [Symbol.dispose]: close };
}

function identityOf(fd: number): string | undefined {
  try {
    const { dev, ino } = fstatSync(fd);
    return `${dev}:${ino}`;
  } catch {
    return undefined;
  }
}
