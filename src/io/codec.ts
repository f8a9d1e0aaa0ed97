// The runtime's own TextDecoder only decodes, and its tables differ from the WHATWG standard's.
import { TextDecoder as StandardDecoder } from "@exodus/bytes/encoding.js";
import { createMultibyteEncoder } from "@exodus/bytes/multi-byte.js";
import { createSinglebyteEncoder } from "@exodus/bytes/single-byte.js";
import { orElse } from "../base/errors.js";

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
  return {
    decoder(fatal) {
      const own = new StandardDecoder(name, { fatal, ignoreBOM: true });
      return (bytes, last) => own.decode(bytes, { stream: !last });
    },
    encode: UNICODE.get(name) ?? legacyEncoder(name),
  };
}

function legacyEncoder(name: string): Codec["encode"] {
  const strictly = MULTI_BYTE.includes(name) ? createMultibyteEncoder(name) : createSinglebyteEncoder(name);
  const known = new Map<string, string>();
  const orStandIn = (character: string): string => {
    if (!known.has(character)) known.set(character, orElse(undefined, () => strictly(character)) ? character : "?");
    return known.get(character) as string;
  };
  return (text) =>
    Buffer.from(orElse(undefined, () => strictly(text)) ?? strictly(text.replace(/[^ -~]/gu, orStandIn)));
}
