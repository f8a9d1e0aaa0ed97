import { fchmodSync, fstatSync } from "node:fs";
import { codeOf } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";
import { show } from "../../base/show.js";
import { now } from "../../base/timer.js";
import type { Child, Exit, SpawnRequest } from "../../engine/engine.js";
import type { FileDescriptor } from "../../engine/file-descriptor.js";
import { lendOwnDescriptors } from "../../engine/parent/outputs.js";
import { isTerminal } from "../../engine/parent/terminal.js";
import { platform } from "../../engine/platform/current.js";
import { foreignBinary, isFormatError } from "../../engine/platform/executable.js";
import type { Executable } from "../../engine/platform/platform.js";
import { LONGEST_STRING } from "../../engine/platform/platform.js";
import { mergeVariables } from "../../engine/platform/variables.js";
import { sinceBoot } from "../../engine/processes/table.js";
import { StartFailure } from "../../engine/start-failure.js";
import { directoryOf } from "../check/paths.js";
import type { Frame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import { saveTerminal } from "../supervise/active-runs.js";
import { mayBeOfGroup, untilSignalHeard } from "../supervise/group-signals.js";
import { followSuspension } from "../supervise/script.js";
import { begin } from "./lifecycle.js";

type Launch = Pick<SpawnRequest, "file" | "argv" | "verbatim" | "env"> & {
  /** Where to start it, if it enters the stage's directory by itself. */
  readonly startIn?: string | undefined;
};

export function toProgram(
  { file, argsFor, verbatim, env: extra }: Executable,
  argv: readonly string[],
  env: Launch["env"],
): Launch {
  return {
    file,
    argv: argsFor ? [file, ...argsFor(argv.slice(1))] : argv,
    verbatim,
    env: extra ? mergeVariables([...Object.entries(env ?? process.env), ...Object.entries(extra)]) : env,
  };
}

/** Runs one process to its end. It is not async, so that a refused start throws before the next stage starts. */
export function runProgram(frame: Frame, stage: Stage, program: Launch): Promise<Exit> {
  const { pid, exited } = spawn(frame, stage, program);
  const { terminal: shared } = frame;
  if (stage.inherited.ownGroup || shared) stage.group = pid;
  if (shared && shared.leader?.livePid === undefined) shared.leader = stage;
  if (pid !== undefined) begin(frame, stage);
  return exited.then(
    (exit) => {
      // The number of an empty group may be given to anybody.
      if (stage.group !== undefined && !platform.signalGroup(stage.group, 0)) stage.group = undefined;
      return mayBeOfGroup(exit.status) && !stage.stopped ? untilSignalHeard().then(() => exit) : exit;
    },
    (error) => Promise.reject(explainRefusal(error, program, stage)),
  );
}

function spawn(frame: Frame, stage: Stage, program: Launch): Child {
  const { context, scope } = frame;
  const terminal = frame.terminal?.terminal;
  const newSession = stage.inherited.ownGroup || terminal !== undefined;
  const directory = program.startIn ?? directoryOf(context, stage.inherited);
  const cwd = directory === context.cwd && context.isParentInCwd ? undefined : directory;
  const fds = frame.fds.open(stage, scope, () => true);
  const giveBack = lendOwnDescriptors(fds);
  scope.onClose(giveBack);
  try {
    const { user } = stage.inherited;
    if (user) for (const end of fds.values()) letOthersReopen(end);
    const stdin = fds.get(0);
    const parentDeathSignal = context.detached ? undefined : stage.stopWith.signal;
    stage.readsTerminal = stdin !== undefined && stdin.fd >= 0 && !stdin.traits.id && isTerminal(stdin.fd);
    saveTerminal(context.engine);
    // Before the spawn, because Ctrl-Z can come the moment that the process runs.
    if (newSession) followSuspension();
    stage.startedAt = now();
    stage.bornAt ??= sinceBoot();
    stage.child = context.hold(
      scope,
      context.engine.spawn({ ...program, cwd, fds, newSession, terminal, parentDeathSignal, user }),
    );
    return stage.child;
  } catch (error) {
    throw explainRefusal(error, program, stage);
  } finally {
    for (const end of fds.values()) {
      end.lent = true;
      if (end.traits.id) stage.pipeEnds.push(end.traits.id);
      end.release();
    }
  }
}

/** Opening /dev/stdin opens the pipe anew, which takes its permission. Only those who hold it have a path to it. */
function letOthersReopen({ fd, traits }: FileDescriptor): void {
  if (fd < 0 || traits.borrowed) return;
  orElse(undefined, () => (traits.id?.pipe.link || fstatSync(fd).nlink === 0) && fchmodSync(fd, 0o666));
}

/** The kernel refused what the check before the start had passed. */
function explainRefusal(error: unknown, { file, argv, env }: Launch, { inherited: { user } }: Stage): StartFailure {
  const code = codeOf(error);
  if (code === "E2BIG" || (code === "ENAMETOOLONG" && argv.join(" ").length > 32_000))
    return new StartFailure(code, whatIsTooLong(argv, env ?? process.env), 126);
  if (code === "ENOENT")
    return new StartFailure(
      code,
      (show) => `program ${show(file)} needs a loader or interpreter that does not exist`,
      127,
    );
  if (user && (code === "EPERM" || code === "EACCES")) {
    const reason =
      code === "EPERM"
        ? "the script lacks the privilege to change users. Run it as root, or leave out .user()"
        : "that user may not run it, or enter its directory";
    return new StartFailure(code, (show) => `program ${show(file)} cannot be run as user ${user.uid}: ${reason}`, 126);
  }
  if (isFormatError(error)) return foreignBinary(file);
  return StartFailure.from(error, (show) => `program ${show(file)} could not be run`);
}

function whatIsTooLong(argv: readonly string[], env: NonNullable<Launch["env"]>): string {
  const sum = (sizes: number[]): number => sizes.reduce((total, size) => total + size, 0);
  const bytes = sum(argv.map((word) => Buffer.byteLength(word)));
  const variables = Object.entries(env).map(([name, value = ""]) => ({ name, size: Buffer.byteLength(value) }));
  const [largest] = variables.sort((a, b) => b.size - a.size);
  if (
    largest &&
    (largest.size + largest.name.length + 1 >= LONGEST_STRING ||
      (bytes < LONGEST_STRING && sum(variables.map(({ size }) => size)) > bytes))
  ) {
    return `the environment is too large: variable ${show(largest.name)} has ${largest.size} bytes. Pass the data with .input() or in a file`;
  }
  const size = `${argv.length} arguments of ${bytes} bytes in all, plus the environment`;
  return `the argument list is too long (${size}). Pass the data with .input(), or split it with batches() or xargs`;
}
