import { mkdtempSync, open, openSync, rmSync, writeFileSync } from "node:fs";
import { devNull, tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { explain } from "../base/errno.js";
import { statOf } from "../base/paths.js";
import { messageOf } from "../base/show.js";
import { FileDescriptor } from "../engine/file-descriptor.js";
import { descriptorNamed } from "../plan/order.js";
import type { Block, Shell } from "./shell.js";
import { complain, currentShell } from "./shell.js";
import { checkStatus, setStatus } from "./status.js";

/** A file's path; another descriptor's number; or one of the other forms. `null` closes the descriptor. */
export type Redirection =
  | string
  | number
  | null
  | Readonly<Record<"append", string>>
  | Readonly<Record<"read", string>>
  | Readonly<Record<"text", string>>;

/** Where descriptors lead, applied in the order that they are written. A path is read for `stdin`, and else written. */
export type Redirections = Readonly<Partial<Record<"stdin" | "stdout" | "stderr" | `fd${number}`, Redirection>>>;

const NUMBERS = new Map([
  ["stdin", 0],
  ["stdout", 1],
  ["stderr", 2],
]);

export function entriesOf(redirections: readonly Redirections[]): [number, Redirection][] {
  return redirections
    .flatMap(Object.entries)
    .map(([name, target]) => [NUMBERS.get(name) ?? Number(name.slice(2)), target]);
}

function nameless(text: string): FileDescriptor {
  const folder = mkdtempSync(join(tmpdir(), "pipewright-"));
  try {
    writeFileSync(join(folder, "text"), text);
    return FileDescriptor.opened(openSync(join(folder, "text"), "r"));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

async function openTarget(shell: Shell, fd: number, target: Redirection): Promise<FileDescriptor | undefined> {
  if (target === null) return undefined;
  if (typeof target === "number") {
    const other = shell.fds.get(target);
    if (!other) throw new Error(`${target}: bad file descriptor`);
    return other.retain();
  }
  if (typeof target === "object" && "text" in target) return nameless(target.text);
  const [name, flags] =
    typeof target === "string"
      ? [target, fd === 0 ? "r" : "w"]
      : "read" in target
        ? [target.read, "r"]
        : [target.append, "a"];
  const own = descriptorNamed(name);
  if (own !== undefined) return openTarget(shell, fd, own);
  const path = name === "/dev/null" ? devNull : shell.path(name);
  try {
    // Opening a FIFO waits for its other end, which may be another part of this script.
    return FileDescriptor.opened(statOf(path)?.isFIFO() ? await promisify(open)(path, flags) : openSync(path, flags));
  } catch (error) {
    throw new Error(`${name}: ${explain(error)}`);
  }
}

/** Says whether all could be opened. */
export async function applyRedirections(
  shell: Shell,
  entries: readonly (readonly [number, Redirection])[],
): Promise<boolean> {
  try {
    for (const [fd, target] of entries) shell.setFd(fd, await openTarget(shell, fd, target));
    return true;
  } catch (error) {
    complain(messageOf(error));
    return false;
  }
}

/** Gives the function that brings the descriptors back as they are now, less those of process substitutions. */
export function saveFds(shell: Shell, changed: readonly number[]): () => void {
  const temporary = shell.substitutionFds.splice(0);
  const saved = new Map([...changed, ...temporary].map((fd) => [fd, undefined as FileDescriptor | undefined]));
  for (const fd of saved.keys()) if (!temporary.includes(fd)) saved.set(fd, shell.fds.get(fd)?.retain());
  return () => {
    for (const [fd, descriptor] of saved) shell.setFd(fd, descriptor);
  };
}

/** Redirects the code that follows. Gives the function that undoes it, or `undefined` if a file could not be opened. */
export async function beginRedirect(...redirections: readonly Redirections[]): Promise<(() => void) | undefined> {
  const shell = currentShell();
  const entries = entriesOf(redirections);
  const restore = saveFds(
    shell,
    entries.map(([fd]) => fd),
  );
  if (await applyRedirections(shell, entries)) return restore;
  restore();
  await checkStatus(1);
  return undefined;
}

/** Runs `body` with its descriptors redirected. Several objects are for a descriptor that is set twice. */
export async function redirect(redirections: Redirections | readonly Redirections[], body: Block): Promise<number> {
  const restore = await beginRedirect(...[redirections].flat());
  if (!restore) return 1;
  try {
    return setStatus(await body());
  } finally {
    restore();
  }
}

/** `exec` with nothing but redirections: they last for the rest of the script. */
export async function redirectScript(...redirections: readonly Redirections[]): Promise<number> {
  const shell = currentShell();
  const closeSubstitutions = saveFds(shell, []);
  const opened = await applyRedirections(shell, entriesOf(redirections));
  closeSubstitutions();
  return checkStatus(opened ? 0 : 1);
}
