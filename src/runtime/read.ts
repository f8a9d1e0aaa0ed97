import { isAscii } from "node:buffer";
import { explain } from "../base/errno.js";
import { cmd } from "../builder/commands.js";
import type { FileDescriptor } from "../engine/file-descriptor.js";
import { onProcessEnd } from "../engine/owner/owner.js";
import { isTerminal } from "../engine/parent/terminal.js";
import type { GiveUp, Input } from "../io/input.js";
import { after, inputOf } from "../io/input.js";
import { separators } from "./fields.js";
import { writeFd } from "./output.js";
import { complain, currentShell, ShellExit } from "./shell.js";
import { lineSplitter } from "./split-line.js";
import { checkSignals, checkStatus } from "./status.js";
import { countsBytes, decode, encode } from "./text.js";
import { flush } from "./writer.js";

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
  /** Stop after this many characters. */
  readonly length?: number;
  /** A last line without its line end counts too, as with `read line || [ -n "$line" ]`. */
  readonly unterminated?: boolean;
  /** Read in large pieces, which is much faster. No program may read the same input afterwards. */
  readonly ahead?: boolean;
}

export interface RecordOptions extends ReadOptions {
  readonly ignoresDelimiter?: boolean;
  readonly isSilent?: boolean;
  readonly seconds?: number;
}

const BACKSLASH = 0x5c;
const TIMED_OUT = 142;

const delimiterOf = ({ delimiter = "\n" }: ReadOptions): number => encode(delimiter)[0] ?? 0;

/** Gives the function that finds the end of one record in bytes that go on growing. */
function recordScanner(options: RecordOptions): (bytes: Buffer) => readonly [end: number, next: number] | undefined {
  const { escapes, length, ignoresDelimiter } = options;
  const delimiter = ignoresDelimiter ? -1 : delimiterOf(options);
  const isWide = length !== undefined && !countsBytes();
  const widthOf = (byte: number): number => (!isWide || byte < 0xc2 ? 1 : byte < 0xe0 ? 2 : byte < 0xf0 ? 3 : 4);
  let [at, characters] = [0, 0];
  return (bytes) => {
    while (characters !== length) {
      if (bytes[at] === delimiter) return [at, at + 1];
      const start = escapes && bytes[at] === BACKSLASH ? at + 1 : at;
      const end = start + widthOf(bytes[start] ?? 0);
      if (end > bytes.length) return undefined;
      if (bytes[start] !== 0 && !(start > at && bytes[start] === 0x0a)) characters++;
      at = end;
    }
    return [at, at];
  };
}

/** Runs `action` while a terminal hides what is typed, or hands over each key at once, as the options ask. */
async function onTerminal<Result>(fd: number, options: RecordOptions, action: () => Promise<Result>): Promise<Result> {
  const byKey = options.length !== undefined || delimiterOf(options) !== 0x0a;
  const modes = [...(options.isSilent ? ["-echo"] : []), ...(byKey ? ["-icanon", "min", "1"] : [])];
  const stty = (...words: string[]) => cmd("stty", words).stdin({ fd });
  const saved = modes.length > 0 ? await stty("-g").text() : undefined;
  const restore = (): void => void (saved && stty(saved).nothrow().runSync());
  if (saved) await stty(...modes);
  const unhook = onProcessEnd(restore);
  try {
    return await action();
  } finally {
    unhook();
    if (saved) await stty(saved).nothrow();
  }
}

const withoutNul = (bytes: Buffer): string => decode(bytes).replaceAll("\0", "");

/** The next record of a descriptor. `showPrompt` is called once a terminal is ready for the answer. */
export async function recordFrom(
  descriptor: FileDescriptor,
  options: RecordOptions,
  giveUp: GiveUp,
  showPrompt: (prompt: string) => unknown,
): Promise<{ text: string; status: number }> {
  const [input, scan] = [inputOf(descriptor), recordScanner(options)];
  const fill = (): Promise<number> => {
    flush();
    return input.fill((bytes) => scan(bytes) !== undefined, options.ahead === true, giveUp);
  };
  const prompted = async (): Promise<number> => {
    if (options.prompt) await showPrompt(options.prompt);
    return fill();
  };
  const isRead = scan(input.buffer.subarray(input.start)) !== undefined;
  const status = isRead ? 0 : await (isTerminal(descriptor.fd) ? onTerminal(descriptor.fd, options, prompted) : fill());
  const unread = input.buffer.subarray(input.start);
  const [end, next] = scan(unread) ?? [unread.length, unread.length];
  return { text: withoutNul(input.take(next).subarray(0, end)), status };
}

