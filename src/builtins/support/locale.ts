import { isUtf8 } from "node:buffer";
import { exactName, nameFromBytes } from "../../base/file-names.js";
import type { Environment } from "../../engine/platform/platform.js";
import type { Alphabet } from "../../patterns/expression.js";
import { BYTES, TEXT } from "../../patterns/expression.js";
import type { BuiltinWork } from "./io.js";

/** The locale that a stage's variables choose for one purpose, or "C". */
export function localeOf(env: Environment, category: "CTYPE" | "COLLATE" | "TIME" | "MESSAGES"): string {
  return (env.LC_ALL || env[`LC_${category}`] || env.LANG || "C").replace(/^POSIX$/, "C");
}

/** Turns a string of bytes into the characters of a locale, and back. */
export interface Characters {
  readonly alphabet: Alphabet;
  /** False for an encoding that is neither ASCII nor UTF-8, which is then taken as bytes. */
  readonly isKnown: boolean;
  decode(bytes: string): string;
  encode(text: string): string;
}

export const isAscii = (text: string): boolean => !/[\x80-\uffff]/.test(text);
const same = (text: string): string => text;

export const AS_BYTES: Characters = { alphabet: BYTES, isKnown: true, decode: same, encode: same };

const UTF8: Characters = {
  alphabet: TEXT,
  isKnown: true,
  decode(text) {
    const bytes = isAscii(text) ? undefined : Buffer.from(text, "latin1");
    return !bytes ? text : isUtf8(bytes) ? bytes.toString() : nameFromBytes(bytes);
  },
  encode: (text) => (isAscii(text) ? text : Buffer.from(exactName(text)).toString("latin1")),
};

export function charactersOf(env: Environment): Characters {
  const locale = localeOf(env, "CTYPE");
  return /utf-?8/i.test(locale) ? UTF8 : { ...AS_BYTES, isKnown: locale === "C" };
}

/** Whether the locale orders text by its bytes, which is the only order that the built-ins know. */
export const ordersBytewise = (env: Environment): boolean => /^C\b/.test(localeOf(env, "COLLATE"));

/** A job that may differ from the real program, in a locale or zone that we cannot follow, runs only where there is none. */
export function exactIf(isExact: boolean, job: BuiltinWork): BuiltinWork {
  return Object.assign(job, { yieldsToProgram: !isExact });
}
