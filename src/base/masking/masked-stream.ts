import { EscapeSplitter } from "../escapes.js";
import { MASK } from "../secret.js";
import { StreamSearch } from "./stream-search.js";

/** Gives all that has to be looked for from somewhere in a piece on. */
type Needles = (piece: string) => readonly string[];

type Range = [start: number, end: number];

/** Writes out the part of a stream that begins at an offset and has no secret in it. */
type Plain = (text: string, offset: number) => string;

/**
 * Masks one text that comes in pieces. A secret is found as it is written, which may be inside an escape sequence such
 * as a link, and as a terminal shows it, where colour codes in the middle of it take no room.
 */
export function maskStream(known: Needles): (piece: string, last: boolean) => string {
  const asWritten = new MaskedStream(known);
  const asShown = new MaskedStream(known);
  const splitter = new EscapeSplitter();
  /** The escape sequences that have yet to be put back, each with its offset in the visible text. */
  let escapes: { readonly text: string; readonly offset: number }[] = [];
  let length = 0;
  return (piece, last) => {
    let visible = "";
    for (const [index, text] of splitter.split(asWritten.push(piece, last), last).entries()) {
      if (index % 2) escapes.push({ text, offset: length + visible.length });
      else visible += text;
    }
    length += visible.length;
    let next = 0;
    const withEscapes: Plain = (text, start) => {
      let [joined, from] = ["", 0];
      for (let each = escapes[next]; each && each.offset <= start + text.length; each = escapes[++next]) {
        const to = Math.max(0, each.offset - start);
        joined += text.slice(from, to) + each.text;
        from = to;
      }
      return joined + text.slice(from);
    };
    const masked = asShown.push(visible, last, withEscapes);
    escapes = escapes.slice(next);
    // Endless escapes after what may be the start of a secret must not pile up. They carry no secret themselves.
    return escapes.length > MOST_HELD_ESCAPES
      ? masked +
          escapes
            .splice(0)
            .map(({ text }) => text)
            .join("")
      : masked;
  };
}

const MOST_HELD_ESCAPES = 4096;

/** Masks one text that comes in pieces. Secrets that overlap become one mask. Offsets count from the text's start. */
export class MaskedStream {
  readonly #known: Needles;
  /** Those that the last piece has needed, or that it has left half matched. */
  #searches = new Map<string, StreamSearch>();
  /** Matches that begin in the held text. */
  #ranges: Range[] = [];
  #held = "";
  #length = 0;
  /** All before this has been given out, or lies under a mask that has. */
  #done = 0;

  constructor(known: Needles) {
    this.#known = known;
  }

  push(piece: string, last: boolean, plain: Plain = (text) => text): string {
    const [held, offset] = [this.#held, this.#length];
    this.#search(piece, offset);
    this.#length += piece.length;
    const keep = last ? 0 : this.#held.length;
    const safe = this.#length - keep;
    // Joining the two would copy a long held text for every small piece.
    const slice = (start: number, end: number): string =>
      held.slice(start - offset + held.length, Math.max(0, end - offset + held.length)) +
      piece.slice(Math.max(0, start - offset), Math.max(0, end - offset));
    let text = "";
    const ranges = this.#ranges.sort((a, b) => a[0] - b[0]);
    this.#ranges = ranges.filter(([start]) => start >= safe);
    for (const [start, end] of ranges) {
      if (start >= safe) break;
      if (start >= this.#done) text += plain(slice(this.#done, start), this.#done) + MASK;
      this.#done = Math.max(this.#done, end);
    }
    text += plain(safe > this.#done ? slice(this.#done, safe) : "", this.#done);
    this.#done = Math.max(this.#done, safe);
    return text;
  }

  #search(piece: string, offset: number): void {
    const earlier = this.#searches;
    this.#searches = new Map([...earlier].filter(([, { partial }]) => partial > 0));
    for (const needle of this.#known(piece))
      this.#searches.set(needle, earlier.get(needle) ?? new StreamSearch(needle));
    this.#held = "";
    for (const search of this.#searches.values()) {
      let previous: Range | undefined;
      search.feed(piece, (end) => {
        const start = offset + end - search.needle.length;
        if (previous && start < previous[1]) previous[1] = offset + end;
        else {
          previous = [start, offset + end];
          this.#ranges.push(previous);
        }
      });
      if (search.partial > this.#held.length) this.#held = search.needle.slice(0, search.partial);
    }
  }
}
