import { complain } from "./shell.js";
import { checkStatus } from "./status.js";
import { optional, unset, vars } from "./variables.js";

/** `shift`, which fails and changes nothing if there are too few arguments. */
export function shift(args: string[], count = 1): Promise<number> {
  if (count < 0 || count > args.length) return checkStatus(1);
  args.splice(0, count);
  return checkStatus(0);
}

/** Where `getopts` is within a cluster such as `-abc`. */
let cluster = { index: 0, offset: 1 };

/** `getopts`: the next option's letter, or `""` after the last. It sets `vars.OPTARG` and `vars.OPTIND`. */
export function getopts(specification: string, args: readonly string[]): string {
  let index = Number(optional.OPTIND || 1);
  const offset = cluster.index === index ? cluster.offset : 1;
  const word = args[index - 1] ?? "";
  const silent = specification.startsWith(":");
  unset("OPTARG");
  if (word === "--") vars.OPTIND = String(index + 1);
  if (word === "--" || !/^-./s.test(word)) return "";
  const letter = word.charAt(offset);
  const isKnown = letter !== ":" && specification.includes(letter);
  const takesValue = isKnown && specification.includes(`${letter}:`);
  const rest = word.slice(offset + 1);
  const value = takesValue ? rest || args[index++] : undefined;
  if (takesValue || rest === "") index = Math.min(index + 1, args.length + 1);
  cluster = takesValue || rest === "" ? { index: 0, offset: 1 } : { index, offset: offset + 1 };
  vars.OPTIND = String(index);
  if (value !== undefined) vars.OPTARG = value;
  if (isKnown && (!takesValue || value !== undefined)) return letter;
  if (silent) vars.OPTARG = letter;
  else complain(`${isKnown ? "option requires an argument" : "illegal option"} -- ${letter}`);
  return silent && isKnown ? ":" : "?";
}
