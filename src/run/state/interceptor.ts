/** One call of a faked program. */
export interface Invocation {
  readonly argv: readonly string[];
  readonly cwd: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  /** The exit codes that count as success. */
  readonly accept: readonly number[];
  mask(text: string): string;
}

export interface Reply {
  readonly stdout: string | Uint8Array;
  readonly stderr: string | Uint8Array;
  readonly code: number;
}

/** Called when the stage starts; what it gives is called once all of stdin is in. */
export type FakeProgram = (invocation: Invocation) => (stdin: Buffer) => Reply | Promise<Reply>;

/** A command that is about to start. */
export interface Attempt {
  readonly program: string;
  /** It would run on another machine, or is a forked function. */
  readonly kind: "local" | "remote" | "forked";
}

/** A fake answers it, or it is refused, or it really runs, with some folders first in its PATH and some more variables. */
export type Decision =
  | FakeProgram
  | { readonly refusal: string }
  | { readonly firstInPath: readonly string[]; readonly variables?: Readonly<Record<string, string>> };

/** Under deep fakes, this variable lists the inodes of the pipes that may stay open and silent for ever. */
export const OPEN_INPUTS = "PIPEWRIGHT_OPEN_INPUTS";

/** And this one the faked names that are built in, for which a script of ours has to look in PATH. */
export const FAKED_BUILTINS = "PIPEWRIGHT_FAKED_BUILTINS";

export interface ScriptEnd {
  readonly error: unknown;
  readonly status: number;
}

/** Keeps a script that a test runs from ending the process. */
export interface Containment {
  /** Called when the test's body has ended, to finish the script and give its true end. */
  readonly endings: ((end: ScriptEnd) => Promise<ScriptEnd>)[];
  /** It also holds a translated script that was running before. Otherwise, only one that the body begins. */
  readonly holdsAll: boolean;
}

/** Stands between the interpreter and the system. */
export interface Interceptor {
  /** No file is written and no function stage is called. */
  readonly dry: boolean;
  /** No program may really start. */
  readonly sealed: boolean;
  /** Steps and jobs show no lines. */
  readonly isQuiet?: boolean;
  /** A retry follows at once. */
  readonly skipsDelays?: boolean;
  readonly containment?: Containment | undefined;
  /** Its fakes also answer what real programs start. */
  readonly isDeep?: boolean;
  /** What a run leaves in its process groups is stopped, since it would find the real programs once the fakes are gone. */
  readonly stopsLeftovers?: boolean;
  /** How many milliseconds those get first to end by themselves. */
  readonly graceForLeftovers?: number;
  /** Calls a function in it again, from wherever. */
  enter<Value>(body: () => Value): Value;
  /** What keeps a program from running synchronously: its own async fake, or the deep fakes that it may call. */
  whyAsync(program: string): "fake" | "deep" | undefined;
  decide(attempt: Attempt, describe: () => Invocation): Decision;
}

let lookup: (() => Interceptor | undefined) | undefined;

/** The testing entry point gives its async-local lookup here, so that other programs never pay for one. */
export function findInterceptorWith(find: () => Interceptor | undefined): void {
  lookup = find;
}

export function currentInterceptor(): Interceptor | undefined {
  return lookup?.();
}
