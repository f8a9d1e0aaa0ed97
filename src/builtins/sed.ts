import { chmodSync, chownSync, closeSync, openSync, renameSync, statSync, unlinkSync } from "node:fs";
import { codeOf } from "../base/errno.js";
import { orElse } from "../base/errors.js";
import { Editor } from "./sed/editor.js";
import { ScriptParser } from "./sed/parse.js";
import type { Opener } from "./sed/streams.js";
import { LineReader, LineWriter } from "./sed/streams.js";
import { Fatal } from "./support/errors.js";
import { persist, temporaryBeside } from "./support/files.js";
import type { Builtin, Io, Output } from "./support/io.js";
import { reasonOf } from "./support/io.js";
import { charactersOf, exactIf } from "./support/locale.js";
import { Options, toCount } from "./support/options.js";
import { bytesOf, linesOf } from "./support/text.js";

const OPTIONS = {
  quiet: "-n --quiet --silent",
  expression: "-e= --expression=",
  file: "-f= --file=",
  extended: "-E -r --regexp-extended",
  inPlace: "--in-place=",
  separate: "-s --separate",
  zero: "-z --null-data",
  width: "-l= --line-length=",
  always: "-b --binary",
};

/** What follows `-i` in the same word is a suffix, and may be empty. */
function withSuffixes(args: readonly string[]): string[] {
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  return args.flatMap((arg, index) => {
    if (index >= end || /^(?:-[nErszb]*[efl]|--expression|--file)$/.test(args[index - 1] ?? "")) return arg;
    const [, before, suffix] = /^-([nErszb]*)i(.*)$/s.exec(arg === "--in-place" ? "-i" : arg) ?? [];
    return suffix === undefined ? arg : [...(before ? [`-${before}`] : []), `--in-place=${suffix}`];
  });
}

export const sed: Builtin = (args, env) => {
  const options = new Options(withSuffixes(args), OPTIONS);
  const sources = options.inOrder("expression", "file");
  if (sources.length === 0) sources.push(["expression", options.required().shift() as string]);
  const [characters, suffix, names] = [charactersOf(env), options.value("inPlace"), options.operands];
  const end = options.has("zero") ? "\0" : "\n";
  const width = toCount(options.value("width") ?? "70", "line length");
  const parse = (script: string): ReturnType<ScriptParser["parse"]> =>
    new ScriptParser(script, options.has("extended") ? "extended" : "basic", characters, end).parse();
  const known = options.has("file") ? undefined : parse(sources.map(([, text]) => bytesOf(text)).join("\n"));
  if (suffix !== undefined && names.length === 0) throw new Fatal("no input files", 4);
  return exactIf(characters.isKnown && env.POSIXLY_CORRECT === undefined, async (io) => {
    const script = await readScript(io, sources);
    const isQuiet = options.has("quiet") || /^#n(?:\n|$)/.test(script);
    const editor = new Editor(io, known ?? parse(script), { isQuiet, end, width, characters });
    const stdout = new LineWriter(io, end, characters);
    const failure = { status: 0 };
    const edit = async (files: string[], output: LineWriter): Promise<void> => {
      const input = new LineReader(opener(io, files, failure), end, characters);
      try {
        await editor.edit(input, output);
      } finally {
        input.close();
        await output.flush();
      }
    };
    await editor.createFiles(stdout);
    const all = names.length > 0 ? names : ["-"];
    for (const files of suffix !== undefined || options.has("separate") ? all.map((name) => [name]) : [[...all]]) {
      const [name = ""] = files;
      if (editor.exitCode !== undefined) break;
      if (suffix === undefined) await edit(files, stdout);
      else if (await isEditable(io, name, failure))
        await replace(io, name, suffix, (output) =>
          edit([name === "-" ? "./-" : name], new LineWriter(output, end, characters)),
        );
    }
    return failure.status || (editor.exitCode ?? 0);
  });
};

async function readScript(io: Io, sources: readonly (readonly ["expression" | "file", string])[]): Promise<string> {
  const parts: string[] = [];
  for (const [kind, text] of sources) {
    if (kind === "expression") parts.push(bytesOf(text));
    else
      await io.eachInput([text], async (input) => {
        for await (const lines of linesOf(input, "\n")) parts.push(lines.join("\n"));
      });
  }
  if (io.failures > 0) throw new Fatal("the script cannot be read");
  return parts.join("\n");
}

function opener(io: Io, names: string[], failure: { status: number }): Opener {
  return async () => {
    for (let name = names.shift(); name !== undefined; name = names.shift()) {
      const input = await io.open(name).catch(async (error) => {
        if (codeOf(error) === undefined) throw error;
        failure.status = 2;
        await io.say(`can't read ${name}: ${reasonOf(error)}`);
      });
      if (input?.stats?.isDirectory()) throw new Fatal(`read error on ${name}: Is a directory`, 4);
      if (input) return [input, name];
    }
    return undefined;
  };
}

async function isEditable(io: Io, name: string, failure: { status: number }): Promise<boolean> {
  try {
    if (!statSync(io.path(name)).isFile()) throw new Fatal(`couldn't edit ${name}: not a regular file`, 4);
    // One that cannot be read must not be replaced by an empty one.
    closeSync(openSync(io.path(name), "r"));
    return true;
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    failure.status = 2;
    await io.say(`can't read ${name}: ${reasonOf(error)}`);
    return false;
  }
}

/** The file keeps its old content until the new one is whole. */
async function replace(io: Io, name: string, suffix: string, fill: (output: Output) => Promise<void>): Promise<void> {
  const temporary = temporaryBeside(name);
  const keep = io.undoAtEnd(() => unlinkSync(io.path(temporary)));
  try {
    const { mode, uid, gid } = statSync(io.path(name));
    closeSync(openSync(io.path(temporary), "wx", 0o600));
    const output = await io.create(temporary, "a");
    await fill(output).finally(output.close);
    const give = (owner: number): boolean =>
      orElse(false, () => chownSync(io.path(temporary), owner, gid) === undefined);
    const isOwned = give(uid);
    if (!isOwned) give(-1);
    chmodSync(io.path(temporary), mode & (isOwned ? 0o7777 : 0o777));
    const backup = suffix.includes("*") ? suffix.replaceAll("*", name) : name + suffix;
    if (backup !== name) await persist(io, backup, () => renameSync(io.path(name), io.path(backup)));
    await persist(io, name, () => renameSync(io.path(temporary), io.path(name)));
    keep();
  } catch (error) {
    throw codeOf(error) ? new Fatal(`couldn't edit ${name}: ${reasonOf(error)}`, 4) : error;
  }
}
