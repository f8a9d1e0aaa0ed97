import { openSync, statSync } from "node:fs";
import { systemError } from "../../base/errno.js";
import type { Terminal, TerminalOptions } from "../engine.js";
import type { Call } from "../ffi/bind.js";
import {
  ECHO,
  F_DUPFD_CLOEXEC,
  ICANON,
  ISIG,
  IUTF8,
  O_CLOEXEC,
  O_NOCTTY,
  O_RDWR,
  TCSANOW,
  TERMIOS,
  TIOCSWINSZ,
} from "../ffi/linux.js";
import { checked } from "../ffi/posix.js";
import { FileDescriptor } from "../file-descriptor.js";
import { terminalLink } from "../processes/table.js";
import type { System } from "./system.js";

export function openTerminal(libc: System, { cols, rows, echo }: TerminalOptions): Terminal {
  const call = (name: keyof System, ...values: unknown[]): number => checked((libc[name] as Call)(...values), name);
  const master = call("posix_openpt", O_RDWR | O_NOCTTY | O_CLOEXEC);
  let open = true;
  const attributes = (): Uint32Array => {
    const termios = new Uint32Array(TERMIOS.size);
    if (open) call("tcgetattr", master, termios);
    return termios;
  };
  const resize = (width: number, height: number): void => {
    if (open) call("ioctl", master, TIOCSWINSZ, Uint16Array.of(height, width, 0, 0));
  };
  const close = (): void => {
    if (open) libc.close(master);
    open = false;
  };
  try {
    call("grantpt", master);
    call("unlockpt", master);
    const name = Buffer.alloc(128);
    const code = call("ptsname_r", master, name, name.length);
    if (code !== 0) throw systemError(code, "ptsname_r");
    const path = name.toString("utf8", 0, name.indexOf(0));
    const termios = attributes();
    termios[TERMIOS.inputFlags] = (termios[TERMIOS.inputFlags] ?? 0) | IUTF8;
    if (!echo) termios[TERMIOS.localFlags] = (termios[TERMIOS.localFlags] ?? 0) & ~ECHO;
    call("tcsetattr", master, TCSANOW, termios);
    resize(cols, rows);
    // The name is reused once the terminal is closed, and then marks somebody else's processes.
    const pipe: { link: string | undefined } = { link: terminalLink(path, statSync(path)) };
    return {
      device: FileDescriptor.opened(openSync(path, O_RDWR | O_NOCTTY), { id: { pipe, side: "write" }, path }),
      path,
      controller() {
        const fd = checked(libc.fcntl(master, F_DUPFD_CLOEXEC, 3), "fcntl");
        return new FileDescriptor(fd, () => libc.close(fd));
      },
      resize,
      inputModes() {
        const flags = attributes()[TERMIOS.localFlags] ?? 0;
        return { editsLines: (flags & ICANON) !== 0, echoes: (flags & ECHO) !== 0 };
      },
      sendsSignals: () => ((attributes()[TERMIOS.localFlags] ?? 0) & ISIG) !== 0,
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
