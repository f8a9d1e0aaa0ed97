import { checkForLostSecret } from "../base/lost-secret.js";
import { checkFlag, checkFunction, checkInteger, checkOptions, refuse } from "../base/options.js";
import { Secret } from "../base/secret.js";
import { isAnyArrayBuffer, isRecord } from "../base/types.js";
import { whenOpened } from "../io/opening.js";
import { holdErrors } from "../io/source.js";
import { joined } from "../plan/compose.js";
import type { DirectTarget, FileTarget, InputData } from "../plan/target.js";
import { type Path, toPath } from "./arguments.js";
import { descriptionOf } from "./description.js";

/** A file to write. */
export interface FileOutput {
  /** Its path, relative to the stage's directory. */
  readonly file: Path;
  /** Add to its end instead of replacing what it holds. */
  readonly append?: boolean | undefined;
  /** Leave the file as it is unless the pipeline succeeds. */
  readonly atomic?: boolean | undefined;
}

/** A file to read. */
export interface FileInput {
  /** Its path, relative to the stage's directory. */
  readonly file: Path;
}

/** A file for a descriptor above 2. */
export interface FileAccess extends FileInput {
  /** How to open it. */
  readonly mode: "read" | "write" | "append";
}

/** A descriptor that the caller owns. It may be closed once the part of the pipeline that it is set on has started. */
export interface Descriptor {
  /** Its number in this process. */
  readonly fd: number;
}

/** A callback for each line of an output. */
export interface LineHandler {
  /** If it returns a promise, the next line waits for it. */
  onLine(line: string): unknown;
  /** What ends a line, such as `"\r"` for a progress bar; LF or CRLF by default. */
  readonly separator?: string | undefined;
}

/** Where stdin comes from. */
export type InputSource = "null" | "inherit" | FileInput | Descriptor;

/** Where stdout or stderr goes. A Writable is not ended. */
export type OutputTarget =
  "capture" | "inherit" | "null" | FileOutput | Descriptor | LineHandler | NodeJS.WritableStream;

/** Data for `.input()`. Chunks are written as they are, with nothing between them. */
export type Input = string | Secret | Uint8Array | Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>;

function has(value: unknown, key: string): value is Record<string, unknown> {
  return isRecord(value) && key in value;
}

function descriptorTarget(where: string, value: object): DirectTarget {
  // A FileHandle has an `fd` too, among much else.
  const { fd } =
    "appendFile" in value ? (value as unknown as Descriptor) : checkOptions(where, value as Descriptor, ["fd"]);
  return { kind: "fd", fd: checkInteger(`${where} fd`, fd, 0, 2 ** 31 - 1) };
}

export function fileOutput(where: string, value: object): FileTarget {
  const { file, append, atomic } = checkOptions(where, value as FileOutput, ["file", "append", "atomic"]);
  const mode = checkFlag(`${where} append`, append) ? "append" : "write";
  return { kind: "file", path: toPath(`${where} file`, file), mode, atomic: checkFlag(`${where} atomic`, atomic) };
}

export function inputSource(from: unknown): DirectTarget {
  const where = ".stdin()";
  if (from === "null" || from === "inherit") return { kind: from };
  if (has(from, "file")) {
    return {
      kind: "file",
      path: toPath(`${where} file`, checkOptions(where, from, ["file"]).file),
      mode: "read",
      atomic: false,
    };
  }
  if (has(from, "fd") && !("pipe" in from)) return descriptorTarget(where, from);
  return refuse(where, from, '"null", "inherit", { file } or { fd } (for data or a stream, use .input())');
}

export function outputTarget(name: "stdout" | "stderr", to: unknown): DirectTarget {
  const where = `.${name}()`;
  const other = name === "stdout" ? "stderr" : "stdout";
  if (to === "capture" || to === "inherit" || to === "null") return { kind: to };
  if (to === "spool" && name === "stdout") return { kind: to };
  if (to === other) return { kind: "copy", of: name === "stdout" ? 2 : 1 };
  if (has(to, "write") && typeof to.write === "function" && typeof to.on === "function" && !("appendFile" in to)) {
    const stream = to as unknown as NodeJS.WritableStream;
    void whenOpened(stream);
    return { kind: "writable", stream };
  }
  if (has(to, "file")) return fileOutput(where, to);
  if (has(to, "fd")) return descriptorTarget(where, to);
  if (has(to, "onLine")) {
    const { onLine, separator } = checkOptions(where, to as unknown as LineHandler, ["onLine", "separator"]);
    return {
      kind: "onLine",
      onLine: checkFunction(`${where} onLine`, onLine),
      separator: checkSeparator(where, separator),
    };
  }
  return refuse(
    where,
    to,
    `"capture", "inherit", "null", ${name === "stdout" ? '"spool", ' : ""}"${other}", { file }, { fd }, { onLine } or a Writable`,
  );
}

export function checkSeparator(where: string, separator: unknown): string | undefined {
  if (separator === undefined || (typeof separator === "string" && separator !== "")) return separator;
  return refuse(`${where} separator`, separator, 'a string that is not empty, such as "\\0"');
}

export function extraTarget(target: unknown): DirectTarget {
  const where = ".fd()";
  if (has(target, "fd")) return descriptorTarget(where, target);
  if (!has(target, "file")) return refuse(where, target, "{ fd } or { file, mode }");
  const { file, mode } = checkOptions(where, target, ["file", "mode"]);
  if (mode !== "read" && mode !== "write" && mode !== "append")
    refuse(`${where} mode`, mode, '"read", "write" or "append"');
  return { kind: "file", path: toPath(`${where} file`, file), mode, atomic: false };
}

export function inputData(data: unknown): DirectTarget {
  if (descriptionOf(data)) throw new TypeError(".input(): got a pipeline. Put it in front instead: it.pipe(this).");
  if (data instanceof Secret) return { kind: "secretInput", text: joined([data]) };
  if (isAnyArrayBuffer(data)) return inputData(new Uint8Array(data));
  const iterable =
    typeof data === "object" && data !== null && (Symbol.iterator in data || Symbol.asyncIterator in data);
  if (typeof data !== "string" && !iterable) refuse(".input()", data, "a string, bytes, an iterable or a stream");
  if (typeof data === "string") checkForLostSecret(".input()", data);
  holdErrors(data);
  return { kind: "input", data: data as InputData };
}
