import { MASK, Secret } from "./secret.js";
import { printable } from "./show.js";
import { StreamSearch } from "./stream-search.js";

/** So few characters of a secret may as well be chance. */
const HARMLESS_START = 3;

/** Hides the secrets of one run in text and in byte streams. */
export class Masker {
  readonly #inText: StreamSearch[] = [];
  readonly #inBytes: StreamSearch[] = [];

  add(secret: Secret): void {
    const value = Secret.reveal(secret);
    // Programs echo a token without its trailing newline, terminals turn LF into CRLF, and messages quote it.
    for (const form of [
      value,
      value.trim(),
      value.replaceAll("\n", "\r\n"),
      printable(JSON.stringify(value)).slice(1, -1),
    ]) {
      if (form === "" || this.#inText.some(({ needle }) => needle === form)) continue;
      this.#inText.push(new StreamSearch(form));
      // latin1 maps bytes to characters one to one, so output that is not text survives.
      this.#inBytes.push(new StreamSearch(Buffer.from(form).toString("latin1")));
    }
  }

  readonly mask = (text: string): string => {
    if (this.#inText.length === 0) return text;
    // A message may have cut a long value short, in the middle of a secret.
    const pieces = new MaskedStream(this.#inText).push(text, true).split("…");
    return pieces.map((piece, index) => (index < pieces.length - 1 ? this.#hideUnfinished(piece) : piece)).join("…");
  };

  #hideUnfinished(text: string): string {
    const stream = new MaskedStream(this.#inText);
    const before = stream.push(text, false);
    return text.length - before.length > HARMLESS_START ? before + MASK : text;
  }

  /** A filter for one stream. It holds back only what could grow into a secret; call it without a chunk at the end. */
  filter(): (chunk?: Buffer) => Buffer {
    const stream = new MaskedStream(this.#inBytes);
    return (chunk) => {
      if (this.#inBytes.length === 0) return chunk ?? Buffer.alloc(0);
      return Buffer.from(stream.push(chunk?.toString("latin1") ?? "", !chunk), "latin1");
    };
  }

  /** About the last `length` bytes, masked also where the cut falls inside a secret. */
  tail(bytes: Buffer, length: number): Buffer {
    const longest = this.#inBytes.reduce((most, { needle }) => Math.max(most, needle.length), 0);
    const filter = this.filter();
    filter(bytes.subarray(-length - longest, -length));
    return Buffer.concat([filter(bytes.subarray(-length)), filter()]);
  }
}

type Range = [start: number, end: number];

/** Masks one text that comes in pieces. Secrets that overlap become one mask. Offsets count from the text's start. */
class MaskedStream {
  /** The masker's own list, which grows when a session sends a secret. */
  readonly #known: readonly StreamSearch[];
  readonly #searches: StreamSearch[] = [];
  /** Matches that begin in the held text. */
  #ranges: Range[] = [];
  #held = "";
  #length = 0;
  /** All before this has been given out, or lies under a mask that has. */
  #done = 0;

  constructor(known: readonly StreamSearch[]) {
    this.#known = known;
  }

  push(piece: string, last: boolean): string {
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
      if (start >= this.#done) text += slice(this.#done, start) + MASK;
      this.#done = Math.max(this.#done, end);
    }
    if (safe > this.#done) text += slice(this.#done, safe);
    this.#done = Math.max(this.#done, safe);
    return text;
  }

  #search(piece: string, offset: number): void {
    this.#searches.push(...this.#known.slice(this.#searches.length).map((search) => search.fresh()));
    this.#held = "";
    for (const search of this.#searches) {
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
