import { dirname } from "node:path";
import { withoutTrailingSlashes } from "./support/files.js";
import type { Builtin } from "./support/io.js";
import { Options } from "./support/options.js";
import { bytesOf } from "./support/text.js";

export const dirnameCommand: Builtin = (args) => {
  const options = new Options(args, { zero: "-z --zero" });
  // Node keeps the slashes between a folder and its last name.
  const folders = options.required().map((name) => withoutTrailingSlashes(dirname(name)).replace(/^\/+$/, "/"));
  return (io) => io.write(folders.map((folder) => bytesOf(folder) + (options.has("zero") ? "\0" : "\n")).join(""));
};
