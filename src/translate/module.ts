import { basename } from "node:path";
import { arithmeticOf } from "./arithmetic.js";
import { comment, indent, listCode, mentions, RAW_NEWLINE, stringCode, withDeclarations } from "./code.js";
import { functionTable } from "./functions.js";
import type { Hole } from "./hole.js";
import { hole, Untranslatable } from "./hole.js";
import { readSetOptions } from "./options.js";
import { SourceFile } from "./source-file.js";
import { translateStatements } from "./statements.js";
import { substitutionCode } from "./subshells.js";
import { Translator } from "./translator.js";
import { patternOfWord, textInQuotes, textOfWord } from "./words.js";

/** Each pass knows more: the functions and options, then what depends on those, then where the variables live. */
const PASSES = 4;

const FROM_PATH = ["dirname", "join"];

function connectSteps(t: Translator): void {
  t.steps = {
    statements: (statements, target, end) => translateStatements(t, statements, target, end),
    runnable: (script, concurrent) => substitutionCode(t, script, concurrent),
    text: (word) => textOfWord(t, word),
    textInQuotes: (word) => textInQuotes(t, word),
    pattern: (word) => patternOfWord(t, word),
    arithmetic: (text) => arithmeticOf(t, text),
  };
}

/** The options that the `#!` line sets. */
function shebangOptions(t: Translator): [string, string][] {
  const { text } = t.place.file;
  const line = text.startsWith("#!") ? text.slice(0, t.place.file.endOfLine(0)) : "#!bash";
  const [program = "", ...flags] = line
    .slice(2)
    .trim()
    .replace(/^\S*\benv\s+(?:-S\s+)?/, "")
    .split(/\s+/);
  try {
    if (!/^(?:ba|da|a)?sh$/.test(basename(program)))
      hole(`This script is for ${program}, and only bash and sh are translated.`);
    return readSetOptions(
      t,
      flags.filter((flag) => flag !== "-l"),
    )[0];
  } catch (error) {
    if (!(error instanceof Untranslatable)) throw error;
    t.holes.push({ line: 1, text: line, reason: error.message });
    t.hoisted.push(comment(`HOLE, line 1: ${error.message}`), comment(`   ${line}`), "");
    return [];
  }
}

/** The statements of the script. Its own status is that of the last. */
function scriptBody(t: Translator): string[] {
  const { script, text } = t.place.file;
  const lines = translateStatements(t, script.commands, { variable: "process.exitCode" }, text.length);
  // Unlike bash, Node would wait for the background before it ran the trap, or closed the pipe, that ends it.
  const hasBackground = t.usage.hasJobs || t.imports.has("inputFrom") || t.imports.has("outputTo");
  const mustExit =
    (t.usage.hasJobs && t.usage.options.has("trap")) || (hasBackground && t.imports.has("redirectScript"));
  return mustExit && !t.ended ? [...lines, `${t.call("exit", "Number(process.exitCode ?? 0)")};`] : lines;
}

function importLines(t: Translator, code: string): string[] {
  const used = [...t.imports].filter((name) =>
    new RegExp(`(?<![\\w"'$-])${name.replace("type ", "")}[(\`.[)>, ]`).test(code),
  );
  const line = (names: string[], from: string): string[] => {
    const sorted = names.sort((a, b) => a.replace("type ", "").localeCompare(b.replace("type ", ""), "en"));
    const flat = `import { ${sorted.join(", ")} } from "${from}";`;
    if (flat.length <= 120) return names.length === 0 ? [] : [flat];
    return ["import {", ...indent(`${sorted.join(", ")},`.match(/\S.{0,114},(?= |$)/g) ?? []), `} from "${from}";`];
  };
  return [
    ...line(
      used.filter((name) => FROM_PATH.includes(name)),
      "node:path",
    ),

    ...line(
      used.filter((name) => ![...FROM_PATH, "scriptPath"].includes(name)),
      "pipewright/runtime",
    ),
  ];
}

function translateOnce(t: Translator): string {
  connectSteps(t);
  const { file } = t.place;
  if (file.path) t.constants.set("0", file.path);
  const options = shebangOptions(t).map(([name, value]) => `${name}: ${value}`);
  const declarations = t.declarations();
  const body = scriptBody(t);
  const early = declarations.filter((line) => t.hoisted.some((code) => mentions(code, line)));
  body.splice(
    0,
    body.length,
    ...withDeclarations(
      declarations.filter((line) => !early.includes(line)),
      body,
    ),
  );
  const firstCode = (): number => body.findIndex((line) => line !== "" && !line.startsWith("//"));
  // The script's opening comment stays at the top, and the options that it starts with are set at the start.
  const header = body.splice(0, body.slice(0, Math.max(firstCode(), 0)).lastIndexOf("") + 1);
  for (let set: string | undefined = ""; set !== undefined; ) {
    set = /^setOptions\(\{ (\w+: true(?:, \w+: true)*) \}\);$/.exec(body[0] ?? "")?.[1];
    if (set !== undefined) options.push(...set.split(", ")) && body.splice(0, body[1] === "" ? 2 : 1);
  }
  const holes = t.holes.map(({ line, reason }) => stringCode(`line ${line}: ${reason}`));
  const start = [
    ...(holes.length > 0 ? [`${t.use("refuseToStart")}(${listCode("[", holes, "]")});`] : []),
    ...(options.length > 0 ? [`${t.call("setOptions", `{ ${[...new Set(options)].join(", ")} }`)};`] : []),
    ...(t.usage.readsArguments.has(0) ? ["const args = process.argv.slice(2);"] : []),
    ...(t.imports.has("scriptPath") ? ['const scriptPath = process.argv[1] ?? "";'] : []),
    ...early,
    ...functionTable(t),
  ];
  const code = [...start, ...(body.length > 2 && start.length > 0 ? [""] : []), ...t.hoisted, ...body].join("\n");
  const imports = importLines(t, code);
  const lines = [
    ...(file.text.startsWith("#!") ? ["#!/usr/bin/env node"] : []),
    ...header,
    ...imports,
    ...(body.length > 2 && imports.length > 0 ? [""] : []),
    code,
  ];
  return `${lines.join("\n").replaceAll(RAW_NEWLINE, "\n")}\n`;
}

/** Translates a whole script. */
export function translateScript(text: string, path: string | undefined): { code: string; holes: Hole[] } {
  let previous: Translator | undefined;
  let code = "";
  for (let pass = 0; pass < PASSES; pass++) {
    previous = new Translator(new SourceFile(text, path), previous);
    code = translateOnce(previous);
  }
  return { code, holes: previous?.holes ?? [] };
}
