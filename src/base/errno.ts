import { getSystemErrorMap } from "node:util";
import { messageOf } from "./show.js";

/** The `code` of a system error, such as `"ENOENT"`. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}

/** An error shaped like Node's own, for a failed libc call. */
export function systemError(errno: number, syscall: string): Error {
  const [code, text] = getSystemErrorMap().get(-errno) ?? [errno === 8 ? "ENOEXEC" : `E${errno}`, `errno ${errno}`];
  return Object.assign(new Error(`${code}: ${text}, ${syscall}`), { code, errno: -errno, syscall });
}

/** A system error in words and by code, without the call and path that Node appends. */
export function explain(error: unknown): string {
  const code = codeOf(error);
  const known = [...getSystemErrorMap().values()].find(([name]) => name === code);
  return known ? `${known[1]} (${code})` : messageOf(error);
}
