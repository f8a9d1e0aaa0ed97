import { orElse } from "../base/errors.js";
import type { CopyRules } from "./support/copier.js";
import { Copier } from "./support/copier.js";
import { isFolder, lookUp } from "./support/files.js";
import type { Builtin, Io } from "./support/io.js";
import { Options } from "./support/options.js";
import { isSameEntry, pairsOf, TARGET_OPTIONS } from "./support/targets.js";
import { quoted } from "./support/text.js";

const OPTIONS = {
  ...TARGET_OPTIONS,
  recursive: "-r -R --recursive",
  archive: "-a --archive",
  preserve: "-p --preserve",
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
  const options = new Options(args, OPTIONS);
  const archive = options.has("archive");
  const recursive = archive || options.has("recursive");
  const follow = options.last("all", "operands", "none", "links", "archive") ?? (recursive ? "none" : "all");
  const rules: CopyRules = {
    recursive,
    follow: follow === "all" || follow === "operands" ? follow : "none",
    preserve: archive || options.has("preserve"),
    keepsHardLinks: archive || options.has("links"),
    policy: options.last("ask", "keep"),
    update: options.has("update"),
    force: options.has("force"),
    verbose: options.has("verbose"),
  };
  return async (io) => {
    const copier = new Copier(io, rules);
    const sourceOf = new Map<string, string>();
    for (const [source, target] of pairsOf(io, options)) {
      const earlier = isFolder(io, target) || rules.policy === "keep" ? undefined : sourceOf.get(target);
      const failures = io.failures;
      if (earlier !== undefined && isSameEntry(io, earlier, source))
        await io.say(`warning: source file ${quoted(source)} specified more than once`);
      else if (earlier !== undefined)
        await io.fail(`will not overwrite just-created ${quoted(target)} with ${quoted(source)}`);
      else if (isStream(io, target) || (!recursive && isStream(io, source)))
        await copyStream(io, source, target, rules);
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

async function copyStream(io: Io, source: string, target: string, { policy }: CopyRules): Promise<void> {
  const exists = io.isDevice(target) || lookUp(io, target, true);
  if (exists && (policy === "keep" || (policy === "ask" && !(await io.confirm(`overwrite ${quoted(target)}?`)))))
    return;
  await io.eachInput([source === "-" ? "./-" : source], async (input) => {
    const output = await io.create(target, "w");
    for (let chunk = await input.read(); chunk; chunk = await input.read()) await output.write(chunk);
    output.close();
  });
}
