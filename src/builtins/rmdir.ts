import { rmdirSync } from "node:fs";
import { basename, dirname } from "node:path";
import { codeOf } from "../base/errno.js";
import { lookUp, persist, systemFailure, withoutTrailingSlashes } from "./support/files.js";
import type { Builtin } from "./support/io.js";
import { Options } from "./support/options.js";
import { quoted } from "./support/text.js";

export const rmdir: Builtin = (args) => {
  const options = new Options(args, { parents: "-p --parents", lenient: "--ignore-fail-on-non-empty" });
  const names = options.required();
  return async (io) => {
    const removeUpward = async (name: string): Promise<void> => {
      const bare = withoutTrailingSlashes(name);
      try {
        // Windows would remove a link to a folder.
        if (lookUp(io, bare, false)?.isSymbolicLink()) throw systemFailure("ENOTDIR");
        await persist(io, name, () => rmdirSync(io.path(name)));
      } catch (error) {
        if (options.has("lenient") && ["ENOTEMPTY", "EEXIST"].includes(codeOf(error) ?? "")) return;
        throw error;
      }
      if (options.has("parents") && basename(bare) !== bare) await removeUpward(dirname(bare));
    };
    for (const name of names)
      await io.attempt(
        () => `failed to remove ${quoted(name)}`,
        () => removeUpward(name),
      );
  };
};
