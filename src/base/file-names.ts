// A file name is bytes. Each byte that is not UTF-8 is carried in a string as a lone surrogate, as Python does.
// Users' own strings cannot hold those, so the two are never confused.

import { isUtf8 } from "node:buffer";

const ESCAPE_BASE = 0xdc00;

export function nameFromBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let name = "";
  for (let at = 0; at < bytes.length; ) {
    const length = [1, 2, 3, 4].find((count) => isUtf8(bytes.subarray(at, at + count)));
    name += length ? bytes.toString("utf8", at, at + length) : String.fromCharCode(ESCAPE_BASE + (bytes[at] as number));
    at += length ?? 1;
  }
  return name;
}

/** The name in a form that the system gets exactly. */
export function exactName(name: string): string | Buffer {
  if (name.isWellFormed()) return name;
  const bytesOf = (character: string): Buffer =>
    character.isWellFormed() ? Buffer.from(character) : Buffer.of(character.charCodeAt(0) - ESCAPE_BASE);
  return Buffer.concat([...name].map(bytesOf));
}
