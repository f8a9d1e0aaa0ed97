import { cmd } from "../builder/commands.js";
import { encode, localeFor } from "./text.js";

const byBytes = (a: string, b: string): number => Buffer.compare(encode(a), encode(b));

/** Sorts text that is in byte order as the script's locale does. Only the system knows that order, so sort is asked. */
export function collate(texts: readonly string[]): readonly string[] {
  const locale = localeFor("LC_COLLATE");
  if (texts.length < 2 || /^(?:C|POSIX)(?:\.|$)/.test(locale) || !texts.every((text) => text.isWellFormed()))
    return texts;
  // Starting a program is spared where every kind of dictionary has them in this order too.
  const agrees = ({ compare }: Intl.Collator): boolean =>
    texts.every((text, index) => index === 0 || compare(texts[index - 1] as string, text) < 0);
  const dictionaries = [true, false].map((ignorePunctuation) => new Intl.Collator("en", { ignorePunctuation }));
  if (locale.startsWith("en_") && dictionaries.every(agrees)) return texts;
  const { stdout, exitCode } = cmd("sort", "-z").env({ LC_ALL: locale }).input(texts.join("\0")).nothrow().runSync();
  return exitCode === 0 ? stdout.split("\0").slice(0, texts.length) : texts;
}

/** @hidden `[[ a < b ]]`, in the order of the script's locale. */
export function sortsBefore(a: string, b: string): boolean {
  return a !== b && collate([a, b].sort(byBytes))[0] === a;
}
