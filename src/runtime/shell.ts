import { AsyncLocalStorage } from "node:async_hooks";
import { realpathSync } from "node:fs";
import { isAbsolute } from "node:path";
import { orElse } from "../base/errors.js";
import { lazy } from "../base/lazy.js";
import { parentDirectory, rememberedDirectory, statOf, within } from "../base/paths.js";
import { ignore } from "../base/promise.js";
import type { Running } from "../run/running.js";
import type { Containment, ScriptEnd } from "../run/state/interceptor.js";
import { currentInterceptor } from "../run/state/interceptor.js";
import { DEFAULT_OPTIONS } from "../syntax/shell-options.js";
import { Descriptors } from "./descriptors.js";
import { HeldDirectory } from "./held-directory.js";
import { LastRuns } from "./last-runs.js";
import { tell } from "./messages.js";
import type { ShellOption } from "./options.js";
import type { Variable } from "./scopes.js";
import { Scopes } from "./scopes.js";
import type { Block, ExitStatus } from "./traps.js";
import { Traps } from "./traps.js";

export type { Block, ExitStatus };

/** A translated function. */
export type ShellFunction = (...args: string[]) => ExitStatus | Promise<ExitStatus>;

/** A subshell that runs beside the one that started it. */
export interface BackgroundJob {
  readonly pid: number;
  readonly shell: Shell;
  readonly status: Promise<number>;
  /** Its number after `%`. A process substitution has none. */
  readonly number: number | undefined;
  hasEnded: boolean;
  /** `wait` has given its status, or is not to wait for it. */
  isReported: boolean;
}

/** Thrown by `exit`, to end the subshell that it is in or else the script. */
export class ShellExit {
  readonly status: number;

  constructor(status: number) {
    this.status = status;
  }
}

/** Thrown for a variable that has to be set and is not. Unlike `exit`, it ends redirections and locals on its way. */
export class UnsetError extends ShellExit {}

/** Thrown for an error after which bash gives up the line that it is running. The message has been written. */
export class LineError {
  /** It counts as a failure under `set -e`, which an error in arithmetic does not. */
  readonly isFailure: boolean;

  constructor(isFailure: boolean) {
    this.isFailure = isFailure;
  }
}

/** How a shell is ending. */
export interface Ending {
  /** Set by `exit` and `kill`: the status with which it ends, at its next command if not before. */
  status: number | undefined;
  /** Set while the EXIT trap runs: the status from before it, which a bare `exit` keeps. */
  beforeExitTrap: number | undefined;
  /** It is a loop or a condition in a pipe or a job, for which bash runs no EXIT trap. */
  skipsExitTrap: boolean;
}

/** The state of the script or of one subshell, which starts with a copy of its parent's. */
export class Shell {
  readonly parent: Shell | undefined;
  readonly scopes: Scopes;
  readonly functions: Map<string, ShellFunction>;
  readonly options: Set<string>;
  readonly fds: Descriptors;
  readonly traps: Traps;
  readonly ending: Ending = { status: undefined, beforeExitTrap: undefined, skipsExitTrap: false };
  readonly lastRuns: LastRuns;
  readonly jobs: BackgroundJob[] = [];
  /** The programs that it and its subshells are waiting for. */
  readonly running = new Set<Running>();
  /** The subshells that it is waiting for, each with its status. */
  readonly foreground = new Map<Shell, Promise<number>>();
  /** The program, subshell or `wait` that it is at, if that is a whole command. */
  command: { readonly done: Promise<unknown>; readonly endRedirections: () => void } | undefined;
  readonly directoryStack: string[];
  /** What `ulimit` has set, as soft and hard values by the option's letter. */
  readonly limits: Map<string, readonly [soft: string, hard: string]>;
  readonly aliases: Map<string, string>;
  /** This shell and those around it. */
  readonly lineage: readonly Shell[];
  /** Those of them that wait for its programs, which nothing around a job does. */
  readonly waiters: readonly Shell[];
  /** The name by which it came to its directory, as `pwd` prints it. That may lead elsewhere by now. */
  cwd: string;
  /** A subshell's own. The script is where the process is. */
  heldDirectory: HeldDirectory | undefined;
  /** A subshell's own. The script has that of the process. */
  umask: number | undefined;
  status: number;
  /** The status of each stage, if the last command was a pipe or was negated. */
  pipeStatus: readonly number[] | undefined;
  /** `$_`. */
  lastArgument: string;
  /** The line and text of the command that is running, where the script asks for them. */
  place: readonly [line: number, command: string];
  /** Where `getopts` is within a cluster such as `-abc`. */
  clusterOffset = 1;
  /** Above 0 inside a condition, where a failure ends nothing. */
  testing: number;
  /** Above 0 inside a loop that reads ahead, whose output is gathered into fewer writes. */
  batching = 0;
  /** Its programs ignore Ctrl-C, as those of a simple command or a pipe do before `&`. */
  isShielded = false;
  isClosed = false;

