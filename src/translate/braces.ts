import { type ParsedScript, parse, type Word } from "unbash";
import { hole } from "./hole.js";
import { contains } from "./source-file.js";

const MOST_WORDS = 2000;

/** The text that the positions of a script refer to, where that is not the file's. */
export const textOfScript = new WeakMap<object, string>();

/** Parses text that was put together from parts of the script. */
export function parseAgain(text: string): ParsedScript {
  const script = parse(text);
  contains(script, (node) => node.type === "Script" && !textOfScript.set(node, text));
  return script;
}

/** Reads a piece of bash as a list of words. */
export function parseWords(text: string): Word[] {
  const { commands, errors } = parseAgain(`: ${text}`);
  const command = commands[0]?.command;
  const words = command?.type === "Command" ? command.suffix : [];
  const isRead = !errors?.length && commands.length === 1 && words.every((word) => word.type === "Word");
  return isRead ? (words as Word[]) : hole(`${text} cannot be read as words. Put it in a variable first.`);
}

export function parseWord(text: string): Word {
  const [word, another] = parseWords(text);
  return word && !another ? word : hole(`${text} cannot be read as one word. Put it in a variable first.`);
}

/** The alternatives of `a,b` or `1..5`, which are still bash. */
function alternatives(inside: string): string[] {
  const [, from, to = "", given = "1"] = /^(-?\d+|[A-Za-z])\.\.(-?\d+|[A-Za-z])(?:\.\.(-?\d+))?$/.exec(inside) ?? [];
  if (from !== undefined) {
    const isLetter = /[A-Za-z]/.test(from);
    const [first = 0, last = 0] = [from, to].map((end) => (isLetter ? end.charCodeAt(0) : Number(end)));
    const step = (Math.abs(Number(given)) || 1) * (last < first ? -1 : 1);
    const width = /^-?0\d/.test(from) || /^-?0\d/.test(to) ? Math.max(from.length, to.length) : 0;
    const length = Math.floor((last - first) / step) + 1;
    if (!(length <= MOST_WORDS)) hole(`{${inside}} is too long to write out. Use a loop.`);
    const spell = (value: number): string =>
      isLetter
        ? String.fromCharCode(value)
        : value < 0
          ? `-${String(-value).padStart(width - 1, "0")}`
          : String(value).padStart(width, "0");
    return Array.from({ length }, (_, index) => spell(first + index * step));
  }
  const found = [""];
  let depth = 0;
  for (const [token] of inside.matchAll(/\\.|'[^']*'|"(?:\\.|[^"\\])*"|./gs)) {
    depth += Number(token === "{" || token === "(") - Number(token === "}" || token === ")");
    if (token === "," && depth === 0) found.push("");
    else found[found.length - 1] += token;
  }
  return found.length > 1 ? found : [`\\{${inside}\\}`];
}

/** The words that `a{b,c}` stands for. */
export function expandBraces(word: Word): Word[] {
  const parts = word.parts ?? [];
  const index = parts.findIndex(({ type }) => type === "BraceExpansion");
  if (index < 0) return [word];
  const [before, after] = [parts.slice(0, index), parts.slice(index + 1)].map((side) =>
    side.map(({ text }) => text).join(""),
  );
  const words: Word[] = [];
  for (const each of alternatives(parts[index]?.text.slice(1, -1) ?? "")) {
    if (`${before}${each}${after}` !== "") words.push(...expandBraces(parseWord(`${before}${each}${after}`)));
    if (words.length > MOST_WORDS) hole(`${word.text} makes too many words to write out. Use a loop.`);
  }
  return words;
}

/** The key of an associative array, which may hold spaces. */
export function parseKey(text: string): Word {
  return parseWord(/["']/.test(text) ? text : `"${text}"`);
}
