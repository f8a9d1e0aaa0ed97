import { codeOf, explain } from "../base/errno.js";
import { quotePlainly } from "../base/quote.js";
import { deliver } from "./handlers.js";
import { complain, currentShell, exitShell, isLeaving } from "./shell.js";
import type { OutputWriter } from "./writer.js";
import { writerOf } from "./writer.js";

/** A reader that has left ends the shell or runs its trap, as SIGPIPE would. */
function statusOfWrite(writer: OutputWriter): number {
  const failure = writer.takeFailure();
  if (failure === undefined) return 0;
  if (codeOf(failure) === "EPIPE") {
    const handler = currentShell().traps.get("SIGPIPE") ?? exitShell(141);
    deliver(currentShell(), "SIGPIPE", handler);
  }
  complain(`write error: ${explain(failure)}`);
  return 1;
}

/** Writes to one of the shell's descriptors, and gives the status. A full pipe takes the rest later. */
export function write(fd: number, data: string | Uint8Array): number {
  const shell = currentShell();
  const descriptor = shell.fds.get(fd);
  if (isLeaving(shell)) return 0;
  if (!descriptor) {
    complain("write error: bad file descriptor");
    return 1;
  }
  const writer = writerOf(descriptor);
  if (shell.batching > 0 && typeof data === "string") writer.gather(data);
  else writer.send(data);
  return statusOfWrite(writer);
}

/** The same, but it waits for a full pipe. */
export function writeFd(fd: number, data: string | Uint8Array): number | Promise<number> {
  const status = write(fd, data);
  const descriptor = currentShell().fds.get(fd);
  const writer = descriptor && writerOf(descriptor);
  return writer?.pending?.then(() => status || statusOfWrite(writer)) ?? status;
}

export function printLines(lines: readonly string[]): number | Promise<number> {
  return lines.length === 0 ? 0 : writeFd(1, `${lines.join("\n")}\n`);
}

/** Says that a command starts, for `set -x` and `$_`. */
export function trace(words: readonly string[]): void {
  const shell = currentShell();
  shell.lastArgument = words.at(-1) ?? "";
  if (shell.options.has("xtrace") && shell.fds.has(2)) write(2, `+ ${words.map(quotePlainly).join(" ")}\n`);
}
