import { deferred } from "../../base/promise.js";
import { Timer } from "../../base/timer.js";
import type { Reader, ReadListener } from "../../engine/handles.js";
import type { Sink } from "../../io/sink.js";
import type { Scope } from "./scope.js";

export interface OutputOptions {
  readonly scope: Scope;
  readonly sink: Sink;
  /** Completes "the run failed because …" if the sink throws. */
  readonly blame: string;
  readonly isStdout?: boolean;
  readonly unhurried?: boolean;
  /** The sink keeps no chunk that it is given. */
  readonly copies?: boolean;
  /** Once this holds, the pipe is closed, and its writers get SIGPIPE. */
  readonly readerLeft?: (() => boolean) | undefined;
  open(listener: ReadListener): Reader;
  /** Called once, when the reader has closed. */
  closed?(): void;
}

/** Moves one output into its sink, for as long as anybody writes to it. */
export class OutputReader {
  readonly options: OutputOptions;
  readonly ended = deferred();
  reader: Reader | undefined;
  /** The sink's latest unfinished work. It never rejects. */
  pending: Promise<void> | undefined;

  constructor(options: OutputOptions) {
    this.options = options;
    const data = (chunk: Buffer): void => {
      options.scope.touch();
      if (options.readerLeft?.()) this.close();
      else this.#hand(() => options.sink.write(chunk));
    };
    const end = (error?: unknown): void => {
      if (error !== undefined) options.scope.fail("its output could not be read", error);
      this.close();
    };
    this.reader = options.open({ data, end, unhurried: options.unhurried, copies: options.copies });
  }

  #hand(work: () => Promise<unknown> | undefined): void {
    const { scope, blame } = this.options;
    const fail = (error: unknown): void => scope.fail(blame, error);
    try {
      const wait = work();
      if (!wait) return;
      this.reader?.pause();
      const pending = wait.catch(fail).then(() => {
        if (this.pending !== pending) return;
        this.pending = undefined;
        scope.touch();
        this.reader?.resume();
      });
      this.pending = pending;
    } catch (error) {
      fail(error);
    }
  }

  close(): void {
    if (!this.reader) return;
    this.reader.close();
    this.reader = undefined;
    this.#hand(() => this.options.sink.end());
    this.options.closed?.();
    this.ended.resolve();
  }
}

const SWEEP_EVERY = 64;

/** Every output of one run that the parent reads. */
export class OutputReaders {
  /** Something still held an output when the run gave up on it. */
  leftOpen = false;
  readonly #all = new Set<OutputReader>();
  #keepsAlive = true;

  add(options: OutputOptions): OutputReader {
    const output = new OutputReader(options);
    // One run may start any number of commands, as `xargs` does.
    if (this.#all.size % SWEEP_EVERY === 0) this.#dropFinished();
    this.#all.add(output);
    if (!this.#keepsAlive) output.reader?.keepAlive(false);
    options.scope.beforeClose(() => {
      output.reader?.drain();
      // What is still open is waited for at the end of the run, not between its steps.
      return options.isStdout && output.reader ? undefined : output.pending;
    });
    return output;
  }

  #dropFinished(): void {
    for (const output of this.#all) {
      const { scope, sink } = output.options;
      if (output.reader || output.pending || scope.nearestOpen() === scope) continue;
      sink.dispose?.();
      this.#all.delete(output);
    }
  }

  #open(): OutputReader[] {
    return [...this.#all].filter((output) => output.reader);
  }

  readers(): Reader[] {
    return [...this.#all].flatMap(({ reader }) => reader ?? []);
  }

  /** Brings in what has been written to stdout so far, so that whatever comes next is in order. */
  catchUpStdout(): void {
    for (const output of this.#all) if (output.options.isStdout) output.reader?.drain();
  }

  /** Brings in what the stages of `scope` have written so far, where a sink has room for it. */
  catchUp(scope: Scope): void {
    for (const output of this.#all) if (!output.pending && output.options.scope.isWithin(scope)) output.reader?.drain();
  }

  /** Called when the reader of stdout has left, so that its writers get SIGPIPE. */
  closeStdout(): void {
    for (const output of this.#all) if (output.options.isStdout) output.close();
  }

  /** Whether output within `scope` is held up by its reader rather than by its writer. */
  isHeldUp(scope: Scope): boolean {
    return [...this.#all].some((output) => output.pending && output.options.scope.isWithin(scope));
  }

  keepAlive(on: boolean): void {
    this.#keepsAlive = on;
    for (const output of this.#all) output.reader?.keepAlive(on);
  }

  /** Whether anything may still write to an output, or to stdout. */
  isOpen(which: "any" | "stdout"): boolean {
    return this.#open().some(({ options }) => which === "any" || options.isStdout);
  }

  /** Once all stages have ended: waits for EOF as long as the run should, then closes everything. */
  async settle(scope: Scope, linger: number, waitsForEof: boolean): Promise<void> {
    const ends = (outputs: OutputReader[]): Promise<unknown> =>
      Promise.all(outputs.map((output) => output.ended.promise));
    for (const output of this.#all) output.reader?.drain();
    if (this.#open().length > 0) {
      if (waitsForEof) await scope.unlessStopped(ends(this.#open().filter((output) => output.options.isStdout)));
      const lingered = deferred();
      const timer = new Timer(linger, lingered.resolve).keepAlive(this.#keepsAlive);
      await scope.unlessStopped(Promise.race([ends(this.#open()), lingered.promise]));
      timer.cancel();
      await scope.treesEnded();
      for (const output of this.#all) output.reader?.drain();
    }
    this.leftOpen = this.#open().length > 0;
    for (const output of this.#all) output.close();
    const waits = [...this.#all].flatMap(({ pending }) => pending ?? []);
    if (waits.length > 0) await scope.unlessStopped(Promise.all(waits));
    this.discard();
  }

  /** Closes the outputs within `scope`, or all, without waiting for anything. */
  discard(scope?: Scope): void {
    for (const output of this.#all) {
      if (scope && !output.options.scope.isWithin(scope)) continue;
      output.close();
      output.options.sink.dispose?.();
      this.#all.delete(output);
    }
  }
}
