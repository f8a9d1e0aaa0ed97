// Whether a function has a use for a part of its context, going by its text. In doubt, it has.
import { escapeRegExp } from "../../base/text.js";

/** No parameter, one that is taken apart, or one with a name. */
const HEAD = /^(?:[\w\s$]*\(\s*(?:\{([^{}()]*)\}|([\w$]+))?\s*\)|(?:async\s+)?([\w$]+)\s*=>)/;

export function mayRead(job: (context: never) => unknown, part: "args" | "needs"): boolean {
  const text = String(job);
  const [head, picked = "", inBrackets, bare] = HEAD.exec(text) ?? [];
  if (head === undefined || /\[native code\]|\barguments\b/.test(text)) return true;
  const name = inBrackets ?? bare;
  if (name === undefined) return new RegExp(`\\b${part}\\b|\\.\\.\\.`).test(picked);
  // Any use of the name counts, unless it is followed by another part.
  return new RegExp(`(?<![\\w$])${escapeRegExp(name)}(?![\\w$]|\\.(?!${part}\\b)\\w)`).test(text.slice(head.length));
}
