// Whether the kernel will run a binary. Only `child_process` needs this known beforehand: libc gives the rest to /bin/sh.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { extname, join } from "node:path";
import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { readBytes } from "../../base/paths.js";

const BINFMT_MISC = "/proc/sys/fs/binfmt_misc";
const [ET_EXEC, ET_DYN, PT_INTERP] = [2, 3, 3];
/** The 32-bit machine whose programs x86-64 and arm64 can run, if the kernel was built for that. */
const COMPATIBLE = new Map([
  [62, 3],
  [183, 40],
]);

function field(bytes: Buffer, head: Buffer, offset: number, size: number): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const littleEndian = head[5] === 1;
  if (size === 8) return Number(view.getBigUint64(offset, littleEndian));
  return size === 4 ? view.getUint32(offset, littleEndian) : view.getUint16(offset, littleEndian);
}

/** Under an emulator, Node's own machine and the system's differ. */
const ownMachines = lazy((): number[] => {
  const heads = [process.execPath, "/bin/sh"].flatMap((path) => orElse([], () => [readBytes(path, 0, 20)]));
  const own = heads.filter(isElf).map((head) => field(head, head, 18, 2));
  const hasCompatibility = orElse(false, () => existsSync("/proc/sys/abi"));
  return [...own, ...(hasCompatibility ? own.flatMap((machine) => COMPATIBLE.get(machine) ?? []) : [])];
});

function isElf(head: Buffer): boolean {
  return head.toString("latin1", 0, 4) === "\x7fELF";
}

/** The checks that Linux makes in `load_elf_binary` before it answers ENOEXEC. Throws for a file that is cut short. */
function isRunnableElf(path: string, head: Buffer): boolean {
  const word = head[4] === 2 ? 8 : 4;
  const at = (offset: number, size = 2): number => field(head, head, offset, size);
  const [entrySize, count] = [at(30 + 3 * word), at(32 + 3 * word)];
  const isForeign = ownMachines().length > 0 && !ownMachines().includes(at(18));
  if (isForeign || ![ET_EXEC, ET_DYN].includes(at(16)) || entrySize !== (word === 8 ? 56 : 32)) return false;
  if (count === 0 || count * entrySize > 65_536) return false;
  const table = readBytes(path, at(24 + word, word), count * entrySize);
  for (let entry = 0; entry < count * entrySize; entry += entrySize) {
    if (field(table, head, entry, 4) !== PT_INTERP) continue;
    const [offset, size] = [field(table, head, entry + word, word), field(table, head, entry + 4 * word, word)];
    if (size < 2 || size > 4096 || readBytes(path, offset, size)[size - 1] !== 0) return false;
  }
  return table.length === count * entrySize;
}

/** Whether a format is registered with binfmt_misc, as those of qemu, Wine and WSL are. */
function isRegistered(path: string, head: Buffer): boolean {
  return readdirSync(BINFMT_MISC).some((name) => {
    const entry = orElse("", () => readFileSync(join(BINFMT_MISC, name), "latin1"));
    const value = (key: string): string | undefined => new RegExp(`^${key} (.*)$`, "m").exec(entry)?.[1];
    const [magic, mask] = [Buffer.from(value("magic") ?? "", "hex"), Buffer.from(value("mask") ?? "", "hex")];
    const agrees = (byte: number, index: number): boolean =>
      ((byte ^ (head[Number(value("offset")) + index] ?? 0)) & (mask[index] ?? 0xff)) === 0;
    return (
      entry.startsWith("enabled") && (magic.length > 0 ? magic.every(agrees) : extname(path) === value("extension"))
    );
  });
}

export function kernelRuns(path: string, head: Buffer): boolean {
  // macOS refuses a bad Mach-O file with an error of its own, at which libc tries no shell.
  if (process.platform === "darwin") return !isElf(head) && head.toString("latin1", 0, 2) !== "MZ";
  return orElse(false, () => isElf(head) && isRunnableElf(path, head)) || orElse(false, () => isRegistered(path, head));
}
