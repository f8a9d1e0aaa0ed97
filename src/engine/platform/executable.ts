import { constants, type Stats } from "node:fs";
import { codeOf } from "../../base/errno.js";
import { lazy } from "../../base/lazy.js";
import { readBytes, statOf, within } from "../../base/paths.js";
import { checkAccess } from "../permissions.js";
import { StartFailure } from "../start-failure.js";

import type { Lookup } from "./platform.js";

const binaryFormat = lazy<typeof import("#binary-format")>(() => require("#binary-format"));

/** ELF, Mach-O in its three forms, and Windows programs, which WSL runs. */
const BINARY_MAGIC = ["\x7fELF", "\xcf\xfa\xed\xfe", "\xce\xfa\xed\xfe", "\xca\xfe\xba\xbe", "MZ"];

/** Binaries that passed, by path. Any change to a file, its mode included, changes its ctime. */
const knownBinaries = new Map<string, { readonly stats: Stats; readonly strict: boolean }>();
const MOST_KNOWN = 256;
/** File times are coarse, so a file changed this recently could change again without showing it. */
const SETTLED_AFTER = 2000;

function isKnownBinary(path: string, { ino, ctimeMs, mode }: Stats): boolean {
  const known = knownBinaries.get(path)?.stats;
  return known?.ino === ino && known.ctimeMs === ctimeMs && known.mode === mode;
}

export function isExecutable(path: string, stats: Stats): boolean {
  if (!stats.isFile()) return false;
  try {
    if (!isKnownBinary(path, stats)) checkAccess(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** Linux follows this many interpreters that are themselves scripts. */
const DEEPEST_INTERPRETER = 4;

/** Throws for an executable file that the kernel cannot run. Unless `strict`, a binary is left to the kernel to judge. */
export function checkFormat(path: string, stats: Stats, lookup: Lookup, depth = 0): void {
  if (isKnownBinary(path, stats) && (!lookup.strict || knownBinaries.get(path)?.strict)) return;
  const bytes = readHead(path);
  const head = bytes?.toString("latin1");
  if (head?.startsWith("#!")) {
    if (depth > DEEPEST_INTERPRETER)
      throw new StartFailure("ELOOP", (show) => `the interpreters of ${show(path)} go round in a circle`, 126);
    if (depth > 0 && process.platform === "darwin") {
      const fix = "Name it through env, as in #!/usr/bin/env name";
      throw new StartFailure(
        "ENOEXEC",
        (show) => `macOS cannot use the script ${show(path)} as an interpreter. ${fix}`,
        126,
      );
    }
    checkInterpreter(path, head, lookup, depth);
  } else if (head === undefined || BINARY_MAGIC.some((magic) => head.startsWith(magic))) {
    if (lookup.strict && bytes && !binaryFormat().kernelRuns(path, bytes)) throw foreignBinary(path);
    if (knownBinaries.size >= MOST_KNOWN) knownBinaries.clear();
    if (Date.now() - stats.ctimeMs > SETTLED_AFTER) knownBinaries.set(path, { stats, strict: lookup.strict });
  } else {
    const fix = head.startsWith("\xef\xbb\xbf#!")
      ? "has a byte-order mark before its #! line. Save it without one"
      : "is not a binary and has no #! line. Add one, such as #!/bin/sh, or name the interpreter as the program";
    throw new StartFailure("ENOEXEC", (show) => `program ${show(path)} ${fix}`, 126);
  }
}

/** EBADEXEC, EBADARCH and EBADMACHO of macOS, for which Node has no names. */
const BAD_MACH_O = [-85, -86, -88];

/** Whether a spawn failed because the kernel cannot run the file. */
export function isFormatError(error: unknown): boolean {
  if (codeOf(error) === "ENOEXEC") return true;
  return process.platform === "darwin" && BAD_MACH_O.includes((error as NodeJS.ErrnoException | undefined)?.errno ?? 0);
}

export function foreignBinary(path: string): StartFailure {
  return new StartFailure("ENOEXEC", (show) => `program ${show(path)} is not a binary that this machine can run`, 126);
}

/** `undefined` for a file that may be run but not read. */
function readHead(path: string): Buffer | undefined {
  try {
    return readBytes(path, 0, 256);
  } catch (error) {
    if (codeOf(error) === "EACCES") return undefined;
    throw error;
  }
}

function checkInterpreter(path: string, head: string, lookup: Lookup, depth: number): void {
  const line = Buffer.from(head.slice(2).split("\n", 1)[0] ?? "", "latin1").toString();
  const interpreter = /[^ \t]+/.exec(line)?.[0];
  if (line.endsWith("\r")) {
    throw new StartFailure(
      "ENOENT",
      (show) =>
        `the interpreter line of ${show(path)} ends in a carriage return (CRLF). Save the file with LF line ends`,
      127,
    );
  }
  if (interpreter === undefined)
    throw new StartFailure(
      "ENOEXEC",
      (show) => `the interpreter line of ${show(path)} is empty. Name an interpreter after the #!`,
      126,
    );
  const file = within(lookup.directory, interpreter);
  const stats = statOf(file);
  if (!stats)
    throw new StartFailure(
      "ENOENT",
      (show) => `the interpreter line of ${show(path)} names ${show(interpreter)}, which does not exist`,
      127,
    );
  if (!isExecutable(file, stats))
    throw new StartFailure(
      "EACCES",
      (show) => `the interpreter line of ${show(path)} names ${show(interpreter)}, which is not executable`,
      126,
    );
  checkFormat(file, stats, lookup, depth + 1);
}
