// What the command says about the modules that it has written.

import { readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { orElse } from "../base/errors.js";
import { printable } from "../base/printable.js";
import { shorten } from "../base/show.js";
import { hasBuiltin } from "../plan/builtin-names.js";
import type { Script } from "../translate/compile.js";
import { canBeIdiomatic } from "../translate/compile.js";
import type { Style, Translation } from "../translate/findings.js";

export interface Subject {
  readonly name: string;
  readonly script: Script;
  readonly output: string | undefined;
  readonly result: Translation;
}

const counted = (count: number, noun: string): string =>
  `${count === 0 ? "no" : count} ${noun}${count === 1 ? "" : "s"}`;

function findingsOf({ name, result: { holes, notes, assumptions } }: Subject): string[] {
  const findings = [...holes, ...notes.map((note) => ({ ...note, reason: `note: ${note.reason}` }))];
  return [
    ...findings
      .sort((a, b) => a.line - b.line)
      .map(({ line, text, reason }) => `${name}:${line}: ${printable(reason)}\n    ${printable(shorten(text, 200))}`),
    ...assumptions.map((each) => `${name}:${each.lines.join(",")}: assumes (${each.name}): ${each.text}`),
  ];
}

/** Whether the nearest package.json leaves the files in a folder to CommonJS. */
function isCommonJs(folder: string): boolean {
  const manifest = orElse(undefined, () => readFileSync(join(folder, "package.json"), "utf8"));
  if (manifest === undefined) return dirname(folder) !== folder && isCommonJs(dirname(folder));
  return orElse(false, () => JSON.parse(manifest.replace(/^\ufeff/, "")).type !== "module");
}

function adviceOnName({ output }: Subject): string[] {
  const ending = /\.([jt]s)$/.exec(output ?? "")?.[1];
  if (!output || !ending || !isCommonJs(dirname(resolve(output)))) return [];
  return [
    `${output} is an ES module in a package without "type": "module". Name it .m${ending}, so that Node takes it for one.`,
  ];
}

export function summaryOf(subjects: readonly Subject[], asked: Style): string[] {
  const results = subjects.map(({ result }) => result);
  const [holes, notes] = [results.flatMap((each) => each.holes).length, results.flatMap((each) => each.notes).length];
  const advice = holes > 0 ? " A module with a hole refuses to start." : notes > 0 ? " Check what each note says." : "";
  const needed = [...new Set(results.flatMap(({ programs }) => programs))].filter((name) => !hasBuiltin(name)).sort();
  const plainer =
    asked === "faithful" ? subjects.filter(({ script }) => canBeIdiomatic(script)).map(({ name }) => name) : [];
  const idiomatic =
    asked === "idiomatic" ? ` (${results.filter(({ style }) => style === asked).length} idiomatic)` : "";
  return [
    ...subjects.flatMap(findingsOf),
    ...subjects.flatMap(adviceOnName),
    ...(needed.length > 0 ? [`Programs that are not built in: ${printable(needed.join(", "))}.`] : []),
    ...(plainer.length > 0 ? [`With --idiomatic, ${plainer.join(", ")} would use the main library.`] : []),
    `Translated ${counted(results.length, "script")}${idiomatic}: ${counted(holes, "hole")}, ${counted(notes, "note")}.${advice}`,
  ];
}
