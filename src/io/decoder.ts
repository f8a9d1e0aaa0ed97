import { isAscii, isUtf8 } from "node:buffer";
import { lazy } from "../base/lazy.js";
import type { Encoding } from "../plan/settings.js";
import type { Decode } from "./codec.js";

export const codecs: () => typeof import("#codecs") = lazy(() => require("#codecs"));

const NOTHING: Buffer = Buffer.alloc(0);

/** The encoding that a byte-order mark names. Most output starts with a lower byte than any mark, and needs no library. */
export const markOf = (bytes: Buffer): string | null =>
  (bytes[0] ?? 0) < 0xef ? null : codecs().getBOMEncoding(bytes);

/** A pipe may cut a mark anywhere, so these first bytes, in hexadecimal, wait for more. */
const START_OF_MARK = /^(?:ef|efbb|fe|ff|fffe|fffe00)?$/;

/** The library knows no UTF-32, and would read this as UTF-16 with a NUL after each character. */
const UTF_32_MARK = "fffe0000";

/** Output that cannot be read in the form asked for. The message completes the sentence "the output …". */
export class UnreadableOutput extends Error {}

/** Decodes a stream strictly, never splitting a character. A byte-order mark is dropped, and decides the encoding. */
export class Decoder {
  /** Set at the first bytes that do not decode. The text before them has been given; none follows. */
  error: UnreadableOutput | undefined;
  #name: string;
  readonly #lossy: boolean;
  #hasBegun = false;
  #held = NOTHING;
  /** Of the first byte not yet decoded. */
  #offset = 0;
  /** The second stays one chunk behind, to go over a bad chunk again byte by byte. */
  #decoders: readonly [Decode, Decode] | undefined;

  constructor({ name, lossy }: Encoding) {
    this.#name = name;
    this.#lossy = lossy;
  }

  /** Call without a chunk at the end of the stream. */
  decode(chunk?: Buffer, last = chunk === undefined): string {
    if (this.error) return "";
    let bytes = this.#held.length > 0 ? Buffer.concat([this.#held, chunk ?? NOTHING]) : (chunk ?? NOTHING);
    this.#held = NOTHING;
    if (!this.#hasBegun) {
      const start = bytes.toString("hex", 0, 4);
      if (!last && START_OF_MARK.test(start)) return this.#hold(bytes);
      if (start === UTF_32_MARK) return this.#fail("is UTF-32, which cannot be decoded. Read it with .bytes().");
      const marked = markOf(bytes);
      this.#hasBegun = true;
      this.#name = marked ?? this.#name;
      this.#offset = !marked ? 0 : marked === "utf-8" ? 3 : 2;
      bytes = bytes.subarray(this.#offset);
    }
    return this.#name === "utf-8" ? this.#decodeUtf8(bytes, last) : this.#decodeOther(bytes, last);
  }

  #hold(bytes: Buffer): string {
    this.#held = bytes;
    return "";
  }

  #fail(message: string): string {
    this.error = new UnreadableOutput(message);
    return "";
  }

  #failAt(offset: number, byte: number | undefined): void {
    const found = byte === undefined ? "" : ` (0x${byte.toString(16).padStart(2, "0")})`;
    this.#fail(
      `is not valid ${this.#name} at byte offset ${offset}${found}. Name its encoding with .encoding(), ` +
        "allow bad bytes with its { lossy: true }, or read the output with .bytes().",
    );
  }

  #decodeUtf8(bytes: Buffer, last: boolean): string {
    const whole = bytes.subarray(0, last ? bytes.length : completeLength(bytes));
    const start = this.#offset;
    this.#held = bytes.subarray(whole.length);
    this.#offset += whole.length;
    if (isAscii(whole)) return whole.toString("latin1");
    if (this.#lossy || isUtf8(whole)) return whole.toString();
    // Decoding and encoding again changes nothing before the first bad sequence.
    const mended = Buffer.from(whole.toString());
    let valid = whole.findIndex((byte, index) => byte !== mended[index]);
    if (valid < 0) valid = whole.length;
    while (valid > 0 && ((mended[valid] ?? 0) & 0xc0) === 0x80) valid--;
    this.#failAt(start + valid, whole[valid]);
    return whole.toString("utf8", 0, valid);
  }

  #decodeOther(bytes: Buffer, last: boolean): string {
    const make = (): Decode => codecs().codecFor(this.#name).decoder(!this.#lossy);
    this.#decoders ??= [make(), make()];
    const [leader, follower] = this.#decoders;
    let text = "";
    try {
      text = leader(bytes, last);
      if (!last && !this.#lossy) follower(bytes, false);
    } catch {
      let valid = 0;
      try {
        for (let index = 0; index < bytes.length; index++) {
          const piece = follower(bytes.subarray(index, index + 1), false);
          if (piece !== "") valid = index + 1;
          text += piece;
        }
      } catch {
        // This is the byte that the leader failed at.
      }
      this.#failAt(this.#offset + valid, bytes[valid]);
    }
    this.#offset += bytes.length;
    return text;
  }
}

/** The length of `bytes` without a last character that is still incomplete. */
function completeLength(bytes: Buffer): number {
  for (let back = 1; back <= Math.min(3, bytes.length); back++) {
    const byte = bytes[bytes.length - back] as number;
    if (byte < 0x80) break;
    if (byte >= 0xc0) return (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) > back ? bytes.length - back : bytes.length;
  }
  return bytes.length;
}

/** Decodes an output, or throws {@link UnreadableOutput}. Unless it is `complete`, half a character at its end is dropped. */
export function decodeAll(bytes: Buffer, encoding: Encoding, complete: boolean): string {
  const decoder = new Decoder(encoding);
  const text = decoder.decode(bytes, complete);
  if (decoder.error) throw decoder.error;
  return text;
}
