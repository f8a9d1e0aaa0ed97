import { systemError } from "../base/errno.js";
import { orElse } from "../base/errors.js";
import { lazy } from "../base/lazy.js";
import { loadKoffi } from "./koffi.js";

const utimes = lazy(() =>
  process.platform === "win32"
    ? null
    : orElse(null, () => loadKoffi().load(null).func("int utimes(const void *, const void *)")),
);

/**
 * Gives a file the kernel's own "now", which is in order with that of writes, and which any writer may set. Node can
 * only set a time that it names. Says whether that could be done here.
 */
export function touchNow(path: string | Buffer): boolean {
  const status: number | undefined = utimes()?.(Buffer.concat([Buffer.from(path), Buffer.of(0)]), null);
  if (status !== undefined && status < 0) throw systemError(loadKoffi().errno(), "utimes");
  return status !== undefined;
}
