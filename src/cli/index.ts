import { createReadStream, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { parseArgs } from "node:util";
import { orElse } from "../base/errors.js";
import { lazy } from "../base/lazy.js";
import { isInside, statOf } from "../base/paths.js";
import { ignore } from "../base/promise.js";
import { messageOf } from "../base/show.js";
import { ShellSyntaxError } from "../syntax/source.js";
import type { Form, Script } from "../translate/compile.js";
import { compile } from "../translate/compile.js";
import { LARGEST_SCRIPT } from "../translate/limits.js";
import { decodeScript, lower } from "../translate/lower/index.js";
import { foldersAbove } from "../translate/lower/known-values.js";
import type { Member } from "../translate/together.js";
import { compileTogether } from "../translate/together.js";
import { summaryOf } from "./summary.js";

const migration = lazy<typeof import("#migrate")>(() => require("#migrate"));

const HELP = `Usage: pipewright migrate [<folder>] [--check | --write] [--ts]
       pipewright translate <script> [-o <module.ts>]
       pipewright translate <script>... --out-dir <folder>

migrate reports on the shell scripts of a git repository, and changes nothing.

  --check             Also try each script beside its module, in a copy and with fakes. The status is 1 if one differs
  --write             Check, put a module beside each script, point the callers at it, and write a test file
  --ts                Make .ts modules, not .mjs ones

translate turns bash scripts into TypeScript modules. No script is run.

  <script>            A script's path, or - to read one from stdin
  -o, --output <file> Write the module there, not to stdout. A .js or .mjs file gets JavaScript
  --out-dir <folder>  Write a module for each script there. One that the others source is shared
  --idiomatic         Write the script as a user of the main library would
  --errexit           Its caller starts it with sh -e. That is the default for a file in .husky
  --no-simplify       Write the plain form, in which the runtime keeps every variable and status
  -f, --force         Replace files that exist
  -h, --help          Show this text

Holes, notes and assumptions are listed on stderr. The status is 1 if there is a hole, and 2 for any other problem.`;

const OPTIONS = {
  output: { type: "string", short: "o" },
  "out-dir": { type: "string" },
  idiomatic: { type: "boolean" },
  errexit: { type: "boolean" },
  "no-simplify": { type: "boolean" },
  force: { type: "boolean", short: "f" },
  help: { type: "boolean", short: "h" },
} as const;

async function readScript(name: string): Promise<Script> {
  if (name !== "-" && statOf(name)?.isDirectory())
    throw new Error(`${name} is a folder. Name the scripts in it, as in ${join(name, "*.sh")} --out-dir ported.`);
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of name === "-" ? process.stdin : createReadStream(name)) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > 4 * LARGEST_SCRIPT) throw new Error(`${name} is larger than the limit of ${LARGEST_SCRIPT} characters.`);
  }
  const text = orElse(undefined, () => decodeScript(Buffer.concat(chunks)));
  if (text === undefined) throw new Error(`${name} is not UTF-8. Convert it first, with iconv for one.`);
  return { text, path: name === "-" ? undefined : resolve(name) };
}

/** Runs a step for one script, and puts its name before a syntax error. */
function about<Result>(name: string, step: () => Result): Result {
  try {
    return step();
  } catch (error) {
    throw error instanceof ShellSyntaxError
      ? new Error(`${name}:${error.line}:${error.column}: ${error.message}`)
      : error;
  }
}

/** Side by side in the folder. If two have one name, each keeps its place below the folder that all scripts share. */
function modulesIn(folder: string, names: readonly string[]): string[] {
  const paths = names.map((name) => `${resolve(name).replace(/\.(?:ba)?sh$/, "")}.ts`);
  const isFlat = new Set(paths.map((path) => basename(path))).size === paths.length;
  const top = foldersAbove(dirname(paths[0] as string)).find((each) => paths.every((path) => isInside(each, path)));
  return paths.map((path) => join(folder, isFlat || !top ? basename(path) : relative(top, path)));
}

