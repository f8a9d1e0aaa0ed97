import type { CpuTime } from "../result/result.js";
import type { Status } from "../result/status.js";
import type { FileDescriptor } from "./file-descriptor.js";
import type { Handle, Reader, ReadListener, Writer } from "./handles.js";

/** What the interpreter needs of the operating system. Failures are thrown as system errors with a `code`. */
export interface Engine {
  /** Why this engine cannot do a thing, if it cannot. */
  lacks(feature: Feature): string | undefined;
  /** Whether a file that the kernel refuses would be handed to a shell, as libc does for `child_process`. */
  readonly fallsBackToShell: boolean;
  /** Whether a request's `parentDeathSignal` is sent. */
  readonly signalsOnParentDeath?: true;
  pipe(options: PipeOptions): Pipe;
  spawn(request: SpawnRequest): Child;
  /** Makes this process the program, if the engine can. It returns only by throwing. */
  readonly replaceProcess?: (request: SpawnRequest) => never;
  /** Takes over a pipe or terminal whose open file nobody else has. Use `openReader` for any other end. */
  read(end: FileDescriptor, listener: ReadListener): Reader;
  /** The same for writing. Use `openWriter` for any other end. */
  write(end: FileDescriptor): Writer;
  terminal(options: TerminalOptions): Terminal;
  /** The modes of the parent's controlling terminal, if it has one. */
  saveTerminalModes(): TerminalModes | undefined;
  /** The same engine for a thread that does not return to its event loop meanwhile, if it can serve one. */
  blocking?(): BlockingEngine | undefined;
  /** Collects a dead process that the parent has adopted, as it does when it is pid 1. */
  reapOrphan?(pid: number): void;
}

export interface BlockingEngine extends Engine {
  /** Waits until one of its pipes or children has news, a signal comes or the time is up, and acts on the news. */
  turn(milliseconds: number): void;
}

export interface TerminalModes {
  readonly raw: boolean;
  restore(): void;
}

export type Feature = "terminals" | "kernel pipes" | "byte arguments" | "descriptor paths" | "shared terminals";

export interface PipeOptions {
  /** It may carry a lot of data, and is worth enlarging if it does. */
  readonly bulk?: boolean | undefined;
  /** No child will get the read end. */
  readonly parentReads?: boolean;
}

export interface Pipe {
  readonly read: FileDescriptor;
  readonly write: FileDescriptor;
  /** Says that the stages that used it have ended. It closes neither end. */
  retire(): void;
}

export interface SpawnRequest {
  readonly file: string;
  readonly argv: readonly string[];
  /** On Windows: the arguments are quoted already. */
  readonly verbatim?: boolean | undefined;
  /** `undefined` passes on `process.env` as it is. */
  readonly env: Readonly<Record<string, string | undefined>> | undefined;
  readonly cwd: string | undefined;
  /** The child's descriptors. The caller still owns the ends. */
  readonly fds: ReadonlyMap<number, FileDescriptor>;
  readonly newSession: boolean;
  readonly user: User | undefined;
  /** Becomes the controlling terminal of the new session, unless another session has it. */
  readonly terminal: Terminal | undefined;
  /** What the child gets if the parent dies first, where the engine can arrange that. */
  readonly parentDeathSignal: NodeJS.Signals | undefined;
}

export interface User {
  readonly uid: number;
  /** By default, the user's own group. */
  readonly gid?: number;
}

export interface Exit {
  readonly status: Status;
  readonly cpu?: CpuTime;
}

export interface Child extends Handle {
  /** `undefined` if the start failed, which `exited` then reports by rejecting. */
  readonly pid: number | undefined;
  /** Settles once the process is reaped. */
  readonly exited: Promise<Exit>;
  /** What `exited` has resolved with, for a thread that cannot await it. */
  readonly exit?: Exit | undefined;
  /** True from the moment that the pid may be given to another process. */
  readonly reaped: boolean;
  /** Reaps it at once if it has ended, for a thread that will not return to its event loop. */
  reapNow?(): void;
  /** Lets it outlive the parent. */
  detach?(): void;
  /** Ends it where the system has no signals, so that its status names the signal all the same. */
  kill?(signal: NodeJS.Signals): void;
  readonly tree?: TrackedTree | undefined;
}

/** A child with its descendants, where the system keeps track of them and no process table is needed. */
export interface TrackedTree {
  kill(childIsAlive: boolean): void;
  isAlive(): boolean;
  residentBytes(): number;
  cpu(): CpuTime | undefined;
  /** Lets them outlive the parent. */
  detach(): void;
  /** Stops keeping track, and leaves what is still running alone. */
  release(): void;
}

export interface TerminalOptions {
  readonly cols: number;
  readonly rows: number;
  readonly echo: boolean;
}

/** What a terminal now does with keys. */
export interface InputModes {
  /** It collects a whole line before the program can read it. */
  readonly editsLines: boolean;
  readonly echoes: boolean;
}

export interface Terminal {
  /** The programs' side. The caller owns it. */
  readonly device: FileDescriptor;
  readonly path: string;
  /** A further descriptor for the parent's side, for `read` or `write` to take over. */
  controller(): FileDescriptor;
  resize(cols: number, rows: number): void;
  /** `undefined` where they cannot be read. */
  inputModes(): InputModes | undefined;
  /** Whether it now turns keys such as Ctrl-C into signals. */
  sendsSignals(): boolean;
  close(): void;
}
