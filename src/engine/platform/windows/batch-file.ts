// cmd.exe parses its command line again, and so does each line of the batch file that uses an argument. Rust and
// cross-spawn escape for the first parse. No escaping holds for the later ones, since `%~1` drops the quotes and `call`
// and delayed expansion read the text once more. So whatever could act in any of them is refused.

import { join, normalize } from "node:path";
import { show } from "../../../base/show.js";
import { StartFailure } from "../../start-failure.js";
import type { Executable } from "../platform.js";

const UNSAFE = /["%!^&|<>\p{Cc}]/u;
const PLAIN = /^[\w#$*+./:?@\\-]+$/;
const LONGEST_LINE = 8000;

export function systemProgram(name: string): string {
  return join(process.env.SystemRoot ?? "C:\\Windows", "System32", name);
}

/** Runs a batch file through cmd.exe, with no AutoRun and no delayed expansion. */
export function throughCmd(path: string): Executable {
  const refuse = (problem: string): never => {
    const fix = "Pass it in a variable or a file, or run the program behind the batch file";
    throw new StartFailure("EINVAL", (show) => `${show(path)} is a batch file, and ${problem}. ${fix}`, 126);
  };
  const toWord = (text: string): string => {
    if (PLAIN.test(text)) return text;
    // Before the closing quote, a backslash means one thing to the batch file and another to the programs it starts.
    const unsafe = UNSAFE.exec(text)?.[0] ?? (text.endsWith("\\") ? "\\" : undefined);
    return unsafe ? refuse(`the ${show(unsafe)} in the argument ${show(text)} would not survive cmd.exe`) : `"${text}"`;
  };
  const argsFor = (args: readonly string[]): string[] => {
    if (path.includes("%")) refuse("cmd.exe would expand the % in its path");
    const line = [`"${normalize(path)}"`, ...args.map(toWord)].join(" ");
    if (line.length > LONGEST_LINE) refuse(`its command line of ${line.length} characters is too long for cmd.exe`);
    return ["/d", "/v:off", "/s", "/c", `"${line}"`];
  };
  return { file: systemProgram("cmd.exe"), argsFor, verbatim: true };
}