  constructor(parent?: Shell, role?: "job") {
    this.parent = parent;
    this.lineage = [this, ...(parent?.lineage ?? [])];
    this.waiters = [this, ...(role === "job" ? [] : (parent?.waiters ?? []))];
    this.options = new Set(parent?.options ?? DEFAULT_OPTIONS);
    this.functions = new Map(parent?.functions);
    this.limits = new Map(parent?.limits);
    this.aliases = new Map(parent?.aliases);
    this.lastRuns = new LastRuns(parent?.lastRuns);
    this.traps = new Traps(parent?.traps);
    this.directoryStack = [...(parent?.directoryStack ?? [])];
    this.fds = new Descriptors(parent?.fds);
    this.cwd = parent?.cwd ?? logicalDirectory();
    this.heldDirectory = parent && (parent.heldDirectory?.copy() ?? HeldDirectory.open("."));
    this.umask = parent?.umask;
    this.status = parent?.status ?? 0;
    this.pipeStatus = parent?.pipeStatus;
    this.lastArgument = parent?.lastArgument ?? "";
    this.place = parent?.place ?? [0, ""];
    this.testing = parent?.testing ?? 0;
    this.scopes = parent?.scopes.copy() ?? firstScopes(this.cwd);
    const onError = this.options.has("errtrace") && parent?.traps.get("ERR");
    if (onError) this.traps.set("ERR", onError);
  }

  close(): void {
    this.isClosed = true;
    this.fds.close();
    this.heldDirectory?.release();
  }

  /** A path that leads to its directory now. */
  get directory(): string {
    return this.heldDirectory?.path ?? parentDirectory();
  }

  path(name: string): string {
    return isAbsolute(name) ? name : within(this.directory, name);
  }

  /** Runs `action` under this shell's umask. */
  masked<Result>(action: () => Result): Result {
    if (this.umask === undefined) return action();
    const old = process.umask(this.umask);
    try {
      return action();
    } finally {
      process.umask(old);
    }
  }
}

function firstScopes(directory: string): Scopes {
  const given = { ...process.env, PWD: directory, SHLVL: String((Number(process.env.SHLVL) || 0) + 1) };
  const variables = new Map<string, Variable>();
  for (const [name, value] of Object.entries(given)) variables.set(name, { value, attributes: "x" });
  if (!statOf(process.env.OLDPWD ?? "")?.isDirectory()) variables.set("OLDPWD", { value: undefined, attributes: "x" });
  for (const [name, value] of Object.entries({ IFS: " \t\n", OPTIND: "1", OPTERR: "1" }))
    variables.set(name, { value, attributes: variables.get(name)?.attributes ?? "" });
  return new Scopes([{ kind: "global", variables, args: process.argv.slice(2) }]);
}

/** As in bash, the way that the user came is kept if it leads here. */
function logicalDirectory(): string {
  const { PWD = "" } = process.env;
  return isAbsolute(PWD) && orElse("", () => realpathSync(PWD)) === rememberedDirectory() ? PWD : rememberedDirectory();
}

const subshells = new AsyncLocalStorage<Shell>();
const trapHandlers = new AsyncLocalStorage<number>();

/** The life of the script as a whole, which is built on all the rest of the runtime. */
export interface Lifetime {
  /** Shares the environment, the directory and the streams with Node, at the runtime's first use. */
  begin(): void;
  /** Takes over the end of the process. A script in a test's body leaves that alone. */
  takeOverEnd(): void;
  /** Finishes a script that a test runs, with its EXIT trap. */
  finish(shell: Shell, end: ScriptEnd): Promise<ScriptEnd>;
  /** Ends the script with a status, after its EXIT trap. */
  end(status: number): void;
  /** Brings in what the script has done to `process.env` that could not be seen as it happened. */
  catchUp(): void;
}

let lifetime: Lifetime;
let ofScript: Shell | undefined;
/** The runtime has been used outside any test's body, so the process is a translated script. */
let isOwnProcess = false;

export function useLifetime(given: Lifetime): void {
  lifetime = given;
}

export function hasBegun(): boolean {
  return ofScript !== undefined;
}

export function endScript(status: number): void {
  lifetime.end(status);
}

export function scriptShell(): Shell {
  if (!ofScript) {
    ofScript = new Shell();
    lifetime.begin();
    if (!currentInterceptor()?.containment) claimProcess(ofScript);
  }
  return ofScript;
}

