import { MASK, Secret } from "./secret.js";
import { printable } from "./show.js";

/** So few characters of a secret may as well be chance. */
const HARMLESS_START = 3;

/** Hides the secrets of one run in text and in byte streams. */
export class Masker {
  #values: string[] = [];

  get isEmpty(): boolean {
    return this.#values.length === 0;
  }

  add(secret: Secret): void {
    const value = Secret.reveal(secret);
    // Programs echo a token without its trailing newline, terminals turn LF into CRLF, and messages quote it.
    const variants = [value.trim(), value.replaceAll("\n", "\r\n"), printable(JSON.stringify(value)).slice(1, -1)];
    const forms = [value, ...variants].filter((form) => form !== "");
    this.#values = [...new Set([...this.#values, ...forms])].sort((a, b) => b.length - a.length);
  }

  readonly mask = (text: string): string => {
    if (this.isEmpty) return text;
    // A message may have cut a long value short, in the middle of a secret.
    const pieces = text.replace(anyOf(this.#values), MASK).split("…");
    const hideStart = (piece: string, index: number): string => {
      const start = unfinishedFrom(piece, 0, this.#values);
      return index < pieces.length - 1 && piece.length - start > HARMLESS_START ? piece.slice(0, start) + MASK : piece;
    };
    return pieces.map(hideStart).join("…");
  };

  /**
   * A filter for one stream. It holds back only a tail that could grow into a secret; call it
   * without a chunk at the end of the stream to get that tail.
   */
  filter(): (chunk?: Buffer) => Buffer {
    let held = "";
    return (chunk) => {
      if (this.isEmpty) return chunk ?? Buffer.alloc(0);
      // latin1 maps bytes to characters one to one, so output that is not text survives.
      const values = this.#values.map((value) => Buffer.from(value).toString("latin1"));
      const text = held + (chunk?.toString("latin1") ?? "");
      let cut = chunk ? unfinishedFrom(text, 0, values) : text.length;
      let shown = "";
      let position = 0;
      for (const match of text.matchAll(anyOf(values))) {
        if (match.index >= cut) break;
        shown += text.slice(position, match.index) + MASK;
        position = match.index + match[0].length;
        if (position > cut) cut = unfinishedFrom(text, position, values);
      }
      held = text.slice(cut);
      return Buffer.from(shown + text.slice(position, cut), "latin1");
    };
  }
}

/** `text` as a regular expression that matches only itself. */
function literalPattern(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

function anyOf(values: readonly string[]): RegExp {
  return new RegExp(values.map(literalPattern).join("|"), "g");
}

/** The first offset at which the rest of `text` is the start of one of `values`. */
function unfinishedFrom(text: string, from: number, values: readonly string[]): number {
  const longest = Math.max(...values.map((value) => value.length));
  for (let offset = Math.max(from, text.length - longest + 1); offset < text.length; offset++) {
    const rest = text.slice(offset);
    if (values.some((value) => value.length > rest.length && value.startsWith(rest))) return offset;
  }
  return text.length;
}
