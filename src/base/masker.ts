import { MaskedStream, maskStream } from "./masked-stream.js";
import { escapeAsGnu } from "./quote.js";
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
    for (const [index, piece] of Secret.piecesOf(secret).entries()) if (index % 2) this.#hide(piece);
  }

  #hide(value: string): void {
    // Programs echo a token without its trailing newline, terminals turn LF into CRLF, and messages quote it.
    for (const form of [
      value,
      value.trim(),
      value.replaceAll("\n", "\r\n"),
      printable(JSON.stringify(value)).slice(1, -1),
      inToolMessage(value),
      inToolMessage(value.trim()),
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
    const pieces = maskStream(this.#inText)(text, true).split("…");
    return pieces.map((piece, index) => (index < pieces.length - 1 ? this.#hideUnfinished(piece) : piece)).join("…");
  };

  #hideUnfinished(text: string): string {
    const before = new MaskedStream(this.#inText).push(text, false);
    return text.length - before.length > HARMLESS_START ? before + MASK : text;
  }

  /** A filter for one text that comes in pieces. */
  textFilter(): (piece: string, last: boolean) => string {
    return this.#inText.length === 0 ? String : maskStream(this.#inText);
  }

  /** A filter for one stream. It holds back only what could grow into a secret; call it without a chunk at the end. */
  filter(): (chunk?: Buffer) => Buffer {
    const push = maskStream(this.#inBytes);
    return (chunk) => {
      if (this.#inBytes.length === 0) return chunk ?? Buffer.alloc(0);
      return Buffer.from(push(chunk?.toString("latin1") ?? "", !chunk), "latin1");
    };
  }

  /** About `length` bytes from each end, masked also where a cut falls inside a secret. Short output is one piece. */
  ends(bytes: Buffer, length: number): Buffer[] {
    const filter = this.filter();
    if (bytes.length <= 2 * length) return [Buffer.concat([filter(bytes), filter()])];
    const longest = this.#inBytes.reduce((most, { needle }) => Math.max(most, needle.length), 0);
    filter(bytes.subarray(-length - longest, -length));
    return [this.filter()(bytes.subarray(0, length)), Buffer.concat([filter(bytes.subarray(-length)), filter()])];
  }
}

/** A value as `cat` or `rm` quotes it, less the quotes at its edges, which depend on what stands beside it. */
function inToolMessage(value: string): string {
  const quoted = escapeAsGnu(Buffer.from(value).toString("latin1"));
  return quoted.slice(/^[^ -~]/.test(value) ? 3 : 0, /[^ -~]$/.test(value) ? -2 : undefined);
}
