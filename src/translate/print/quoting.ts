import { BUILTINS, KEYWORDS } from "../../plan/shell-words.js";
import type { Doc } from "./layout.js";
import { join, rawLine } from "./layout.js";

const NAMED: Readonly<Record<string, string>> = { "\n": "\\n", "\t": "\\t", "\r": "\\r" };

/** Characters that cannot be seen, or that would end a line. */
export function visible(text: string): string {
  return text.replace(/[\p{C}\u2028\u2029]/gu, (character) => {
    const code = (character.codePointAt(0) as number).toString(16);
    return NAMED[character] ?? (code.length <= 2 ? `\\x${code.padStart(2, "0")}` : `\\u{${code}}`);
  });
}

export function quoteString(text: string): string {
  const quote = text.includes('"') && !text.includes("'") ? "'" : '"';
  return quote + visible(text.replaceAll("\\", "\\\\").replaceAll(quote, `\\${quote}`)) + quote;
}

/** Text of several lines is written as it is. */
export const isMultiline = (text: string): boolean => text.length > 30 && /\S[^\n]*\n+[^\n]*\S/.test(text);

/** Text inside a template literal. */
export function templateText(text: string, keepsLines: boolean): Doc {
  const escaped = text.replace(/[\\`]|\$(?=\{)/g, "\\$&");
  return keepsLines
    ? join(
        rawLine,
        escaped.split("\n").map((each) => each.split("\t").map(visible).join("\t")),
      )
    : visible(escaped);
}

export const isIdentifier = (text: string): boolean => /^[A-Za-z_$][\w$]*$/.test(text);

/** Text that `sh` reads as one literal word, or `undefined` if it has to be passed as a value. */
export function shellText(text: string, isWhole: boolean): string | undefined {
  if (/^[\p{L}\p{N}_%+,./:=@^-]+$/u.test(text)) return text;
  // `sh` reads the template's raw text, in which these cannot be written.
  if (/[`\p{C}\u2028\u2029]|\$\{|\\(?:[\dxu]|$)/u.test(text) || (!isWhole && text.endsWith("$"))) return undefined;
  if (!text.includes("'")) return `'${text}'`;
  return /["$\\!]/.test(text) ? undefined : `"${text}"`;
}

/** Whether `sh` would take this for syntax at the start of a command. */
export const isShellSyntax = (text: string): boolean => KEYWORDS.has(text) || BUILTINS.has(text) || text.includes("=");
