import { openSync, statSync } from "node:fs";
import { systemError } from "../../base/errno.js";
import type { Terminal, TerminalOptions } from "../engine.js";
import { FileDescriptor } from "../file-descriptor.js";
import { terminalLink } from "../processes/table.js";
import {
  checked,
  ECHO,
  F_DUPFD_CLOEXEC,
  ICANON,
  INPUT_FLAGS,
  ISIG,
  type Libc,
  LOCAL_FLAGS,
  O_CLOEXEC,
  O_NOCTTY,
  O_RDWR,
  TCSANOW,
} from "./libc.js";

const TIOCSWINSZ = 0x5414;
const IUTF8 = 0x4000;

type Call = (...parameters: unknown[]) => number;

export function openTerminal(libc: Libc, { cols, rows, echo }: TerminalOptions): Terminal {
  const call = (name: string, types: readonly string[], ...values: unknown[]): number =>
    checked(libc, libc.bind<Call>(name, "int", types)(...values), name);
  const master = call("posix_openpt", ["int"], O_RDWR | O_NOCTTY | O_CLOEXEC);
  let open = true;
  const attributes = (): Uint32Array => {
    const termios = new Uint32Array(32);
    if (open) call("tcgetattr", ["int", "void *"], master, termios);
    return termios;
  };
  const resize = (width: number, height: number): void => {
    if (open) call("ioctl", ["int", "ulong", "void *"], master, TIOCSWINSZ, Uint16Array.of(height, width, 0, 0));
  };
  const close = (): void => {
    if (open) libc.close(master);
    open = false;
  };
  try {
    call("grantpt", ["int"], master);
    call("unlockpt", ["int"], master);
    const name = Buffer.alloc(128);
    const errno = call("ptsname_r", ["int", "void *", "size_t"], master, name, name.length);
    if (errno !== 0) throw systemError(errno, "ptsname_r");
    const path = name.toString("utf8", 0, name.indexOf(0));
    const termios = attributes();
    termios[INPUT_FLAGS] = (termios[INPUT_FLAGS] ?? 0) | IUTF8;
    if (!echo) termios[LOCAL_FLAGS] = (termios[LOCAL_FLAGS] ?? 0) & ~ECHO;
    call("tcsetattr", ["int", "int", "void *"], master, TCSANOW, termios);
    resize(cols, rows);
    // The name is reused once the terminal is closed, and then marks somebody else's processes.
    const pipe: { link: string | undefined } = { link: terminalLink(path, statSync(path)) };
    return {
      device: FileDescriptor.opened(openSync(path, O_RDWR | O_NOCTTY), { id: { pipe, side: "write" }, path }),
      path,
      controller() {
        const fd = checked(libc, libc.fcntl(master, F_DUPFD_CLOEXEC, 3), "fcntl");
        return new FileDescriptor(fd, () => libc.close(fd));
      },
      resize,
      inputModes() {
        const flags = attributes()[LOCAL_FLAGS] ?? 0;
        return { editsLines: (flags & ICANON) !== 0, echoes: (flags & ECHO) !== 0 };
      },
      sendsSignals: () => ((attributes()[LOCAL_FLAGS] ?? 0) & ISIG) !== 0,
      close() {
        pipe.link = undefined;
        close();
      },
    };
  } catch (error) {
    close();
    throw error;
  }
}
