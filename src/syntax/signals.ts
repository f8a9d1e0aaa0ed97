import { constants } from "node:os";

const NUMBERS = new Map<string, number>(Object.entries(constants.signals).filter(([name]) => !/IOT|POLL/.test(name)));

export const SIGNALS: readonly (readonly [name: string, number: number])[] = [...NUMBERS].sort(([, a], [, b]) => a - b);

/** What a word after `trap` or `kill` stands for: `"EXIT"`, `"ERR"`, `"RETURN"`, `"DEBUG"`, or a name such as `"SIGINT"`. */
export function eventNamed(word: string): string | undefined {
  if (/^\d+$/.test(word))
    return Number(word) === 0 ? "EXIT" : SIGNALS.find(([, number]) => number === Number(word))?.[0];
  const name = word.toUpperCase();
  if (["EXIT", "ERR", "RETURN", "DEBUG"].includes(name)) return name;
  return [name, `SIG${name}`].find((each) => NUMBERS.has(each));
}
