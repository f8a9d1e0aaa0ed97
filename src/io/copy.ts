import { ignore, isThenable } from "../base/promise.js";
import { Deadline, nextTurn, now, TIME_SLICE, type Timer } from "../base/timer.js";
import type { Writer } from "../engine/handles.js";
import type { Encoding } from "../plan/settings.js";
import { ChunkEncoder } from "./encoding.js";
import type { Source } from "./source.js";

export interface CopyOptions {
  readonly encoding: Encoding;
  /** Calls `fire` if the source takes longer than this to give a chunk. */
  readonly stall?: { readonly after: number; fire(): void } | undefined;
}

/** Copies a source to a writer, at the writer's pace. It closes neither. */
export class Copy {
  /** `true` if everything was written, `false` if the reader left first or the copy was cancelled. */
  readonly done: Promise<boolean>;
  readonly #source: Source;
  #cancelled = false;
  #stallTimer: Timer | undefined;

  constructor(source: Source, writer: Pick<Writer, "write">, options: CopyOptions) {
    this.#source = source;
    this.done = this.#run(writer, options);
  }

  async #run(writer: Pick<Writer, "write">, { encoding, stall }: CopyOptions): Promise<boolean> {
    const encoder = new ChunkEncoder(encoding);
    let sliceStart = now();
    try {
      while (!this.#cancelled) {
        if (stall) this.#stallTimer = new Deadline(stall.after, stall.fire).keepAlive(false);
        const pending = this.#source.next();
        const step = isThenable(pending) ? await pending : pending;
        this.#stallTimer?.cancel();
        if (this.#cancelled) break;
        const bytes = step.done ? encoder.end() : encoder.encode(step.value);
        const written = bytes.length === 0 || writer.write(bytes);
        if (written !== true && !(await written)) break;
        if (step.done) return true;
        // A source and a pipe that are both always ready would keep timers and other runs waiting for ever.
        if (now() - sliceStart < TIME_SLICE) continue;
        await nextTurn();
        sliceStart = now();
      }
      return false;
    } catch (error) {
      if (this.#cancelled) return false;
      throw error;
    } finally {
      this.#stallTimer?.cancel();
    }
  }

  /** Stops copying and lets the source clean up. Never rejects, and never settles if the source is stuck. */
  cancel(): Promise<unknown> {
    this.#cancelled = true;
    this.#stallTimer?.cancel();
    return this.#source.cancel().catch(ignore);
  }
}
