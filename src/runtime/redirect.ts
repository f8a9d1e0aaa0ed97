import { constants, openSync } from "node:fs";
import { devNull } from "node:os";
import { explain } from "../base/errno.js";
import { exactName } from "../base/file-names.js";
import { statOf } from "../base/paths.js";
import { messageOf } from "../base/show.js";
import { FileDescriptor } from "../engine/file-descriptor.js";
import { waiting } from "../engine/load-waiting.js";
import { platform } from "../engine/platform/current.js";
import { descriptorNamed } from "../plan/order.js";
import { currentInterceptor } from "../run/state/interceptor.js";
import { isPipeInBash, openDocument } from "./here-documents.js";
import type { Block, Shell } from "./shell.js";
import { complain, currentShell, exitShell, isLeaving, ShellExit } from "./shell.js";
import { connect } from "./sockets.js";
import { checkStatus, setStatus } from "./status.js";
import { optional, setVariable } from "./variables.js";
import { drained, flush } from "./writer.js";

/** A file's path, or the words of an unquoted one, which have to come to exactly one. */
export type RedirectPath = string | readonly string[];

/**
 * A file's path; another descriptor's number; or one of the other forms. `null` closes the descriptor. `force` is `>|`,
 * `both` is `<>`, and `copy` is the word after `>&`.
 */
export type Redirection =
  | RedirectPath
  | number
  | null
  | Readonly<Record<"append", RedirectPath>>
  | Readonly<Record<"read", RedirectPath>>
  | Readonly<Record<"write", RedirectPath>>
  | Readonly<Record<"force", RedirectPath>>
  | Readonly<Record<"both", RedirectPath>>
  | Readonly<Record<"copy", RedirectPath>>
  | Readonly<Record<"text", string>>;

/**
 * Where descriptors lead, applied in the order that they are written. A path is read for `stdin`, and else written.
 * `"{name}"` takes a free descriptor, and puts its number in that variable.
 */
export type Redirections = Readonly<
  Partial<Record<"stdin" | "stdout" | "stderr" | `fd${number}` | `{${string}}`, Redirection>> & {
    /** What they belong to. A trap for its failure runs without them, as does one for a signal during a `"command"`. */
    of?: "command" | "function";
  }
>;

/** A descriptor's number, or the variable that is to get one. */
export type Entry = readonly [fd: number | string, target: Redirection];

const STANDARD = ["stdin", "stdout", "stderr"];

function entriesOf(redirections: readonly Redirections[]): Entry[] {
  return redirections
    .flatMap(({ of: _, ...targets }) => Object.entries(targets) as [string, Redirection][])
    .map(([name, target]) => {
      if (name.startsWith("{")) return [name.slice(1, -1), target];
      return [STANDARD.includes(name) ? STANDARD.indexOf(name) : Number(name.slice(2)), target];
    });
}

function onePath(path: RedirectPath): string {
  if (typeof path === "string") return path;
  if (path.length !== 1) throw new Error("ambiguous redirect");
  return path[0] as string;
}

function copyOf(shell: Shell, fd: number): FileDescriptor {
  const other = shell.fds.get(fd);
  if (!other) throw new Error(`${fd}: bad file descriptor`);
  return other.retain();
}

const FLAGS = { read: "r", write: "w", force: "w", append: "a", both: constants.O_RDWR | constants.O_CREAT };

/** On Linux, `> /dev/stdout` empties a file that is behind it, and `< /dev/stdin` reads one from its start. */
function pathToReopen(descriptor: FileDescriptor | undefined): string | undefined {
  if (!descriptor || !platform.reopensDescriptors || isPipeInBash(descriptor)) return undefined;
  const path = `/proc/self/fd/${descriptor.fd}`;
  return statOf(path)?.isFile() ? path : undefined;
}

/** Waits for a FIFO's other end, which may be another part of this script. A kill calls that off. */
function waitForFifo({ lineage }: Shell, path: string | Buffer, isReading: boolean): Promise<number | undefined> {
  return waiting().openFifo(path, isReading, {
    get stopping() {
      return lineage.some(({ ending }) => ending.status !== undefined);
    },
  });
}

async function openFile(shell: Shell, name: string, mode: keyof typeof FLAGS): Promise<FileDescriptor> {
  const own = descriptorNamed(name);
  const reopened = own === undefined ? undefined : pathToReopen(shell.fds.get(own));
  if (own !== undefined && !reopened) return copyOf(shell, own);
  const [, host, port = ""] = /^\/dev\/tcp\/([^/]+)\/(.+)$/.exec(name) ?? [];
  const isDropped = mode !== "read" && currentInterceptor()?.dry;
  const path = reopened ?? exactName(name === "/dev/null" || isDropped ? devNull : shell.path(name));
  const stats = statOf(path);
  const keepsOld = mode === "write" && shell.options.has("noclobber") && (!stats || stats.isFile());
  try {
    if (host && !isDropped) return await connect(host, port);
    if (stats?.isFIFO() && mode !== "both")
      return FileDescriptor.opened((await waitForFifo(shell, path, mode === "read")) ?? exitShell(shell.ending.status));
    return FileDescriptor.opened(shell.masked(() => openSync(path, keepsOld ? "wx" : FLAGS[mode])));
  } catch (error) {
    if (error instanceof ShellExit) throw error;
    throw new Error(`${name}: ${keepsOld && stats ? "cannot overwrite existing file" : explain(error)}`);
  }
}

