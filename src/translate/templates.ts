// Writes a command as the text of an `sh` template.

import { KEYWORDS } from "../plan/shell-words.js";
import type { Expr } from "./code.js";
import { concat, literal, textCode } from "./code.js";
import type { Redirected } from "./redirections.js";
import type { Translator } from "./translator.js";
import type { Argument } from "./words.js";

/** Text that `sh` reads as one literal word, or `undefined` if it has to be passed as a value. */
function literalText(text: string, isWhole: boolean): string | undefined {
  if (/^[\p{L}\p{N}_%+,./:=@^-]+$/u.test(text)) return text;
  // `sh` reads the template's raw text, in which these cannot be written.
  if (/[`\p{C}\u2028\u2029]|\$\{|\\(?:[\dxu]|$)/u.test(text) || (!isWhole && text.endsWith("$"))) return undefined;
  if (!text.includes("'")) return `'${text}'`;
  return /["$\\!]/.test(text) ? undefined : `"${text}"`;
}

function pieceText(part: Expr, isWhole: boolean): string {
  return (
    (part.literal === undefined ? undefined : literalText(part.literal, isWhole)) ??
    `\${${part.literal === undefined ? part.code : textCode(part)}}`
  );
}

export function wordText(t: Translator, word: Argument): string {
  const hasGlobOptions = ["nullglob", "dotglob", "noglob"].some((option) => t.known.options.has(option));
  const wild = word.pattern?.filter(({ quoted }) => !quoted).map((segment) => segment.literal ?? "");
  if (
    word.pattern &&
    !hasGlobOptions &&
    wild?.every((text) => /^[\w*?[\]./+:@%,=!-]*$/.test(text)) &&
    !wild.join("").includes("**")
  ) {
    return word.pattern
      .map((segment) => (segment.quoted || segment.literal === undefined ? pieceText(segment, false) : segment.literal))
      .join("");
  }
  if (word.many) return `\${${word.code}}`;
  const pieces = (word.parts ?? [word]).map((part) => pieceText(part, !word.parts));
  // Several pairs of quotes in one word read worse than a template of its own.
  return word.parts && pieces.some((piece) => /^["']|^\$\{["'`]/.test(piece)) ? `\${${word.code}}` : pieces.join("");
}

/** `undefined` for a redirection that a template cannot hold. */
export function redirectionText(t: Translator, item: Redirected): string | undefined {
  if (item.kind === "close" || item.fd > 255) return undefined;
  const number = item.fd === (item.kind === "read" || item.kind === "text" ? 0 : 1) ? "" : String(item.fd);
  if (item.kind === "copy") return item.fd === 0 ? `<&${item.of}` : `${number}>&${item.of}`;
  if (item.kind !== "text")
    return `${number}${{ read: "<", write: ">", append: ">>" }[item.kind]} ${/^\d+$/.test(item.value.literal ?? "") ? `'${item.value.literal}'` : wordText(t, item.value)}`;
  const parts = item.value.parts ?? [item.value];
  const last = parts.at(-1)?.literal;
  // A here-string brings its own newline.
  return last?.endsWith("\n")
    ? `${number}<<< ${wordText(t, concat([...parts.slice(0, -1), literal(last.slice(0, -1))]))}`
    : undefined;
}

/** The name of the program, which `sh` must not take for syntax. */
export function programText(t: Translator, name: Argument): string {
  const isSyntax = name.literal !== undefined && (KEYWORDS.has(name.literal) || name.literal.includes("="));
  return isSyntax || name.parts?.some((part) => part.literal?.includes("="))
    ? `\${${textCode(name)}}`
    : wordText(t, name);
}

export const CONTINUATION = " \\\n  ";

export function template(t: Translator, text: string): string {
  return `${t.use("sh")}\`${text}\``;
}
