import { callSite } from "../base/call-site.js";
import { orElse } from "../base/errors.js";
import { readBytes } from "../base/paths.js";
import { Secret } from "../base/secret.js";
import { twoTurns } from "../base/timer.js";
import { warn } from "../base/warn.js";
import { owner } from "../engine/owner/owner.js";
import { straySignalsHandled } from "../engine/owner/stray-signals.js";
import { platform } from "../engine/platform/current.js";
import { command, sequence } from "../plan/compose.js";
import { displayPart, displayWord } from "../plan/display-word.js";
import type { Command, Plan, Word } from "../plan/plan.js";
import { underlay } from "../plan/settings.js";
import type { DirectTarget } from "../plan/target.js";
import type { Text } from "../plan/text.js";
import { HOME, isLate } from "../plan/text.js";
import type { StageResult } from "../result/result.js";
import { isBrokenPipe } from "../result/status.js";
import { candidates } from "../run/check/lookup.js";
import { Run } from "../run/run.js";
import { Running } from "../run/running.js";
import { atPlace, callerContext } from "../run/state/caller-context.js";
import { StdoutSink } from "../run/state/stdout-sink.js";
import { isBuiltin } from "../syntax/builtin-options.js";
import { home } from "./fields.js";
import { expandPaths } from "./globs.js";
import { environmentOf } from "./inherited.js";
import { trace } from "./output.js";
import { escapePattern } from "./patterns.js";
import type { Entry } from "./redirect.js";
import { CommandFds } from "./redirect.js";
import { limiter } from "./resource-limits.js";
import type { Shell } from "./shell.js";
import { asCommand, claimProcess, complain, currentShell, scriptShell } from "./shell.js";
import type { Shield } from "./shield.js";
import { findShield, NO_SHIELD } from "./shield.js";
import { followsBash, hasSignalTraps, leaveInterruptTo } from "./signals.js";
import { checkSignals } from "./status.js";
import { optional } from "./variables.js";
import { drained, flush } from "./writer.js";

const SYSTEM_PATH = "/usr/bin:/bin";
const CRASHES: readonly string[] = ["SIGABRT", "SIGBUS", "SIGFPE", "SIGILL", "SIGKILL", "SIGSEGV"];

export const spell = (text: Text): string =>
  typeof text === "string"
    ? text
    : text.parts
        .map((part) => (part === HOME ? home() : isLate(part) ? displayPart(part) : Secret.reveal(part)))
        .join("");

/** The redirections of a template, in the form that the shell applies. */
export function redirectionsOf({ redirects }: Plan): Entry[] {
  return redirects.map(({ fd, target }): Entry => {
    if (target.kind === "copy") return [fd, target.of];
    if (target.kind === "hereString") return [fd, { text: `${spell(target.text)}\n` }];
    if (target.kind !== "file") throw new TypeError("run(): use inputFrom() or outputTo() for a process substitution.");
    const path = spell(target.path);
    return [fd, target.mode === "write" ? { write: path } : target.mode === "read" ? { read: path } : { append: path }];
  });
}

/** The programs that a name may stand for, in the order of PATH. */
export function programPaths(name: string, searchPath = optional.PATH ?? ""): string[] {
  const search = { searchPath, directory: currentShell().directory, env: process.env };
  return [...(name === "" ? [] : candidates(name, search))]
    .filter(({ file, stats }) => platform.isExecutable(file, stats))
    .map(({ file }) => (platform.isPath(name) ? name : file));
}

/** The same for `type` and `command -v`, which without a program take the first file in PATH that cannot be run. */
export function describedPaths(name: string, searchPath = optional.PATH ?? ""): string[] {
  const programs = programPaths(name, searchPath);
  if (programs.length > 0 || name === "" || platform.isPath(name)) return programs;
  const all = [...candidates(name, { searchPath, directory: currentShell().directory, env: process.env })];
  return all.flatMap(({ file, stats }) => (stats.isFile() ? file : [])).slice(0, 1);
}

