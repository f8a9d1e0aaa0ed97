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

/** `getopts`: the next option's letter, or `""` after the last. It sets `vars.OPTARG` and `vars.OPTIND`. */
export function getopts(specification: string, args: readonly string[]): string {
  const shell = currentShell();
  let index = Math.max(Number(optional.OPTIND) || 1, 1);
  const word = args[index - 1] ?? "";
  const offset = shell.clusterOffset < word.length ? shell.clusterOffset : 1;
  const silent = specification.startsWith(":");
  unset("OPTARG");
  if (word === "--" || !/^-./s.test(word)) {
    vars.OPTIND = String(Math.min(word === "--" ? index + 1 : index, args.length + 1));
    return "";
  }
  const letter = word.charAt(offset);
  const isKnown = letter !== ":" && specification.includes(letter);
  const takesValue = isKnown && specification[specification.indexOf(letter) + 1] === ":";
  const rest = word.slice(offset + 1);
  const value = takesValue ? rest || args[index++] : undefined;
  const endsWord = takesValue || rest === "";
  vars.OPTIND = String(endsWord ? Math.min(index + 1, args.length + 1) : index);
  shell.clusterOffset = endsWord ? 1 : offset + 1;
  if (value !== undefined) vars.OPTARG = value;
  if (isKnown && (!takesValue || value !== undefined)) return letter;
  if (silent) vars.OPTARG = letter;
  else if (optional.OPTERR !== "0")
    complain(`${isKnown ? "option requires an argument" : "illegal option"} -- ${letter}`);
  return silent && isKnown ? ":" : "?";
}
