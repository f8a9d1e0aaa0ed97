// The descriptors from which here-documents and here-strings are read.

import { mkdtempSync, openSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { exactName } from "../base/file-names.js";
import { statOf } from "../base/paths.js";
import { FileDescriptor } from "../engine/file-descriptor.js";
import { platform } from "../engine/platform/current.js";
import { currentEngine } from "../engine/select.js";
import { newPipe } from "./pipes.js";

/** Any pipe takes this many bytes without a reader. */
const SMALLEST_PIPE = 4096;
/** bash writes a longer text to a file. */
const LARGEST_PIPED = 65_536;

const piped = new WeakSet<FileDescriptor>();

/** Whether bash would have a pipe here, so that `< /dev/stdin` must not go back to the start. */
export const isPipeInBash = (descriptor: FileDescriptor): boolean => piped.has(descriptor);

function inPipe(bytes: Buffer): FileDescriptor {
  const { read, write } = newPipe();
  writeFileSync(write.fd, bytes);
  write.release();
  return read;
}

function inNamelessFile(bytes: Buffer): FileDescriptor {
  const folder = mkdtempSync(join(statOf(tmpdir())?.isDirectory() ? tmpdir() : "/tmp", "pipewright-"));
  try {
    writeFileSync(join(folder, "text"), bytes);
    return FileDescriptor.opened(openSync(join(folder, "text"), "r"));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** A pipe where the text is sure to fit, since a program that opens `/dev/stdin` may read a file from its start. */
export function openDocument(text: string): FileDescriptor {
  const bytes = Buffer.from(exactName(text));
  const fits = platform.reopensDescriptors && bytes.length <= SMALLEST_PIPE && !currentEngine().lacks("kernel pipes");
  const descriptor = fits ? inPipe(bytes) : inNamelessFile(bytes);
  if (bytes.length <= LARGEST_PIPED) piped.add(descriptor);
  return descriptor;
}
