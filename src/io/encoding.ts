import { TextDecoder } from "node:util";
import { orElse } from "../base/errors.js";
import { show } from "../base/show.js";
import { isBytes } from "../base/types.js";
import type { Encoding } from "../plan/settings.js";
import type { Chunk } from "../plan/target.js";
import { codecs, markOf } from "./decoder.js";

const NODE_NAMES = new Map(Object.entries({ utf16le: "utf-16le", utf16be: "utf-16be", ucs2: "utf-16le" }));

/** The WHATWG name for a label, or `undefined` if this runtime does not know it. */
export function encodingName(label: string): string | undefined {
  return orElse(undefined, () => new TextDecoder(NODE_NAMES.get(label.toLowerCase()) ?? label).encoding);
}

/** Decodes whatever the bytes are, with U+FFFD for what is not text. */
export function decodeLeniently(bytes: Buffer, { name }: Encoding): string {
  if (name === "utf-8") return bytes.toString();
  return codecs().codecFor(name).decoder(false)(bytes, true);
}

/** Throws unless the text would be read back as it is, or the encoding is `lossy`. */
export function encodeText(text: string, { name, lossy }: Encoding): Buffer {
  if (text === "" || (name === "utf-8" && (lossy || text.isWellFormed()))) return Buffer.from(text);
  const { encode, decoder } = codecs().codecFor(name);
  const survives = (part: string, encoded: Buffer): boolean =>
    orElse(false, () => decoder(true)(encoded, true) === part);
  const bytes = encode(text);
  if (lossy || survives(text, bytes)) return bytes;
  const lost = [...text].find((character) => !survives(character, encode(character)));
  throw new Error(`${show(lost)} cannot be written as ${name}. Choose another .encoding(), or pass { lossy: true }.`);
}

/** Turns the chunks of one stream into bytes. */
export class ChunkEncoder {
  readonly #encoding: Encoding;
  /** The first half of a character that a string chunk ended in. */
  #half = "";
  #checksStart: boolean;

  constructor(encoding: Encoding) {
    this.#encoding = encoding;
    this.#checksStart = !encoding.lossy && !encoding.name.startsWith("utf-");
  }

  encode(chunk: Chunk): Uint8Array {
    if (isBytes(chunk)) return this.#half === "" ? chunk : Buffer.concat([this.end(), chunk]);
    if (typeof chunk !== "string") {
      throw new TypeError(
        `got ${show(chunk)} as a chunk. Chunks are strings or bytes: convert it, and add any newline.`,
      );
    }
    const text = this.#half + chunk;
    const split = (text.charCodeAt(text.length - 1) & 0xfc00) === 0xd800;
    this.#half = split ? text.slice(-1) : "";
    const bytes = encodeText(split ? text.slice(0, -1) : text, this.#encoding);
    if (this.#checksStart && markOf(bytes)) {
      throw new Error(`${show(text.slice(0, 3))} would be read back as a byte-order mark. Give it as bytes.`);
    }
    this.#checksStart &&= bytes.length === 0;
    return bytes;
  }

  end(): Uint8Array {
    const half = this.#half;
    this.#half = "";
    return encodeText(half, this.#encoding);
  }
}
