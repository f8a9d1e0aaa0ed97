// A module's own path is absolute, where a script's is often relative. Most programs take either.

import { isAbsolute } from "node:path";
import type { Word } from "../ir/words.js";
import { literalOf, text, textOf } from "../ir/words.js";
import type { Context } from "./context.js";

/** git would read the slash of `:!/path` as "from the top of the repository". A second colon keeps it a part of the path. */
export function withWholePaths({ shared: { values } }: Context, words: readonly Word[]): readonly Word[] {
  if (literalOf(words[0]) !== "git") return words;
  return words.map((word) => {
    const [first, next] = [word.slice(0, 1), word.slice(1, 2)];
    const isOwnPath =
      /^:[!^]$/.test(textOf(first) ?? "") &&
      textOf(next) === undefined &&
      values.textsOf(next).texts?.every(isAbsolute);
    return isOwnPath ? [text(`${textOf(first)}:`), ...word.slice(1)] : word;
  });
}
