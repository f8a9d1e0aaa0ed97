import { openSync } from "node:fs";
import { constants, devNull } from "node:os";
import { systemError } from "../../base/errno.js";
import { exactName } from "../../base/file-names.js";
import type { SpawnRequest } from "../engine.js";
import { errno } from "../ffi/bind.js";
import {
  F_DUPFD_CLOEXEC,
  FILE_ACTIONS_SIZE,
  O_NONBLOCK,
  O_RDWR,
  POSIX_SPAWN_SETSID,
  POSIX_SPAWN_SETSIGDEF,
  POSIX_SPAWN_SETSIGMASK,
  SIGSET_SIZE,
  SPAWN_ATTRIBUTES_SIZE,
} from "../ffi/linux.js";
import { checked, F_GETFL, F_SETFL, SIG_DFL } from "../ffi/posix.js";
import { NULL_DEVICE } from "../file-descriptor.js";
import type { System } from "./system.js";

/** Gives the function that starts a process and returns its pid. */
export function spawner(libc: System): (request: SpawnRequest) => number {
  const inSession = attributes(libc, 0);
  const newSession = attributes(libc, POSIX_SPAWN_SETSID);
  const realEnv = mirrorsEnviron(libc) ? process.env : undefined;
  const actions = Buffer.allocUnsafeSlow(FILE_ACTIONS_SIZE);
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
      const spawn = Array.isArray(env) ? libc.spawnWithList : libc.spawnWithEnviron;
      succeed(spawn(pid, request.file, actions, chosen, [...request.argv.map(toCString), null], env));
      return pid[0] as number;
    } finally {
      libc.actionsDestroy(actions);
      for (const fd of copies) libc.close(fd);
    }
  };
}

/** Does to this process what the actions and attributes of a spawn do to a child, and then executes the program. */
export function replaceProcess(libc: System, { file, argv, env, cwd, fds }: SpawnRequest): never {
  const variables = listOf(libc, env ?? process.env);
  const aside = (fd: number): number => copyAside(libc, fd, fds, []);
  const sources = [...fds].map(([target, end]) => [
    target,
    aside(end === NULL_DEVICE ? openSync(devNull, "r+") : end.fd),
  ]);
  const stderr = aside(2);
  if (cwd !== undefined) checked(libc.chdir(cwd), "chdir");
  for (const [target, source] of sources) {
    makeBlocking(libc, source as number);
    libc.dup2(source, target);
  }
  for (const ignored of [constants.signals.SIGPIPE, constants.signals.SIGXFSZ]) libc.signal(ignored, SIG_DFL);
  libc.execve(file, [...argv.map(toCString), null], variables);
  const error = systemError(errno(), "execve");
  libc.dup2(stderr, 2);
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
function attributes(libc: System, flags: number): Buffer {
  const made = Buffer.allocUnsafeSlow(SPAWN_ATTRIBUTES_SIZE);
  succeed(libc.attributesInit(made));
  succeed(libc.setSignalDefaults(made, Buffer.alloc(SIGSET_SIZE, 0xff)));
  succeed(libc.setSignalMask(made, Buffer.alloc(SIGSET_SIZE)));
  succeed(libc.setFlags(made, POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK | flags));
  return made;
}

/** In worker threads and under some test runners, `process.env` is only a copy. */
function mirrorsEnviron(libc: System): boolean {
  const name = "PIPEWRIGHT_ENVIRON_PROBE";
  process.env[name] = "1";
  const mirrors = libc.getenvBytes(name) !== undefined;
  delete process.env[name];
  return mirrors;
}

/** Node has replaced the bytes of an inherited value that is not UTF-8, and libc still has them. */
function exactVariable(libc: System, name: string, value: string): string | Buffer {
  const bytes = value.includes("\ufffd") ? libc.getenvBytes(name) : undefined;
  return bytes?.toString() === value
    ? Buffer.concat([Buffer.from(`${name}=`), bytes, Buffer.of(0)])
    : toCString(`${name}=${value}`);
}

function listOf(libc: System, env: Readonly<Record<string, string | undefined>>): (string | Buffer | null)[] {
  const list: (string | Buffer | null)[] = [];
  for (const [name, value] of Object.entries(env)) if (value !== undefined) list.push(exactVariable(libc, name, value));
  list.push(null);
  return list;
}

function wire(libc: System, actions: Buffer, { fds, terminal }: SpawnRequest, copies: number[]): void {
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

function copyAside(libc: System, fd: number, taken: SpawnRequest["fds"], copies: number[]): number {
  for (;;) {
    const copy = checked(libc.fcntl(fd, F_DUPFD_CLOEXEC, 3), "fcntl");
    copies.push(copy);
    if (!taken.has(copy)) return copy;
  }
}

/** Node makes its own stdio non-blocking, and most programs fail on the EAGAIN that follows. */
function makeBlocking(libc: System, fd: number): void {
  const flags = checked(libc.fcntl(fd, F_GETFL, 0), "fcntl");
  if (flags & O_NONBLOCK) libc.fcntl(fd, F_SETFL, flags & ~O_NONBLOCK);
}
