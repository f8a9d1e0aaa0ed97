import { isUtf8 } from "node:buffer";
import { mask } from "../base/masker.js";
import { printable } from "../base/printable.js";
import { messageOf, shorten, show } from "../base/show.js";
import { isBytes } from "../base/types.js";
import { command } from "../plan/compose.js";
import { everyPlan } from "../plan/contents.js";
import type { Plan } from "../plan/plan.js";
import type { CallDifference, SeenCall } from "./compare-calls.js";
import { describeTarget } from "./failures.js";
import type { FileEntry } from "./law-options.js";
import type { TreeEntry } from "./scratch-folder.js";
import { differingPaths } from "./scratch-folder.js";
import type { Case, Observation, Side, Trial } from "./trial.js";
import { inputBytes, pipelineOf } from "./trial.js";

/** Longer input cannot be written as a command. */
const LONGEST_PASTED = 65_536;
const MOST_PATHS = 10;

/** The lines that show a case, and what each side made of it. */
export function describeTrial(sides: readonly [Side, Side], trial: Trial): string[] {
  const {
    given: [input, files, args, env = {}],
    seen,
    callDifference,
  } = trial;
  const paths = differingPaths(seen[0].tree, seen[1].tree);
  const listed = Object.entries(files ?? {}).map(([name, entry]) => `    ${show(name)}${describeGiven(name, entry)}`);
  return [
    `  input: ${showBytes(inputBytes(input))}`,
    ...(args?.length ? [`  args: ${args.map(show).join(" ")}`] : []),
    ...(files ? [`  files:${listed.length > 0 ? "" : " none"}`, ...listed] : []),
    ...Object.entries(env).map(
      ([name, value]) => `  env: ${name}${value === undefined ? " is not set" : `=${show(value)}`}`,
    ),
    ...describeCalls(trial),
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
        ...(callDifference ? [`    then ${describeNext(callDifference, index)}`] : []),
        `    gives ${showBytes(stdout, seen[1 - index]?.stdout)}${outcome}`,
        ...paths
          .slice(0, MOST_PATHS)
          .map((path) => `    leaves ${describeLeft(path, tree?.get(path), seen[1 - index]?.tree?.get(path))}`),
        ...(paths.length > MOST_PATHS ? [`    and differs in ${paths.length - MOST_PATHS} more paths`] : []),
      ];
    }),
    ...(differsInFullPath(trial) ? [FULL_PATH_HINT] : []),
  ];
}

const FULL_PATH_HINT =
  "  One side has a full path where the other has a relative one. A translated module's $0 is a full path, so give bash one too: sh`bash ~/script.sh`";

