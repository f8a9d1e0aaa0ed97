import { readFileSync } from "node:fs";
import { orElse } from "../../base/errors.js";
import { posix, SEEK_CUR } from "../ffi/posix.js";

/** How far an open file has been read, by this process or a child that shares it. `undefined` where that cannot be told. */
export function fileOffset(fd: number): number | undefined {
  if (process.platform === "win32") return undefined;
  const info = process.platform === "linux" ? orElse("", () => readFileSync(`/proc/self/fdinfo/${fd}`, "latin1")) : "";
  const offset = Number(/^pos:\s*(\d+)/.exec(info)?.[1] ?? posix()?.lseek(fd, 0, SEEK_CUR));
  return offset >= 0 ? offset : undefined;
}
