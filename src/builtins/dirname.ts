import { folderName } from "../base/path-names.js";
import { SEPARATORS } from "./support/files.js";
import type { Builtin } from "./support/io.js";
import { Options } from "./support/options.js";
import { bytesOf } from "./support/text.js";

export const dirnameCommand: Builtin = (args) => {
  const options = new Options(args, { zero: "-z --zero" });
  const folders = options
    .required()
    .map((name) =>
      folderName(name, SEPARATORS).replace(/^[A-Za-z]:$/, (drive) => (SEPARATORS === "/" ? drive : name.slice(0, 3))),
    );
  return (io) => io.write(folders.map((folder) => bytesOf(folder) + (options.has("zero") ? "\0" : "\n")).join(""));
};
