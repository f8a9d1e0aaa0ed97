import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { show } from "../../base/show.js";
import type { Exit } from "../../engine/engine.js";
import type { Command } from "../../plan/plan.js";
import { type Remote, remoteArgv } from "../../plan/remote.js";
import { changesOf } from "../start/environment.js";
import { StartFailure } from "../start/failure.js";
import type { TaskFrame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import { runProgram } from "./program.js";

/** What ssh exits with when it fails itself, and passes on when the remote command exits with it. */
const SSH_FAILURE = 255;

/** Runs a command through the ssh client at `file`. */
export async function runRemotely(frame: TaskFrame, stage: Stage, remote: Remote, file: string): Promise<Exit> {
  const { run, scope } = frame;
  const { around, argv } = stage;
  // The client's own messages go to a file. That keeps them out of the stage's stderr, and tells the two 255s apart.
  const folder = mkdtempSync(join(tmpdir(), "pipewright-ssh-"));
  const log = join(folder, "log");
  scope.onClose(() => rmSync(folder, { recursive: true, force: true }));
  writeFileSync(log, "");
  const env = changesOf(stage.plan as Command, run, around);
  const [client, ...rest] = remoteArgv(remote, { argv, cwd: around.cwd, env, cleanEnv: around.cleanEnv });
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
  failure.isolated = true;
  throw failure;
}
