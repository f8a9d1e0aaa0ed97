import { linkSync, lstatSync, renameSync, statSync, unlinkSync } from "node:fs";
import { dirname, relative } from "node:path";
import { orElse } from "../base/errors.js";
import { platform } from "../engine/platform/current.js";
import { Fatal } from "./support/errors.js";
import { isFolder, isSameFile, lookUp, makeLink, persist, temporaryBeside } from "./support/files.js";
import type { Builtin, Io } from "./support/io.js";
import { Options } from "./support/options.js";
import { realPath } from "./support/real-path.js";
import { isSameEntry, pairsOf, TARGET_OPTIONS } from "./support/targets.js";
import { quoted } from "./support/text.js";

const OPTIONS = {
  ...TARGET_OPTIONS,
  symbolic: "-s --symbolic",
  force: "-f --force",
  noEntering: "-n --no-dereference",
  relative: "-r --relative",
  logical: "-L --logical",
  physical: "-P --physical",
};

export const ln: Builtin = (args) => {
  const options = new Options(args, OPTIONS);
  const symbolic = options.has("symbolic");
  if (options.has("relative") && !symbolic) throw new Fatal("cannot do --relative without --symbolic");
  if (options.operands.length === 1 && !options.has("folder") && !options.has("exact")) options.operands.push(".");
  return async (io) => {
    for (const [source, target] of pairsOf(io, options, !options.has("noEntering"))) {
      await io.attempt(
        () => `failed to create link ${quoted(target)}`,
        async () => {
          const text = options.has("relative")
            ? relative(realPath(io, dirname(target), "none"), source && realPath(io, source, "none")) || "."
            : source;
          const follows = !symbolic && options.last("logical", "physical") === "logical";
          if (!symbolic && (follows ? statSync : lstatSync)(io.path(source)).isDirectory())
            return io.fail(`${quoted(source)}: hard link not allowed for directory`);
          const link = (name: string): void =>
            symbolic
              ? makeLink(io, text, name)
              : linkSync(io.path(follows ? realPath(io, source, "all") : source), io.path(name));
          const old = options.has("force") ? lookUp(io, target, false) : undefined;
          if (old?.isDirectory()) return io.fail(`${quoted(target)}: cannot overwrite directory`);
          const from = old && orElse(undefined, () => lookUp(io, source, symbolic || follows));
          if (
            isSameFile(from, old) &&
            (old?.nlink === 1n || isSameEntry(io, symbolic ? realPath(io, source, "all") : source, target))
          )
            return io.fail(`${quoted(source)} and ${quoted(target)} are the same file`);
          await (old ? replace(io, target, link) : link(target));
          if (options.has("verbose")) await io.write(`${quoted(target)} ${symbolic ? "->" : "=>"} ${quoted(text)}\n`);
        },
      );
    }
  };
};

/** The old file stays until the new link is there. */
async function replace(io: Io, target: string, link: (name: string) => void): Promise<void> {
  const temporary = temporaryBeside(target);
  link(temporary);
  try {
    // Windows renames nothing over a link to a folder.
    if (platform.hasJunctions && isFolder(io, target)) unlinkSync(io.path(target));
    await persist(io, target, () => renameSync(io.path(temporary), io.path(target)));
  } finally {
    orElse(undefined, () => unlinkSync(io.path(temporary)));
  }
}
