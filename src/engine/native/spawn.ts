import { openSync } from "node:fs";
import { constants, devNull } from "node:os";
import { systemError } from "../../base/errno.js";
import { exactName } from "../../base/file-names.js";
import type { SpawnRequest } from "../engine.js";
import { NULL_DEVICE } from "../file-descriptor.js";
import { checked, F_DUPFD_CLOEXEC, F_GETFL, F_SETFL, type Libc, O_NONBLOCK, O_RDWR } from "./libc.js";

const SETSIGDEF = 0x04;
const SETSIGMASK = 0x08;
const SETSID = 0x80;
const SIG_DFL = 0;

/** Gives the function that starts a process and returns its pid. */
export function spawner(libc: Libc): (request: SpawnRequest) => number {
  const inSession = attributes(libc, 0);
  const newSession = attributes(libc, SETSID);
  const realEnv = mirrorsEnviron(libc) ? process.env : undefined;
  const actions = Buffer.allocUnsafeSlow(256);
  const pid = new Int32Array(1);
  return (request) => {
    const copies: number[] = [];
    succeed(libc.actionsInit(actions));
    try {
      // A session leader that opens a terminal acquires it. Descriptor 0 is set properly right after.
      if (request.terminal) succeed(libc.addOpen(actions, 0, request.terminal.path, O_RDWR, 0));
      wire(libc, actions, request, copies);
      if (request.cwd !== undefined) succeed(libc.addChdir(actions, request.cwd));
      // Reading every variable out of `process.env` costs a good part of what the spawn itself does.
      const env = !request.env && process.env === realEnv ? libc.environ() : listOf(libc, request.env ?? process.env);
      const chosen = request.newSession ? newSession : inSession;
      succeed(libc.spawn(pid, request.file, actions, chosen, [...request.argv.map(toCString), null], env));
      return pid[0] as number;
    } finally {
      libc.actionsDestroy(actions);
      for (const fd of copies) libc.close(fd);
    }
  };
}

/** Does to this process what the actions and attributes of a spawn do to a child, and then executes the program. */
export function replaceProcess(libc: Libc, { file, argv, env, cwd, fds }: SpawnRequest): never {
  const bind = (name: string, ...types: string[]) => libc.bind<(...values: unknown[]) => number>(name, "int", types);
  const [dup2, signal] = [bind("dup2", "int", "int"), bind("signal", "int", "intptr_t")];
  const variables = listOf(libc, env ?? process.env);
  const aside = (fd: number): number => copyAside(libc, fd, fds, []);
  const sources = [...fds].map(([target, end]) => [
    target,
    aside(end === NULL_DEVICE ? openSync(devNull, "r+") : end.fd),
  ]);
  const stderr = aside(2);
  if (cwd !== undefined) checked(libc, bind("chdir", "str")(cwd), "chdir");
  for (const [target, source] of sources) {
    makeBlocking(libc, source as number);
    dup2(source, target);
  }
  for (const ignored of [constants.signals.SIGPIPE, constants.signals.SIGXFSZ]) signal(ignored, SIG_DFL);
  bind("execve", "str", "str *", "str *")(file, [...argv.map(toCString), null], variables);
  const error = systemError(libc.errno(), "execve");
  dup2(stderr, 2);
  throw error;
}

function toCString(word: string): string | Buffer {
  const exact = exactName(word);
  return typeof exact === "string" ? exact : Buffer.concat([exact, Buffer.of(0)]);
}

function succeed(errno: number): void {
  if (errno !== 0) throw systemError(errno, "posix_spawn");
}

/** Node ignores SIGPIPE and SIGXFSZ, and children would inherit that: every signal is reset and unblocked. */
function attributes(libc: Libc, flags: number): Buffer {
  const made = Buffer.allocUnsafeSlow(512);
  succeed(libc.attributesInit(made));
  succeed(libc.setSignalDefaults(made, Buffer.alloc(128, 0xff)));
  succeed(libc.setSignalMask(made, Buffer.alloc(128)));
  succeed(libc.setFlags(made, SETSIGDEF | SETSIGMASK | flags));
  return made;
}

/** In worker threads and under some test runners, `process.env` is only a copy. */
function mirrorsEnviron(libc: Libc): boolean {
  const name = "PIPEWRIGHT_ENVIRON_PROBE";
  process.env[name] = "1";
  const mirrors = libc.getenv(name) === "1";
  delete process.env[name];
  return mirrors;
}

/** Node has replaced the bytes of an inherited value that is not UTF-8, and libc still has them. */
function exactVariable(libc: Libc, name: string, value: string): string | Buffer {
  const bytes = value.includes("\ufffd") ? libc.getenvBytes(name) : undefined;
  return bytes?.toString() === value
    ? Buffer.concat([Buffer.from(`${name}=`), bytes, Buffer.of(0)])
    : toCString(`${name}=${value}`);
}

function listOf(libc: Libc, env: Readonly<Record<string, string | undefined>>): (string | Buffer | null)[] {
  const list: (string | Buffer | null)[] = [];
  for (const [name, value] of Object.entries(env)) if (value !== undefined) list.push(exactVariable(libc, name, value));
  list.push(null);
  return list;
}

function wire(libc: Libc, actions: Buffer, { fds, terminal }: SpawnRequest, copies: number[]): void {
  for (const [target, end] of fds) {
    if (end === NULL_DEVICE) {
      succeed(libc.addOpen(actions, target, "/dev/null", O_RDWR, 0));
      continue;
    }
    if (end.traits.borrowed) makeBlocking(libc, end.fd);
    let source = end.fd;
    // The actions run in order, so a source that another of them overwrites is first copied out of the way.
    if ((fds.has(source) && fds.get(source)?.fd !== source) || (source === 0 && terminal)) {
      source = copyAside(libc, source, fds, copies);
    }
    succeed(libc.addDup2(actions, source, target));
  }
}

function copyAside(libc: Libc, fd: number, taken: SpawnRequest["fds"], copies: number[]): number {
  for (;;) {
    const copy = checked(libc, libc.fcntl(fd, F_DUPFD_CLOEXEC, 3), "fcntl");
    copies.push(copy);
    if (!taken.has(copy)) return copy;
  }
}

/** Node makes its own stdio non-blocking, and most programs fail on the EAGAIN that follows. */
function makeBlocking(libc: Libc, fd: number): void {
  const flags = checked(libc, libc.fcntl(fd, F_GETFL, 0), "fcntl");
  if (flags & O_NONBLOCK) libc.fcntl(fd, F_SETFL, flags & ~O_NONBLOCK);
}
