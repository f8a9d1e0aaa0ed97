import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { show } from "../../base/show.js";
import type { Exit } from "../../engine/engine.js";
import { StartFailure } from "../../engine/start-failure.js";
import type { Command } from "../../plan/plan.js";
import { type Remote, remoteArgv } from "../../plan/remote.js";
import { changesOf } from "../check/environment.js";
import type { Frame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import { StageFailure } from "../state/stage-failure.js";
import { runProgram } from "./program.js";

/** What ssh exits with when it fails itself, and passes on when the remote command exits with it. */
const SSH_FAILURE = 255;

/** Runs a command through the ssh client at `file`. */
export async function runRemotely(frame: Frame, stage: Stage, remote: Remote, file: string): Promise<Exit> {
  const { run, scope } = frame;
  const { inherited, argv } = stage;
  // The client's own messages go to a file. That keeps them out of the stage's stderr, and tells the two 255s apart.
  const folder = mkdtempSync(join(tmpdir(), "pipewright-ssh-"));
  const log = join(folder, "log");
  scope.onClose(() => rmSync(folder, { recursive: true, force: true }));
  writeFileSync(log, "");
  const env = changesOf(stage.plan as Command, run, inherited);
  const [client, ...rest] = remoteArgv(remote, { argv, cwd: inherited.cwd, env, cleanEnv: inherited.cleanEnv });
  const logged = [client as string, "-E", log, "-o", "LogLevel=INFO", ...rest];
  const exit = await runProgram(frame, stage, { file, argv: logged, env: run.env });
  if (stage.stopped || exit.status.kind !== "exited" || exit.status.code !== SSH_FAILURE) return exit;
  const complaints = readFileSync(log, "utf8")
    .split(/[\r\n]+/)
    .filter((line) => line !== "" && !line.startsWith("Warning: Permanently added"));
  if (complaints.length === 0) return exit;
  const failure = new StartFailure(
    "ESSH",
    `the ssh connection to ${show(remote.host)} failed: ${complaints.slice(-2).join(" ")}`,
    SSH_FAILURE,
  );
  throw StageFailure.of(stage, failure).isolate();
}