/** The PATH that stands before a command. */
function ownPathOf({ assignments }: Command): string | undefined {
  const value = assignments.findLast(([variable]) => variable === "PATH")?.[1];
  return value && spell(value);
}

/** Whether a command has a bare name, and no file in PATH has that. */
export function isMissingFromPath(plan: Plan): boolean {
  const [name] = plan.kind === "command" ? plan.words : [];
  if (plan.kind !== "command" || typeof name !== "string" || platform.isPath(name)) return false;
  return describedPaths(name, ownPathOf(plan)).length === 0;
}

/** A text file without a `#!` line, which bash would run itself. */
function isBareScript(path: string): boolean {
  const start = orElse(undefined, () => readBytes(currentShell().path(path), 0, 80));
  return start !== undefined && !start.includes(0) && start.toString("latin1", 0, 2) !== "#!";
}

/** The patterns of a template, matched under the shell's options. */
function withPaths(plan: Plan): Plan {
  if (plan.kind !== "command") return plan;
  const expand = (word: Word): readonly Word[] => {
    if (typeof word === "string" || word.kind !== "pattern") return [word];
    const pieces = word.parts.map((part) =>
      typeof part === "object" && "wild" in part ? part : spell({ kind: "joined", parts: [part] }),
    );
    const join = (plain: (text: string) => string): string =>
      pieces.map((piece) => (typeof piece === "string" ? plain(piece) : piece.wild)).join("");
    return expandPaths(join(String), join(escapePattern));
  };
  return { ...plan, words: plan.words.flatMap(expand) };
}

/** Starts a command as bash would find it, and under the limits that `ulimit` has set. */
function asBashStarts(shell: Shell, plan: Plan, launcher: readonly string[]): Plan {
  const [name, ...args] = plan.kind === "command" ? plan.words : [];
  if (plan.kind !== "command" || typeof name !== "string" || plan.fork || platform.hasCommandLines) return plan;
  const ownPath = ownPathOf(plan);
  const [path] = programPaths(name, ownPath);
  if (path === undefined) {
    // pipewright's own commands stand in for what the system lacks, and not for what the script's PATH hides.
    const isHidden = !isBuiltin(name) && programPaths(name, SYSTEM_PATH).length > 0;
    return isHidden ? { ...plan, settings: { builtins: "never", ...plan.settings } } : plan;
  }
  const isExported = ownPath !== undefined || shell.scopes.find("PATH")?.attributes.includes("x");
  const words = isBareScript(path) ? ["bash", path, ...args] : [isExported ? name : path, ...args];
  const limits = shell.limits.size > 0 ? (limiter()?.launcher(shell.limits) ?? []) : [];
  // env would take such a name for a variable or an option.
  const shield = /=|^-/.test(String(words[0])) ? [] : launcher;
  return { ...plan, assignments: [...plan.assignments, ["_", path]], words: [...limits, ...shield, ...words] };
}

const SUCCESS: Plan = { ...command(["true"]), settings: { builtins: "prefer" } };

/** A pipe or a list with settings runs as one plan. This has it ignore the failures that bash would. */
function judgedAsInBash(shell: Shell, plan: Plan): Plan {
  if (!("parts" in plan) || plan.settings.via) return plan;
  const stops = shell.options.has("errexit") && shell.testing === 0;
  const ignored =
    plan.kind === "pipe"
      ? shell.options.has("pipefail")
        ? 0
        : plan.parts.length - 1
      : stops
        ? 0
        : (plan.semicolons ?? 0);
  const parts = plan.parts.map((part) => judgedAsInBash(shell, part));
  return { ...plan, parts: parts.map((part, index) => (index < ignored ? sequence(part, "or", SUCCESS) : part)) };
}