/** Called by what only a script does, since the first use may have been in a dry run before the real one. */
export function claimProcess(shell: Shell): void {
  if (shell.parent) return;
  isOwnProcess = true;
  lifetime.takeOverEnd();
}

export function currentShell(): Shell {
  lifetime.catchUp();
  return subshells.getStore() ?? containedShell() ?? scriptShell();
}

const contained = new WeakMap<Containment, Shell>();

/** A script that a test runs is a subshell, so that its exit is not that of the process. */
function containedShell(): Shell | undefined {
  const containment = currentInterceptor()?.containment;
  if (!containment || (isOwnProcess && !containment.holdsAll)) return undefined;
  if (!contained.has(containment)) {
    const parent = scriptShell();
    const shell = new Shell(parent);
    contained.set(containment, shell);
    containment.endings.push((end) => lifetime.finish(shell, end));
  }
  const shell = contained.get(containment) as Shell;
  return shell.isClosed ? undefined : shell;
}

const standIn = lazy(() => new Shell());

/** The same for a pure helper, which only reads. That does not take the process over. */
export function shellToRead(): Shell {
  return ofScript ? currentShell() : standIn();
}

export function inShell<Value>(shell: Shell, body: () => Value): Value {
  return subshells.run(shell, body);
}

/** Runs a trap's handler, whose own commands go on while the rest of the script waits for it. */
export function inTrap<Value>(shell: Shell, body: () => Value, depth = signalDepth()): Value {
  return trapHandlers.run(depth, () => inShell(shell, body));
}

/** How many handlers of signals this code is inside. */
export function signalDepth(): number {
  return trapHandlers.getStore() ?? 0;
}

export function isInTrap(): boolean {
  return trapHandlers.getStore() !== undefined;
}

/** Marks a wait as a whole command, whose redirections the traps for a signal do not get. `restore` ends a template's. */
export async function asCommand<Value>(
  shell: Shell,
  wait: () => Promise<Value>,
  restore: () => void = ignore,
): Promise<Value> {
  // In a trap, those may be of a builtin that the trap has interrupted.
  const own = isInTrap() ? undefined : shell.fds.redirections.at(-1);
  const endRedirections = (): void => {
    restore();
    if (own?.of === "command" && own === shell.fds.redirections.at(-1)) own.restore();
  };
  const done = wait();
  shell.command = { done, endRedirections };
  try {
    return await done;
  } finally {
    if (shell.command?.done === done) shell.command = undefined;
  }
}

/** Whether this code has been left by `exit`. What it had redirected or made local then stays so for the EXIT trap. */
export function isLeaving(shell: Shell): boolean {
  return shell.ending.status !== undefined || (!shell.parent && script.isEnding && !isInTrap());
}

/** What there is only one of. */
export const script = {
  path: process.argv[1] ?? "",
  /** That path and its folders, longest first, as far as they would be split or globbed. */
  oddFolders: [] as string[],
  isEnding: false,
  isSignallingItself: false,
};

/** Writes a message on stderr, as bash does when a builtin fails. */
export function complain(message: string): void {
  const descriptor = shellToRead().fds.get(2);
  if (descriptor) tell(message, descriptor);
}

export function exitShell(status?: number): never {
  const shell = currentShell();
  const final =
    status === undefined ? (shell.ending.beforeExitTrap ?? shell.status) : Number.isInteger(status) ? status & 255 : 2;
  // The end does not rest on the exception, which the owner's own code might catch.
  if (shell.parent) shell.ending.status ??= final;
  else endScript(final);
  throw new ShellExit(final);
}

// It is not typed `never`, because the compiler would then refuse some of the dead code that scripts have.
/** Ends the script, or the subshell that it is called in, and does not return. By default, with the last status. */
export const exit: (status?: number) => void = exitShell;

/** @hidden Stops the whole script where it cannot do as bash would. No redirection or subshell hides that. */
export function abort(message: string): never {
  tell(message);
  endScript(1);
  return exitShell(1);
}

/** `set -u` and `${name:?}`, which end the shell. */
export function failUnset(message: string): never {
  complain(message);
  if (currentShell().options.has("errexit")) exitShell(1);
  throw new UnsetError(1);
}

/** @hidden An error after which bash skips the rest of the line, such as a bad substitution. */
export function failLine(message: string, isFailure = true): never {
  complain(message);
  // This may be the first use of the shell, which is what ends the script at an error that nothing catches.
  currentShell();
  throw new LineError(isFailure);
}

/** `set` and `shopt`. */
export function setOptions(options: Partial<Record<ShellOption, boolean>>): void {
  const shell = currentShell();
  claimProcess(shell);
  for (const [name, on] of Object.entries(options)) shell.options[on ? "add" : "delete"](name);
}
