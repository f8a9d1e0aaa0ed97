// read, mapfile and getopts, which write to the variables that their words name.

import { after, inputOf } from "../../io/input.js";
import { VARIABLE_NAME } from "../../plan/shell-words.js";
import { OPTIONS_OF } from "../../syntax/builtin-options.js";
import { getopts as nextOption } from "../arguments.js";
import { decimal } from "../numbers.js";
import type { RecordOptions } from "../read.js";
import { readRecord, splitterFor } from "../read.js";
import { abort, currentShell } from "../shell.js";
import { parseReference, resolve, store, storeItems } from "../store.js";
import { params } from "../variables.js";
import { flush } from "../writer.js";
import type { ShellBuiltin } from "./builtin.js";
import { fail, optionsOf, statusOfStep } from "./builtin.js";

function countIn(options: ReadonlyMap<string, string>, letter: string): number | undefined {
  const text = options.get(letter);
  const value = text === undefined ? undefined : Number(decimal(text));
  return value === undefined || value >= 0 ? value : fail(`${text}: invalid number`);
}

function descriptorIn(options: ReadonlyMap<string, string>): number {
  const fd = countIn(options, "u") ?? 0;
  return options.has("u") && !currentShell().fds.has(fd) ? fail(`${fd}: invalid file descriptor`) : fd;
}

function arrayName(name: string): string {
  if (!VARIABLE_NAME.test(name)) fail(`\`${name}': not a valid identifier`);
  return resolve({ name }).variable?.attributes.includes("A") ? fail(`${name}: not an indexed array`) : name;
}

/** `read -t 0`. The byte that it may take is kept for the next `read`. */
async function hasInput(fd: number): Promise<number> {
  const descriptor = currentShell().fds.get(fd);
  flush();
  const status = descriptor ? await inputOf(descriptor).fill((unread) => unread.length > 0, false, after(0, 2)) : 2;
  return status === 2 ? 1 : 0;
}

const read: ShellBuiltin = async (words) => {
  const [options, names] = optionsOf(words, OPTIONS_OF.read);
  const [array, timeout, length] = [options.get("a"), options.get("t"), countIn(options, "N") ?? countIn(options, "n")];
  if (timeout !== undefined && !/^(?:\d+\.?\d*|\.\d+)$/.test(timeout))
    fail(`${timeout}: invalid timeout specification`);
  if (timeout !== undefined && Number(timeout) === 0) return hasInput(descriptorIn(options));
  const references = names.map((name) => parseReference(name) ?? fail(`\`${name}': not a valid identifier`));
  const record: RecordOptions = {
    count: array === undefined ? names.length : Number.POSITIVE_INFINITY,
    escapes: !options.has("r"),
    fd: descriptorIn(options),
    delimiter: options.get("d") ?? "\n",
    prompt: options.get("p") ?? "",
    isSilent: options.has("s"),
    ...(length !== undefined && { length }),
    ...(options.has("N") && { ignoresDelimiter: true, separators: "" }),
    ...(timeout !== undefined && { seconds: Number(timeout) }),
  };
  const { text, status } = await readRecord(record);
  const found = splitterFor(record)(text);
  const assign = (): void => {
    if (array !== undefined) storeItems(arrayName(array), found);
    else for (const [index, value] of found.entries()) store(references[index] ?? { name: "REPLY" }, value);
  };
  return statusOfStep("read", assign) || status;
};

const mapfile: ShellBuiltin = async (words) => {
  const [options, [given = "MAPFILE"]] = optionsOf(words, OPTIONS_OF.mapfile);
  if (options.has("C")) abort("mapfile: a callback cannot be run in a translated script. Use a loop");
  const [name, fd, delimiter] = [arrayName(given), descriptorIn(options), (options.get("d") ?? "\n").slice(0, 1)];
  const [skipped = 0, origin, most] = ["s", "O", "n"].map((letter) => countIn(options, letter));
  const lines: string[] = [];
  while (!most || lines.length < skipped + most) {
    const { text, status } = await readRecord({ fd, delimiter, ahead: !most });
    if (status === 0 || text !== "") lines.push(status === 0 && !options.has("t") ? text + delimiter : text);
    if (status !== 0) break;
  }
  const items = lines.slice(skipped).map((line, index) => [BigInt((origin ?? 0) + index), line] as const);
  return statusOfStep("mapfile", () => storeItems(name, items, origin !== undefined));
};

const getopts: ShellBuiltin = (words) => {
  const [specification, name, ...args] = optionsOf(words, "")[1];
  if (specification === undefined || name === undefined) return fail("usage: getopts optstring name [arg ...]", 2);
  const letter = nextOption(specification, args.length > 0 ? args : params());
  if (!VARIABLE_NAME.test(name)) fail(`\`${name}': not a valid identifier`);
  return statusOfStep("getopts", () => store({ name }, letter || "?")) ? 2 : Number(letter === "");
};

export const READING_BUILTINS = { read, mapfile, readarray: mapfile, getopts };
