// The one set of secrets of the process.
import { lazy } from "./lazy.js";
import type { FormIndex } from "./masking/form-index.js";
import { SHORTEST_SECRET } from "./secret.js";

/** It is loaded with the first secret, since descriptors may have run out when an error is worded. */
export const masking = lazy<typeof import("#masking")>(() => require("#masking"));

/** The first values and the latest are kept, and of each kind no more than these. One of any size still fits. */
const [MOST_VALUES, MOST_CHARACTERS] = [1000, 2_000_000];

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
      this.#index ??= new (masking().FormIndex)();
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
    if (!this.#index) return [];
    for (const value of this.#unindexed) this.#index.change(value, 1);
    this.#unindexed.clear();
    return this.#index.candidatesIn(text);
  }
}

export const knownSecrets: KnownSecrets = new KnownSecrets();
