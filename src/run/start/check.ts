import { accessSync, constants, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { show } from "../../base/show.js";
import { isPermitted } from "../../engine/permissions.js";
import { descriptorNamed, settingRedirects } from "../../plan/order.js";
import type { Command, FileTarget, Redirect, Text } from "../../plan/plan.js";
import type { Surroundings } from "../../plan/surroundings.js";
import type { Launch, Prepared } from "../state/frame.js";
import type { Shared } from "../state/shared.js";
import { stageAt, type Task } from "../state/task.js";
import { matchGlob } from "./arguments.js";
import { environmentOf, searchPathOf, textOf } from "./environment.js";
import { StartFailure } from "./failure.js";
import { findProgram } from "./lookup.js";
import { checkDirectory, directoryOf, within } from "./paths.js";

/**
 * Checks all that starts together with `task` before any of it does, and before any file is truncated.
 * The steps of a sequence are left for their turn, since earlier steps may make what later ones need.
 */
export function checkLaunch(run: Shared, task: Task, launch: Launch): void {
  const { plan, stage, around } = task;
  try {
    if (stage && plan.kind === "command") launch.prepared.set(stage, prepare(run, plan, around));
  } catch (error) {
    throw StartFailure.from(error).blaming(stageAt(task, 0));
  }
  for (const inner of [...(plan.kind === "pipe" ? task.parts : []), ...task.sides]) {
    if (!inner.plan.settings.retry) checkLaunch(run, inner, launch);
  }
  if (run.interceptor?.dry) return;
  for (const redirect of [...settingRedirects(plan.settings), ...(plan.kind === "tee" ? plan.redirects : [])]) {
    checkRedirect(run, task, redirect);
  }
}

function prepare(run: Shared, command: Command, around: Surroundings): Prepared {
  const { interceptor } = run;
  const directory = directoryOf(run, around);
  const name = textOf(command.words[0] as Text, run, around);
  const fake = interceptor?.fakeFor(name);
  if (!fake && interceptor?.strict) {
    throw new StartFailure("EPERM", `program ${show(name)} has no fake, and { strict: true } refuses real ones`, 126);
  }
  // A fake needs no directory, and the command that would have made it may be a fake too.
  if (!fake && around.localCwd !== undefined) checkDirectory(directory);
  // The ssh client is the parent's; the settings are for the command on the other side.
  const client = fake ? undefined : around.via?.client[0];
  const env = client ? run.env : environmentOf(command, run, around);
  const program = fake ?? findProgram(client ?? name, searchPathOf(env, run), directory);
  const globs = new Map<number, string[]>();
  for (const [index, word] of command.words.entries()) {
    if (typeof word !== "string" && word.kind === "glob")
      globs.set(index, matchGlob(word, directory, interceptor?.dry ?? false));
  }
  return { program, env, globs };
}

function checkRedirect(run: Shared, task: Task, { fd, target }: Redirect): void {
  if (target.kind !== "file") return;
  const name = textOf(target.path, run, task.around);
  const path = within(directoryOf(run, task.around), name);
  try {
    if (descriptorNamed(name) === undefined) checkFile(path, target);
  } catch (error) {
    throw StartFailure.ofFile(error, path, target.mode).blaming(stageAt(task, fd));
  }
}

function checkFile(path: string, { mode, atomic }: FileTarget): void {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats?.isDirectory()) throw Object.assign(new Error("is a directory"), { code: "EISDIR" });
  if (mode === "read") accessSync(path, constants.R_OK);
  else accessSync(stats ? path : dirname(path), constants.W_OK);
  // `access` asks the permission model only about reading.
  const written = atomic ? join(dirname(path), ".temporary") : path;
  if (mode !== "read" && !isPermitted("fs.write", written)) {
    const denial = {
      code: "ERR_ACCESS_DENIED",
      permission: "FileSystemWrite",
      resource: atomic ? dirname(path) : path,
    };
    throw Object.assign(new Error("access denied"), denial);
  }
}