function differsInFullPath({ callDifference, seen }: Trial): boolean {
  const [one, other] = callDifference
    ? callDifference.next.map((each) => each?.shape.argv.join("\0") ?? "")
    : seen.map(({ stdout }) => stdout.toString("latin1"));
  const relative = (text = ""): string => text.replace(/(?<![\w.])[~.]\//g, "");
  return one !== other && [one, other].some((text) => text?.includes("~/")) && relative(one) === relative(other);
}

const MOST_CALLS = 20;

/** The calls on which the sides agree. */
function describeCalls({ seen: [{ calls, failed }], target, callDifference }: Trial): string[] {
  const agreed = callDifference?.agreed ?? calls;
  const lines = agreed.map(
    ({ call, shape }, index) =>
      `    ${index + 1}  ${shorten(shape.command, 200)}${failed.includes(call) ? "  <- made to fail" : ""}`,
  );
  const skipped = lines.slice(0, -MOST_CALLS).filter((_, index) => failed.includes((agreed[index] as SeenCall).call));
  return [
    ...(target
      ? [
          `  with ${describeTarget({ ...target, call: { ...target.call, command: agreed[target.index]?.shape.command ?? target.call.command } })}`,
        ]
      : []),
    ...(lines.length > 0
      ? [
          "  both call:",
          ...skipped.slice(0, 1),
          ...(lines.length > MOST_CALLS ? ["    …"] : []),
          ...lines.slice(-MOST_CALLS),
        ]
      : []),
  ];
}

/** One side's part in the first difference, with as much about the call as it takes to see that. */
function describeNext({ next }: CallDifference, side: number): string {
  const [own, other] = [next[side]?.shape, next[1 - side]?.shape];
  if (!own) return "calls nothing more";
  const call = `calls ${shorten(own.command, 400)}`;
  if (own.command !== other?.command) return call;
  const names = [...new Set([...Object.keys(own.env), ...Object.keys(other.env)])];
  const variables = names
    .filter((name) => own.env[name] !== other.env[name] || name in own.env !== name in other.env)
    .map((name) =>
      own.env[name] !== undefined
        ? `${name}=${show(own.env[name])}`
        : `${name} ${name in own.env ? "removed" : "as it was"}`,
    );
  const isLoop = own.stdin !== "" && other.stdin === "";
  return [
    call,
    ...(own.cwd === other.cwd ? [] : [`in ${show(own.cwd)}`]),
    ...(variables.length > 0 ? [`with ${variables.join(", ")}`] : []),
    ...(own.stdin === other.stdin ? [] : [`with stdin ${showBytes(Buffer.from(own.stdin), Buffer.from(other.stdin))}`]),
    ...(isLoop ? [`(if the real program reads none, pass { noStdin: [${show(own.argv[0])}] })`] : []),
  ].join(" ");
}

function describeGiven(name: string, entry: FileEntry): string {
  if (name.endsWith("/")) return "";
  if (typeof entry === "string" || isBytes(entry)) return `: ${showBytes(Buffer.from(entry))}`;
  return "link" in entry
    ? ` -> ${show(entry.link)}`
    : `, mode ${entry.mode.toString(8)}${describeGiven(name, entry.content)}`;
}

/** A few bytes can be read as they are. */
const isBinary = (bytes: Buffer): boolean => bytes.length > 16 && (bytes.includes(0) || !isUtf8(bytes));

function firstDifference(one: Buffer, other: Buffer): number {
  const index = one.findIndex((byte, at) => byte !== other[at]);
  return index < 0 ? one.length : index;
}

function describeLeft(path: string, entry: TreeEntry | undefined, other: TreeEntry | undefined): string {
  if (!entry) return `no ${show(path)}`;
  const content =
    entry.kind === "link" ? " to" : entry.kind === "file" || entry.kind === "executable" ? " with" : undefined;
  if (content === " with" && [entry, other].some((each) => each && isBinary(each.content))) {
    const offset =
      other && !other.content.equals(entry.content)
        ? `, which differ from offset ${firstDifference(entry.content, other.content)}`
        : "";
    return `the ${entry.kind} ${show(path)} with ${entry.content.length} bytes${offset}`;
  }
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
  const holdsSecret = mask(bytes.toString("latin1")) !== bytes.toString("latin1");
  if (files || holdsSecret || bytes.length > LONGEST_PASTED || !sides.flat().flatMap(everyPlan).every(hasShellForm))
    return [];
  const [left, right] = sides.map((side) =>
    String(pipelineOf(side.length > 0 ? side : [command(["cat"])]).input(bytes)),
  );
  return [`  in bash: diff <(${left}) <(${right})`];
}

/** Bytes as a person can read them. Long ones are shown from near where they differ from `other`. */
function showBytes(given: Buffer, beside?: Buffer): string {
  // Masked first, since hex or a cut would disguise a secret.
  const masked = (each: Buffer): Buffer => Buffer.from(mask(each.toString("latin1")), "latin1");
  const [bytes, other] = [masked(given), beside && masked(beside)];
  const text = isUtf8(bytes) ? showText(bytes.toString()) : undefined;
  if (text !== undefined && (text.length <= 200 || !other)) return shorten(text, 400);
  const differsAt = other && !other.equals(bytes) ? firstDifference(bytes, other) : 0;
  const from = Math.max(0, differsAt - 40);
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

/** The first difference between the sides, in one sentence. */
export function describeDifference({ seen, target, callDifference }: Trial, names: readonly [string, string]): string {
  const [path] = differingPaths(seen[0].tree, seen[1].tree);
  const [one, other] = seen;
  const partOf = (own: Observation, index: number): string => {
    const rival = seen[1 - index] as Observation;
    const complaint = own.result?.stages[0]?.stderr
      .trim()
      .split("\n")
      .find((line) => /Error\b/.test(line));
    if (own.refusal) return `is refused: ${own.refusal}`;
    if (own.result?.stoppedBy === "timeout") return "does not end";
    if (callDifference)
      return describeNext(callDifference, index) + (complaint && !callDifference.next[index] ? ` (${complaint})` : "");
    if (one.result?.exitCode !== other.result?.exitCode)
      return `ends with ${own.result?.exitCode}${complaint ? ` (${complaint})` : ""}`;
    if (!one.stdout.equals(other.stdout)) return `prints ${showBytes(own.stdout, rival.stdout)}`;
    return path === undefined ? "goes on" : `leaves ${describeLeft(path, own.tree?.get(path), rival.tree?.get(path))}`;
  };
  const failing = target && (callDifference?.agreed ?? one.calls)[target.index]?.shape.command;
  const when = target
    ? `with ${describeTarget({ ...target, call: { ...target.call, command: shorten(failing ?? target.call.command, 80) } })}, `
    : "";
  return when + seen.map((own, index) => `${names[index]} ${partOf(own, index)}`).join(", and ");
}
