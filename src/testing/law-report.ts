import { isUtf8 } from "node:buffer";
import { messageOf, printable, shorten, show } from "../base/show.js";
import { isBytes } from "../base/types.js";
import { command } from "../plan/compose.js";
import { everyPlan } from "../plan/contents.js";
import type { Plan } from "../plan/plan.js";
import type { FileEntry } from "./law-options.js";
import type { TreeEntry } from "./scratch-folder.js";
import { differingPaths } from "./scratch-folder.js";
import type { Case, Side, Trial } from "./trial.js";
import { inputBytes, pipelineOf } from "./trial.js";

/** Longer input cannot be written as a command. */
const LONGEST_PASTED = 65_536;
const MOST_PATHS = 10;

/** The lines that show a case, and what each side made of it. */
export function describeTrial(sides: readonly [Side, Side], { given: [input, files, args], seen }: Trial): string[] {
  const paths = differingPaths(seen[0].tree, seen[1].tree);
  const listed = Object.entries(files ?? {}).map(([name, entry]) => `    ${show(name)}${describeGiven(name, entry)}`);
  return [
    `  input: ${showBytes(inputBytes(input))}`,
    ...(args?.length ? [`  args: ${args.map(show).join(" ")}`] : []),
    ...(files ? [`  files:${listed.length > 0 ? "" : " none"}`, ...listed] : []),
    ...seen.flatMap(({ stdout, result, tree }, index) => {
      if (!result) return [];
      const saying = result.stages
        .map(({ stderr, status }) =>
          status.kind === "unstarted" ? status.reason : status.kind === "threw" ? messageOf(status.error) : stderr,
        )
        .join("");
      const outcome = result.ok
        ? ""
        : ` and fails with exit code ${result.exitCode}${saying && `, saying ${show(saying)}`}`;
      return [
        `  ${printable(shorten(String(pipelineOf(sides[index] as Side, args)), 200))}`,
        `    gives ${showBytes(stdout, seen[1 - index]?.stdout)}${outcome}`,
        ...paths
          .slice(0, MOST_PATHS)
          .map((path) => `    leaves ${describeLeft(path, tree?.get(path), seen[1 - index]?.tree?.get(path))}`),
        ...(paths.length > MOST_PATHS ? [`    and differs in ${paths.length - MOST_PATHS} more paths`] : []),
      ];
    }),
  ];
}

function describeGiven(name: string, entry: FileEntry): string {
  if (name.endsWith("/")) return "";
  if (typeof entry === "string" || isBytes(entry)) return `: ${showBytes(Buffer.from(entry))}`;
  return "link" in entry
    ? ` -> ${show(entry.link)}`
    : `, mode ${entry.mode.toString(8)}${describeGiven(name, entry.content)}`;
}

function describeLeft(path: string, entry: TreeEntry | undefined, other: TreeEntry | undefined): string {
  if (!entry) return `no ${show(path)}`;
  const content =
    entry.kind === "link" ? " to" : entry.kind === "file" || entry.kind === "executable" ? " with" : undefined;
  return `the ${entry.kind} ${show(path)}${content ? `${content} ${showBytes(entry.content, other?.content)}` : ""}`;
}

/** A command that shows the difference in bash, if both sides and the input can be written there. */
export function pastedLine(sides: readonly [Side, Side], [input, files]: Case): string[] {
  const bytes = inputBytes(input);
  const hasShellForm = (plan: Plan): boolean =>
    plan.kind !== "function" &&
    !(plan.kind === "command" && plan.fork) &&
    !plan.settings.pty &&
    !plan.settings.localBin &&
    !Object.values(plan.settings.io ?? {}).some(({ kind }) => kind === "writable" || kind === "onLine");
  if (files || bytes.length > LONGEST_PASTED || !sides.flat().flatMap(everyPlan).every(hasShellForm)) return [];
  const [left, right] = sides.map((side) =>
    String(pipelineOf(side.length > 0 ? side : [command(["cat"])]).input(bytes)),
  );
  return [`  in bash: diff <(${left}) <(${right})`];
}

/** Bytes as a person can read them. Long ones are shown from near where they differ from `other`. */
function showBytes(bytes: Buffer, other?: Buffer): string {
  const text = isUtf8(bytes) ? showText(bytes.toString()) : undefined;
  if (text !== undefined && (text.length <= 200 || !other)) return shorten(text, 400);
  const differsAt = other && !other.equals(bytes) ? bytes.findIndex((byte, index) => byte !== other[index]) : 0;
  const from = Math.max(0, (differsAt < 0 ? bytes.length : differsAt) - 40);
  const part = bytes.subarray(from, from + 101);
  const shown = text === undefined ? `hex ${shorten(part.toString("hex"), 200)}` : show(part.toString());
  return `${bytes.length} bytes, ${from > 0 ? `from offset ${from} ` : ""}${shown}`;
}

/** A long repetition is written as "a" × 5000. */
function showText(text: string): string {
  const pieces = text.split(/((.)\2{39,})/s).filter((_, index) => index % 3 < 2);
  const quote = (piece: string): string => printable(JSON.stringify(piece)).replaceAll("\ufeff", "\\ufeff");
  return (
    pieces
      .flatMap((piece, index) =>
        index % 2 ? `${quote(piece.charAt(0))} × ${piece.length}` : piece ? quote(piece) : [],
      )
      .join(" + ") || '""'
  );
}
