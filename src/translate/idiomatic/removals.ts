import { escapeRegExp } from "../../base/text.js";
import type { Operator } from "../ir/words.js";

/** The literal of a regular expression for what `${name#…}` or `${name%…}` removes, if that is text with at most a star at its far end. */
export function regexToRemove({ pattern, side, isLongest }: Operator & { kind: "remove" }): string | undefined {
  // No script holds a NUL, so that marks a star which is not quoted.
  const pieces = pattern.map((part) =>
    part.kind !== "text"
      ? "\0\0"
      : part.quoted
        ? part.text
        : part.text.replace(/[?[(\\]/g, "\0\0").replaceAll("*", "\0"),
  );
  const [, before, text, after] = /^(\0?)([ -~]+)(\0?)$/.exec(pieces.join("")) ?? [];
  if (!text || (side === "start" ? after : before)) return undefined;
  const escaped = new RegExp(escapeRegExp(text)).source;
  if (side === "start") return before ? `/^.*${isLongest ? "" : "?"}${escaped}/s` : `/^${escaped}/`;
  if (!after) return `/${escaped}$/`;
  if (isLongest) return `/${escaped}.*/s`;
  return text.length === 1 ? `/${escaped}[^${escaped}]*$/` : undefined;
}
