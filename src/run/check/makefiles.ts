import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { orElse } from "../../base/errors.js";
import { isFile } from "../../base/find-file.js";
import type { ShellText } from "./package-scripts.js";

/** In the order in which make looks for them. */
const USUAL_NAMES = ["GNUmakefile", "makefile", "Makefile"];

/** What make reads, given its arguments. Each is taken as shell text, with all of its rules. */
export function makefilesOf(args: readonly string[], start: string): ShellText[] {
  const { values } = parseArgs({
    args: [...args],
    strict: false,
    options: {
      directory: { type: "string", short: "C", multiple: true, default: [] },
      file: { type: "string", short: "f", multiple: true },
    },
  });
  const directory = resolve(start, ...values.directory.map(String));
  const found = (values.file ?? USUAL_NAMES).map((name) => resolve(directory, String(name))).filter(isFile);
  return (values.file ? found : found.slice(0, 1)).map((file) => {
    const lines = orElse("", () => readFileSync(file, "utf8")).split(/(?<!\\)\n/);
    // Each line has a shell of its own, so a `cd` ends with it.
    const text = lines.map((line) => `(${line.replace(/^\t[@+-]+/, "").replaceAll("\\\n", " ")})`).join("");
    return { text: text.replace(/\$[({]MAKE[)}]/g, "make"), directory, file };
  });
}
