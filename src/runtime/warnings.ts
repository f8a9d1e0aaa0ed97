import { basename } from "node:path";
import { FileDescriptor } from "../engine/file-descriptor.js";
import { sinkOf } from "./sink.js";

const given = new Set<string>();

/** Says that this system has kept the module from doing as bash would. No redirection hides that. */
export function warnOnce(message: string): void {
  if (given.has(message)) return;
  given.add(message);
  sinkOf(FileDescriptor.borrowed(2)).send(`${basename(process.argv[1] ?? "script")}: warning: ${message}\n`);
}
