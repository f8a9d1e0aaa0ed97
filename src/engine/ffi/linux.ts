// Linux on x86-64 and arm64, which have the same numbers and structures except where that is said.
import { lazy } from "../../base/lazy.js";
import { bind, optional } from "./bind.js";
import { POSIX_CALLS, withFcntl } from "./posix.js";

export const [O_RDWR, O_NOCTTY, O_NONBLOCK, O_ASYNC, O_CLOEXEC] = [2, 0o400, 0o4000, 0o20000, 0o2000000];
export const [F_SETOWN, F_SETSIG, F_DUPFD_CLOEXEC, F_SETPIPE_SZ] = [8, 10, 1030, 1031];
export const SPLICE_F_NONBLOCK = 2;
export const [POLLIN, POLLOUT] = [1, 4];
export const SYS_PIDFD_OPEN = 434;
export const [SYS_FSTAT, SYS_GETTID] = process.arch === "x64" ? [5, 186] : [80, 178];

export const [POSIX_SPAWN_SETSIGDEF, POSIX_SPAWN_SETSIGMASK, POSIX_SPAWN_SETSID] = [0x04, 0x08, 0x80];
export const [SIG_BLOCK, SIG_SETMASK] = [0, 2];
export const SA_RESETHAND = 0x8000_0000;

export const TCSANOW = 0;
export const TIOCSWINSZ = 0x5414;
export const IUTF8 = 0x4000;
export const [ISIG, ICANON, ECHO] = [1, 2, 8];

// Sizes are enough for glibc and musl. A structure that is read as an array has its size and fields in elements.
export const [FILE_ACTIONS_SIZE, SPAWN_ATTRIBUTES_SIZE, SIGSET_SIZE] = [256, 512, 128];
/** In bytes. */
export const SIGACTION = { size: 256, flags: 136 };
/** In 32-bit words. */
export const TERMIOS = { size: 32, inputFlags: 0, localFlags: 3 };
/** In 64-bit words. */
export const STAT = { size: 18, inode: 1 };
/** In 64-bit words. A time is its seconds and then its microseconds. */
export const RUSAGE = { size: 18, userTime: 0, systemTime: 2 };

/** Most give -1 and set `errno`. The `posix_spawn` family gives the error number. */
const LINUX_CALLS = {
  ...POSIX_CALLS,
  open: "int open(str, int)",
  read: "long read(int, void *, size_t)",
  write: "long write(int, void *, size_t)",
  dup2: "int dup2(int, int)",
  pipe2: "int pipe2(void *, int)",
  tee: "long tee(int, int, size_t, uint)",
  poll: "int poll(void *, ulong, int)",
  // For fstat and pidfd_open, which glibc has wrapped only since 2.33 and 2.36.
  syscall: "long syscall(long, long, void *)",

  getenv: "void *getenv(str)",
  strlen: "size_t strlen(void *)",
  memcpy: "void *memcpy(void *, void *, size_t)",

  chdir: "int chdir(str)",
  execve: "int execve(str, str *, str *)",
  wait4: "int wait4(int, void *, int, void *)",
  spawnWithEnviron: "int posix_spawn(void *, str, void *, void *, str *, void *)",
  spawnWithList: "int posix_spawn(void *, str, void *, void *, str *, str *)",
  actionsInit: "int posix_spawn_file_actions_init(void *)",
  actionsDestroy: "int posix_spawn_file_actions_destroy(void *)",
  addDup2: "int posix_spawn_file_actions_adddup2(void *, int, int)",
  addOpen: "int posix_spawn_file_actions_addopen(void *, int, str, int, uint)",
  addChdir: "int posix_spawn_file_actions_addchdir_np(void *, str)",
  attributesInit: "int posix_spawnattr_init(void *)",
  setFlags: "int posix_spawnattr_setflags(void *, short)",
  setSignalDefaults: "int posix_spawnattr_setsigdefault(void *, void *)",
  setSignalMask: "int posix_spawnattr_setsigmask(void *, void *)",

  signal: "intptr_t signal(int, intptr_t)",
  sigaction: "int sigaction(int, void *, void *)",
  pthread_sigmask: "int pthread_sigmask(int, void *, void *)",

  posix_openpt: "int posix_openpt(int)",
  grantpt: "int grantpt(int)",
  unlockpt: "int unlockpt(int)",
  ptsname_r: "int ptsname_r(int, void *, size_t)",
  tcgetattr: "int tcgetattr(int, void *)",
  tcsetattr: "int tcsetattr(int, int, void *)",
  ioctl: "int ioctl(int, ulong, void *)",
} as const;

/** Throws if koffi cannot be used. */
export const bindLinux = lazy(() => withFcntl(bind(null, LINUX_CALLS)));

export type Libc = ReturnType<typeof bindLinux>;

/** `null` on another system or processor, and without koffi. */
export const linux = optional(() =>
  process.platform === "linux" && (process.arch === "x64" || process.arch === "arm64") ? bindLinux() : null,
);
