// The one set of secrets of the process.
import { formsOf } from "./secret-forms.js";

/** A shorter value would garble every log, and is masked only in the runs that it is given to. */
export const SHORTEST_SECRET = 4;

/** The first values and the latest are kept, and of each kind no more than these. One of any size still fits. */
const [MOST_VALUES, MOST_CHARACTERS] = [1000, 2_000_000];
/** So much of a form is compared before a search for all of it is set up. */
const GLANCE = 64;

const pairAt = (text: string, at: number): number => ((text.charCodeAt(at) << 8) ^ text.charCodeAt(at + 1)) & 0xffff;

/** Finds the forms that a text may hold, in a time that hardly depends on how many there are. */
class FormIndex {
  /** Each form under each of its first starts, with the number of values that have it. */
  readonly #byStart = new Map<string, Map<string, number>>();
  /** How many forms begin with two characters of each hash. */
  readonly #pairs = new Uint32Array(0x10000);

  change(value: string, by: 1 | -1): void {
    for (const form of formsOf(value).filter(({ length }) => length >= SHORTEST_SECRET)) {
      this.#pairs[pairAt(form, 0)] = (this.#pairs[pairAt(form, 0)] as number) + by;
      for (let length = 1; length <= SHORTEST_SECRET; length++) {
        const start = form.slice(0, length);
        const forms = this.#byStart.get(start) ?? new Map<string, number>();
        const count = (forms.get(form) ?? 0) + by;
        if (count > 0) forms.set(form, count);
        else forms.delete(form);
        if (forms.size > 0) this.#byStart.set(start, forms);
        else this.#byStart.delete(start);
      }
    }
  }

  candidatesIn(text: string): Set<string> {
    const found = new Set<string>();
    for (let at = 0; at < text.length; at++) {
      if (this.#pairs[pairAt(text, at)] === 0 && at < text.length - 1) continue;
      const forms = this.#byStart.get(text.slice(at, at + SHORTEST_SECRET));
      if (!forms) continue;
      const ahead = text.slice(at, at + GLANCE);
      for (const form of forms.keys())
        if (form.length < ahead.length ? ahead.startsWith(form) : form.startsWith(ahead)) found.add(form);
    }
    return found;
  }
}

class Shelf {
  readonly values = new Set<string>();
  size = 0;

  hasRoomFor(value: string): boolean {
    return this.values.size < MOST_VALUES && this.size + value.length <= MOST_CHARACTERS;
  }

  put(value: string): void {
    this.values.add(value);
    this.size += value.length;
  }

  take(value: string): boolean {
    if (!this.values.delete(value)) return false;
    this.size -= value.length;
    return true;
  }
}

class KnownSecrets {
  /** Goes up with each new value. */
  version = 0;
  /** A script's own tokens come first, and must outlast those that a server makes for each request. */
  readonly #first = new Shelf();
  readonly #latest = new Shelf();
  /** Most values of such a server are gone again before any text is masked. */
  readonly #unindexed = new Set<string>();
  #index: FormIndex | undefined;

  get values(): string[] {
    return [...this.#first.values, ...this.#latest.values];
  }

  /** Says whether it is new. One that is known counts as the latest again. */
  add(value: string): boolean {
    if (value.trim().length < SHORTEST_SECRET || this.#first.values.has(value)) return false;
    const isNew = !this.#latest.take(value);
    if (isNew) {
      this.version++;
      this.#unindexed.add(value);
    }
    if (this.#first.hasRoomFor(value)) this.#first.put(value);
    else {
      for (const oldest of this.#latest.values) {
        if (this.#latest.hasRoomFor(value)) break;
        this.#latest.take(oldest);
        if (!this.#unindexed.delete(oldest)) this.#index?.change(oldest, -1);
      }
      this.#latest.put(value);
    }
    return isNew;
  }

  /** The forms that may begin somewhere in a text, whether or not they end in it. */
  candidatesIn(text: string): Iterable<string> {
    if (this.version === 0) return [];
    this.#index ??= new FormIndex();
    for (const value of this.#unindexed) this.#index.change(value, 1);
    this.#unindexed.clear();
    return this.#index.candidatesIn(text);
  }
}

export const knownSecrets: KnownSecrets = new KnownSecrets();
