import { lazy } from "../base/lazy.js";
import { openWriter } from "../engine/channels.js";
import type { Engine } from "../engine/engine.js";
import type { FileDescriptor } from "../engine/file-descriptor.js";
import type { Handle, Writer } from "../engine/handles.js";
import type { Inflow } from "./chunk-queue.js";
import { inflow } from "./chunk-queue.js";

/** The descriptors of a stage that runs inside the script. Each is opened for reading or writing at its first use. */
export class Ports {
  readonly #engine: Engine;
  readonly #ends: Map<number, FileDescriptor>;
  readonly #hold: <Held extends Handle>(handle: Held) => Held;
  readonly #readers = new Map<FileDescriptor, Inflow>();
  readonly #writers = new Map<FileDescriptor, Writer>();
  readonly #controller = lazy(() => new AbortController());
  #nextAdopted = -1;
  /** The stage has ended, for whatever reason. */
  closed = false;

  /** Takes over the ends. `hold` makes a handle follow the run's hold on the event loop. */
  constructor(engine: Engine, ends: Map<number, FileDescriptor>, hold: <Held extends Handle>(handle: Held) => Held) {
    this.#engine = engine;
    this.#ends = ends;
    this.#hold = hold;
    // Numbers that share an end share one reader or writer, so one hold on it is enough.
    const seen = new Set<FileDescriptor>();
    for (const end of ends.values())
      if (seen.has(end)) end.release();
      else seen.add(end);
  }

  /** Aborts when the stage has ended. */
  get signal(): AbortSignal {
    this.#isWatched = true;
    if (this.closed) this.#controller().abort(ended());
    return this.#controller().signal;
  }

  #isWatched = false;

  get(fd: number): FileDescriptor | undefined {
    return this.#ends.get(fd);
  }

  /** Takes over one more end, and gives the number that it goes by. */
  adopt(end: FileDescriptor): number {
    if (this.closed) end.release();
    else this.#ends.set(this.#nextAdopted, end);
    return this.#nextAdopted--;
  }

  reader(fd: number): Inflow {
    return this.#open(fd, this.#readers, (end) => inflow(this.#engine, end));
  }

  writer(fd: number): Writer {
    return this.#open(fd, this.#writers, (end) => openWriter(this.#engine, end));
  }

  #open<Port extends Handle>(fd: number, known: Map<FileDescriptor, Port>, open: (end: FileDescriptor) => Port): Port {
    const end = this.#ends.get(fd);
    if (!end) throw Object.assign(new Error(`descriptor ${fd} is not open`), { code: "EBADF" });
    const opened = known.get(end);
    if (opened) return opened;
    // The first to open an end takes the table's hold on it. A terminal may be opened the other way too.
    if (this.#readers.has(end) || this.#writers.has(end)) end.retain();
    try {
      known.set(end, this.#hold(open(end)));
    } catch (error) {
      this.#ends.delete(fd);
      throw error;
    }
    return known.get(end) as Port;
  }

  /** Closes an adopted end before the stage is over. */
  closeOne(fd: number): void {
    const end = this.#ends.get(fd);
    if (end && this.#ends.delete(fd)) this.#closeEnd(end);
  }

  #closeEnd(end: FileDescriptor): void {
    const [reader, writer] = [this.#readers.get(end), this.#writers.get(end)];
    reader?.close(STAGE_ENDED);
    writer?.close();
    if (!reader && !writer) end.release();
    this.#readers.delete(end);
    this.#writers.delete(end);
  }

  close(): void {
    this.closed = true;
    if (this.#isWatched) this.#controller().abort(ended());
    for (const end of new Set(this.#ends.values())) this.#closeEnd(end);
    this.#ends.clear();
  }
}

const ended = (): Error => new Error("The stage has ended.");
/** What a read gives once the stage is over. It is made once, since few stages read on. */
export const STAGE_ENDED: Error = ended();
