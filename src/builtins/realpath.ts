import { relative } from "node:path";
import { codeOf } from "../base/errno.js";
import type { Builtin } from "./support/io.js";
import { reasonOf } from "./support/io.js";
import { Options } from "./support/options.js";
import { realPath } from "./support/real-path.js";
import { bytesOf } from "./support/text.js";

const OPTIONS = {
  all: "-e --canonicalize-existing",
  none: "-m --canonicalize-missing",
  keepsLinks: "-s --strip --no-symlinks",
  physical: "-P --physical",
  base: "--relative-to=",
  quiet: "-q --quiet",
  zero: "-z --zero",
};

export const realpath: Builtin = (args) => {
  const options = new Options(args, OPTIONS);
  const [names, existing, base] = [
    options.required(),
    options.last("all", "none") ?? ("folders" as const),
    options.value("base"),
  ];
  const follows = options.last("keepsLinks", "physical") !== "keepsLinks";
  return async (io) => {
    const from =
      base === undefined ? undefined : realPath(io, base && existing === "all" ? `${base}/` : base, existing, follows);
    for (const name of names) {
      try {
        const path = realPath(io, name, existing, follows);
        await io.write(
          bytesOf(from === undefined ? path : relative(from, path) || ".") + (options.has("zero") ? "\0" : "\n"),
        );
      } catch (error) {
        if (codeOf(error) === undefined) throw error;
        io.failures++;
        if (!options.has("quiet")) await io.say(`${name}: ${reasonOf(error)}`);
      }
    }
  };
};
