import { checked, posix } from "./ffi/posix.js";

/**
 * Gives a file the kernel's own "now", which is in order with that of writes, and which any writer may set. Node can
 * only set a time that it names. Says whether that could be done here.
 */
export function touchNow(path: string | Buffer): boolean {
  const status = posix()?.utimes(Buffer.concat([Buffer.from(path), Buffer.of(0)]), null);
  return status !== undefined && checked(status, "utimes") === 0;
}
