import type { ChildProcess, spawn } from "node:child_process";
import { EventEmitter } from "node:events";
import { PassThrough } from "node:stream";
import { finished } from "node:stream/promises";
import { $ } from "zx";
import { refuse } from "../base/options.js";
import { ignore } from "../base/promise.js";
import { descriptionOf } from "../builder/description.js";
import type { Pipeline } from "../builder/pipeline.js";
import { PipelineError } from "../result/error.js";
import type { Session } from "../session/session.js";
import type { ProcessPromise } from "./process-promise.js";

/**
 * A pipeline as a target of zx's `.pipe()`. It is a zx process like any other: awaiting it gives a
 * `ProcessOutput`, and a failure on either side rejects it. After a failure of the pipeline, `cause` is the {@link pipewright!PipelineError}.
 *
 * @example
 * ```ts
 * import { cmd } from "pipewright";
 * import { toZx } from "pipewright/zx";
 * import { $ } from "zx";
 *
 * const { stdout } = await $`seq 3`.pipe(toZx(cmd("tac").pipe("head", "-n1")));
 * console.log(stdout);
 * ```
 */
export function toZx(pipeline: Pipeline): ProcessPromise {
  if (!descriptionOf(pipeline)) refuse("toZx()", pipeline, "a pipeline");
  let session: Session | undefined;
  // zx passes failures only between its own processes, so this is one, with a `spawn` that starts no shell.
  const start = (_command: string, _args: unknown, { signal }: { readonly signal: AbortSignal }): ChildProcess => {
    session = pipeline.open();
    return asChildProcess(session, signal);
  };
  const target = $({
    halt: true,
    spawn: start as unknown as typeof spawn,
    quote: String,
    stdio: "pipe",
  })`${String(pipeline)}`;
  // zx would signal one pid and its process group; a pipeline has several pids, or none.
  target.kill = async () => void (await session?.stop());
  return target;
}

function asChildProcess(session: Session, signal: AbortSignal): ChildProcess {
  const stderr = new PassThrough().setMaxListeners(0);
  const child = Object.assign(new EventEmitter(), {
    stdin: session.stdin,
    stdout: session.stdout,
    stderr,
    pid: session.pids[0],
  });
  const stop = (): void => void session.stop();
  const outputs = [session.stdout, ...session.stages.map((stage) => stage.stderr)];
  for (const stage of session.stages) stage.stderr.pipe(stderr, { end: false });
  signal.addEventListener("abort", stop);
  const report = async (): Promise<void> => {
    // `wait` closes stdin, so it has to come after zx has finished writing.
    await Promise.all(outputs.map((output) => finished(output).catch(ignore)));
    await finished(session.stdin).catch(ignore);
    const outcome = await session.wait().catch((error: PipelineError) => error);
    signal.removeEventListener("abort", stop);
    await finished(stderr.end());
    if (outcome instanceof PipelineError && outcome.result.stoppedBy !== "stop") child.emit("error", outcome);
    child.emit("close", (outcome instanceof PipelineError ? outcome.result : outcome).exitCode, null);
  };
  void report();
  return child as unknown as ChildProcess;
}
