import { closeSync } from "node:fs";
import { ignore } from "../base/promise.js";
import type { Reader, ReadListener, Writer } from "./handles.js";

/** Recognises one side of a pipe among another process's descriptors. */
export interface PipeEndId {
  /** `link` is the text of the link under `/proc/PID/fd`; it is cleared when it stops meaning this pipe. */
  readonly pipe: { link: string | undefined };
  readonly side: "read" | "write";
}

/** An end that is no descriptor of the parent. */
export interface Virtual {
  reader(listener: ReadListener): Reader;
  writer(): Writer;
}

/** A child's use of a pipe that the parent looks after. */
export interface Attachment {
  /** Called when the child has exited. Resolves once its output is in, with whether nobody was reading it any more. */
  finish(): Promise<boolean>;
}

/** Hears who uses a pipe, to enlarge it if it carries bulk. */
export interface Meter {
  /** The parent has moved some bytes through its descriptor. */
  count(fd: number, bytes: number): void;
  /** A child has the pipe as this descriptor. */
  follow(pid: number, fd: number): void;
}

interface Traits {
  readonly id?: PipeEndId;
  /** A path that opens the same pipe again; the parent must do so before it uses this end itself. */
  readonly path?: string;
  readonly virtual?: Virtual;
  /** A pipe with no name, which the event loop of every system can watch. */
  readonly anonymous?: boolean;
  /** Reads or writes it in place of the engine, once the parent is its only user. */
  readonly streams?: Virtual;
  /** No socket can be made of it. */
  readonly isTerminal?: boolean;
  readonly meter?: Meter | undefined;
  /** Where pipes need the parent's help, this is told of each child that gets the descriptor. */
  readonly attach?: (breakPipe: () => void) => Attachment;
  /** The caller's or the parent's own descriptor, which is never closed. */
  readonly borrowed?: boolean;
}

/** A descriptor with a count of holders. It starts with one, and the last to let go closes it. */
export class FileDescriptor {
  readonly fd: number;
  readonly traits: Traits;
  /** A child was given this open file, so its flags are not the parent's to change. */
  lent = false;
  #holders = 1;
  #close: () => void;

  constructor(fd: number, close: () => void, traits: Traits = {}) {
    this.fd = fd;
    this.#close = close;
    this.traits = traits;
  }

  /** Takes over a descriptor that `node:fs` opened. */
  static opened(fd: number, traits?: Traits): FileDescriptor {
    return new FileDescriptor(fd, () => closeSync(fd), traits);
  }

  static borrowed(fd: number): FileDescriptor {
    return new FileDescriptor(fd, ignore, { borrowed: true });
  }

  get holders(): number {
    return this.#holders;
  }

  retain(): this {
    this.#holders++;
    return this;
  }

  release(): void {
    if (--this.#holders !== 0) return;
    try {
      this.#close();
    } catch {
      // The descriptor is freed even when close() reports an error, and the other ends still have to be.
    }
  }

  /** Hands the descriptor to something that will close it itself. */
  surrender(): number {
    this.#close = ignore;
    return this.fd;
  }
}

/** The null device. Engines open it in the child, so it costs the parent no descriptor. */
export const NULL_DEVICE: FileDescriptor = new FileDescriptor(-1, ignore);

const inChildren = new Map<number, number>();

/** Notes that a running child has these descriptors of the parent's, until the returned function is called. */
export function noteInChild(fds: readonly number[]): () => void {
  const count = (change: number): void => {
    for (const fd of fds) inChildren.set(fd, (inChildren.get(fd) ?? 0) + change);
  };
  count(1);
  return () => count(-1);
}

export function isInChild(fd: number): boolean {
  return Boolean(inChildren.get(fd));
}
