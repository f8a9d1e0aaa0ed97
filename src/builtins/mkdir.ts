import { chmodSync, mkdirSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { isFolder, withoutTrailingSlashes } from "./support/files.js";
import type { Builtin } from "./support/io.js";
import { parseMode } from "./support/mode.js";
import { Options } from "./support/options.js";
import { quoted } from "./support/text.js";

export const mkdir: Builtin = (args) => {
  const options = new Options(args, { parents: "-p --parents", mode: "-m= --mode=", verbose: "-v --verbose" });
  const [names, mode, parents] = [options.required(), options.value("mode"), options.has("parents")];
  const change = mode === undefined ? undefined : parseMode(mode);
  return async (io) => {
    const make = async (name: string, bits?: number, isAncestor = false): Promise<void> => {
      try {
        mkdirSync(io.path(name), bits);
      } catch (error) {
        if (parents && isFolder(io, name)) return;
        throw error;
      }
      // The setgid bit comes from the parent, and the way to the last folder has to stay open whatever the umask.
      const made = (): number => statSync(io.path(name)).mode & 0o7777;
      if (mode !== undefined && bits !== undefined)
        chmodSync(io.path(name), bits | (/^\d{5}|-\w*s/.test(mode) ? 0 : made() & 0o2000));
      else if (isAncestor && process.umask() & 0o300) chmodSync(io.path(name), made() | 0o300);
      if (options.has("verbose")) await io.write(`mkdir: created directory ${quoted(name)}\n`);
    };
    for (const name of names) {
      await io.attempt(
        () => `cannot create directory ${quoted(name)}`,
        async () => {
          const ancestors: string[] = [];
          for (let each = dirname(name); parents && dirname(each) !== each; each = dirname(each))
            ancestors.unshift(each);
          for (const ancestor of ancestors) await make(withoutTrailingSlashes(ancestor), undefined, true);
          await make(name, change?.(0o777, true, process.umask()));
        },
      );
    }
  };
};
