import { closeSync, constants, fstatSync, openSync, read as readAsync, readSync } from "node:fs";
import { promisify } from "node:util";
import { codeOf } from "../base/errno.js";
import { orElse } from "../base/errors.js";
import { nextTurn, sleep } from "../base/timer.js";
import { isTerminal } from "../engine/parent/terminal.js";
import { oneOf, separators } from "./fields.js";
import { writeFd } from "./output.js";
import { currentShell } from "./shell.js";
import { checkStatus } from "./status.js";

/** The options of `read` and `mapfile`. */
export interface ReadOptions {
  /** How many variables the line is split over. With 0 the line is given whole, and with `Infinity` every field. 1 by default. */
  readonly count?: number;
  /** Backslashes escape, as they do without `-r`. */
  readonly escapes?: boolean;
  /** `IFS=… read`. */
  readonly separators?: string;
  /** What ends the line. The empty string means NUL. */
  readonly delimiter?: string;
  /** The descriptor to read; stdin by default. */
  readonly fd?: number;
  /** Shown on stderr if the input is a terminal. */
  readonly prompt?: string;
  /** Stop after this many bytes. */
  readonly length?: number;
  /** A last line without its line end counts too, as with `read line || [ -n "$line" ]`. */
  readonly unterminated?: boolean;
}

/** Reads one byte at a time, so that what follows the line is left for the next program. */
async function readUntil(
  fd: number,
  isEnd: (bytes: number[]) => boolean,
): Promise<{ bytes: number[]; complete: boolean }> {
  const stats = fstatSync(fd);
  // A pipe's writer may be another part of this script, so the thread must not block on it.
  const own = stats.isFIFO()
    ? orElse(undefined, () => openSync(`/proc/self/fd/${fd}`, constants.O_RDONLY | constants.O_NONBLOCK))
    : undefined;
  const [byte, bytes] = [Buffer.alloc(1), [] as number[]];
  try {
    for (let misses = 0; bytes.length === 0 || !isEnd(bytes); ) {
      try {
        const count =
          own !== undefined || stats.isFile()
            ? readSync(own ?? fd, byte)
            : (await promisify(readAsync)(fd, byte, 0, 1, null)).bytesRead;
        if (count === 0) return { bytes, complete: false };
        bytes.push(byte[0] as number);
      } catch (error) {
        if (codeOf(error) !== "EAGAIN") throw error;
        await (++misses < 4 ? nextTurn() : sleep(Math.min(misses - 3, 20)));
      }
    }
    return { bytes, complete: true };
  } finally {
    if (own !== undefined) closeSync(own);
  }
}

async function readLine(options: ReadOptions): Promise<{ text: string; complete: boolean }> {
  const descriptor = currentShell().fds.get(options.fd ?? 0);
  if (!descriptor) return { text: "", complete: false };
  if (options.prompt && isTerminal(descriptor.fd)) await writeFd(2, options.prompt);
  const end = (options.delimiter ?? "\n").charCodeAt(0) || 0;
  const isEscaped = (bytes: number[]): boolean =>
    options.escapes === true && (bytes.length - bytes.slice(0, -1).findLastIndex((byte) => byte !== 0x5c)) % 2 === 1;
  const { bytes, complete } = await readUntil(
    descriptor.fd,
    (sofar) => (sofar.at(-1) === end && !isEscaped(sofar)) || sofar.length === options.length,
  );
  if (complete && bytes.at(-1) === end) bytes.pop();
  return { text: Buffer.from(bytes).toString().replaceAll("\0", ""), complete };
}

function splitLine(line: string, { count = 1, escapes, separators: given = separators() }: ReadOptions): string[] {
  const text = escapes ? line.replace(/\\(.)/gs, (whole, next) => (next === "\n" ? "" : whole)) : line;
  const plain = (field: string): string => (escapes ? field.replace(/\\(.?)/gs, "$1") : field);
  if (count === 0) return [plain(text)];
  const [space, other] = [oneOf(given.replace(/[^ \t\n]/g, "")), oneOf(given.replace(/[ \t\n]/g, ""))];
  const field = new RegExp(
    `((?:${escapes ? "\\\\.|" : ""}(?!${oneOf(given)}).)*)${space}*(?:${other}${space}*)?`,
    "sy",
  );
  const found: string[] = [];
  let position = new RegExp(`^${space}*`).exec(text)?.[0].length ?? 0;
  while (position < text.length) {
    field.lastIndex = position;
    const word = field.exec(text)?.[1] ?? "";
    // The last variable gets all that is left, unless that is one field.
    const takesRest = found.length === count - 1 && field.lastIndex < text.length;
    found.push(
      plain(takesRest ? text.slice(position).replace(new RegExp(`${escapes ? "(?<!\\\\)" : ""}${space}+$`), "") : word),
    );
    position = takesRest ? text.length : field.lastIndex;
  }
  while (Number.isFinite(count) && found.length < count) found.push("");
  return found;
}

/** `read`: gives the fields of one line to `store`. The status is 1 at the end of the input. */
export async function read(store: (fields: string[]) => unknown, options: ReadOptions = {}): Promise<number> {
  const { text, complete } = await readLine(options);
  const found = splitLine(text, options);
  store(found);
  return checkStatus(complete || (options.unterminated && found[0]) ? 0 : 1);
}

/** `while read`: the fields of each line. */
export async function* readLines(options: ReadOptions = {}): AsyncIterable<string[]> {
  for (;;) {
    const { text, complete } = await readLine(options);
    const found = splitLine(text, options);
    if (!complete && !(options.unterminated && found[0])) return;
    yield found;
  }
}

/** `mapfile -t`: all lines, without their ends. */
export async function readAll(options: Pick<ReadOptions, "delimiter" | "fd"> = {}): Promise<string[]> {
  const lines: string[] = [];
  for await (const [line = ""] of readLines({ ...options, count: 0, unterminated: true })) lines.push(line);
  return lines;
}
