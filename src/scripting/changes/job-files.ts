// The globs of a job, as sets of files.
import { show } from "../../base/show.js";
import { warn } from "../../base/warn.js";
import type { Entry } from "../steps/job-source.js";
import { FileSet } from "./file-set.js";

/** A job's own outputs are never among its inputs, and never trigger it. */
export const inputsOf = ({ inputs = [], outputs }: Entry, directory: string): FileSet =>
  new FileSet(inputs, directory, "project", outputs);

export const outputsOf = ({ outputs = [] }: Entry, directory: string): FileSet =>
  // Only a glob that starts at the top could stray into the project's node_modules.
  new FileSet(outputs, directory, outputs.some((glob) => /^(?:\.\/)?\*/.test(glob)) ? "project" : "every name");

export const watchesInputs = ({ watch, inputs }: Entry): boolean => watch === inputs;

export const watchedOf = (entry: Entry, directory: string): FileSet =>
  watchesInputs(entry) ? inputsOf(entry, directory) : new FileSet(entry.watch, directory, "sources", entry.outputs);

export function tellOfUnmatched({ key }: Entry, option: "inputs" | "watch", { unmatched, directory }: FileSet): void {
  for (const glob of unmatched) {
    const hint = /(?<!\\)\[/.test(glob) ? " A bracket that is part of a name is written [[]." : "";
    warn(
      "NO_MATCH",
      `The glob ${show(glob)} in ${option} of ${show(key)} matches no file in ${show(directory)}.${hint}`,
    );
  }
}
