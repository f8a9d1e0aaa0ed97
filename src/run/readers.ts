import type { CallSite } from "../base/call-site.js";
import { Pacer } from "../base/pacer.js";
import { isThenable } from "../base/promise.js";
import { ByteQueue } from "../io/byte-queue.js";
import { LineSplitter } from "../io/lines.js";
import type { Plan } from "../plan/plan.js";
import type { Result } from "../result/result.js";
import type { StopCause } from "../result/verdict.js";
import type { Mask } from "./read-text.js";
import { explained, maskOfData } from "./read-text.js";
import { causeOfStop, Run } from "./run.js";
import { atPlace, callerContext } from "./state/caller-context.js";
import { currentInterceptor } from "./state/interceptor.js";
import { isCleanUp, type Lifetime } from "./state/lifetime.js";
import { type StdoutMode, StdoutSink } from "./state/stdout-sink.js";
import { stageAt } from "./state/task.js";
import { causeOfAbort, hasTimedOut } from "./supervise/limits.js";
import { script } from "./supervise/script.js";

export { readJson } from "../io/json.js";

class QueuedStdout extends StdoutSink {
  readonly queue = new ByteQueue();

  /** The reader keeps all that it is given, so the output limit applies. */
  keeps = false;

  override get mode(): StdoutMode {
    return this.keeps ? "keep" : "pass";
  }

  override write(chunk: Buffer): Promise<void> | undefined {
    return this.queue.push(chunk);
  }

  override end(): void {
    this.queue.end();
  }
}

/** The lines or values of a run, as they come. The run starts when the first is asked for. */
export interface LiveOutput<Item> extends AsyncIterableIterator<Item> {
  /** Waits for all of them, and gives the same array each time. The output limit applies, as it does to `.text()`. */
  toArray(): Promise<Item[]>;
}

/** What `convert` gives for a line that yields nothing. */
export const NO_ITEM: unique symbol = Symbol("no item");

export interface LineOptions {
  readonly separator?: string | undefined;
  /** Gives the item for a line, or a promise of it. */
  readonly convert?: (line: string, number: number, mask: Mask | undefined) => unknown;
}

interface Started {
  readonly run: Run;
  readonly splitter: LineSplitter;
  readonly signals: readonly AbortSignal[] | undefined;
}

/** Bytes turned into text at a time. A line that is kept holds on to that much. */
const BATCH = 32_768;

/** `concat` is much faster than `flat`, but takes its arrays on the stack. */
const MOST_ARGUMENTS = 10_000;

const DONE: IteratorReturnResult<undefined> = Object.freeze({ value: undefined, done: true });

const isAborted = (signal: AbortSignal): boolean => signal.aborted;

/** Whether the output may break off in the middle of a line. */
const wasCutShort = ({ ok, stoppedBy, stages }: Result): boolean =>
  stoppedBy !== undefined || (!ok && stages.some(({ status }) => status.kind === "signaled"));

/**
 * The lines of a run that starts at the first `next`. Written by hand because an async generator
 * costs several promises a line, and this costs one.
 */
export class LineIterator<Item> implements LiveOutput<Item>, AsyncDisposable {
  readonly #plan: Plan;
  readonly #site: CallSite;
  readonly #options: LineOptions;
  readonly #stdout = new QueuedStdout(true);
  readonly #place = callerContext().place;
  readonly #interceptor = currentInterceptor();
  readonly #pacer = new Pacer();
  #started: Started | undefined;
  /** Set while its lines can be given as they are. */
  #plain: Started | undefined;
  /** How many more lines need no check but that of the lifetime. The two fields after it are those of `#started`. */
  #quickLines = 0;
  #lifetime: Lifetime | undefined;
  #splitter: LineSplitter | undefined;
  #count = 0;
  #state: "reading" | "drained" | "finished" = "reading";
  /** The last of the calls in progress, which a further `next` has to wait for. */
  #busy: Promise<unknown> | undefined;
  #all: Promise<Item[]> | undefined;

  constructor(plan: Plan, site: CallSite, options: LineOptions) {
    this.#plan = plan;
    this.#site = site;
    this.#options = options;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  /** Why the lines that the run has printed are no longer wanted. If they are only collected, a time limit is the program's. */
  #cancellationOf({ run, signals }: Started): StopCause | undefined {
    const { stopped } = run.lifetime;
    if (stopped && !isCleanUp(run)) return causeOfStop(stopped);
    const signal = signals?.find(isAborted);
    return signal && !(this.#stdout.keeps && hasTimedOut(signal)) ? causeOfAbort(signal) : undefined;
  }

  /** Most lines take the first way, on which each field that is read counts. */
  next(): Promise<IteratorResult<Item>> {
    const line = this.#quickLines-- > 0 && !this.#lifetime?.stopped ? this.#splitter?.takePlain() : undefined;
    return line === undefined ? this.#nextChecked() : Promise.resolve({ value: line as Item, done: false });
  }

  #nextChecked(): Promise<IteratorResult<Item>> {
    this.#quickLines = 0;
    const plain = this.#busy ? undefined : this.#plain;
    const line = plain && !this.#pacer.isDue() && !this.#cancellationOf(plain) ? plain.splitter.take() : undefined;
    if (!plain || line === undefined) return this.#nextInTurn();
    if (!plain.signals && plain.splitter.isPlain) this.#quickLines = this.#pacer.takeRounds();
    return Promise.resolve({ value: line as Item, done: false });
  }

