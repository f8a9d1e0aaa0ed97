import type * as Iconv from "iconv-lite";
import { lazy } from "../base/lazy.js";

const iconv = lazy<typeof Iconv>(() => require("iconv-lite"));

/** Decodes one stream. If it is strict, it throws at bytes that are not text. */
export type Decode = (bytes: Buffer, last: boolean) => string;

/** Both directions of an encoding, from one table, so that they agree. */
export interface Codec {
  decoder(strict: boolean): Decode;
  /** Writes a stand-in for what the encoding lacks. Absent if the encoding can only be read. */
  encode?(text: string): Buffer;
}

const REPLACEMENT = "\ufffd";
const MULTI_BYTE = ["big5", "euc-jp", "euc-kr", "gb18030", "gbk", "shift_jis"];
const ICONV_NAMES = new Map([
  ["x-mac-cyrillic", "maccyrillic"],
  ["iso-8859-8-i", "iso-8859-8"],
]);
const codecs = new Map<string, Codec>();

/** `name` is a WHATWG name that this runtime knows. */
export function codecFor(name: string): Codec {
  const codec = codecs.get(name) ?? createCodec(name);
  codecs.set(name, codec);
  return codec;
}

function createCodec(name: string): Codec {
  const decoder = (fatal: boolean): Decode => {
    const own = new TextDecoder(name, { fatal, ignoreBOM: true });
    return (bytes, last) => own.decode(bytes, { stream: true }) + (last ? own.decode() : "");
  };
  if (name === "utf-8") return { decoder, encode: (text) => Buffer.from(text) };
  if (name === "utf-16le") return { decoder, encode: (text) => Buffer.from(text.toWellFormed(), "utf16le") };
  if (name === "utf-16be") return { decoder, encode: (text) => Buffer.from(text.toWellFormed(), "utf16le").swap16() };
  // The runtime only decodes the others, and its tables differ from those that encode.
  const known = ICONV_NAMES.get(name) ?? name;
  if (!iconv().encodingExists(known)) return { decoder };
  return MULTI_BYTE.includes(name) ? multiByte(known) : singleByte(known);
}

function checked(text: string, strict: boolean): string {
  if (strict && text.includes(REPLACEMENT)) throw new TypeError("The bytes are not text in this encoding.");
  return text;
}

function multiByte(name: Iconv.Encoding): Codec {
  return {
    decoder(strict) {
      const own = iconv().getDecoder(name, { stripBOM: false });
      return (bytes, last) => checked(own.write(bytes) + ((last && own.end()) || ""), strict);
    },
    encode: (text) => iconv().encode(text, name),
  };
}

function singleByte(name: Iconv.Encoding): Codec {
  const every = iconv().decode(Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)), name);
  // WHATWG reads an unassigned byte below 0xA0 as the control character of that number.
  const units = Uint16Array.from([...every], (each, byte) =>
    each === REPLACEMENT && byte < 0xa0 ? byte : each.charCodeAt(0),
  );
  const bytesByUnit = new Uint8Array(0x10000).fill("?".charCodeAt(0));
  for (const [byte, unit] of units.entries()) if (unit !== REPLACEMENT.charCodeAt(0)) bytesByUnit[unit] = byte;
  return {
    decoder: (strict) => (bytes) => {
      const text = new Uint16Array(bytes.length);
      for (let index = 0; index < bytes.length; index++) text[index] = units[bytes[index] as number] as number;
      return checked(Buffer.from(text.buffer).toString("utf16le"), strict);
    },
    encode(text) {
      const bytes = Buffer.allocUnsafe(text.length);
      for (let index = 0; index < text.length; index++) bytes[index] = bytesByUnit[text.charCodeAt(index)] as number;
      return bytes;
    },
  };
}
