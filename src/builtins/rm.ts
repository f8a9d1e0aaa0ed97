import { accessSync, constants } from "node:fs";
import { orElse } from "../base/errors.js";
import { lookUp, systemFailure } from "./support/files.js";
import type { Builtin } from "./support/io.js";
import { Options } from "./support/options.js";
import { protectionOf, remove } from "./support/remover.js";
import { quoted } from "./support/text.js";

const OPTIONS = {
  force: "-f --force",
  ask: "-i",
  recursive: "-r -R --recursive",
  emptyFolders: "-d --dir",
  verbose: "-v --verbose",
  always: "--preserve-root",
};

export const rm: Builtin = (args) => {
  const options = new Options(args, OPTIONS);
  const mode = options.last("force", "ask");
  const [force, recursive] = [mode === "force", options.has("recursive")];
  const names = force ? options.operands : options.required();
  return async (io) => {
    const guardsReadOnly = !force && io.isTerminal(0);
    const isReadOnly = (name: string): boolean =>
      !lookUp(io, name, false)?.isSymbolicLink() &&
      orElse(true, () => Boolean(accessSync(io.path(name), constants.W_OK)));
    const asks = (name: string): boolean => mode === "ask" || (guardsReadOnly && isReadOnly(name));
    for (const name of names) {
      await io.attempt(
        () => `cannot remove ${quoted(name)}`,
        () => {
          const protection = protectionOf(io, name);
          if (protection) return io.fail(`refusing to remove ${quoted(name)}: ${protection}`);
          const stats = lookUp(io, name, false);
          if (!stats && force) return undefined;
          if (!stats) throw systemFailure("ENOENT");
          if (stats.isDirectory() && !recursive && !options.has("emptyFolders")) throw systemFailure("EISDIR");
          return remove(io, name, stats.isDirectory(), { force, recursive, asks, verbose: options.has("verbose") });
        },
      );
    }
  };
};