type Change = (fd: number, descriptor: FileDescriptor | undefined) => void;

/** `{name}>`: opens a free descriptor for good, or closes the one that the variable has. */
function setNamedFd(shell: Shell, name: string, descriptor: FileDescriptor | undefined): void {
  let fd = descriptor ? 10 : Number(onePath(optional[name]?.match(/^\d+$/) ?? []));
  while (descriptor && shell.fds.has(fd)) fd++;
  shell.fds.put(fd, descriptor);
  if (descriptor) setVariable(name, String(fd));
}

async function applyEntry(shell: Shell, [given, target]: Entry, change: Change): Promise<void> {
  const put = (descriptor: FileDescriptor | undefined): void => {
    if (typeof given === "number") change(given, descriptor);
    else setNamedFd(shell, given, descriptor);
  };
  if (target === null) return put(undefined);
  if (typeof target === "number") return target === given ? undefined : put(copyOf(shell, target));
  const isPath = typeof target === "string" || Array.isArray(target);
  const [mode, path] = (isPath ? [given === 0 ? "read" : "write", target] : Object.entries(target)[0]) as [
    string,
    RedirectPath,
  ];
  if (mode === "text") return put(openDocument(onePath(path)));
  const name = onePath(path);
  if (mode !== "copy") return put(await openFile(shell, name, mode as keyof typeof FLAGS));
  const [, number, moves] = /^(\d+)(-?)$/.exec(name) ?? [];
  if (name === "-") return put(undefined);
  if (number === undefined && given !== 1) throw new Error(`${name}: ambiguous redirect`);
  put(number === undefined ? await openFile(shell, name, "write") : copyOf(shell, Number(number)));
  if (number === undefined) change(2, copyOf(shell, 1));
  else if (moves && Number(number) !== given) change(Number(number), undefined);
}

/** The descriptors of one command: those of its process substitutions, and those that it redirects. */
export class CommandFds {
  readonly #shell: Shell;
  /** What each number goes back to. */
  readonly #saved = new Map<number, FileDescriptor | undefined>();

  constructor(shell: Shell) {
    this.#shell = shell;
    for (const fd of shell.fds.substitutions.splice(0)) this.#saved.set(fd, undefined);
  }

  /** Says whether all could be opened. */
  async apply(entries: readonly Entry[], forGood = false): Promise<boolean> {
    const shell = this.#shell;
    flush();
    await drained(shell.fds.values());
    try {
      for (const entry of entries)
        await applyEntry(shell, entry, (fd, descriptor) => {
          if (!forGood && !this.#saved.has(fd)) this.#saved.set(fd, shell.fds.get(fd)?.retain());
          shell.fds.put(fd, descriptor);
        });
      return true;
    } catch (error) {
      if (error instanceof ShellExit && shell.ending.status !== undefined) {
        this.restore();
        throw error;
      }
      if (error instanceof Error) complain(messageOf(error));
      return false;
    }
  }

  readonly restore = (): void => {
    for (const [fd, descriptor] of this.#saved) {
      if (!isLeaving(this.#shell)) this.#shell.fds.put(fd, descriptor);
      else if (descriptor) this.#shell.fds.leftovers.push(descriptor);
    }
    this.#saved.clear();
  };
}

/**
 * Redirects the code that follows. Gives the function that undoes it, or `undefined` if a file could not be opened.
 * @hidden
 */
export async function beginRedirect(...redirections: readonly Redirections[]): Promise<(() => void) | undefined> {
  const shell = currentShell();
  const fds = new CommandFds(shell);
  if (!(await fds.apply(entriesOf(redirections)))) {
    fds.restore();
    await checkStatus(1);
    return undefined;
  }
  const restore = (): void => {
    fds.restore();
    shell.fds.redirections.length = Math.min(shell.fds.redirections.length, index);
  };
  const index = shell.fds.redirections.push({ restore, of: redirections[0]?.of, depth: shell.scopes.stack.length }) - 1;
  return restore;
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
  const fds = new CommandFds(currentShell());
  const opened = await fds.apply(entriesOf(redirections), true);
  fds.restore();
  return checkStatus(opened ? 0 : 1);
}
