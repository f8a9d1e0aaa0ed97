import { constants } from "node:os";

/** How a stage ended. */
export type Status =
  | {
      /** The program ran and exited. A function stage that returns has code 0. */
      readonly kind: "exited";
      /** The exit code. */
      readonly code: number;
    }
  | {
      /** A signal ended the program. */
      readonly kind: "signaled";
      /** The signal's name, such as `"SIGPIPE"`. */
      readonly signal: string;
      /** Whether it left a core dump. Always `false` on the portable engine. */
      readonly coreDumped: boolean;
    }
  | {
      /**
       * The program could not be started.
       *
       * A file that the kernel cannot run has the code `"ENOEXEC"`, and is never handed to a shell. Examples are a
       * script without `#!`, a binary for another processor and, on macOS, a script whose interpreter is a script too.
       * Of the formats that `binfmt_misc` can add, only ELF, Mach-O and Windows binaries are let through.
       */
      readonly kind: "unstarted";
      /** The system's error code, such as `"ENOENT"`. */
      readonly code: string;
      /**
       * What was wrong, and with which program, directory, interpreter or file.
       *
       * It tells these apart: not found, not executable, a directory, a missing interpreter, a `#!` line that ends in
       * CRLF, no `#!` line, a bad working directory, and a file that cannot be opened.
       */
      readonly reason: string;
    }
  | {
      /** A function stage threw. */
      readonly kind: "threw";
      /** What it threw. */
      readonly error: unknown;
    }
  | {
      /** The stage's turn never came. */
      readonly kind: "skipped";
    };

export const SUCCESS: Status = Object.freeze({ kind: "exited", code: 0 });
export const SKIPPED: Status = Object.freeze({ kind: "skipped" });

export function killedBy(signal: string, coreDumped = false): Status {
  return { kind: "signaled", signal, coreDumped };
}

export function signalNumber(name: string): number {
  return (constants.signals as Record<string, number | undefined>)[name] ?? Number(name.slice("SIG".length));
}

/** Real-time signals have no name, and are written with their number: `SIG34`. */
export function signalName(number: number): string {
  return Object.entries(constants.signals).find(([, value]) => value === number)?.[0] ?? `SIG${number}`;
}

/** Whether a stage ended as one does that writes to a pipe nobody reads. Shells pass that on as 141. */
export function isBrokenPipe(status: Status): boolean {
  return status.kind === "signaled" ? status.signal === "SIGPIPE" : status.kind === "exited" && status.code === 141;
}
