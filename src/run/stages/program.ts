import { codeOf } from "../../base/errno.js";
import { show } from "../../base/show.js";
import type { Exit } from "../../engine/engine.js";
import { signalGroup } from "../../engine/signals.js";
import { StartFailure } from "../start/failure.js";
import { directoryOf } from "../start/paths.js";
import type { Prepared, TaskFrame } from "../state/frame.js";
import { parentDirectory } from "../state/shared.js";
import type { Stage } from "../state/stage.js";
import { forwardSignals } from "../supervise/parent-exit.js";
import { begin } from "./lifecycle.js";

/** Runs one process to its end. It has its pid before this returns. */
export async function runProgram(
  frame: TaskFrame,
  stage: Stage,
  file: string,
  argv: readonly string[],
  env: Prepared["env"],
): Promise<Exit> {
  const { run, scope, terminal: seat } = frame;
  const { ownGroup } = stage.around;
  const newSession = ownGroup || seat !== undefined;
  const directory = directoryOf(run, stage.around);
  const cwd = directory === parentDirectory() ? undefined : directory;
  const fds = frame.fds.open(stage, scope, () => true);
  try {
    try {
      stage.startedAt = performance.now();
      stage.child = run.hold(
        scope,
        run.engine.spawn({ file, argv, env, cwd, fds, newSession, terminal: seat?.terminal }),
      );
    } finally {
      for (const end of fds.values()) {
        end.lent = true;
        if (end.traits.mark) stage.marks.push(end.traits.mark);
        end.release();
      }
    }
    const { pid, exited } = stage.child;
    if (newSession) stage.group = pid;
    if (ownGroup) forwardSignals();
    if (seat && seat.leader?.livePid === undefined) seat.leader = stage;
    if (pid !== undefined) begin(frame, stage);
    const exit = await exited;
    // The number of an empty group may be given to anybody.
    if (stage.group !== undefined && !signalGroup(stage.group, 0)) stage.group = undefined;
    return exit;
  } catch (error) {
    throw explainRefusal(error, file, argv);
  }
}

/** The kernel refused what the check before the start had passed. */
function explainRefusal(error: unknown, file: string, argv: readonly string[]): StartFailure {
  const code = codeOf(error);
  const program = `program ${show(file)}`;
  if (code === "E2BIG") {
    const size = `${argv.length} arguments of ${argv.reduce((sum, word) => sum + Buffer.byteLength(word), 0)} bytes in all`;
    return new StartFailure(
      code,
      `the argument list is too long (${size}, plus the environment). Pass the data with .input() or through xargs`,
      126,
    );
  }
  if (code === "ENOENT")
    return new StartFailure(code, `${program} needs a loader or interpreter that does not exist`, 127);
  if (code === "ENOEXEC") return new StartFailure(code, `${program} is not a binary that this machine can run`, 126);
  return StartFailure.from(error, `${program} could not be run`);
}
