import { constants, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { lazy } from "../../base/lazy.js";
import { statOf, within } from "../../base/paths.js";
import { show } from "../../base/show.js";
import { isSingleExecutable } from "../../engine/parent/real-process.js";
import { checkAccess, isPermitted } from "../../engine/permissions.js";
import { platform } from "../../engine/platform/current.js";
import type { Executable } from "../../engine/platform/platform.js";
import { StartFailure } from "../../engine/start-failure.js";
import { latePartsOf } from "../../plan/contents.js";
import { displayWord } from "../../plan/display-word.js";
import type { InheritedSettings } from "../../plan/inherited.js";
import { descriptorNamed, settingRedirects } from "../../plan/order.js";
import type { Command, Fork, Redirect } from "../../plan/plan.js";
import { surroundings } from "../../plan/surroundings.js";
import type { FileTarget } from "../../plan/target.js";
import type { Text } from "../../plan/text.js";
import type { RunContext } from "../state/context.js";
import type { Invocation } from "../state/interceptor.js";
import type { ResolvedCommand } from "../state/stage.js";
import { StageFailure } from "../state/stage-failure.js";
import { stageAt, type Task } from "../state/task.js";
import { checkNames, matchGlob } from "./arguments.js";
import { chooseProgram } from "./builtin-choice.js";
import { checkVariables, environmentOf, searchPathOf, textOf } from "./environment.js";
import { findProgram } from "./lookup.js";
import { keepOwnFiles } from "./own-files.js";
import { checkDirectory, directoryOf } from "./paths.js";

export const lateParts: () => typeof import("#late-parts") = lazy(() => require("#late-parts"));

/** Whether a task is checked by itself: once its command substitutions have run, or so that it can fail alone. */
export const isCheckedLate = ({ outputs, inherited, source }: Task): boolean =>
  outputs.length > 0 || (inherited.likeBash && latePartsOf(source).length > 0);

/**
 * Checks all that starts together with `task` before any of it does, and before any file is truncated.
 * The steps of a sequence are left for their turn, since earlier steps may make what later ones need.
 */
export function checkTask(context: RunContext, task: Task, outputs?: readonly string[]): void {
  const { stage, inherited } = task;
  if (!outputs && isCheckedLate(task)) return;
  try {
    if (latePartsOf(task.source).length > 0) task.plan = lateParts().withValues(context, task, outputs ?? []);
    if (stage && task.plan.kind === "command") stage.resolved = resolveCommand(context, task.plan, inherited);
  } catch (error) {
    throw StageFailure.of(stageAt(task, 0), error);
  }
  const { plan } = task;
  for (const inner of [...(plan.kind === "pipe" ? task.parts : []), ...task.substitutions]) {
    if (!inner.plan.settings.retry) checkTask(context, inner);
  }
  if (context.interceptor?.dry) return;
  for (const redirect of [...settingRedirects(plan.settings), ...(plan.kind === "tee" ? plan.redirects : [])]) {
    checkRedirect(context, task, redirect);
  }
}

function resolveCommand(context: RunContext, command: Command, inherited: InheritedSettings): ResolvedCommand {
  const { interceptor } = context;
  const directory = directoryOf(context, inherited);
  const name = textOf(command.words[0] as Text, context, inherited);
  const kind = command.fork ? "forked" : inherited.via ? "remote" : "local";
  const decision = interceptor?.decide({ program: name, kind }, () => describeCall(context, command, inherited));
  if (decision && "refusal" in decision) throw new StartFailure("EPERM", decision.refusal, 126);
  const [fake, guard] = typeof decision === "function" ? [decision] : [undefined, decision];
  // A fake needs no directory, and the command that would have made it may be a fake too.
  if (!fake && inherited.localCwd !== undefined) checkDirectory(directory);
  else if (!fake && context.place?.cwd !== undefined) checkDirectory(directory, "within()");
  // The ssh client is the parent's; the settings are for the command on the other side.
  const client = fake || command.fork ? undefined : inherited.via?.client[0];
  const env = client ? context.env : environmentOf(command, context, inherited);
  const strict = context.engine.fallsBackToShell || inherited.user !== undefined;
  const lookup = { directory, searchPath: searchPathOf(env, context), env: env ?? process.env, strict };
  const knownArgv = (): string[] =>
    command.words.map((word) =>
      typeof word === "string" || word.kind === "joined" ? textOf(word, context, inherited) : "…",
    );
  const choose = (): ResolvedCommand["program"] => {
    try {
      return chooseProgram(knownArgv, name, inherited, lookup.env, () => findProgram(client ?? name, lookup));
    } catch (error) {
      // A script without #! is not among these, since bash would run it.
      if (inherited.likeBash && error instanceof StartFailure && /^E(?:NOENT|ACCES|ISDIR|NOTDIR)$/.test(error.code))
        return error;
      throw error;
    }
  };
  const program = fake ?? (command.fork ? nodeFor(command.fork) : choose());
  const isProcess = "file" in program;
  if (!fake) keepOwnFiles(name, knownArgv);
  if (!inherited.via)
    context.reads?.command(command.fork ? ["node", fileURLToPath(command.fork.url)] : knownArgv(), directory);
  // An argument that an interpreter cannot take is refused now, before anything has started.
  if (isProcess && !client) program.argsFor?.(command.words.slice(1).filter((word) => typeof word === "string"));
  const globs = new Map<number, string[]>();
  for (const [index, word] of command.words.entries()) {
    if (typeof word !== "string" && word.kind === "glob")
      globs.set(index, matchGlob(word, directory, interceptor?.dry ?? false));
  }
  if (isProcess) checkVariables(context, inherited, env);
  if (isProcess) for (const names of globs.values()) checkNames(context, inherited, names);
  if (isProcess && surroundings().hasRawBytes) {
    const words = command.words.flatMap((word) =>
      typeof word === "string" || word.kind === "joined" ? textOf(word, context, inherited) : [],
    );
    checkNames(context, inherited, [...words, ...Object.values(env ?? {}).map(String)], "value");
  }
  return { program, env, guard, globs };
}

/** A command as it is known before its globs and substitutions are expanded. */
function describeCall(context: RunContext, command: Command, inherited: InheritedSettings): Invocation {
  return {
    argv: command.words.map(displayWord),
    cwd: inherited.via ? (inherited.cwd ?? ".") : directoryOf(context, inherited),
    env: environmentOf(command, context, inherited) ?? process.env,
    accept: inherited.accept,
    mask: context.masker.mask,
  };
}

function nodeFor({ url }: Fork): Executable {
  const path = fileURLToPath(url);
  if (isSingleExecutable())
    throw new StartFailure("ENOSYS", 'forked() needs Node, and this is a single executable. Use cmd("node", …)', 126);
  if (statOf(path)?.isFile()) return { file: process.execPath };
  const fix = 'Give it as new URL("./name.js", import.meta.url)';
  throw new StartFailure("ENOENT", `the module ${show(path)} was not found. ${fix}`, 127);
}

function checkRedirect(context: RunContext, task: Task, { fd, target }: Redirect): void {
  if (target.kind !== "file") return;
  const name = textOf(target.path, context, task.inherited);
  const path = within(directoryOf(context, task.inherited), name);
  try {
    if (descriptorNamed(name) === undefined && !platform.isNullDevice(name)) checkFile(path, target);
  } catch (error) {
    throw StageFailure.of(stageAt(task, fd), StartFailure.ofFile(error, path, target.mode));
  }
}

function checkFile(path: string, { mode, atomic }: FileTarget): void {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats?.isDirectory()) throw Object.assign(new Error("is a directory"), { code: "EISDIR" });
  if (mode === "read") checkAccess(path, constants.R_OK);
  else checkAccess(stats ? path : dirname(path), constants.W_OK);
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
