import type * as ShellQuote from "shell-quote";
import { lazy } from "./lazy.js";

const shellQuote = lazy<typeof ShellQuote>("shell-quote");

/** One word of POSIX shell text that means exactly `word`. */
export function quote(word: string): string {
  if (/^[\w%+,./:@-][\w%+,./:=@-]*$/.test(word)) return word;
  // shell-quote puts a backslash before each special character; one pair of quotes reads better.
  return word.includes("'") ? shellQuote().quote([word]) : `'${word}'`;
}
