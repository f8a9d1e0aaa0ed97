import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { show } from "../../base/show.js";
import type { Exit } from "../../engine/engine.js";
import type { Executable } from "../../engine/platform/platform.js";
import { StartFailure } from "../../engine/start-failure.js";
import type { Command } from "../../plan/plan.js";
import { type Remote, remoteArgv } from "../../plan/remote.js";
import { changesOf } from "../check/environment.js";
import { NULL_ENTRY } from "../state/fd-table.js";
import type { Frame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import { StageFailure } from "../state/stage-failure.js";
import { runProgram, toProgram } from "./program.js";

/** What ssh exits with when it fails itself, and passes on when the remote command exits with it. */
const SSH_FAILURE = 255;

/**
 * What OpenSSH says only before a session has begun. Callers retry on `unstarted`, so it is reported for nothing else:
 * after any other message the command may have run.
 */
const BEFORE_SESSION = [
  /^ssh: (?:connect to host|Could not resolve hostname) /,
  /^(?:kex_exchange_identification|ssh_exchange_identification|banner exchange): /,
  /^Connection timed out during banner exchange/,
  /^Unable to negotiate with /,
  /^Host key verification failed/,
  /^\S+: Permission denied \(/,
  /^Received disconnect from \S+ port \d+:2: Too many authentication failures/,
  /^(?:Can't open user config file|Bad owner or permissions on) /,
  /^command-line:? line 0: |: terminating, \d+ bad configuration options$/,
  /^exec request failed on channel /,
];

/** Runs a command through the ssh client. */
export async function runRemotely(frame: Frame, stage: Stage, remote: Remote, ssh: Executable): Promise<Exit> {
  const { context, scope } = frame;
  const { inherited, argv } = stage;
  if (
    remote.terminal &&
    !frame.terminal &&
    !context.needsPids &&
    !frame.fds.get(0)?.isInteractive &&
    frame.fds.get(0) !== NULL_ENTRY
  ) {
    const reason = "a remote terminal alters its input and never ends it. Leave out { terminal: true }, or add .pty()";
    throw new StartFailure("ENOTSUP", `it is fed data, but ${reason}`, 126);
  }
  // The client's own messages go to a file. That keeps them out of the stage's stderr, and tells the two 255s apart.
  const folder = mkdtempSync(join(tmpdir(), "pipewright-ssh-"));
  const log = join(folder, "log");
  scope.onClose(() => rmSync(folder, { recursive: true, force: true }));
  writeFileSync(log, "");
  const env = changesOf(frame.task.plan as Command, context, inherited);
  const [client, ...rest] = remoteArgv(remote, { argv, cwd: inherited.cwd, env, cleanEnv: inherited.cleanEnv });
  const logged = [client as string, "-E", log, ...rest];
  const exit = await runProgram(frame, stage, toProgram(ssh, logged, context.env));
  if (stage.stopped || exit.status.kind !== "exited" || exit.status.code !== SSH_FAILURE) return exit;
  const complaints = readFileSync(log, "utf8")
    .split(/[\r\n]+/)
    .filter((line) => line !== "" && !/^(?:Warning: Permanently added|debug\d: )/.test(line));
  const mayHaveBegun = complaints.some((line) => line.includes("read from master failed"));
  if (mayHaveBegun || !complaints.some((line) => BEFORE_SESSION.some((pattern) => pattern.test(line)))) {
    context.outputs.catchUp(scope);
    stage.stderr.push(Buffer.from(context.masker.mask(complaints.map((line) => `${line}\n`).join(""))));
    return exit;
  }
  const failure = new StartFailure(
    "ESSH",
    `the ssh connection to ${show(remote.host)} failed: ${complaints.slice(-2).join(" ")}`,
    SSH_FAILURE,
  );
  throw StageFailure.of(stage, failure).isolate();
}
