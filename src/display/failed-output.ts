import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { explain } from "../base/errno.js";
import { inert } from "../base/show.js";
import { blockOwnOutput } from "../engine/parent/outputs.js";
import { asText } from "./activity.js";
import { closeFold } from "./folds.js";
import { LineAssembler } from "./line-assembler.js";
import { screen } from "./screen.js";

const MOST_LINES = 2000;
/** With more characters than this, a few lines are too many as well. */
const MOST_CHARACTERS = 1_000_000;

/** Shows all that a failed run printed, outside any fold. `output` is masked. */
export function showFailedOutput(title: string, output: string, notes: readonly string[]): void {
  const [start, end] = endsOf(output);
  const gap =
    end === undefined
      ? []
      : [`  … ${keep(output, output.slice(start.length, output.length - end.length))}\n`, quoted(end)];
  const text = [`\nOutput of ${asText(title)}:\n`, ...notes.map((note) => `  (${note})\n`), quoted(start), ...gap];
  closeFold();
  // The script may be about to end, with no time for a slow reader.
  blockOwnOutput(process.stderr);
  screen.writeBlock("stderr", Buffer.from(text.join("")));
}

/** The output, or its start and its end if it is too long. */
function endsOf(output: string): [string, string?] {
  const after = (count: number): number => {
    let position = 0;
    for (let line = 0; line < count; line++) position = output.indexOf("\n", position) + 1 || output.length;
    return position;
  };
  if (after(MOST_LINES) === output.length && output.length <= MOST_CHARACTERS) return [output];
  const head = Math.min(after(MOST_LINES / 2), MOST_CHARACTERS / 2);
  let tail = output.length;
  for (let line = 0; line < MOST_LINES / 2 && tail > head; line++) tail = output.lastIndexOf("\n", tail - 2) + 1;
  return [output.slice(0, head), output.slice(Math.max(head, tail, output.length - MOST_CHARACTERS / 2))];
}

/** Writes the output to a file that only this user can read, and says so. */
function keep(output: string, missing: string): string {
  let count = missing.endsWith("\n") ? 0 : 1;
  for (let at = missing.indexOf("\n"); at >= 0; at = missing.indexOf("\n", at + 1)) count++;
  const summary = count === 1 ? "1 line is left out" : `${count} lines are left out`;
  try {
    const path = join(mkdtempSync(join(tmpdir(), "pipewright-")), "output.log");
    writeFileSync(path, output, { mode: 0o600 });
    return `${summary}. All of it is in ${path}`;
  } catch (error) {
    return `${summary}, and could not be kept in ${tmpdir()}: ${explain(error)}`;
  }
}

function quoted(text: string): string {
  const lines = new LineAssembler("  | ");
  const all = Buffer.from(lines.push(Buffer.from(text)) + lines.push(), "latin1").toString();
  return all.replace(/^ {2}\| .*##.*/gm, inert);
}
