/**
 * Translates bash scripts into TypeScript.
 *
 * @module pipewright/translate
 */

import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { checkOptions, refuse } from "../base/options.js";
import { isUrl } from "../base/types.js";
import { compile } from "./compile.js";
import type { Assumption, Hole, Note, Style, Translation } from "./findings.js";

export type { Assumption, Hole, Note, Style, Translation };

/** Options of {@link translate}. */
export interface TranslateOptions {
  /** The script's path, from which the files that it sources are found. The script itself is not read from there. */
  readonly file?: string | URL | undefined;
  /** Its caller starts it with `sh -e`. That is the default for a `file` in `.husky`. */
  readonly errexit?: boolean | undefined;
  /** `false` gives the plain form, in which the runtime keeps every variable and status. */
  readonly simplify?: boolean | undefined;
  /** `"idiomatic"` writes the script as a user of the main library would. The default is `"faithful"`. */
  readonly style?: Style | undefined;
}

/**
 * Translates a bash script into a TypeScript module. Nothing of the script is run.
 * It rejects with a `ShellSyntaxError` for text that bash could not read either.
 *
 * @example
 * ```ts
 * import { translate } from "pipewright/translate";
 *
 * const { code, holes } = await translate('for f in *.log; do gzip "$f"; done');
 * console.log(code);
 * console.log(holes.length); // 0
 * ```
 */
export async function translate(script: string, options: TranslateOptions = {}): Promise<Translation> {
  if (typeof script !== "string") refuse("translate()", script, 'the text of a script, as from readFile(path, "utf8")');
  const {
    file,
    errexit,
    simplify = true,
    style = "faithful",
  } = checkOptions("translate()", options, ["file", "errexit", "simplify", "style"]);
  if (style !== "faithful" && style !== "idiomatic") refuse("translate() style", style, '"faithful" or "idiomatic"');
  if (typeof simplify !== "boolean") refuse("translate() simplify", simplify, "true or false");
  if (errexit !== undefined && typeof errexit !== "boolean") refuse("translate() errexit", errexit, "true or false");
  if (file !== undefined && typeof file !== "string" && !isUrl(file))
    refuse("translate() file", file, "a path or a file: URL");
  const path = file ? resolve(typeof file === "string" ? file : fileURLToPath(file.href)) : undefined;
  return compile({ text: script, path, errexit }, { style, simplifies: simplify });
}
