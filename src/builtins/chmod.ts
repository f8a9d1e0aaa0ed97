import { chmodSync, lstatSync, statSync } from "node:fs";
import { child, entriesOf, lookUp } from "./support/files.js";
import type { Builtin } from "./support/io.js";
import { permissions } from "./support/long-listing.js";
import { parseMode } from "./support/mode.js";
import { Options } from "./support/options.js";
import { quoted } from "./support/text.js";

const shown = (mode: number): string =>
  `${(mode & 0o7777).toString(8).padStart(4, "0")} (${permissions(mode).slice(-9)})`;

export const chmod: Builtin = (args) => {
  // A mode such as "-x" looks like an option.
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  const isMode = (arg: string, index: number): boolean => index < end && /^-[rwxXstugoa,+=0-7]/.test(arg);
  const options = new Options(
    args.filter((arg, index) => !isMode(arg, index)),
    { recursive: "-R --recursive", verbose: "-v --verbose", changes: "-c --changes" },
  );
  const dashed = args.filter(isMode).join(",");
  const text = dashed || options.operands.shift();
  const names = options.required();
  const change = parseMode(text as string);
  return async (io) => {
    const umask = process.umask();
    const visit = (name: string, follow: boolean): Promise<boolean> =>
      io.attempt(
        () => `cannot change ${quoted(name)}`,
        async () => {
          const telling = options.last("verbose", "changes");
          if (telling === "verbose" && !lookUp(io, name, follow))
            await io.write(`${quoted(name)} could not be accessed\n`);
          const stats = (follow ? statSync : lstatSync)(io.path(name));
          if (stats.isSymbolicLink())
            return (
              telling === "verbose" && io.write(`neither symbolic link ${quoted(name)} nor referent has been changed\n`)
            );
          const mode = change(stats.mode, stats.isDirectory(), umask);
          chmodSync(io.path(name), mode);
          const [before, after] = [shown(stats.mode), shown(mode)];
          if (telling && before !== after)
            await io.write(`mode of ${quoted(name)} changed from ${before} to ${after}\n`);
          else if (telling === "verbose") await io.write(`mode of ${quoted(name)} retained as ${after}\n`);
          if (dashed && mode & ~change(stats.mode, stats.isDirectory(), 0))
            await io.fail(`${quoted(name)}: the umask kept some permissions. Name whose to remove, as in a${dashed}`);
          if (!stats.isDirectory() || !options.has("recursive")) return;
          for (const entry of await entriesOf(io, name)) await visit(child(name, entry.name), false);
        },
      );
    for (const name of names) await visit(name, true);
  };
};
