import { decimal } from "./numbers.js";
import { complain, currentShell, failLine } from "./shell.js";
import { checkStatus } from "./status.js";
import { optional, unset, vars } from "./variables.js";

export function shiftStatus(args: string[], [word = "1", ...more]: readonly string[]): number {
  const count = Number(decimal(word));
  if (more.length > 0 && count >= 0) failLine("shift: too many arguments");
  if (!(count >= 0))
    complain(`shift: ${word}: ${count < 0 ? "shift count out of range" : "numeric argument required"}`);
  if (!(count >= 0) || count > args.length) return 1;
  args.splice(0, count);
  return 0;
}

/** `shift`, which fails and changes nothing if there are too few arguments. */
export function shift(args: string[], ...count: readonly (number | string)[]): Promise<number> {
  return checkStatus(shiftStatus(args, count.map(String)));
}

/** @hidden What `getopts` leaves in its variable after the last option. */
export function noMoreOptions(): string {
  return "?";
}

/** Where `getopts` is: at which argument, counted from 1, and at which of its letters. */
interface Cursor {
  readonly index: number;
  readonly offset: number;
}

interface Option {
  /** `""` after the last. */
  readonly letter: string;
  readonly value?: string | undefined;
  readonly complaint?: string;
  readonly next: Cursor;
}

function optionAt(specification: string, args: readonly string[], cursor: Cursor): Option {
  const word = args[cursor.index - 1] ?? "";
  const skipping = (count: number): Cursor => ({ index: Math.min(cursor.index + count, args.length + 1), offset: 1 });
  if (word === "--" || !/^-./s.test(word))
    return { letter: "", next: { ...skipping(Number(word === "--")), offset: cursor.offset } };
  const offset = cursor.offset < word.length ? cursor.offset : 1;
  const [letter, rest] = [word.charAt(offset), word.slice(offset + 1)];
  const isKnown = letter !== ":" && specification.includes(letter);
  const takesValue = isKnown && specification[specification.indexOf(letter) + 1] === ":";
  const value = takesValue ? rest || args[cursor.index] : undefined;
  const next =
    rest === "" ? skipping(takesValue ? 2 : 1) : takesValue ? skipping(1) : { ...cursor, offset: offset + 1 };
  if (isKnown && (!takesValue || value !== undefined)) return { letter, value, next };
  if (specification.startsWith(":")) return { letter: isKnown ? ":" : "?", value: letter, next };
  return { letter: "?", complaint: `${isKnown ? "option requires an argument" : "illegal option"} -- ${letter}`, next };
}

/** `getopts`: the next option's letter, or `""` after the last. It sets `vars.OPTARG` and `vars.OPTIND`. */
export function getopts(specification: string, args: readonly string[]): string {
  const shell = currentShell();
  const cursor = { index: Math.max(Number(optional.OPTIND) || 1, 1), offset: shell.clusterOffset };
  const { letter, value, complaint, next } = optionAt(specification, args, cursor);
  unset("OPTARG");
  vars.OPTIND = String(next.index);
  shell.clusterOffset = next.offset;
  if (value !== undefined) vars.OPTARG = value;
  if (complaint && optional.OPTERR !== "0") complain(complaint);
  return letter;
}

/** A loop over `getopts`: each option's letter, with its value or `""`. Afterwards `args` has lost those options. */
export function* takeOptions(specification: string, args: string[]): Generator<[letter: string, value: string]> {
  let cursor: Cursor = { index: 1, offset: 1 };
  try {
    for (;;) {
      const { letter, value = "", complaint, next } = optionAt(specification, args, cursor);
      cursor = next;
      if (letter === "") return;
      if (complaint) console.error(complaint);
      yield [letter, value];
    }
  } finally {
    args.splice(0, cursor.index - 1);
  }
}
