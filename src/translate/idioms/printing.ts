// What `echo` and `printf` print, where their words tell that.

import { array, concat, global, literal, method } from "../tree/build.js";
import { isLiteral, partsOf, stringOf } from "../tree/match.js";
import type { Expression } from "../tree/nodes.js";

const ESCAPES: Readonly<Record<string, string>> = {
  n: "\n",
  t: "\t",
  e: "\x1b",
  "033": "\x1b",
  x1b: "\x1b",
  "\\": "\\",
};
const ESCAPE = /\\(033(?![0-7])|x1b|[nte\\])/g;

/** Text with its backslashes expanded, if it has only those that `echo -e` and `printf` agree on. */
export const unescaped = (text: string): string | undefined =>
  text.replace(ESCAPE, "").includes("\\") ? undefined : text.replace(ESCAPE, (_, name) => ESCAPES[name] as string);

/** Words with a space between them. Needs that none is an option of `echo`. */
export function spaced(words: Expression[]): Expression {
  const [only, more] = words;
  if (words.some(({ kind }) => kind === "spread"))
    return method(only?.kind === "spread" && !more ? only.value : array(words), "join", literal(" "));
  return only && !more ? only : concat(words.flatMap((word, index) => (index > 0 ? [" ", word] : [word])));
}

/** The words of a `printf` whose format has nothing but `%s`, and one word for each. */
export function formatted([format, ...words]: readonly Expression[]): Expression | undefined {
  const shape = stringOf(format);
  const pieces = shape === undefined || shape.startsWith("-") ? [] : shape.split("%s").map(unescaped);
  const isPlain = pieces.length === words.length + 1 && pieces.every((piece) => piece?.includes("%") === false);
  return isPlain && words.every(({ kind }) => kind !== "spread")
    ? concat(pieces.flatMap((piece, index) => [piece as string, words[index] ?? ""]))
    : undefined;
}

/** A text without its last newline, if it is sure to end in one. */
export function asLine(text: Expression): Expression | undefined {
  const parts = partsOf(text);
  const end = parts.at(-1);
  return typeof end === "string" && end.endsWith("\n") ? concat([...parts.slice(0, -1), end.slice(0, -1)]) : undefined;
}

export const logged = (stream: "stdout" | "stderr", line: Expression): Expression =>
  method(global("console"), stream === "stdout" ? "log" : "error", ...(isLiteral(line, "") ? [] : [line]));
