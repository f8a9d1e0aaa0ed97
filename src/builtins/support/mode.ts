import { show } from "../../base/show.js";
import { Fatal, Unsupported } from "./errors.js";
import { quoted } from "./text.js";

const WHO: Readonly<Record<string, number>> = { u: 0o4700, g: 0o2070, o: 0o1007, a: 0o7777 };
const BITS: Readonly<Record<string, number>> = { r: 0o444, w: 0o222, x: 0o111, s: 0o6000, t: 0o1000 };
const SHIFTS: Readonly<Record<string, number>> = { u: 6, g: 3, o: 0 };
const SET_ID = 0o6000;

export type ModeChange = (mode: number, isFolder: boolean, umask: number) => number;

/** Reads a mode such as "755" or "u+x,go-w". A folder keeps its set-id bits unless they are named. */
export function parseMode(text: string): ModeChange {
  const octal = /^[0-7]+$/.test(text) ? Number.parseInt(text, 8) : Number.NaN;
  if (octal <= 0o7777) return (mode, isFolder) => octal | (isFolder && text.length < 5 ? mode & SET_ID : 0);
  if (/[-+=]\d/.test(text)) throw new Unsupported(`the mode ${show(text)}`);
  const steps = text.split(",").flatMap((clause) => {
    const [, who, actions] = /^([ugoa]*)((?:[-+=](?:[ugo]|[rwxXst]*))+)$/.exec(clause) ?? [];
    if (who === undefined) throw new Fatal(`invalid mode: ${quoted(text)}`);
    return (actions?.match(/[-+=][^-+=]*/g) ?? []).map((action) => ({
      who: union(who, WHO),
      operator: action[0],
      what: action.slice(1),
    }));
  });
  return (start, isFolder, umask) =>
    steps.reduce((mode, { who, operator, what }) => {
      const kept = isFolder && !what.includes("s") ? SET_ID : 0;
      const copied = what in SHIFTS ? ((mode >> (SHIFTS[what] as number)) & 7) * 0o111 : 0;
      const searchable = what.includes("X") && (isFolder || mode & 0o111) ? 0o111 : 0;
      const bits = (union(what, BITS) | copied | searchable) & (who || ~umask) & ~kept;
      if (operator === "=") return (mode & ((who ? ~who : 0) | kept)) | bits;
      return operator === "+" ? mode | bits : mode & ~bits;
    }, start & 0o7777);
}

function union(letters: string, table: Readonly<Record<string, number>>): number {
  return [...letters].reduce((bits, letter) => bits | (table[letter] ?? 0), 0);
}
