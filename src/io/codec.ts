// The runtime's own TextDecoder only decodes, and its tables differ from the WHATWG standard's.

import { TextDecoder } from "node:util";
import { createMultibyteDecoder, createMultibyteEncoder } from "@exodus/bytes/multi-byte.js";
import { createSinglebyteDecoder, createSinglebyteEncoder } from "@exodus/bytes/single-byte.js";
import { orElse } from "../base/errors.js";
import { lazy } from "../base/lazy.js";

export { getBOMEncoding } from "@exodus/bytes/encoding-lite.js";

/** Decodes one stream. If it is strict, it throws at bytes that are not text. */
export type Decode = (bytes: Buffer, last: boolean) => string;

/** Both directions of an encoding. */
export interface Codec {
  decoder(strict: boolean): Decode;
  /** Writes a stand-in for what the encoding lacks. */
  encode(text: string): Buffer;
}

const MULTI_BYTE = ["big5", "euc-jp", "euc-kr", "gb18030", "gbk", "iso-2022-jp", "shift_jis"];
const UNICODE = new Map<string, Codec["encode"]>([
  ["utf-8", (text) => Buffer.from(text)],
  ["utf-16le", (text) => Buffer.from(text.toWellFormed(), "utf16le")],
  ["utf-16be", (text) => Buffer.from(text.toWellFormed(), "utf16le").swap16()],
]);
const codecs = new Map<string, Codec>();

/** `name` is a WHATWG name. */
export function codecFor(name: string): Codec {
  const codec = codecs.get(name) ?? createCodec(name);
  codecs.set(name, codec);
  return codec;
}

function createCodec(name: string): Codec {
  const encode = UNICODE.get(name);
  if (!encode) return { decoder: (strict) => legacyDecoder(name, strict), encode: legacyEncoder(name) };
  const decoder = (fatal: boolean): Decode => {
    const own = new TextDecoder(name, { fatal, ignoreBOM: true });
    return (bytes, last) => own.decode(bytes, { stream: true }) + (last ? own.decode() : "");
  };
  return { decoder, encode };
}

function legacyDecoder(name: string, strict: boolean): Decode {
  const decode = MULTI_BYTE.includes(name)
    ? createMultibyteDecoder(name, !strict)
    : createSinglebyteDecoder(name, !strict);
  // Under jsdom, a Buffer is no instance of the global Uint8Array.
  return (bytes, last) => decode(new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length), !last);
}

function legacyEncoder(name: string): Codec["encode"] {
  const strictly = MULTI_BYTE.includes(name) ? createMultibyteEncoder(name) : createSinglebyteEncoder(name);
  // Only this one has a state, so that its characters cannot be written one by one.
  if (name === "iso-2022-jp") {
    const orStandIn = (character: string): string => (orElse(undefined, () => strictly(character)) ? character : "?");
    return (text) =>
      Buffer.from(orElse(undefined, () => strictly(text)) ?? strictly(text.replace(/[^ -~]/gu, orStandIn)));
  }
  const readable = lazy(() => readableCharacters(name));
  const known = new Map<string, Uint8Array>();
  const bytesOf = (character: string): Uint8Array => {
    if (!known.has(character))
      known.set(character, orElse(undefined, () => strictly(character)) ?? readable().get(character) ?? STAND_IN);
    return known.get(character) as Uint8Array;
  };
  return (text) => Buffer.from(orElse(undefined, () => strictly(text)) ?? Buffer.concat([...text].map(bytesOf)));
}

const STAND_IN = Buffer.from("?");

/** The standard reads some characters that it never writes: JIS X 0212 in EUC-JP, and Hong Kong's in Big5. */
function readableCharacters(name: string): Map<string, Buffer> {
  const found = new Map<string, Buffer>();
  if (!MULTI_BYTE.includes(name)) return found;
  const decode = legacyDecoder(name, false);
  for (let pair = 0x8140; pair <= 0xfefe; pair++) {
    const bytes = Buffer.of(...(name === "euc-jp" ? [0x8f] : []), pair >> 8, pair & 0xff);
    const text = decode(bytes, true);
    if (!text.includes("\ufffd") && !found.has(text)) found.set(text, bytes);
  }
  return found;
}
