import { BUILTINS } from "../plan/shell-words.js";

/** The options of builtins that the translator reads too, in the form that `getopts` takes. */
export const OPTIONS_OF = {
  read: "a:d:ei:n:N:p:rst:u:",
  mapfile: "C:c:d:n:O:s:tu:",
  printf: "v:",
  unset: "fnv",
  command: "pvV",
  exec: "a:cl",
  type: "afpPt",
  wait: "fnp:",
} as const;

export interface BuiltinOptions<Word> {
  /** The value of each option that was given; `""` for one that takes none. */
  readonly options: ReadonlyMap<string, Word | string>;
  readonly operands: Word[];
  /** Why bash would refuse these words. */
  readonly problem?: string;
}

/** Reads a builtin's options. `textOf` gives `undefined` for a word that is not known yet, which ends them. */
export function readOptions<Word>(
  words: readonly Word[],
  specification: string,
  textOf: (word: Word) => string | undefined,
): BuiltinOptions<Word> {
  const options = new Map<string, Word | string>();
  const operands = [...words];
  while (operands.length > 0) {
    const text = textOf(operands[0] as Word) ?? "";
    if (!/^-./s.test(text)) break;
    operands.shift();
    if (text === "--") break;
    for (let index = 1; index < text.length; index++) {
      const letter = text.charAt(index);
      if (letter === ":" || !specification.includes(letter))
        return { options, operands, problem: `-${letter}: invalid option` };
      const takesValue = specification.includes(`${letter}:`);
      const value = takesValue ? text.slice(index + 1) || operands.shift() : "";
      if (value === undefined) return { options, operands, problem: `-${letter}: option requires an argument` };
      options.set(letter, value);
      if (takesValue) break;
    }
  }
  return { options, operands };
}

/** The builtins that reach the script's variables, parameters, functions or options by name. */
export const STATEFUL_BUILTINS: ReadonlySet<string> = new Set(
  ". declare eval export getopts let local mapfile read readarray readonly set shift shopt source trap typeset unset".split(
    " ",
  ),
);

/** The builtins that a program could stand in for. */
const PLAIN_BUILTINS = ["echo", "printf", "pwd", "kill", "test", "[", "true", "false"];

export const isBuiltin = (name: string): boolean => BUILTINS.has(name) || PLAIN_BUILTINS.includes(name);
