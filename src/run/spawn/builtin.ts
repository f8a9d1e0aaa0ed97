// The part that is loaded for built-in commands.

import { ignore } from "../../base/promise.js";
import { show } from "../../base/show.js";
import type { Timer } from "../../base/timer.js";
import { BUILT_IN_COMMANDS } from "../../builtins/index.js";
import { Unsupported } from "../../builtins/support/errors.js";
import type { Job } from "../../builtins/support/io.js";
import { Io } from "../../builtins/support/io.js";
import type { Exit } from "../../engine/engine.js";
import { waiting } from "../../engine/load-waiting.js";
import type { Environment } from "../../engine/platform/platform.js";
import { StartFailure } from "../../engine/start-failure.js";
import type { BuiltinName } from "../../plan/builtin-names.js";
import type { Status } from "../../result/status.js";
import { directoryOf } from "../check/paths.js";
import type { Frame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import { runInProcess } from "./in-process.js";

/** What runs these words as a built-in command, or which of them it does not know. */
export function prepareBuiltin(argv: readonly string[], env: Environment): Job | Unsupported {
  const [name, ...args] = argv as [BuiltinName, ...string[]];
  try {
    return BUILT_IN_COMMANDS[name](args, env);
  } catch (error) {
    return error instanceof Unsupported ? error : () => Promise.reject(error);
  }
}

export function refusal(name: string, { message }: Unsupported): StartFailure {
  const reason = `program ${show(name)} was not found in PATH, and the built-in ${name} does not know ${message}`;
  return new StartFailure("ENOTSUP", `${reason}. Install the program, or do without that`, 127);
}

/** Runs a built-in command between the stage's descriptors. */
export async function runBuiltin(frame: Frame, stage: Stage, job: Job): Promise<Exit> {
  const { context, scope } = frame;
  const place = {
    directory: directoryOf(context, stage.inherited),
    openFifo: (path: string, reading: boolean) => waiting().openFifo(path, reading, scope),
    hold: (timer: Timer) => context.hold(scope, timer),
  };
  let finished: Promise<Status> | undefined;
  stage.isBuiltin = true;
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
}