/** Nothing is written unless all can be. */
function checkOutputs(names: readonly string[], outputs: readonly string[], force: boolean): void {
  for (const [index, output] of outputs.entries()) {
    const twin = outputs.indexOf(output);
    if (twin < index)
      throw new Error(`${names[twin]} and ${names[index]} would both become ${output}. Translate them apart.`);
    if (names.some((name) => resolve(name) === resolve(output)))
      throw new Error(`${output} is the script itself. Name another file.`);
    if (/\.c[jt]s$/.test(output))
      throw new Error(`${output} would be CommonJS, which cannot await at its top. Name an .mts or .mjs file.`);
    if (!force && existsSync(output)) throw new Error(`${output} exists. Pass --force to replace it.`);
  }
}

async function translateFiles(
  names: readonly string[],
  options: {
    output?: string;
    "out-dir"?: string;
    idiomatic?: boolean;
    errexit?: boolean;
    "no-simplify"?: boolean;
    force?: boolean;
  },
): Promise<number> {
  const { output, "out-dir": folder, force = false } = options;
  if (folder === undefined ? names.length > 1 : output !== undefined || names.includes("-"))
    throw new Error("Give one script with -o or for stdout, or the paths of several with --out-dir.");
  const outputs = folder === undefined ? (output === undefined ? [] : [output]) : modulesIn(folder, names);
  checkOutputs(names, outputs, force);
  const scripts = await Promise.all(
    names.map(async (name, index): Promise<Script> => {
      const module = outputs[index];
      return { ...(await readScript(name)), module: module && resolve(module), errexit: options.errexit };
    }),
  );
  const form: Form = {
    style: options.idiomatic ? "idiomatic" : "faithful",
    simplifies: !options["no-simplify"],
    hasTypes: !/\.m?js$/.test(output ?? ""),
  };
  if (folder !== undefined)
    for (const [index, script] of scripts.entries()) about(names[index] as string, () => lower(script.text, script));
  const results =
    folder === undefined
      ? [about(names[0] as string, () => compile(scripts[0] as Script, form))]
      : compileTogether(scripts as Member[], form);
  if (folder !== undefined) for (const path of outputs) mkdirSync(dirname(path), { recursive: true });
  for (const [index, { code }] of results.entries()) {
    const path = outputs[index];
    if (path === undefined) process.stdout.on("error", ignore).write(code);
    else writeFileSync(path, code, { flag: force ? "w" : "wx", mode: code.startsWith("#!") ? 0o777 : 0o666 });
  }
  const subjects = results.map((result, index) => ({
    name: names[index] as string,
    script: scripts[index] as Script,
    output: outputs[index],
    result,
  }));
  console.error(summaryOf(subjects, form.style).join("\n"));
  return results.some(({ holes }) => holes.length > 0) ? 1 : 0;
}

async function migrateFolder(args: string[]): Promise<number> {
  const flag = { type: "boolean" } as const;
  const options = { check: flag, write: flag, ts: flag, help: OPTIONS.help };
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
  if (positionals.length > 1) throw new Error(`migrate takes one folder, and got ${positionals.join(", ")}.`);
  if (values.help) console.log(HELP);
  return values.help ? 0 : migration().migrate(positionals[0], values);
}

/** The `pipewright` command. Gives its exit status. */
export async function main(args: string[]): Promise<number> {
  try {
    if (args[0] === "migrate") return await migrateFolder(args.slice(1));
    const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
    const [verb, ...names] = positionals;
    if (values.help) console.log(HELP);
    else if (verb !== "translate" || names.length === 0)
      throw new Error(`Give "migrate", or "translate" and a script.\n\n${HELP}`);
    return values.help ? 0 : await translateFiles(names, values);
  } catch (error) {
    console.error(`pipewright: ${messageOf(error)}`);
    return 2;
  }
}
