import { writeSync } from "node:fs";
import { orElse } from "../base/errors.js";
import { statOf } from "../base/paths.js";
import { quotePlainly } from "../base/quote.js";
import { Secret } from "../base/secret.js";
import { twoTurns } from "../base/timer.js";
import { Pipeline } from "../builder/pipeline.js";
import { displayWord } from "../plan/display-word.js";
import type { Plan } from "../plan/plan.js";
import { underlay } from "../plan/settings.js";
import type { DirectTarget } from "../plan/target.js";
import type { Text } from "../plan/text.js";
import { HOME } from "../plan/text.js";
import type { StageResult } from "../result/result.js";
import { isBrokenPipe } from "../result/status.js";
import type { Running } from "../run/running.js";
import type { Redirection } from "./redirect.js";
import { applyRedirections, saveFds } from "./redirect.js";
import type { Shell } from "./shell.js";
import { complain, currentShell, scriptShell } from "./shell.js";

/** The redirections of a template, in the form that the shell applies. */
function redirectionsOf(shell: Shell, { redirects }: Plan): [number, Redirection][] {
  const home = String(shell.variables.get("HOME")?.value ?? "");
  const spell = (text: Text): string =>
    typeof text === "string" ? text : text.parts.map((part) => (part === HOME ? home : Secret.reveal(part))).join("");
  return redirects.map(({ fd, target }): [number, Redirection] => {
    if (target.kind === "copy") return [fd, target.of];
    if (target.kind === "hereString") return [fd, { text: `${spell(target.text)}\n` }];
    if (target.kind !== "file") throw new TypeError("run(): use inputFrom() or outputTo() for a process substitution.");
    const path = spell(target.path);
    return [fd, target.mode === "write" ? path : target.mode === "read" ? { read: path } : { append: path }];
  });
}

/** `set -x`. */
export function trace(words: readonly string[]): void {
  const { options, fds } = currentShell();
  if (options.has("xtrace"))
    orElse(0, () => writeSync(fds.get(2)?.fd ?? -1, `+ ${words.map(quotePlainly).join(" ")}\n`));
}

/** Starts a plan with the shell's directory, environment and descriptors. */
export function startProgram(shell: Shell, plan: Plan): Running {
  const io = Object.fromEntries(
    [0, 1, 2, ...shell.fds.keys()].map((fd): [number, DirectTarget] => {
      const descriptor = shell.fds.get(fd);
      return [fd, descriptor ? { kind: "fd", fd: descriptor.fd } : { kind: "null" }];
    }),
  );
  if (plan.kind === "command") trace(plan.words.map(displayWord));
  // The script may have removed the directory that it is in, and then only Node itself is still there.
  const directory = statOf(shell.cwd) ? { cwd: shell.cwd } : {};
  const settings = underlay(
    { ...directory, cleanEnv: true, env: shell.environment(), io, nothrow: true },
    plan.settings,
  );
  return new Pipeline({ ...plan, redirects: [], settings }, undefined).start();
}

/** The status that bash gives for a run, where SIGPIPE counts like any other signal. */
export async function statusOfRun(running: Running): Promise<number> {
  const { stages, exitCode } = await running.wait();
  const { status } = stages.at(-1) as StageResult;
  if (status.kind === "unstarted") complain(status.reason);
  return exitCode || (stages.length === 1 && isBrokenPipe(status) ? 141 : 0);
}

/** Runs one command in the current shell, with its own redirections, and gives its status. */
export async function runProgramIn(shell: Shell, plan: Plan): Promise<number> {
  const entries = redirectionsOf(shell, plan);
  const restore = saveFds(
    shell,
    entries.map(([fd]) => fd),
  );
  let running: Running | undefined;
  try {
    if (entries.length > 0 && !(await applyRedirections(shell, entries))) return 1;
    running = startProgram(shell, plan);
    for (const each of shell.lineage) each.running.add(running);
    const status = await statusOfRun(running);
    // Ctrl-C reaches the program and the script together, but the program's end may be heard first.
    if (scriptShell().traps.size > 0) await twoTurns();
    return status;
  } finally {
    if (running) for (const each of shell.lineage) each.running.delete(running);
    restore();
  }
}

/** Opens a command's redirections for good, in a shell that is about to start it. */
export function redirectFor(shell: Shell, plan: Plan): Promise<boolean> {
  return applyRedirections(shell, redirectionsOf(shell, plan));
}
