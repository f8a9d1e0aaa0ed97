import type { Stats } from "node:fs";
import { fstatSync, openSync, readSync } from "node:fs";
import { devNull } from "node:os";
import { codeOf, explain } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";
import { exactName } from "../../base/file-names.js";
import { statOf, within } from "../../base/paths.js";
import { deferred, ignore } from "../../base/promise.js";
import { nextTurn, now, TIME_SLICE, Timer } from "../../base/timer.js";
import { KiB } from "../../base/units.js";
import { FileDescriptor } from "../../engine/file-descriptor.js";
import { isTerminal } from "../../engine/parent/terminal.js";
import { permissionAdvice } from "../../engine/permissions.js";
import { platform } from "../../engine/platform/current.js";
import type { Environment } from "../../engine/platform/platform.js";
import { descriptorBehind } from "../../io/descriptor-links.js";
import type { Ports } from "../../io/ports.js";
import { STAGE_ENDED } from "../../io/ports.js";
import { PatternError } from "../../patterns/expression.js";
import type { Work } from "../../patterns/work.js";
import { descriptorNamed } from "../../plan/order.js";
import type { Status } from "../../result/status.js";
import { killedBy } from "../../result/status.js";
import { asRefusal, Fatal, Unsupported } from "./errors.js";
import type { StageAccess, StartOptions } from "./stage-access.js";

/** Small enough to be worked through without holding up the event loop. */
const READ_SIZE = 64 * KiB;

export interface Input {
  /** `undefined` for a pipe of our own. */
  readonly stats: Stats | undefined;
  /** The descriptor of a regular file that was opened by name, which may be read at any position. */
  readonly file: number | undefined;
  /** The next bytes, or `undefined` at the end. A regular file is read no further than `most`. */
  read(most?: number): Promise<Buffer | undefined>;
  close(): void;
}

export interface Output {
  /** A string has one character for each byte. */
  write(data: string | Uint8Array): Promise<void>;
  close(): void;
}

/** A command that is ready to run. Without a number, its status is 1 if it has complained and 0 if not. */
// biome-ignore lint/suspicious/noConfusingVoidType: a job with no return statement has to fit
export type BuiltinWork = ((io: Io) => Promise<number | Status | void>) & {
  /** The real program runs in its place, if there is one. */
  readonly yieldsToProgram?: boolean;
  readonly startsCommands?: boolean;
};

/** Reads a command's arguments, and touches nothing. It throws {@link Unsupported} or {@link Fatal}. */
export type Builtin = (args: readonly string[], env: Environment) => BuiltinWork;

/** The status after a failed write, where that is not 1. */
const WRITE_FAILURES: Readonly<Record<string, number>> = { grep: 2, sort: 2, ls: 2, cmp: 2, expr: 3, sed: 4, env: 125 };

class BrokenPipe extends Error {}

/** A built-in command's descriptors, directory and time. Calls on files are synchronous, with pauses between them. */
export class Io {
  readonly #name: string;
  readonly #ports: Ports;
  readonly place: StageAccess;
  readonly #stats = new Map<number, Stats | undefined>();
  readonly #unread = new Map<number, { readonly chunks: AsyncIterator<Buffer>; rest: Buffer }>();
  #undoings: Set<() => void> | undefined;
  #sliceStart = now();
  /** How many times it has complained. */
  failures = 0;

  constructor(name: string, ports: Ports, place: StageAccess) {
    this.#name = name;
    this.#ports = ports;
    this.place = place;
  }

