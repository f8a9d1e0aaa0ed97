// The part that is loaded for built-in commands.

import { ignore } from "../../base/promise.js";
import { BUILT_IN_COMMANDS } from "../../builtins/index.js";
import { Unsupported } from "../../builtins/support/errors.js";
import type { BuiltinWork } from "../../builtins/support/io.js";
import { Io } from "../../builtins/support/io.js";
import type { StageAccess, StartOptions } from "../../builtins/support/stage-access.js";
import type { Exit } from "../../engine/engine.js";
import { waiting } from "../../engine/load-waiting.js";
import { platform } from "../../engine/platform/current.js";
import type { Environment } from "../../engine/platform/platform.js";
import { StartFailure } from "../../engine/start-failure.js";
import { STAGE_ENDED } from "../../io/ports.js";
import type { Sink } from "../../io/sink.js";
import type { BuiltinName } from "../../plan/builtin-names.js";
import { command } from "../../plan/compose.js";
import { inherit } from "../../plan/inherited.js";
import type { Status } from "../../result/status.js";
import { checkStaysInLaw, LAW_FOLDER } from "../check/confinement.js";
import { searchPathOf } from "../check/environment.js";
import { candidates } from "../check/lookup.js";
import { directoryOf } from "../check/paths.js";
import { NULL_ENTRY } from "../state/fd-table.js";
import type { Frame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import { createTask, type Task } from "../state/task.js";
import { runInProcess } from "./in-process.js";

/** A result lists this many of the commands that one built-in starts, and as many more that have failed. */
const MOST_LISTED = 1000;

/** What runs these words as a built-in command, or which of them it does not know. */
export function prepareBuiltin(argv: readonly string[], env: Environment): BuiltinWork | Unsupported {
  const [name, ...args] = argv as [BuiltinName, ...string[]];
  try {
    return BUILT_IN_COMMANDS[name](args, env);
  } catch (error) {
    return error instanceof Unsupported ? error : () => Promise.reject(error);
  }
}

export function refusal(name: string, { message }: Unsupported): StartFailure {
  const problem = `the built-in ${name} does not know ${message}. Install the program, or do without that`;
  return new StartFailure("ENOTSUP", (show) => `program ${show(name)} was not found in PATH, and ${problem}`, 127);
}

/** Runs a built-in command between the stage's descriptors. `execute` runs what that starts. */
export async function runBuiltin(
  frame: Frame,
  stage: Stage,
  job: BuiltinWork,
  execute: (frame: Frame) => Promise<unknown>,
): Promise<Exit> {
  const { context, scope } = frame;
  const directory = directoryOf(context, stage.inherited);
  const env = stage.resolved?.env ?? process.env;
  if (process.env[LAW_FOLDER]) checkStaysInLaw(process.env[LAW_FOLDER], stage.argv, directory);
  const fds = job.startsCommands ? frame.fds.copy() : undefined;
  const running = new Set<Promise<unknown>>();
  const place: StageAccess = {
    directory,
    openFifo: (path, reading) => waiting().openFifo(path, reading, scope),
    hold: (timer) => context.hold(scope, timer),
    onClose: (undo) => scope.onClose(undo),
    findPrograms: (name) =>
      [...candidates(name, { searchPath: searchPathOf(env, context), directory, env })].flatMap(({ file, stats }) =>
        platform.isExecutable(file, stats) ? file : [],
      ),
    async start(argv, options) {
      if (!fds || !stage.interrupt) throw STAGE_ENDED;
      const task = nestedTask(stage, argv, options);
      const own = options.withoutInput ? fds.copy().set(0, NULL_ENTRY) : fds.copy();
      frame.task.started.push(task);
      const ended = execute({ ...frame, task, fds: own, startGroup: undefined });
      running.add(ended);
      await ended;
      running.delete(ended);
      const { started } = frame.task;
      if (started.length > MOST_LISTED * (task.failed ? 2 : 1)) started.splice(started.lastIndexOf(task), 1);
      return (task.stage as Stage).status;
    },
  };
  let finished: Promise<Status> | undefined;
  stage.isBuiltin = true;
  try {
    const exit = await runInProcess(
      frame,
      stage,
      () => true,
      (ports) => {
        finished = new Io(stage.argv[0] as string, ports, place).run(job);
        return finished;
      },
    );
    // After a stop it has its own files to close or remove, and then must touch nothing more.
    if (finished && stage.stopped) await finished.catch(ignore);
    return exit;
  } finally {
    fds?.release();
    if (running.size > 0) await Promise.all(running);
  }
}

/** It has the settings of the stage, but for those that were about that command alone. */
function nestedTask(
  { inherited, stderrListeners }: Stage,
  argv: readonly string[],
  { env, directory }: StartOptions,
): Task {
  const settings = { ...inherited, env, cleanEnv: true, localBin: false, argv0: undefined, accept: [0] };
  const task = createTask(command(argv), directory === undefined ? settings : inherit(settings, { cwd: directory }));
  // A session or a service waits for what `env NAME=value server` says.
  const unending = (sink: Sink): Sink => ({ write: (chunk) => sink.write(chunk), end: () => undefined });
  (task.stage as Stage).stderrListeners = stderrListeners && {
    raw: unending(stderrListeners.raw),
    masked: unending(stderrListeners.masked),
  };
  return task;
}
