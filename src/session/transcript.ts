import { MiB } from "../base/units.js";
import { Decoder } from "../io/decoder.js";
import type { Encoding } from "../plan/settings.js";

/** How much unmatched output a dialogue remembers. */
export const WINDOW = 4 * MiB;
const LOOK_BACK = 4096;

export type Channel = "stdout" | "stderr";

/** Hears of each new chunk, and without one of each end. */
type Listener = (from: Channel, chunk?: Buffer) => void;

interface Segment<Data> {
  readonly from: Channel;
  data: Data;
}

/** What a program has said and no `expect` has consumed, in the order that it came. */
export class Transcript {
  encoding: Encoding = { name: "utf-8", lossy: true };
  /** Most sessions never hold a dialogue, so bytes are decoded only when somebody looks. */
  #undecoded: Segment<Buffer>[] = [];
  #segments: Segment<string>[] = [];
  /** The end of what has been consumed, which may be the start of a secret. */
  consumed = "";
  #size = 0;
  readonly #decoders = new Map<Channel, Decoder>();
  readonly #ended = new Set<Channel>();
  readonly #listeners = new Set<Listener>();

  get size(): number {
    return this.#size;
  }

  /** Whether both channels have something in it. */
  get isMixed(): boolean {
    this.#decode();
    return this.#segments.some(({ from }) => from !== this.#segments[0]?.from);
  }

  /** Gives the function that stops the listening. */
  listen(listener: Listener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  add(from: Channel, chunk: Buffer): void {
    this.#undecoded.push({ from, data: chunk });
    this.#size += chunk.length;
    for (const listener of this.#listeners) listener(from, chunk);
    if (this.#size > 2 * WINDOW) this.#forgetOldest();
  }

  end(from: Channel): void {
    this.#ended.add(from);
    for (const listener of this.#listeners) listener(from);
  }

  hasEnded(from: Channel): boolean {
    return this.#ended.has(from);
  }

  text(channels: readonly Channel[]): string {
    this.#decode();
    return this.#segments.reduce((text, { from, data }) => (channels.includes(from) ? text + data : text), "");
  }

  /** Removes the first `length` characters of `text(channels)`. */
  consume(channels: readonly Channel[], length: number): void {
    let left = length;
    for (const segment of this.#segments) {
      if (!channels.includes(segment.from)) continue;
      const taken = Math.min(left, segment.data.length);
      if (taken > 0) this.consumed = (this.consumed + segment.data.slice(0, taken)).slice(-LOOK_BACK);
      segment.data = segment.data.slice(taken);
      left -= taken;
      this.#size -= taken;
    }
    this.#segments = this.#segments.filter(({ data }) => data !== "");
  }

  #decode(): void {
    for (const { from, data } of this.#undecoded.splice(0)) {
      const decoder = this.#decoders.get(from) ?? new Decoder(this.encoding);
      this.#decoders.set(from, decoder);
      const text = decoder.decode(data);
      const last = this.#segments.at(-1);
      if (last?.from === from && last.data.length < WINDOW / 16) last.data += text;
      else this.#segments.push({ from, data: text });
      this.#size += text.length - data.length;
    }
  }

  #forgetOldest(): void {
    for (const list of [this.#segments, this.#undecoded]) {
      let count = 0;
      for (const { data } of list) {
        if (this.#size - data.length < WINDOW) break;
        this.#size -= data.length;
        count++;
      }
      list.splice(0, count);
      if (list.length > 0) return;
    }
  }
}
