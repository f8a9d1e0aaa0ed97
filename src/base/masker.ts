import { MASK, Secret } from "./secret.js";
import { printable } from "./show.js";

/** So few characters of a secret may as well be chance. */
const HARMLESS_START = 3;

/** The spellings of some secrets, longest first, and the expression that finds any of them. */
interface Needles {
  readonly values: readonly string[];
  readonly pattern: RegExp;
}

/** Hides the secrets of one run in text and in byte streams. */
export class Masker {
  /** For text and for bytes; `undefined` while there is nothing to hide. */
  #needles: Readonly<Record<"text" | "bytes", Needles>> | undefined;

  add(secret: Secret): void {
    const value = Secret.reveal(secret);
    // Programs echo a token without its trailing newline, terminals turn LF into CRLF, and messages quote it.
    const variants = [value.trim(), value.replaceAll("\n", "\r\n"), printable(JSON.stringify(value)).slice(1, -1)];
    const forms = [value, ...variants].filter((form) => form !== "");
    if (forms.length === 0) return;
    const values = [...new Set([...(this.#needles?.text.values ?? []), ...forms])].sort((a, b) => b.length - a.length);
    // latin1 maps bytes to characters one to one, so output that is not text survives.
    const bytes = values.map((each) => Buffer.from(each).toString("latin1"));
    this.#needles = { text: needlesOf(values), bytes: needlesOf(bytes) };
  }

  readonly mask = (text: string): string => {
    if (!this.#needles) return text;
    const { values, pattern } = this.#needles.text;
    // A message may have cut a long value short, in the middle of a secret.
    const pieces = text.replace(pattern, MASK).split("…");
    const hideStart = (piece: string, index: number): string => {
      const start = unfinishedFrom(piece, 0, values);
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
      if (!this.#needles) return chunk ?? Buffer.alloc(0);
      const { values, pattern } = this.#needles.bytes;
      const text = held + (chunk?.toString("latin1") ?? "");
      let cut = chunk ? unfinishedFrom(text, 0, values) : text.length;
      let shown = "";
      let position = 0;
      for (const match of text.matchAll(pattern)) {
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

function needlesOf(values: readonly string[]): Needles {
  return { values, pattern: new RegExp(values.map(literalPattern).join("|"), "g") };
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
