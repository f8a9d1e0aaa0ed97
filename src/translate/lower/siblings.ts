// A call of a script that has become a module is a call of that module.

import { isAbsolute, resolve } from "node:path";
import type { Word } from "../ir/words.js";
import { hasWildcards, literalOf, text, textOf } from "../ir/words.js";
import type { Context } from "./context.js";

/** The words of `dir/x.sh …` or `bash x.sh …` with the module in the script's place. Any other command stays as it is. */
export function withModule({ shared: { moduleFor, values } }: Context, words: readonly Word[]): readonly Word[] {
  if (!moduleFor) return words;
  const isByShell = /^(?:\/(?:usr\/)?bin\/)?(?:ba)?sh$/.test(literalOf(words[0]) ?? "");
  const [word = [], ...args] = words.slice(Number(isByShell));
  const start = word.findLastIndex(({ kind }) => kind !== "text") + 1;
  const end = textOf(word.slice(start)) ?? "";
  // After a value, only what follows a slash is sure to be a whole name.
  const isPath = start > 0 ? end.startsWith("/") : isByShell ? !end.startsWith("-") : end.includes("/");
  if (!isPath || hasWildcards(word)) return words;
  const [{ texts, isGuess }, { directory }] = [values.textsOf(word), values];
  const isKnown = !isGuess && texts?.every((each) => directory !== undefined || isAbsolute(each));
  const module = moduleFor(end, isKnown ? texts?.map((each) => resolve(directory ?? "/", each)) : undefined, isByShell);
  if (module === undefined) return words;
  // Without `--`, Node takes this option for its own, even after the module.
  const mayBeTaken = args.some((each) => literalOf(each)?.startsWith("--env-file") ?? true);
  return [
    [{ kind: "text", text: "node", quoted: true, isNode: true }],
    ...(mayBeTaken ? [[text("--")]] : []),
    [...word.slice(0, start), text(module)],
    ...args,
  ];
}