  async run(job: BuiltinWork): Promise<Status> {
    try {
      const outcome = (await job(this)) ?? Math.min(this.failures, 1);
      return typeof outcome === "number" ? { kind: "exited", code: outcome } : outcome;
    } catch (thrown) {
      const error = thrown instanceof PatternError ? asRefusal(thrown, 2) : thrown;
      if (error instanceof BrokenPipe || this.#ports.closed) return killedBy("SIGPIPE");
      if (error instanceof Unsupported)
        return this.run(() => Promise.reject(new Fatal(`the built-in does not know ${error.message}`, 2)));
      if (!(error instanceof Fatal) && codeOf(error) === undefined) throw error;
      await this.say(reasonOf(error));
      return { kind: "exited", code: error instanceof Fatal ? error.status : 1 };
    }
  }

  /** Where a name leads, in a form that `node:fs` takes. */
  path(name: string): string | Buffer {
    return exactName(within(this.place.directory, name));
  }

  /** Lets the event loop turn if it is time to, and throws if the stage has been stopped. */
  pause(): Promise<void> | undefined {
    if (this.#ports.closed) throw STAGE_ENDED;
    return now() - this.#sliceStart < TIME_SLICE ? undefined : this.after(nextTurn());
  }

  /** Waits for a promise, and throws if the stage has been stopped meanwhile. */
  async after<Value>(promise: Promise<Value>): Promise<Value> {
    const value = await promise;
    if (this.#ports.closed) throw STAGE_ENDED;
    this.#sliceStart = now();
    return value;
  }

  /** Sees a long search through, with pauses. */
  async finish<Value>(work: Work<Value>): Promise<Value> {
    for (;;) {
      const step = work.next();
      if (step.done) return step.value;
      const pause = this.pause();
      if (pause) await pause;
    }
  }

  /** Has `undo` tried when the stage ends, unless the returned function is called first. */
  undoAtEnd(undo: () => void): () => void {
    if (!this.#undoings) this.place.onClose(() => [...(this.#undoings ?? [])].map((each) => orElse(undefined, each)));
    this.#undoings ??= new Set();
    this.#undoings.add(undo);
    return () => this.#undoings?.delete(undo);
  }

  /** Starts a command, and complains if that cannot be done. */
  async start(argv: readonly string[], options: StartOptions): Promise<Status> {
    const status = await this.after(this.place.start(argv, options));
    if (status.kind !== "unstarted") return status;
    await this.say(status.reason);
    return status;
  }

  async sleep(milliseconds: number): Promise<void> {
    const { promise, resolve } = deferred();
    const [timer, { signal }, wake] = [new Timer(milliseconds, resolve), this.#ports, () => resolve()];
    this.place.hold(timer);
    signal.addEventListener("abort", wake);
    if (!signal.aborted) await promise;
    signal.removeEventListener("abort", wake);
    timer.cancel();
    await this.pause();
  }

  /** Writes to stdout. A string has one character for each byte. */
  write(data: string | Uint8Array): Promise<void> {
    return this.#write(1, data).catch((error) => {
      throw codeOf(error) ? new Fatal(`write error: ${reasonOf(error)}`, WRITE_FAILURES[this.#name] ?? 1) : error;
    });
  }

  async #write(fd: number, data: string | Uint8Array): Promise<void> {
    if (data.length === 0) return;
    const bytes = typeof data === "string" ? Buffer.from(data, "latin1") : data;
    this.statOf(fd);
    if (!(await this.#ports.writer(fd).write(bytes))) throw new BrokenPipe();
    await this.pause();
  }

  /** Writes a line on stderr, behind the command's name. */
  say(message: string, end = "\n"): Promise<void> {
    return this.#write(2, Buffer.from(`${this.#name}: ${message}${end}`)).catch(ignore);
  }

  /** Complains, and carries on. */
  fail(message: string): Promise<void> {
    this.failures++;
    return this.say(message);
  }

  /** Runs `action`, and says whether it worked. A system error is complained of as "what: reason". */
  async attempt(what: () => string, action: () => unknown): Promise<boolean> {
    const pause = this.pause();
    if (pause) await pause;
    try {
      const outcome = action();
      if (outcome instanceof Promise) await outcome;
      return true;
    } catch (error) {
      if (codeOf(error) === undefined || this.#ports.closed) throw error;
      await this.fail(`${what()}: ${reasonOf(error)}`);
      return false;
    }
  }

  /** Asks on stderr, and reads a line of stdin. */
  async confirm(question: string): Promise<boolean> {
    await this.say(question, " ");
    const stdin = this.#inputAt(0, ignore);
    let answer = "";
    for (let byte = await stdin.read(1); byte && byte[0] !== 10; byte = await stdin.read(1)) answer ||= String(byte);
    return /^y/i.test(answer);
  }

  isTerminal(fd: number): boolean {
    return this.statOf(fd)?.isCharacterDevice() === true && isTerminal(this.#ports.get(fd)?.fd ?? -1);
  }

  /** What one of the stage's descriptors leads to, unless that is a pipe of our own or the null device. */
  statOf(fd: number, pipesToo = false): Stats | undefined {
    const end = this.#ports.get(fd);
    if (pipesToo && end) return end.fd >= 0 ? fstatSync(end.fd) : statOf(devNull);
    // Remembered, because a reader or writer may trade the descriptor for another.
    if (!this.#stats.has(fd)) this.#stats.set(fd, end && end.fd >= 0 && !end.traits.id ? fstatSync(end.fd) : undefined);
    return this.#stats.get(fd);
  }

  /** Whether a name means one of the stage's descriptors or the null device. */
  isDevice(name: string): boolean {
    return this.#descriptorOf(name) !== undefined || name === "/dev/null" || platform.isNullDevice(name);
  }

  #descriptorOf(name: string): number | undefined {
    return descriptorNamed(name) ?? descriptorBehind(within(this.place.directory, name));
  }

  /** Opens a file, or stdin for "-". */
  async open(name: string): Promise<Input> {
    const own = name === "-" ? 0 : this.#descriptorOf(name);
    if (own !== undefined) return this.#inputAt(own, ignore);
    const fd = await this.#adopt(name, "r");
    return this.#inputAt(fd, () => this.#ports.closeOne(fd));
  }

  async create(name: string, flags: "w" | "a"): Promise<Output> {
    const own = this.#descriptorOf(name);
    const fd = own ?? (await this.#adopt(name, flags));
    return { write: (data) => this.#write(fd, data), close: () => own ?? this.#ports.closeOne(fd) };
  }

  /** Calls `use` for each file in turn, or for stdin if there is none. One that cannot be read is complained of. */
  async eachInput(names: readonly string[], use: (input: Input, name: string) => Promise<unknown>): Promise<void> {
    for (const name of names.length > 0 ? names : ["-"])
      await this.attempt(
        () => name,
        () => this.withInput(name, use),
      );
  }

  async withInput<Value>(name: string, use: (input: Input, name: string) => Promise<Value>): Promise<Value> {
    const input = await this.open(name);
    try {
      return await use(input, name);
    } finally {
      input.close();
    }
  }

  async #adopt(name: string, flags: "r" | "w" | "a"): Promise<number> {
    if (this.isDevice(name)) return this.#ports.adopt(FileDescriptor.opened(openSync(devNull, "r+")));
    const path = this.path(name);
    const isFifo = typeof path === "string" && statOf(path)?.isFIFO();
    const fd = isFifo ? await this.place.openFifo(path, flags === "r") : openSync(path, flags);
    if (fd === undefined) throw new BrokenPipe();
    return this.#ports.adopt(FileDescriptor.opened(fd));
  }

  #inputAt(fd: number, close: () => void): Input {
    const stats = this.statOf(fd);
    const real = this.#ports.get(fd)?.fd ?? -1;
    if (stats?.isFile() || stats?.isDirectory()) {
      const read = async (most = READ_SIZE): Promise<Buffer | undefined> => {
        await this.pause();
        const buffer = Buffer.allocUnsafe(Math.min(most, READ_SIZE));
        const count = readSync(real, buffer);
        return count > 0 ? buffer.subarray(0, count) : undefined;
      };
      return { stats, read, close, file: fd < 0 && stats.isFile() ? real : undefined };
    }
    return {
      stats,
      close,
      file: undefined,
      read: (most) => this.#readStream(fd, Math.min(most ?? READ_SIZE, READ_SIZE)),
    };
  }

  async #readStream(fd: number, most: number): Promise<Buffer | undefined> {
    await this.pause();
    const state = this.#unread.get(fd) ?? {
      chunks: this.#ports.reader(fd)[Symbol.asyncIterator](),
      rest: Buffer.alloc(0),
    };
    this.#unread.set(fd, state);
    const chunk: Buffer | undefined = state.rest.length > 0 ? state.rest : (await state.chunks.next()).value;
    if (chunk) state.rest = chunk.subarray(most);
    return chunk?.subarray(0, most);
  }
}

/** A system error as `strerror` words it, more or less. */
export function reasonOf(error: unknown): string {
  if (codeOf(error) === "ERR_ACCESS_DENIED") return permissionAdvice(error);
  if (codeOf(error) === "EISDIR") return "Is a directory";
  const text = explain(error).replace(/ \(\w+\)$/, "");
  return codeOf(error) ? text.charAt(0).toUpperCase() + text.slice(1) : text;
}
