// The module's own messages.

import { basename } from "node:path";
import { FileDescriptor } from "../engine/file-descriptor.js";
import { writerOf } from "./writer.js";

/** Writes a line that starts with the module's name. By default it goes to the real stderr, which no redirection hides. */
export function tell(message: string, descriptor: FileDescriptor = FileDescriptor.borrowed(2)): void {
  writerOf(descriptor).send(`${basename(process.argv[1] ?? "script")}: ${message}\n`);
}

const given = new Set<string>();

/** Says that this system has kept the module from doing as bash would. */
export function warnOnce(message: string): void {
  if (given.has(message)) return;
  given.add(message);
  tell(`warning: ${message}`);
}
