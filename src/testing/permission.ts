// The one decision on what may really run in a test, for a command that no fake answers.

import { basename } from "node:path";
import { refuse } from "../base/options.js";
import { show } from "../base/show.js";
import { commandText } from "../result/table.js";
import { changesFiles } from "../run/check/changed-paths.js";
import { refusalOfPaths, toolName } from "../run/check/confinement.js";
import type { Attempt, Invocation } from "../run/state/interceptor.js";
import { toCall } from "./calls.js";
import { isEveryday } from "./everyday-tools.js";
import type { Allow, Call, FakeEntry } from "./fake.js";
import { covers, entriesFor, keyEntries } from "./fake.js";

/** What `allow` has named, or its function. */
export type Allowance = readonly Omit<FakeEntry, "fake">[] | ((call: Call) => boolean);

/** What one `withFakes`, law, `eachFailure` or dry run says. Where they nest, each has its say. */
export interface Rules {
  readonly fakes: readonly FakeEntry[];
  /** What runs without being allowed. Nothing does in a dry run, and there the rest is skipped. */
  readonly runs: "anything" | "everyday tools" | "forked functions" | "nothing";
  readonly isDry?: boolean;
  readonly allow?: Allowance | undefined;
  /** The programs that a law's side names. */
  readonly ownPrograms?: readonly string[];
  /** The places that the tools which change files have to stay in. */
  readonly writable?: () => readonly string[];
}

export type Permission =
  /** `isChosen` says that the user has asked for it by name. */
  | { readonly kind: "run"; readonly isChosen: boolean }
  | { readonly kind: "skip" }
  | { readonly kind: "refuse"; readonly reason: string };

export function toAllowance(where: string, allow: Allow | undefined): Allowance | undefined {
  if (allow === undefined) return undefined;
  // A promise must not pass for a yes.
  if (typeof allow === "function") return (call) => allow(call) === true;
  if (!Array.isArray(allow) || !allow.every((name) => typeof name === "string" && name.trim() !== ""))
    refuse(`${where} allow`, allow, 'names such as ["make", "git status"], or a function of the call');
  return allow.flatMap(keyEntries);
}

function allows({ allow }: Rules, program: string, call: () => Invocation): boolean {
  if (typeof allow === "function") return allow(toCall(call()));
  return entriesFor(allow ?? [], program, true).some((entry) => covers(entry, () => call().argv.slice(1)));
}

const hasFake = (levels: readonly Rules[], program: string): boolean =>
  levels.some(({ fakes }) => entriesFor(fakes, program, true).length > 0);

function runsUnasked(levels: readonly Rules[], { program, kind }: Attempt, isDirect: boolean): boolean {
  const permits = ({ runs, isDry, ownPrograms }: Rules): boolean =>
    isDry ||
    runs === "anything" ||
    (isDirect && ownPrograms?.includes(program)) ||
    (kind === "forked" ? runs !== "nothing" : runs === "everyday tools" && kind === "local" && isEveryday(program));
  return !hasFake(levels, program) && levels.every(permits);
}

/** `isDirect` says that the test's own process starts it, and not a real program. */
export function permissionFor(
  levels: readonly Rules[],
  attempt: Attempt,
  isDirect: boolean,
  call: () => Invocation,
): Permission {
  const { program, kind } = attempt;
  const allowing = levels.filter((rules) => allows(rules, program, call));
  const isStrict = levels.some(({ runs, isDry }) => !isDry && (runs === "nothing" || runs === "forked functions"));
  if (levels.some((rules) => rules.isDry && !allowing.includes(rules)) && !(isStrict && allowing.length === 0))
    return { kind: "skip" };
  if (allowing.length === 0 && !runsUnasked(levels, attempt, isDirect))
    return { kind: "refuse", reason: refusalOf(levels, call().argv.with(0, program).map(call().mask)) };
  for (const { writable } of kind === "local" && changesFiles(toolName(program)) ? levels : []) {
    const reason = writable && refusalOfPaths(call().argv, call().cwd, writable());
    if (reason) return { kind: "refuse", reason };
  }
  return { kind: "run", isChosen: allowing.length > 0 };
}

/** Whether a program that a real one starts runs whatever its arguments are, so that nobody need be asked. */
export function alwaysRuns(levels: readonly Rules[], program: string): boolean {
  const isNamed = ({ allow }: Rules): boolean =>
    Array.isArray(allow) && allow.some((entry) => entry.program === program && entry.subcommand.length === 0);
  if (hasFake(levels, program) || (changesFiles(program) && levels.some(({ writable }) => writable))) return false;
  if (levels.some((rules) => rules.isDry && !isNamed(rules)) && !isEveryday(program)) return false;
  return levels.some(isNamed) || runsUnasked(levels, { program, kind: "local" }, false);
}

export function refusalOf(levels: readonly Rules[], argv: readonly string[]): string {
  const [program = "", first = ""] = argv;
  const key = show(hasFake(levels, program) && /^\w[\w:-]*$/.test(first) ? `${basename(program)} ${first}` : program);
  const fix = `Fake it with { ${key}() {} }, or let it really run with { allow: [${key}] }`;
  return `\`${commandText(argv, 200)}\` has no fake, so it was not run. ${fix}`;
}
