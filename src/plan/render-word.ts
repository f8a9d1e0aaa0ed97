import { printable } from "../base/printable.js";
import { quote } from "../base/quote.js";
import { MASK, Secret } from "../base/secret.js";
import { outputPlan } from "./contents.js";
import type { Glob, Pattern, Plan, Word } from "./plan.js";
import { HOME, isLate, type LatePart } from "./text.js";

/** Stands for what has no shell form. Pasted into a shell, it is a command that is not found. */
export function placeholder(what: string): string {
  return `«${printable(what).replace(/[^\p{L}\p{N} ._-]/gu, "_")}»`;
}

/** A word as shell text. */
export function renderWord(word: Word, renderPlan: (plan: Plan) => string): string {
  if (typeof word === "string") return quote(word);
  if (word.kind === "glob") return renderGlob(word);
  if (word.kind !== "substitution") return renderParts(word.parts, renderPlan);
  return `${word.direction === "read" ? "<" : ">"}(${spaced(renderPlan(word.plan))})`;
}

/** `((` would open an arithmetic plan. */
export function spaced(text: string): string {
  return text.startsWith("(") ? ` ${text} ` : text;
}

function renderParts(parts: Pattern["parts"], renderPlan: (plan: Plan) => string): string {
  // Inside brackets a bare "-" or ":" would be pattern syntax.
  const literal = (text: string): string => (parts.some(isWild) && !text.includes("'") ? `'${text}'` : quote(text));
  const rendered = parts.map((part) => {
    if (part === HOME) return "~";
    if (isLate(part)) return renderLate(part, renderPlan);
    if (part === "" && parts.some((other) => isLate(other) && other.isQuoted)) return "";
    if (typeof part !== "string") return part instanceof Secret ? renderSecret(part) : part.wild;
    // The characters on either side of a tilde have to be unquoted for it to be expanded.
    return parts.includes(HOME) ? part.replace(/[^/:=]+/g, literal) : literal(part);
  });
  return rendered.join("");
}

function renderLate(part: LatePart, renderPlan: (plan: Plan) => string): string {
  const text =
    part.kind === "output"
      ? `$(${spaced(renderPlan(outputPlan(part)))})`
      : `\${${part.name}${part.fallback === undefined ? "" : `:-${part.fallback}`}}`;
  return part.isQuoted ? `"${text}"` : text;
}

function renderSecret(secret: Secret): string {
  return Secret.piecesOf(secret)
    .map((piece, index) => (index % 2 ? MASK : piece && quote(piece)))
    .join("");
}

function isWild(part: Pattern["parts"][number]): boolean {
  return typeof part === "object" && "wild" in part;
}

/** A shell would neither leave paths out, nor merge the matches of several patterns. */
function renderGlob({ patterns: [pattern = "", ...more], ignore }: Glob): string {
  if (more.length + ignore.length > 0) return placeholder("matching files");
  return pattern.replace(/\\.|[^\p{L}\p{N}*?[\]{},!^_./:+%@=-]/gsu, (text) =>
    text.length > 1 && text.startsWith("\\") ? text : text === "\n" ? "'\n'" : `\\${text}`,
  );
}
