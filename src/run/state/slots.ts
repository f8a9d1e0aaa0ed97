import { ignore } from "../../base/promise.js";
import { type End, NULL_END } from "../../engine/end.js";
import type { Scope } from "./scope.js";
import type { Stage } from "./stage.js";

/** What a descriptor number leads to. Tables hold slots; stages get ends out of them. */
export interface Slot {
  retain(): void;
  release(): void;
  /** The caller owns one hold on the end. */
  open(stage: Stage, scope: Scope): End;
  /** Whether a broken pipe here means only that a reader has finished. */
  readerCanLeave(): boolean;
}

const never = (): boolean => false;

/** One end for all stages. It is made when first needed, and let go when the last table drops the slot. */
export class SharedSlot implements Slot {
  readonly readerCanLeave: () => boolean;
  readonly #make: () => End;
  readonly #unused: () => void;
  #end: End | undefined;
  #holders = 0;

  constructor(make: () => End, readerCanLeave = never, unused = ignore) {
    this.#make = make;
    this.readerCanLeave = readerCanLeave;
    this.#unused = unused;
  }

  /** Takes over an end that is already open. */
  static of(end: End, readerCanLeave = never): SharedSlot {
    return new SharedSlot(
      () => end,
      readerCanLeave,
      () => end.release(),
    );
  }

  retain(): void {
    this.#holders++;
  }

  release(): void {
    if (--this.#holders > 0) return;
    if (this.#end) this.#end.release();
    else this.#unused();
  }

  open(): End {
    this.#end ??= this.#make();
    return this.#end.retain();
  }
}

/** An end of its own for each stage. */
export function perStageSlot(open: Slot["open"]): Slot {
  return { retain: ignore, release: ignore, open, readerCanLeave: never };
}

export const NULL_SLOT: Slot = perStageSlot(() => NULL_END.retain());

/** Not a descriptor: where stdout would go at this place in the expression if nothing redirected it. */
export const NATURAL_STDOUT = -1;

/**
 * The descriptors that an expression runs with. Whoever is given a table releases it as soon as its
 * processes have their own copies: readers see EOF, and writers SIGPIPE, only when the parent has let go.
 */
export class FdTable {
  readonly #slots = new Map<number, Slot>();

  get(fd: number): Slot | undefined {
    return this.#slots.get(fd);
  }

  set(fd: number, slot: Slot): this {
    slot.retain();
    this.#slots.get(fd)?.release();
    this.#slots.set(fd, slot);
    return this;
  }

  /** Sets stdout, and makes it what `"capture"` returns to. */
  setStdout(slot: Slot): this {
    return this.set(1, slot).set(NATURAL_STDOUT, slot);
  }

  /** Puts `slot` wherever `old` is. */
  replace(old: Slot, slot: Slot): void {
    for (const [fd, current] of this.#slots) if (current === old) this.set(fd, slot);
  }

  has(slot: Slot): boolean {
    return [...this.#slots.values()].includes(slot);
  }

  copy(): FdTable {
    const copy = new FdTable();
    for (const [fd, slot] of this.#slots) copy.set(fd, slot);
    return copy;
  }

  release(): void {
    for (const slot of this.#slots.values()) slot.release();
    this.#slots.clear();
  }

  /** Trades the table for a stage's ends. Descriptors with one slot get one end, with a hold for each. */
  open(stage: Stage, scope: Scope, wanted: (fd: number) => boolean): Map<number, End> {
    const ends = new Map<number, End>();
    const opened = new Map<Slot, End>();
    try {
      for (const [fd, slot] of this.#slots) {
        if (fd < 0 || !wanted(fd)) continue;
        const end = opened.get(slot)?.retain() ?? slot.open(stage, scope);
        opened.set(slot, end);
        ends.set(fd, end);
      }
      return ends;
    } catch (error) {
      for (const end of ends.values()) end.release();
      throw error;
    } finally {
      this.release();
    }
  }

  /** Gives a check, good after the table is released, of whether any output leads to a reader that may leave. */
  readersCanLeave(): () => boolean {
    const outputs: Slot[] = [];
    for (const [fd, slot] of this.#slots) if (fd > 0) outputs.push(slot);
    return () => outputs.some((slot) => slot.readerCanLeave());
  }
}
