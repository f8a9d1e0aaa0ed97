import { constants } from "node:os";
import { systemError } from "../../base/errno.js";
import { thread } from "../../base/helper-thread.js";
import { loadKoffi } from "../koffi.js";

// These numbers are the same on x86-64 and arm64, the two processors that the native engine serves.
export const O_RDWR = 2;
export const O_NOCTTY = 0o400;
export const O_NONBLOCK = 0o4000;
export const O_CLOEXEC = 0o2000000;
export const F_GETFL = 3;
export const F_SETFL = 4;
export const F_DUPFD_CLOEXEC = 1030;
export const F_SETPIPE_SZ = 1031;
export const TCSANOW = 0;
// `struct termios` starts with four words of flags.
export const [INPUT_FLAGS, LOCAL_FLAGS] = [0, 3];
export const [ISIG, ICANON, ECHO] = [1, 2, 8];
const SYS_PIDFD_OPEN = 434;
const [SYS_FSTAT, SYS_GETTID] = process.arch === "x64" ? [5, 186] : [80, 178];

export const { errno: ERRNO } = constants;

type Pointer = Uint8Array | Int32Array | BigInt64Array | bigint | null;
type Strings = readonly (string | Buffer | null)[];

export interface Poll {
  start(events: object, callback: () => void): void;
  stop(): void;
  close(): void;
  ref(): void;
  unref(): void;
}

/** The calls that the native engine makes. Most give -1 and set `errno`; the `spawn` family returns the error number. */
export interface Libc {
  /** See `isStableThread`. Asking Node would load `node:worker_threads`. */
  readonly isStableThread: boolean;
  errno(): number;
  poll(fd: number, events: object, callback: () => void): Poll;
  environ(): bigint;
  getenv(name: string): string | null;
  /** A variable's value as the system has it. */
  getenvBytes(name: string): Buffer | undefined;
  pipe2(fds: Int32Array, flags: number): number;
  close(fd: number): number;
  read(fd: number, into: Uint8Array, count: number): number;
  write(fd: number, bytes: Uint8Array, count: number): number;
  fcntl(fd: number, command: number, argument: number): number;
  fstat(fd: number, stat: Pointer): number;
  pidfdOpen(pid: number): number;
  wait4(pid: number, status: Int32Array, options: number, usage: Pointer): number;
  spawn(
    pid: Int32Array,
    file: string,
    actions: Pointer,
    attributes: Pointer,
    argv: Strings,
    env: Strings | bigint,
  ): number;
  actionsInit(actions: Pointer): number;
  actionsDestroy(actions: Pointer): number;
  addDup2(actions: Pointer, from: number, to: number): number;
  addOpen(actions: Pointer, fd: number, path: string, flags: number, mode: number): number;
  addChdir(actions: Pointer, path: string): number;
  attributesInit(attributes: Pointer): number;
  setFlags(attributes: Pointer, flags: number): number;
  setSignalDefaults(attributes: Pointer, signals: Pointer): number;
  setSignalMask(attributes: Pointer, signals: Pointer): number;
  /** Binds a call that few runs need. */
  bind<Call>(name: string, result: string, parameters: readonly string[]): Call;
}

/** Binds libc, or throws if this system lacks a call (glibc before 2.29, Linux before 5.3, a seccomp filter). */
export function loadLibc(): Libc {
  const koffi = loadKoffi();
  // The process's own symbols: this finds glibc and musl alike, and the `environ` that Node updates.
  const self = koffi.load(null);
  const bind = <Call>(name: string, result: string, parameters: readonly string[]): Call =>
    self.func(name, result, [...parameters]) as Call;
  const P = "void *";
  const environ = self.symbol("environ");
  const syscall = bind<(number: number, fd: number, pointer: Pointer) => number>("syscall", "long", [
    "long",
    "long",
    P,
  ]);
  const spawnWith = (env: string): Libc["spawn"] => bind("posix_spawn", "int", [P, "str", P, P, "str *", env]);
  const [spawnInheriting, spawnListing] = [spawnWith(P), spawnWith("str *")];
  const libc: Libc = {
    isStableThread: thread.caller?.isMain ?? syscall(SYS_GETTID, 0, null) === process.pid,
    errno: () => koffi.errno(),
    poll: koffi.node.poll as Libc["poll"],
    environ: () => koffi.decode(environ, P),
    getenv: bind("getenv", "str", ["str"]),
    getenvBytes(name) {
      const pointer = bind<(name: string) => bigint | null>("getenv", P, ["str"])(name);
      if (!pointer) return undefined;
      const bytes = Buffer.alloc(bind<(text: bigint) => number>("strlen", "size_t", [P])(pointer));
      bind<(...call: unknown[]) => unknown>("memcpy", P, [P, P, "size_t"])(bytes, pointer, bytes.length);
      return bytes;
    },
    pipe2: bind("pipe2", "int", [P, "int"]),
    close: bind("close", "int", ["int"]),
    read: bind("read", "long", ["int", P, "size_t"]),
    write: bind("write", "long", ["int", P, "size_t"]),
    fcntl: bind("fcntl", "int", ["int", "int", "int"]),
    // glibc has had wrappers for these two only since 2.33 and 2.36.
    fstat: (fd, stat) => syscall(SYS_FSTAT, fd, stat),
    pidfdOpen: (pid) => syscall(SYS_PIDFD_OPEN, pid, null),
    wait4: bind("wait4", "int", ["int", P, "int", P]),
    spawn: (...call) => (Array.isArray(call[5]) ? spawnListing : spawnInheriting)(...call),
    actionsInit: bind("posix_spawn_file_actions_init", "int", [P]),
    actionsDestroy: bind("posix_spawn_file_actions_destroy", "int", [P]),
    addDup2: bind("posix_spawn_file_actions_adddup2", "int", [P, "int", "int"]),
    addOpen: bind("posix_spawn_file_actions_addopen", "int", [P, "int", "str", "int", "uint"]),
    addChdir: bind("posix_spawn_file_actions_addchdir_np", "int", [P, "str"]),
    attributesInit: bind("posix_spawnattr_init", "int", [P]),
    setFlags: bind("posix_spawnattr_setflags", "int", [P, "short"]),
    setSignalDefaults: bind("posix_spawnattr_setsigdefault", "int", [P, P]),
    setSignalMask: bind("posix_spawnattr_setsigmask", "int", [P, P]),
    bind,
  };
  if (typeof libc.poll !== "function") throw new Error("this koffi has no node.poll");
  const pidfd = libc.pidfdOpen(process.pid);
  if (pidfd >= 0) libc.close(pidfd);
  else if (libc.errno() !== ERRNO.EMFILE) throw systemError(libc.errno(), "pidfd_open");
  return libc;
}

/** Passes on the result of a call, or throws its `errno`. Nothing may come between the call and this. */
export function checked(libc: Libc, result: number, call: string): number {
  if (result < 0) throw systemError(libc.errno(), call);
  return result;
}
