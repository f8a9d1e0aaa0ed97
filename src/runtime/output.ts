import { explain } from "../base/errno.js";
import { echoed } from "../builtins/echo.js";
import type { Formatted } from "../builtins/support/formatter.js";
import { formatBytes } from "../builtins/support/formatter.js";
import { openWriter } from "../engine/channels.js";
import { FileDescriptor } from "../engine/file-descriptor.js";
import { currentEngine } from "../engine/select.js";

import { trace } from "./program.js";
import { complain, currentShell, exitShell } from "./shell.js";
import { checkStatus, failWith } from "./status.js";

/** Writes to one of the shell's descriptors, and gives the status. A reader that has left ends the shell, as SIGPIPE would. */
export async function writeFd(fd: number, data: string | Uint8Array): Promise<number> {
  const descriptor = currentShell().fds.get(fd);
  if (!descriptor) return 1;
  const writer = openWriter(currentEngine(), FileDescriptor.borrowed(descriptor.fd));
  const written = await (async () => writer.write(Buffer.from(data)))().catch((error) =>
    complain(`write error: ${explain(error)}`),
  );
  writer.close();
  return written === false ? exitShell(141) : Number(written !== true);
}

/** `echo`, with its options `-n`, `-e` and `-E`. */
export async function echo(...words: readonly string[]): Promise<number> {
  trace(["echo", ...words]);
  return checkStatus(await writeFd(1, echoed(words, "bash")));
}

/** `printf`. */
export async function printf(...words: readonly string[]): Promise<number> {
  trace(["printf", ...words]);
  const [template, ...values] = words[0] === "--" ? words.slice(1) : words;
  if (template === undefined || /^-./.test(words[0] === "--" ? "" : template))
    return failWith("printf: usage: printf [--] format [arguments]", 2);
  const { bytes, status } = formatLoudly(template, values);
  return checkStatus((await writeFd(1, bytes)) || status);
}

/** What `printf` would print, as for `printf -v`. */
export function format(template: string, ...values: readonly string[]): string {
  return formatLoudly(template, values).bytes.toString();
}

function formatLoudly(template: string, values: readonly string[]): Formatted {
  const formatted = formatBytes(template, values, "bash");
  for (const complaint of formatted.complaints) complain(`printf: ${complaint}`);
  return formatted;
}

/** `${text@Q}`. */
export function singleQuoted(text: string): string {
  return /\p{Cc}/u.test(text) ? format("%q", text) : `'${text.replaceAll("'", "'\\''")}'`;
}
