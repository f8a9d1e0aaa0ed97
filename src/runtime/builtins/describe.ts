// type, command -v, hash and caller.

import { KEYWORDS } from "../../plan/shell-words.js";
import { isBuiltin, OPTIONS_OF } from "../../syntax/builtin-options.js";
import { printLines } from "../output.js";
import { describedPaths } from "../program.js";
import { complain, currentShell, script } from "../shell.js";
import type { ShellBuiltin } from "./builtin.js";
import { fail, forEachOperand, optionsOf } from "./builtin.js";

interface Meaning {
  readonly kind: "keyword" | "function" | "builtin" | "file";
  readonly path?: string;
}

/** All that a name may stand for, in the order that bash tries them. */
function meaningsOf(name: string, searchPath?: string): Meaning[] {
  const kinds = [
    KEYWORDS.has(name) && "keyword",
    currentShell().functions.has(name) && "function",
    isBuiltin(name) && "builtin",
  ] as const;
  return [
    ...kinds.flatMap((kind) => (kind ? { kind } : [])),
    ...describedPaths(name, searchPath).map((path) => ({ kind: "file", path }) as const),
  ];
}

/** Whether a name can be run, as `command -v name >/dev/null` asks. */
export function hasCommand(name: string): boolean {
  return meaningsOf(name).length > 0;
}

/** Describes each name in the form of an option of `type`, or of `v` or `F`. Gives how many were found. */
export async function describe(
  names: readonly string[],
  options: Pick<ReadonlySet<string>, "has">,
  searchPath?: string,
): Promise<number> {
  const isSentence = ![..."tpPvF"].some((letter) => options.has(letter));
  const counts = ({ kind }: Meaning): boolean =>
    options.has("P")
      ? kind === "file"
      : options.has("F")
        ? kind === "function"
        : !options.has("f") || kind !== "function";
  let found = 0;
  for (const name of names) {
    const meanings = meaningsOf(name, searchPath)
      .filter(counts)
      .slice(0, options.has("a") ? undefined : 1);
    const lines = meanings.flatMap(({ kind, path }) => {
      if (isSentence) return `${name} is ${path ?? `a ${kind === "function" ? "" : "shell "}${kind}`}`;
      return options.has("t") ? kind : (path ?? (options.has("p") ? [] : name));
    });
    if (meanings.length > 0) found++;
    else if (isSentence) complain(`${name}: not found`);
    await printLines(lines);
  }
  return found;
}

const type: ShellBuiltin = async (words) => {
  const [options, names] = optionsOf(words, OPTIONS_OF.type);
  return Number((await describe(names, options)) < names.length);
};

/** Programs are looked for anew each time, so there is no table to keep. */
const hash: ShellBuiltin = (words) => {
  const [options, names] = optionsOf(words, "r");
  if (names.length === 0) return printLines(options.has("r") ? [] : ["hash: hash table empty"]);
  return forEachOperand("hash", names, (name) => name.includes("/") || hasCommand(name) || fail(`${name}: not found`));
};

const caller: ShellBuiltin = ([depth]) => {
  const { calls } = currentShell().scopes;
  if (depth !== undefined && !/^\d+$/.test(depth)) fail(`${depth}: invalid number`, 2);
  const call = calls[Number(depth ?? 0)];
  if (depth === undefined) return printLines([call ? `${call.line} ${script.path}` : "0 NULL"]);
  return call ? printLines([`${call.line} ${calls[Number(depth) + 1]?.name ?? "main"} ${script.path}`]) : 1;
};

export const DESCRIBING_BUILTINS = { type, hash, caller };
