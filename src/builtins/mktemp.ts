import { randomInt } from "node:crypto";
import { closeSync, mkdirSync, openSync } from "node:fs";
import { tmpdir } from "node:os";
import { isAbsolute } from "node:path";
import { codeOf } from "../base/errno.js";
import { platform } from "../engine/platform/current.js";
import { Fatal } from "./support/errors.js";
import { child } from "./support/files.js";
import type { Builtin } from "./support/io.js";
import { reasonOf } from "./support/io.js";
import { Options } from "./support/options.js";
import { bytesOf, quoted } from "./support/text.js";

const OPTIONS = {
  folder: "-d --directory",
  dry: "-u --dry-run",
  quiet: "-q --quiet",
  parent: "-p= --tmpdir=",
  bare: "-t",
  suffix: "--suffix=",
};

const LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";
const TRIES = 1000;

export const mktemp: Builtin = (args, env) => {
  // Its value is optional, so it never takes the next word.
  const options = new Options(
    args.map((arg) => (arg === "--tmpdir" ? "--tmpdir=" : arg)),
    OPTIONS,
  );
  const [template = "tmp.XXXXXXXXXX", ...more] = options.operands;
  const [, start, random, end] = /^(.*?)(X{3,})([^X/]*)$/s.exec(template) ?? [];
  if (more.length > 0) throw new Fatal("too many templates");
  if (start === undefined || random === undefined) throw new Fatal(`too few X's in template ${quoted(template)}`);
  const suffix = options.value("suffix");
  if (suffix !== undefined && (end || suffix.includes("/")))
    throw new Fatal("with --suffix, the template must end in X, and the suffix have no slash");
  if (options.has("bare") ? template.includes("/") : options.has("parent") && isAbsolute(template))
    throw new Fatal(`invalid template, ${quoted(template)}: it names a folder of its own`);
  const [given, usual] = [options.value("parent"), platform.hasWindowsPaths ? tmpdir() : "/tmp"];
  const parent = (options.has("bare") ? env.TMPDIR || given : given || env.TMPDIR) || usual;
  const prefix = options.operands.length === 0 || options.last("bare", "parent") ? child(parent, start) : start;
  return async (io) => {
    for (let tries = 1; ; tries++) {
      const name = prefix + random.replace(/X/g, () => LETTERS.charAt(randomInt(LETTERS.length))) + (suffix ?? end);
      try {
        if (options.has("folder") && !options.has("dry")) mkdirSync(io.path(name), 0o700);
        else if (!options.has("dry")) closeSync(openSync(io.path(name), "wx", 0o600));
      } catch (error) {
        if (codeOf(error) === "EEXIST" && tries < TRIES) continue;
        if (!options.has("quiet")) await io.say(`failed to create ${quoted(name)}: ${reasonOf(error)}`);
        return 1;
      }
      return io.write(`${bytesOf(name)}\n`);
    }
  };
};
