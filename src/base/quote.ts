import type * as ShellQuote from "shell-quote";
import { escapeByte } from "./control-escapes.js";
import { lazy } from "./lazy.js";

const shellQuote = lazy<typeof ShellQuote>(() => require("shell-quote"));

/** One word of POSIX shell text that means exactly `word`. */
export function quote(word: string): string {
  // Elsewhere shell-quote puts a backslash before each special character, where one pair of quotes reads better.
  return word.includes("'") ? shellQuote().quote([word]) : quotePlainly(word);
}

/** The same without loading anything, for error messages: the error may be that descriptors have run out. */
export function quotePlainly(word: string): string {
  return /^[\w%+,./:@-][\w%+,./:=@-]*$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** The pattern of a byte that GNU's tools escape. With `isText`, those past ASCII are characters that the locale can show. */
export const unprintable = (isText: boolean): string => (isText ? "[^ -~\\x80-\\xff]" : "[^ -~]");

/** What GNU's tools put between single quotes for a name, which is given with one character for each byte. */
export function escapeAsGnu(bytes: string, isText = false): string {
  return bytes.replace(new RegExp(`(${unprintable(isText)}+)('?)|'`, "g"), (_, hidden: string | undefined, quote) =>
    hidden ? `'$'${[...hidden].map(escapeByte).join("")}'${quote ? "\\'" : ""}'` : "'\\''",
  );
}
