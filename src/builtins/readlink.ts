import { codeOf } from "../base/errno.js";
import type { Builtin } from "./support/io.js";
import { reasonOf } from "./support/io.js";
import { Options } from "./support/options.js";
import { linkText, realPath } from "./support/real-path.js";
import { bytesOf } from "./support/text.js";

const OPTIONS = {
  folders: "-f --canonicalize",
  all: "-e --canonicalize-existing",
  none: "-m --canonicalize-missing",
  bare: "-n --no-newline",
  zero: "-z --zero",
  quiet: "-q -s --quiet --silent",
  verbose: "-v --verbose",
};

export const readlink: Builtin = (args) => {
  const options = new Options(args, OPTIONS);
  const [names, existing] = [options.required(), options.last("folders", "all", "none")];
  const end = options.has("bare") && names.length === 1 ? "" : options.has("zero") ? "\0" : "\n";
  return async (io) => {
    for (const name of names) {
      try {
        await io.write(bytesOf(existing ? realPath(io, name, existing) : linkText(io.path(name))) + end);
      } catch (error) {
        if (codeOf(error) === undefined) throw error;
        io.failures++;
        if (options.last("quiet", "verbose") === "verbose") await io.say(`${name}: ${reasonOf(error)}`);
      }
    }
  };
};
