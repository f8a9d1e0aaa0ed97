import { FileDescriptor } from "../engine/file-descriptor.js";
import { flush } from "./writer.js";

/** The redirections of code that is still running. */
export interface OpenRedirection {
  readonly restore: () => void;
  readonly of: "command" | "function" | undefined;
  /** How many scopes of variables there were at its start. */
  readonly depth: number;
}

/** A shell's descriptors by their numbers. It has one hold on each. */
export class Descriptors extends Map<number, FileDescriptor> {
  /** The numbers that belong to the process substitutions of the next command. */
  readonly substitutions: number[] = [];
  /** Innermost last. */
  readonly redirections: OpenRedirection[] = [];
  /** What is released at the shell's end: the descriptors that `exit` did not bring back. */
  readonly leftovers: FileDescriptor[] = [];

  constructor(parent: Descriptors | undefined) {
    super(
      parent
        ? [...parent].map(([fd, descriptor]) => [fd, descriptor.retain()])
        : [0, 1, 2].map((fd) => [fd, FileDescriptor.borrowed(fd)]),
    );
  }

  /** Takes over `descriptor`. Without one, the number is closed. */
  put(fd: number, descriptor: FileDescriptor | undefined): void {
    this.get(fd)?.release();
    if (descriptor) this.set(fd, descriptor);
    else this.delete(fd);
  }

  close(): void {
    flush();
    for (const fd of [...this.keys()]) this.put(fd, undefined);
    for (const descriptor of this.leftovers.splice(0)) descriptor.release();
  }
}
