import type { BigIntStats } from "node:fs";
import { chmodSync, lstatSync, readdirSync, renameSync, rmSync } from "node:fs";
import { basename } from "node:path";
import { codeOf } from "../base/errno.js";
import { orElse } from "../base/errors.js";
import { nameFromBytes } from "../base/file-names.js";
import { ATTRIBUTES, Copier, type CopyRules } from "./support/copier.js";
import { child, isSameFile, lookUp, persist, temporaryBeside } from "./support/files.js";
import type { Builtin, Io } from "./support/io.js";
import { Options } from "./support/options.js";
import { protectionOf, remove } from "./support/remover.js";
import { clashOf, mayOverwrite, pairsOf, TARGET_OPTIONS } from "./support/targets.js";
import { quoted } from "./support/text.js";

const OPTIONS = {
  ...TARGET_OPTIONS,
  force: "-f --force",
  ask: "-i --interactive",
  keep: "-n --no-clobber",
  update: "-u --update",
};

const ACROSS_DEVICES: CopyRules = {
  recursive: true,
  preserve: new Set(ATTRIBUTES),
  keepsHardLinks: true,
  force: false,
  verbose: false,
  update: false,
  follow: "none",
  policy: undefined,
};

export const mv: Builtin = (args) => {
  const options = new Options(args, OPTIONS);
  const how = { policy: options.last("force", "ask", "keep"), update: options.has("update") };
  return async (io) => {
    const [placed, copier] = [new Set<string>(), new Copier(io, ACROSS_DEVICES)];
    for (const [source, target] of pairsOf(io, options)) {
      const what = (): string => `cannot move ${quoted(source)} to ${quoted(target)}`;
      await io.attempt(what, async () => {
        const protection = protectionOf(io, source);
        if (protection) return io.fail(`${what()}: ${protection}`);
        const from = lstatSync(io.path(source), { bigint: true });
        const to = lookUp(io, target, false);
        if (to && how.policy === "keep") return;
        if (to && isSame(io, source, from, target, to))
          return io.fail(`${quoted(source)} and ${quoted(target)} are the same file`);
        if (to && !(await mayOverwrite(io, how, target, from, to))) return;
        if (placed.has(target) && !to?.isDirectory())
          return io.fail(`will not overwrite just-created ${quoted(target)} with ${quoted(source)}`);
        const clash = to && clashOf(source, from, target, to);
        if (clash) return io.fail(clash);
        if (!(await move(io, copier, source, from, target))) return;
        placed.add(target);
        if (options.has("verbose")) await io.write(`renamed ${quoted(source)} -> ${quoted(target)}\n`);
      });
    }
  };
};

function isSame(io: Io, source: string, from: BigIntStats, target: string, to: BigIntStats): boolean {
  // Where names have no case, this is how a file's case is changed.
  const [a, b] = [basename(source), basename(target)];
  if (
    a !== b &&
    a.toLowerCase() === b.toLowerCase() &&
    isSameFile(from, to) &&
    (from.isDirectory() || from.nlink === 1n)
  )
    return false;
  // A link that took the place of the file that it leads to would leave nothing.
  return (
    isSameFile(from, to) ||
    (from.isSymbolicLink() &&
      isSameFile(
        orElse(undefined, () => lookUp(io, source, true)),
        to,
      ))
  );
}

async function move(io: Io, copier: Copier, source: string, from: BigIntStats, target: string): Promise<boolean> {
  const rename = (name: string): unknown => persist(io, target, () => renameSync(io.path(name), io.path(target)));
  try {
    await rename(source);
    return true;
  } catch (error) {
    if (codeOf(error) !== "EXDEV") throw error;
  }
  // Across devices, the copy takes the target's name only when it is whole, and only then is the source removed.
  const temporary = temporaryBeside(target);
  const failures = io.failures;
  const keep = io.undoAtEnd(() => discard(io, temporary));
  await copier.copy(source, temporary, "operand");
  if (io.failures > failures) return false;
  await rename(temporary);
  keep();
  copier.renamed(temporary, target);
  return remove(io, source, from.isDirectory(), { recursive: true, force: true, verbose: false, asks: () => false });
}

/** Removes a partial copy at once, since the script may be ending. It may hold folders that are read-only. */
function discard(io: Io, name: string): void {
  if (lookUp(io, name, false)?.isDirectory()) {
    chmodSync(io.path(name), 0o700);
    for (const entry of readdirSync(io.path(name), "buffer")) discard(io, child(name, nameFromBytes(entry)));
  }
  rmSync(io.path(name), { recursive: true, force: true });
}
