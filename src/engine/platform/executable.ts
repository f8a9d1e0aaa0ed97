import { accessSync, closeSync, constants, openSync, readSync, type Stats } from "node:fs";
import { codeOf } from "../../base/errno.js";
import { statOf, within } from "../../base/paths.js";
import { show } from "../../base/show.js";
import { StartFailure } from "../start-failure.js";

/** ELF, Mach-O in its three forms, and Windows programs, which WSL runs. */
const BINARY_MAGIC = ["\x7fELF", "\xcf\xfa\xed\xfe", "\xce\xfa\xed\xfe", "\xca\xfe\xba\xbe", "MZ"];

/** Binaries that passed, by path. Any change to a file, its mode included, changes its ctime. */
const knownBinaries = new Map<string, Pick<Stats, "ino" | "ctimeMs" | "mode">>();
const MOST_KNOWN = 256;
/** File times are coarse, so a file changed this recently could change again without showing it. */
const SETTLED_AFTER = 2000;

function isKnownBinary(path: string, { ino, ctimeMs, mode }: Stats): boolean {
  const known = knownBinaries.get(path);
  return known?.ino === ino && known.ctimeMs === ctimeMs && known.mode === mode;
}

export function isExecutable(path: string, stats: Stats): boolean {
  if (!stats.isFile()) return false;
  try {
    if (!isKnownBinary(path, stats)) accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** Throws unless the kernel can run this executable file. Left to libc, a file it cannot run would be given to a shell. */
export function checkFormat(path: string, stats: Stats, directory: string): void {
  if (isKnownBinary(path, stats)) return;
  const head = readHead(path);
  if (head?.startsWith("#!")) {
    checkInterpreter(path, head, directory);
  } else if (head === undefined || BINARY_MAGIC.some((magic) => head.startsWith(magic))) {
    if (knownBinaries.size >= MOST_KNOWN) knownBinaries.clear();
    if (Date.now() - stats.ctimeMs > SETTLED_AFTER) knownBinaries.set(path, stats);
  } else {
    const fix = head.startsWith("\xef\xbb\xbf#!")
      ? "has a byte-order id before its #! line. Save it without one"
      : "is not a binary and has no #! line. Add one, such as #!/bin/sh, or name the interpreter as the program";
    throw new StartFailure("ENOEXEC", `program ${show(path)} ${fix}`, 126);
  }
}

/** `undefined` for a file that may be run but not read. */
function readHead(path: string): string | undefined {
  let fd: number | undefined;
  try {
    fd = openSync(path, "r");
    const head = Buffer.allocUnsafe(256);
    return head.toString("latin1", 0, readSync(fd, head));
  } catch (error) {
    if (codeOf(error) === "EACCES") return undefined;
    throw error;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function checkInterpreter(path: string, head: string, directory: string): void {
  const line = Buffer.from(head.slice(2).split("\n", 1)[0] ?? "", "latin1").toString();
  const interpreter = /[^ \t]+/.exec(line)?.[0];
  const subject = `the interpreter line of ${show(path)}`;
  if (line.endsWith("\r")) {
    throw new StartFailure(
      "ENOENT",
      `${subject} ends in a carriage return (CRLF). Save the file with LF line ends`,
      127,
    );
  }
  if (interpreter === undefined)
    throw new StartFailure("ENOEXEC", `${subject} is empty. Name an interpreter after the #!`, 126);
  const file = within(directory, interpreter);
  const stats = statOf(file);
  if (!stats) throw new StartFailure("ENOENT", `${subject} names ${show(interpreter)}, which does not exist`, 127);
  if (!isExecutable(file, stats))
    throw new StartFailure("EACCES", `${subject} names ${show(interpreter)}, which is not executable`, 126);
}
