import type { Alphabet, Anchor, CharacterSet } from "./expression.js";
import { HOLDS, sideOf, wordSet } from "./expression.js";
import type { Match, Matcher, Work } from "./work.js";
import { STEPS_IN_A_SLICE } from "./work.js";

const HASH_BITS = 20;

const codePointsOf = (bytes: string): (number | undefined)[] =>
  [...Buffer.from(bytes, "latin1").toString()].map((each) => each.codePointAt(0));

/** Finds any of a list of texts, however long the list is, by a tree of their bytes. */
export class Literals implements Matcher {
  /** From a node times 256 plus a byte, to the node after it. The root is 0, and has a table. */
  readonly #edges = new Map<number, number>();
  readonly #fromRoot = new Int32Array(256);
  readonly #isEnd: boolean[] = [false];
  readonly #folded = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  readonly #around: readonly [Anchor, Anchor] | undefined;
  readonly #isUtf8: boolean;
  readonly #words: CharacterSet;
  /** The hashes of the texts' first four bytes. Most places in a line have none of them, and need no walk down the tree. */
  readonly #starts = new Uint8Array(2 ** HASH_BITS);
  #hasShortText = false;
  #longest = 1;

  /** A match counts only between the anchors `around`. The texts are bytes, and the alphabet says what those stand for. */
  constructor(alphabet: Alphabet, around: readonly [Anchor, Anchor] | undefined) {
    const { ignoresCase } = alphabet;
    [this.#isUtf8, this.#words] = [alphabet.unit === "code point", wordSet({ ...alphabet, ignoresCase: false })];
    this.#around = around;
    for (let byte = 65; ignoresCase && byte <= 90; byte++) this.#folded[byte] = byte + 32;
  }

  add(text: string): void {
    let node = 0;
    for (let at = 0; at < text.length; at++) {
      const byte = this.#folded[text.charCodeAt(at)] as number;
      const next = this.#after(node, byte) || this.#isEnd.push(false) - 1;
      if (node === 0) this.#fromRoot[byte] = next;
      else this.#edges.set(node * 256 + byte, next);
      node = next;
    }
    this.#isEnd[node] = true;
    if (text.length < 4) this.#hasShortText = true;
    else this.#starts[this.#hashAt(text, 0)] = 1;
    this.#longest = Math.max(this.#longest, text.length);
  }

  #hashAt(text: string, start: number): number {
    let bytes = 0;
    for (let at = start; at < start + 4; at++) bytes = (bytes << 8) | (this.#folded[text.charCodeAt(at)] as number);
    return Math.imul(bytes, 0x9e37_79b1) >>> (32 - HASH_BITS);
  }

  #after(node: number, byte: number): number {
    return node === 0 ? (this.#fromRoot[byte] as number) : (this.#edges.get(node * 256 + byte) ?? 0);
  }

  #holds(side: 0 | 1, text: string, at: number): boolean {
    const anchor = this.#around?.[side];
    if (!anchor) return true;
    let [before, after] = [text.codePointAt(at - 1), text.codePointAt(at)];
    if (this.#isUtf8 && (before ?? 0) >= 0x80) before = codePointsOf(text.slice(Math.max(0, at - 4), at)).at(-1);
    if (this.#isUtf8 && (after ?? 0) >= 0x80) after = codePointsOf(text.slice(at, at + 4))[0];
    return HOLDS[anchor](sideOf(before, this.#words), sideOf(after, this.#words));
  }

  /** The first match that begins from `from` up to `to`. */
  #find(text: string, from: number, to: number): Match | undefined {
    for (let start = from; start <= to; start++) {
      if (!this.#hasShortText && (start + 4 > text.length || this.#starts[this.#hashAt(text, start)] === 0)) continue;
      let end = -1;
      for (let at = start, node = 0; ; at++) {
        if (this.#isEnd[node] && this.#holds(0, text, start) && this.#holds(1, text, at)) end = at;
        node = at < text.length ? this.#after(node, this.#folded[text.charCodeAt(at)] as number) : 0;
        if (node === 0) break;
      }
      if (end >= 0) return Object.assign([text.slice(start, end)] as [string], { index: start });
    }
    return undefined;
  }

  *#findInSlices(text: string, from: number): Work<Match | undefined> {
    const slice = Math.ceil(STEPS_IN_A_SLICE / this.#longest);
    for (let start = from; start <= text.length; start += slice + 1) {
      const found = this.#find(text, start, Math.min(start + slice, text.length));
      if (found) return found;
      yield;
    }
    return undefined;
  }

  #isShort(text: string): boolean {
    return text.length * Math.min(text.length, this.#longest) <= STEPS_IN_A_SLICE;
  }

  exec(text: string, from: number): Match | undefined | Work<Match | undefined> {
    return this.#isShort(text) ? this.#find(text, from, text.length) : this.#findInSlices(text, from);
  }

  test(text: string): boolean | Work<boolean> {
    return this.#isShort(text) ? this.#find(text, 0, text.length) !== undefined : this.#exists(text);
  }

  *#exists(text: string): Work<boolean> {
    return (yield* this.#findInSlices(text, 0)) !== undefined;
  }
}