/** Starts a plan with the shell's directory, environment and descriptors. */
export function startProgram(shell: Shell, plan: Plan, { launcher, watch }: Shield): Running {
  claimProcess(shell);
  const io = Object.fromEntries(
    [0, 1, 2, ...shell.fds.keys()].map((fd): [number, DirectTarget] => {
      const descriptor = shell.fds.get(fd);
      return [fd, descriptor ? { kind: "fd", fd: descriptor.fd } : { kind: "null" }];
    }),
  );
  const directory = shell.parent && { cwd: shell.directory };
  const defaults = { ...directory, cleanEnv: true, env: environmentOf(shell), io, nothrow: true };
  const own = asBashStarts(shell, withPaths(judgedAsInBash(shell, plan)), launcher);
  const whole = { ...own, redirects: [], settings: underlay(defaults, own.settings) };
  flush();
  if (callerContext().place)
    warn(
      "NO_EFFECT",
      "within() does not reach a translated script, which has its own directory and variables. Use its cd and export.",
    );
  const run = atPlace(undefined, () => new Run(whole, callSite(), new StdoutSink(false)));
  run.context.needsPids = true;
  run.context.isOfShell = followsBash;
  const running = shell.masked(() => new Running(run));
  watch?.(running);
  return running;
}

/** The status that bash gives for a run, where SIGPIPE counts like any other signal. */
export async function statusOfRun(running: Running): Promise<number> {
  const { stages, exitCode } = await running.wait();
  const { status } = stages.at(-1) as StageResult;
  if (status.kind === "unstarted") complain(status.reason);
  return exitCode || (stages.length === 1 && isBrokenPipe(status) ? 141 : 0);
}

/** Runs `body` with a plan's own redirections, which it may end early. The status is 1 if one of them fails. */
export async function withRedirectionsOf(
  shell: Shell,
  plan: Plan,
  body: (restore: () => void) => Promise<number>,
): Promise<number> {
  const fds = new CommandFds(shell);
  try {
    if (plan.redirects.length > 0 && !(await fds.apply(redirectionsOf(plan)))) return 1;
    return await body(fds.restore);
  } finally {
    fds.restore();
  }
}

async function waitInForeground(shell: Shell, running: Running, restore: () => void): Promise<number> {
  for (const each of shell.waiters) each.running.add(running);
  const takeInterruptBack = leaveInterruptTo(shell);
  let status = 1;
  try {
    status = await statusOfRun(running);
    if (hasSignalTraps()) await straySignalsHandled();
    // Ctrl-C reaches the program and the script together, but the program's end may be heard first.
    if (status === 130 || scriptShell().traps.size > 0) await twoTurns();
    restore();
    const result = await running.wait();
    const { argv, status: ending } = result.stages.at(-1) as StageResult;
    shell.lastRuns.ended(result);
    // Under `set -e` the script's end tells of it.
    const isTold = shell.options.has("errexit") && shell.testing === 0;
    if (result.stoppedBy && result.stoppedBy !== "abort" && !isTold) complain(shell.lastRuns.describe(status) ?? "");
    // A program that has crashed cannot say so itself.
    if (!shell.parent && ending.kind === "signaled" && CRASHES.includes(ending.signal))
      complain(`${argv[0]}: killed by ${ending.signal}`);
    return status;
  } finally {
    takeInterruptBack(status);
    for (const each of shell.waiters) each.running.delete(running);
  }
}

/** Runs one command in the current shell, with its own redirections, and gives its status. */
export async function runProgramIn(shell: Shell, given: Plan): Promise<number> {
  const plan = withPaths(given);
  const shield = shell.isShielded ? await findShield() : NO_SHIELD;
  owner().catchUp();
  await checkSignals();
  if (plan.kind === "command") trace(plan.words.map(displayWord));
  // Awaited, so that a stop finds the caller on the stack.
  return await withRedirectionsOf(shell, plan, async (restore) => {
    flush();
    await drained(shell.fds.values());
    return await asCommand(shell, () => waitInForeground(shell, startProgram(shell, plan, shield), restore), restore);
  });
}