  #nextInTurn(): Promise<IteratorResult<Item>> {
    const step = this.#busy ? this.#busy.then(() => this.#advance()) : this.#advance();
    const free = (): void => {
      if (this.#busy === busy) this.#busy = undefined;
    };
    const busy = step.then(free, free);
    this.#busy = busy;
    return step;
  }

  toArray(): Promise<Item[]> {
    this.#all ??= this.#readAll();
    return this.#all;
  }

  async #readAll(): Promise<Item[]> {
    this.#stdout.keeps = true;
    const batches: Item[][] = [[]];
    for await (const item of this) {
      batches.at(-1)?.push(item);
      // The rest of a batch needs no promise for each line.
      if (this.#plain) batches.push(this.#plain.splitter.takeAll() as Item[]);
    }
    return batches.length < MOST_ARGUMENTS ? ([] as Item[]).concat(...batches) : (batches.flat() as Item[]);
  }

  async #advance(): Promise<IteratorResult<Item>> {
    try {
      while (this.#state !== "finished") {
        const started = this.#start();
        const { run, splitter } = started;
        if (this.#pacer.isDue()) {
          await this.#pacer.pause();
          continue;
        }
        const cancellation = this.#cancellationOf(started);
        if (cancellation) return await this.#cancel(run, cancellation);
        for (let line = splitter.take(); line !== undefined; line = splitter.take()) {
          const item = this.#options.convert ? this.#options.convert(line, ++this.#count, maskOfData(run)) : line;
          if (item !== NO_ITEM) return { value: (isThenable(item) ? await item : item) as Item, done: false };
        }
        if (splitter.error) throw splitter.error;
        if (this.#state === "drained") {
          this.#state = "finished";
          await run.result();
        } else {
          await this.#refill(started);
        }
      }
      return DONE;
    } catch (error) {
      if (!this.#started) throw error;
      // A last line that was cut short is a symptom of the failure that cut it.
      const cause = this.#state === "drained" ? (await this.#started.run.start()).blame : undefined;
      await this.return();
      throw cause ? this.#started.run.error(cause) : explained(this.#started.run, error);
    }
  }

  /** Drops the lines that wait, and ends as a stopped run does, even if the program had already ended. */
  async #cancel(run: Run, cause: StopCause): Promise<IteratorResult<Item>> {
    this.#finish();
    await run.result();
    await script.whileUnheard();
    if (run.task.inherited.nothrow && !run.lifetime.stopped) return DONE;
    throw run.error(run.blameAnyway(cause));
  }

  #finish(): void {
    this.#state = "finished";
    this.#plain = undefined;
    this.#quickLines = 0;
    this.#stdout.end();
  }

  async #refill({ run, splitter }: Started): Promise<void> {
    const chunk = await this.#stdout.queue.take(this.#stdout.keeps ? Number.POSITIVE_INFINITY : BATCH);
    const isCut = !chunk && splitter.hasUnendedLine && wasCutShort((await run.start()).result);
    if (this.#state === "finished") return;
    if (!isCut) splitter.push(chunk);
    if (!this.#options.convert) this.#plain = this.#started;
    if (!chunk) this.#state = "drained";
  }

  #start(): Started {
    if (this.#started) return this.#started;
    this.#state = "finished";
    const make = (): Run =>
      atPlace(this.#place, () => new Run(this.#plan, this.#site, this.#stdout, { stdout: "a live reader" }));
    const run = this.#interceptor ? this.#interceptor.enter(make) : make();
    const { encoding, outputLimit: longestLine } = stageAt(run.task, 1).inherited;
    this.#state = "reading";
    const splitter = new LineSplitter({ encoding, longestLine, separator: this.#options.separator });
    this.#started = { run, splitter, signals: run.task.plan.settings.signals };
    [this.#lifetime, this.#splitter] = [run.lifetime, splitter];
    void run.start();
    return this.#started;
  }

  /** Stops the run, and resolves once it is reaped. */
  async return(): Promise<IteratorResult<Item>> {
    this.#finish();
    await this.#started?.run.stop();
    return DONE;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.return();
  }
}