/** One line, or what else the options ask for. The status is that of `read`. */
export async function readRecord(options: RecordOptions): Promise<{ text: string; status: number }> {
  const descriptor = currentShell().fds.get(options.fd ?? 0);
  const timeout = options.seconds === undefined ? undefined : after(options.seconds, TIMED_OUT);
  const giveUp: GiveUp = () => checkSignals().then(() => timeout?.());
  try {
    if (!descriptor) throw new Error("bad file descriptor");
    return await recordFrom(descriptor, options, giveUp, (prompt) => writeFd(2, prompt));
  } catch (error) {
    if (error instanceof ShellExit) throw error;
    complain(`read: read error: ${explain(error)}`);
    return { text: "", status: 1 };
  }
}

export function splitterFor({
  separators: given,
  count = 1,
  escapes = false,
}: ReadOptions): (line: string) => string[] {
  return lineSplitter(given ?? separators(), count, escapes);
}

/** `read`: gives the fields of one line to `store`. The status is 1 at the end of the input. */
export async function read(store: (fields: string[]) => unknown, options: ReadOptions = {}): Promise<number> {
  const { text, status } = await readRecord(options);
  const found = splitterFor(options)(text);
  store(found);
  return checkStatus(options.unterminated && found[0] ? 0 : status);
}

/** `read a b`: the fields of one line. It ends as a command does, so that the end of the input is a failure. */
export async function readFields(options: ReadOptions = {}): Promise<string[]> {
  let fields: string[] = [];
  await read((found) => (fields = found), options);
  return fields;
}

/** `read name`: the same for one variable. */
export async function readLine(options: ReadOptions = {}): Promise<string> {
  return (await readFields(options))[0] ?? "";
}

const decoded = new WeakMap<Buffer, string>();

/** A buffer as text if it is plain ASCII, and otherwise "". One call for all of its lines is much faster than one for each. */
function asciiOf(buffer: Buffer): string {
  let text = decoded.get(buffer);
  if (text === undefined) {
    text = isAscii(buffer) && !buffer.includes(0) ? buffer.toString("latin1") : "";
    decoded.set(buffer, text);
  }
  return text;
}

/** The next line, if all of it has been read already and no backslash in it has to be looked at. */
function bufferedLine(input: Input, delimiter: number, escapes: boolean | undefined): string | undefined {
  const { buffer, start } = input;
  const whole = asciiOf(buffer);
  const end = whole ? whole.indexOf(String.fromCharCode(delimiter), start) : buffer.indexOf(delimiter, start);
  if (end < 0 || (escapes && buffer[end - 1] === BACKSLASH)) return undefined;
  input.start = end + 1;
  if (whole) return whole.slice(start, end);
  const text = buffer.toString("utf8", start, end);
  return text.includes("\ufffd") || text.includes("\0") ? withoutNul(buffer.subarray(start, end)) : text;
}

/** `while read`: the fields of each line. */
export function readLines(options: ReadOptions = {}): AsyncIterable<string[]> {
  return {
    [Symbol.asyncIterator]() {
      const [shell, delimiter] = [currentShell(), delimiterOf(options)];
      const batching = shell.batching;
      let [usedSeparators, split] = [separators(), splitterFor(options)];
      const fieldsOf = (line: string): string[] => {
        const now = shell.scopes.find("IFS")?.value ?? " \t\n";
        if (now !== usedSeparators) [usedSeparators, split] = [String(now), splitterFor(options)];
        return split(line);
      };
      const stop = async (): Promise<IteratorResult<string[]>> => {
        shell.batching = batching;
        flush();
        return { done: true, value: undefined };
      };
      const readMore = async (): Promise<IteratorResult<string[]>> => {
        await checkSignals();
        const { text, status } = await readRecord(options);
        const value = fieldsOf(text);
        return status === 0 || (options.unterminated && value[0]) ? { value } : stop();
      };
      let count = 0;
      if (options.ahead) shell.batching++;
      return {
        return: stop,
        next() {
          const descriptor = shell.fds.get(options.fd ?? 0);
          // Now and then the slow way is taken, on which signals are heard.
          const isQuick = descriptor && options.length === undefined && ++count % 64 !== 0;
          const line = isQuick ? bufferedLine(inputOf(descriptor), delimiter, options.escapes) : undefined;
          return line === undefined ? readMore() : Promise.resolve({ value: fieldsOf(line) });
        },
      };
    },
  };
}

/** `mapfile -t`: all lines, without their ends. */
export async function readAll(options: Pick<ReadOptions, "delimiter" | "fd"> = {}): Promise<string[]> {
  const lines: string[] = [];
  for await (const [line = ""] of readLines({ ...options, count: 0, unterminated: true, ahead: true }))
    lines.push(line);
  return lines;
}
