import { AsyncLocalStorage } from "node:async_hooks";
import { realpathSync, writeSync } from "node:fs";
import { basename, isAbsolute } from "node:path";
import { orElse } from "../base/errors.js";
import { lazy } from "../base/lazy.js";
import { within } from "../base/paths.js";
import { ignore } from "../base/promise.js";
import { FileDescriptor } from "../engine/file-descriptor.js";
import type { Running } from "../run/running.js";

/** What a translated function gives. Nothing means 0. */
// biome-ignore lint/suspicious/noConfusingVoidType: a function with no return statement has to fit
export type ExitStatus = number | void;

/** Translated code: a function, or the body of a subshell. */
export type Block = () => ExitStatus | Promise<ExitStatus>;

/** The options of `set` and `shopt` that translated code honours. */
export type ShellOption =
  | "errexit"
  | "nounset"
  | "pipefail"
  | "xtrace"
  | "noglob"
  | "errtrace"
  | "allexport"
  | "nullglob"
  | "dotglob"
  | "globstar"
  | "inheritErrexit";

export type Value = string | string[] | Map<string, string>;

export interface Variable {
  readonly value: Value | undefined;
  readonly exported: boolean;
}

/** A subshell that runs beside the one that started it. */
export interface BackgroundJob {
  readonly pid: number;
  readonly shell: Shell;
  readonly status: Promise<number>;
}

/** Thrown by `exit`, to end the subshell that it is in or else the script. */
export class ShellExit {
  readonly status: number;

  constructor(status: number) {
    this.status = status;
  }
}

/** The state of the script or of one subshell, which starts with a copy of its parent's. */
export class Shell {
  readonly parent: Shell | undefined;
  readonly variables = new Map<string, Variable>();
  readonly options: Set<ShellOption>;
  readonly traps = new Map<string, Block>();
  readonly jobs: BackgroundJob[] = [];
  /** The programs that it and its subshells are waiting for. */
  readonly running = new Set<Running>();
  readonly directoryStack: string[];
  fds: Map<number, FileDescriptor>;
  /** Those of `fds` that belong to the process substitutions of the next command. */
  substitutionFds: number[] = [];
  cwd: string;
  status: number;
  /** Above 0 inside a condition, where a failure ends nothing. */
  testing: number;
  /** Set by `kill`: the status with which it ends at its next command. */
  killed: number | undefined;
  /** Set while its EXIT trap runs: the status that it is ending with, which a bare `exit` keeps. */
  endingWith: number | undefined;
  /** The handlers of signals, which finish before the next command. It never settles once the script is ending. */
  pendingTrap: Promise<void> | undefined;

  constructor(parent?: Shell) {
    this.parent = parent;
    this.options = new Set(parent?.options);
    this.directoryStack = [...(parent?.directoryStack ?? [])];
    this.fds = retained(parent?.fds ?? new Map([0, 1, 2].map((fd) => [fd, FileDescriptor.borrowed(fd)])));
    this.cwd = parent?.cwd ?? logicalDirectory();
    this.status = parent?.status ?? 0;
    this.testing = parent?.testing ?? 0;
    for (const [name, { value, exported }] of parent?.variables ?? []) {
      this.variables.set(name, { value: typeof value === "object" ? structuredClone(value) : value, exported });
    }
    const onError = this.options.has("errtrace") && parent?.traps.get("ERR");
    if (onError) this.traps.set("ERR", onError);
    if (!parent) this.#importEnvironment();
  }

  #importEnvironment(): void {
    for (const [name, value] of Object.entries({ ...process.env, PWD: this.cwd }))
      this.variables.set(name, { value, exported: true });
    this.variables.set("IFS", { value: " \t\n", exported: false });
    this.variables.set("OPTIND", { value: "1", exported: false });
  }

  /** Takes over `descriptor`. Without one, the number is closed. */
  setFd(fd: number, descriptor: FileDescriptor | undefined): void {
    this.fds.get(fd)?.release();
    if (descriptor) this.fds.set(fd, descriptor);
    else this.fds.delete(fd);
  }

  closeFds(): void {
    for (const fd of [...this.fds.keys()]) this.setFd(fd, undefined);
  }

  path(name: string): string {
    return within(this.cwd, name);
  }

  environment(): Record<string, string> {
    return Object.fromEntries(
      [...this.variables].flatMap(([name, { value, exported }]) =>
        exported && typeof value === "string" ? [[name, value]] : [],
      ),
    );
  }

  /** This shell and those around it. */
  get lineage(): Shell[] {
    return [this, ...(this.parent?.lineage ?? [])];
  }
}

export function retained(fds: ReadonlyMap<number, FileDescriptor>): Map<number, FileDescriptor> {
  return new Map([...fds].map(([fd, descriptor]) => [fd, descriptor.retain()]));
}

/** As in bash, the way that the user came is kept if it leads here. */
function logicalDirectory(): string {
  const { PWD = "" } = process.env;
  return isAbsolute(PWD) && orElse("", () => realpathSync(PWD)) === process.cwd() ? PWD : process.cwd();
}

const subshells = new AsyncLocalStorage<Shell>();

let takeOverProcess: () => void = ignore;

/** Says what to do when the runtime is first used. */
export function onFirstUse(action: () => void): void {
  takeOverProcess = action;
}

export const scriptShell: () => Shell = lazy(() => {
  takeOverProcess();
  return new Shell();
});

export function currentShell(): Shell {
  return subshells.getStore() ?? scriptShell();
}

export function inShell<Value>(shell: Shell, body: () => Value): Value {
  return subshells.run(shell, body);
}

const trapHandlers = new AsyncLocalStorage<true>();

/** Runs a trap's handler, whose own commands go on while the rest of the script waits for it. */
export function inTrap<Value>(shell: Shell, body: () => Value): Value {
  return trapHandlers.run(true, () => inShell(shell, body));
}

export function isInTrap(): boolean {
  return trapHandlers.getStore() === true;
}

/** Writes a message on stderr, as bash does when a builtin fails. */
export function complain(message: string): void {
  const fd = currentShell().fds.get(2)?.fd;
  if (fd !== undefined) orElse(0, () => writeSync(fd, `${basename(process.argv[1] ?? "script")}: ${message}\n`));
}

export function exitShell(status?: number): never {
  const last = currentShell().endingWith ?? currentShell().status;
  throw new ShellExit(status === undefined ? last : Number.isInteger(status) ? status & 255 : 2);
}

// It is not typed `never`, because the compiler would then refuse some of the dead code that scripts have.
/** Ends the script, or the subshell that it is called in, and does not return. By default, with the last status. */
export const exit: (status?: number) => void = exitShell;

/** An error in an expansion, which ends the shell. */
export function abort(message: string): never {
  complain(message);
  return exitShell(1);
}

/** `set` and `shopt`. */
export function setOptions(options: Partial<Record<ShellOption, boolean>>): void {
  const own = currentShell().options;
  for (const [name, on] of Object.entries(options)) own[on ? "add" : "delete"](name as ShellOption);
}
