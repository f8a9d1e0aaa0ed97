import { mkdirSync } from "node:fs";
import { orElse } from "../base/errors.js";
import type { CopyRules } from "./support/copier.js";
import { ATTRIBUTES, Copier, copyStream } from "./support/copier.js";
import { Fatal, Unsupported } from "./support/errors.js";
import { child, isFolder, lookUp } from "./support/files.js";
import type { Builtin, Io } from "./support/io.js";
import { Options } from "./support/options.js";
import { isSameEntry, pairsOf, TARGET_OPTIONS } from "./support/targets.js";
import { quoted } from "./support/text.js";

const OPTIONS = {
  ...TARGET_OPTIONS,
  recursive: "-r -R --recursive",
  archive: "-a --archive",
  preserve: "-p",
  attributes: "--preserve=",
  parents: "--parents",
  hardLinks: "-l --link",
  removes: "--remove-destination",
  force: "-f --force",
  ask: "-i --interactive",
  keep: "-n --no-clobber",
  update: "-u --update",
  all: "-L --dereference",
  operands: "-H",
  none: "-P --no-dereference",
  links: "-d",
};

export const cp: Builtin = (args) => {
  // Its value is optional, so it never takes the next word.
  const options = new Options(
    args.map((arg) => (arg === "--preserve" ? "-p" : arg)),
    OPTIONS,
  );
  const listed = options.values("attributes").flatMap((list) => list.split(","));
  const unknown = listed.find((name) => !["all", "links", ...ATTRIBUTES].includes(name));
  if (unknown !== undefined) throw new Unsupported(`the attribute ${quoted(unknown)}`);
  const archive = options.has("archive");
  const recursive = archive || options.has("recursive");
  const follow =
    options.last("all", "operands", "none", "links", "archive") ??
    (recursive && !options.has("hardLinks") ? "none" : "all");
  const rules: CopyRules = {
    recursive,
    follow: follow === "all" || follow === "operands" ? follow : "none",
    preserve: new Set(
      ATTRIBUTES.filter(
        (name) => archive || options.has("preserve") || listed.includes(name) || listed.includes("all"),
      ),
    ),
    keepsHardLinks: archive || options.has("links") || listed.includes("links") || listed.includes("all"),
    links: options.has("hardLinks"),
    removes: options.has("removes"),
    policy: options.last("ask", "keep"),
    update: options.has("update"),
    force: options.has("force"),
    verbose: options.has("verbose"),
  };
  return async (io) => {
    const copier = new Copier(io, rules);
    const sourceOf = new Map<string, string>();
    const folder = options.has("parents") ? (options.value("folder") ?? options.operands.at(-1)) : undefined;
    if (folder !== undefined && !isFolder(io, folder))
      throw new Fatal("with --parents, the destination must be a directory");
    for (const [source, plain] of pairsOf(io, options)) {
      const target = folder === undefined ? plain : withParents(io, folder, source);
      const earlier = isFolder(io, target) || rules.policy === "keep" ? undefined : sourceOf.get(target);
      const failures = io.failures;
      if (earlier !== undefined && isSameEntry(io, earlier, source))
        await io.say(`warning: source file ${quoted(source)} specified more than once`);
      else if (earlier !== undefined)
        await io.fail(`will not overwrite just-created ${quoted(target)} with ${quoted(source)}`);
      else if (isStream(io, target) || (!recursive && isStream(io, source)))
        await copyToStream(io, source, target, rules);
      else await copier.copy(source, target, "operand");
      if (io.failures === failures) sourceOf.set(target, source);
    }
  };
};

/** A device, a FIFO or one of the stage's descriptors. */
function isStream(io: Io, name: string): boolean {
  const stats = orElse(undefined, () => lookUp(io, name, true));
  return io.isDevice(name) || (stats !== undefined && !stats.isFile() && !stats.isDirectory());
}

async function copyToStream(io: Io, source: string, target: string, { policy }: CopyRules): Promise<void> {
  const exists = io.isDevice(target) || lookUp(io, target, true);
  if (exists && (policy === "keep" || (policy === "ask" && !(await io.confirm(`overwrite ${quoted(target)}?`)))))
    return;
  await copyStream(io, source, target);
}

/** Makes the folders of `source` inside `folder`, and gives its path there. */
function withParents(io: Io, folder: string, source: string): string {
  const parts = source.split("/").filter(Boolean);
  for (let count = 1; count < parts.length && lookUp(io, source, false); count++) {
    const way = parts.slice(0, count).join("/");
    const mode = Number(lookUp(io, source.startsWith("/") ? `/${way}` : way, true)?.mode ?? 0o777n);
    if (!isFolder(io, child(folder, way))) mkdirSync(io.path(child(folder, way)), mode | 0o700);
  }
  return child(folder, parts.join("/"));
}
