import { mergeVariables } from "../engine/platform/variables.js";
import { Fatal } from "./support/errors.js";
import { isFolder } from "./support/files.js";
import type { Builtin, BuiltinWork } from "./support/io.js";
import { Options } from "./support/options.js";
import { bytesOf, quoted } from "./support/text.js";

const OPTIONS = {
  clean: "-i --ignore-environment",
  unset: "-u= --unset=",
  directory: "-C= --chdir=",
  zero: "-0 --null",
};

export const envCommand: Builtin = (args, given) => {
  const options = new Options(args, OPTIONS, 125, "command");
  const [words, directory, unset] = [options.operands, options.value("directory"), options.values("unset")];
  const isClean = (words[0] === "-" && words.shift() !== undefined) || options.has("clean");
  const count = words.findIndex((word) => !word.includes("="));
  const set = words
    .splice(0, count < 0 ? words.length : count)
    .map((word) => word.split(/=(.*)/s, 2) as [string, string]);
  const wrong = isClean ? undefined : unset.find((name) => name === "" || name.includes("="));
  if (wrong !== undefined) throw new Fatal(`cannot unset ${quoted(wrong)}: Invalid argument`, 125);
  const kept = mergeVariables([
    ...Object.entries(isClean ? {} : given),
    ...unset.map((name) => [name, undefined] as const),
  ]);
  const env = mergeVariables([...Object.entries(kept).filter(([, value]) => value !== undefined), ...set]);
  if (words.length === 0) {
    if (directory !== undefined) throw new Fatal("must specify command with --chdir (-C)", 125);
    const lines = Object.entries(env).map(
      ([name, value]) => bytesOf(`${name}=${value}`) + (options.has("zero") ? "\0" : "\n"),
    );
    return (io) => io.write(lines.join(""));
  }
  if (options.has("zero")) throw new Fatal("cannot specify --null (-0) with command", 125);
  const job: BuiltinWork = async (io) => {
    if (directory !== undefined && !isFolder(io, directory))
      throw new Fatal(`cannot change directory to ${quoted(directory)}`, 125);
    const status = await io.start(words, { env, directory });
    return status.kind === "unstarted" ? (status.code === "ENOENT" ? 127 : 126) : status;
  };
  return Object.assign(job, { startsCommands: true });
};
