// Bun has an FFI of its own, and crashes when koffi is loaded. It gives no `errno`.
import { requireUnbundled } from "../../base/modules.js";
import { optional } from "./bind.js";

interface Calls {
  pipe2(fds: Int32Array, flags: number): number;
  fcntl(fd: number, command: number, argument: number): number;
}

/** `null` anywhere but under Bun on Linux with glibc. */
export const bunLibc = optional((): Calls | null => {
  if (!process.versions.bun || process.platform !== "linux") return null;
  const { dlopen } = requireUnbundled("bun:ffi") as { dlopen(name: string, calls: object): { symbols: Calls } };
  const call = (...args: string[]) => ({ args, returns: "i32" });
  return dlopen("libc.so.6", { pipe2: call("ptr", "i32"), fcntl: call("i32", "i32", "i32") }).symbols;
});
