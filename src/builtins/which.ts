import type { Builtin } from "./support/io.js";
import { Options } from "./support/options.js";
import { bytesOf } from "./support/text.js";

export const whichCommand: Builtin = (args) => {
  const options = new Options(args, { all: "-a" }, 2, "command");
  return async (io) => {
    const found = options.operands.map((name) =>
      name === "" ? [] : io.place.findPrograms(name).slice(0, options.has("all") ? undefined : 1),
    );
    await io.write(
      found
        .flat()
        .map((path) => `${bytesOf(path)}\n`)
        .join(""),
    );
    return Number(found.length === 0 || found.some((paths) => paths.length === 0));
  };
};
