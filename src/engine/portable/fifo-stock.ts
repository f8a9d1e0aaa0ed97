import { closeSync, existsSync, mkdtempSync, openSync, readlinkSync, rmdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { orElse } from "../../base/errors.js";
import { childProcess } from "../child-process.js";
import { hasProc } from "../processes/table.js";

/** Refers to a file without opening it, so it is neither a reader nor a writer of the FIFO. Linux only. */
const O_PATH = 0o10000000;

/** A FIFO that nobody else knows of. */
export interface Fifo {
  readonly path: string;
  /** How `/proc/PID/fd` shows it. */
  readonly link: string | undefined;
  discard(): void;
}

/** Where `/proc` can reopen a deleted file, FIFOs are deleted at once and nothing can be left on disk. */
export function canBeNameless(): boolean {
  return process.platform === "linux" && hasProc();
}

/** Makes up to `count` FIFOs, and at least one. Node has no call for that, so it takes one `mkfifo` for the lot. */
export function makeFifos(count: number): Fifo[] {
  const folder = mkdtempSync(join(tmpdir(), "pipewright-"));
  const paths = Array.from({ length: count }, (_, index) => join(folder, String(index)));
  let keep = false;
  try {
    const program =
      ["/usr/bin/mkfifo", "/bin/mkfifo"].find((path) => orElse(false, () => existsSync(path))) ?? "mkfifo";
    const { error, status } = childProcess().spawnSync(program, paths, { stdio: "ignore" });
    if (error || status !== 0) throw error ?? new Error(`mkfifo failed in ${folder}`);
    if (canBeNameless()) return nameless(paths);
    keep = true;
    return named(paths, folder);
  } finally {
    // One by one, because listing the folder needs a descriptor and there may be none left.
    if (!keep) for (const fifo of named(paths, folder)) fifo.discard();
  }
}

function named(paths: readonly string[], folder: string): Fifo[] {
  let left = paths.length;
  return paths.map((path) => ({
    path,
    link: undefined,
    discard() {
      rmSync(path, { force: true });
      if (--left === 0) rmdirSync(folder);
    },
  }));
}

function nameless(paths: readonly string[]): Fifo[] {
  const fifos: Fifo[] = [];
  try {
    for (const name of paths) {
      const fd = openSync(name, O_PATH);
      const path = `/proc/self/fd/${fd}`;
      fifos.push({ path, link: `${readlinkSync(path)} (deleted)`, discard: () => closeSync(fd) });
    }
  } catch (error) {
    if (fifos.length === 0) throw error;
  }
  return fifos;
}
