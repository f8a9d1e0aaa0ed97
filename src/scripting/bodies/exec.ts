// `.exec()`: one command takes the place of the script, or of the body that stands in for it in a test.

import { AsyncResource } from "node:async_hooks";
import type { CallSite } from "../../base/call-site.js";
import { pointAt } from "../../base/call-site.js";
import { orElse } from "../../base/errors.js";
import { ignore } from "../../base/promise.js";
import { exitProcess } from "../../engine/owner/exit.js";
import type { Signal } from "../../engine/owner/member.js";
import { FATAL } from "../../engine/owner/member.js";
import { isForeground, owner } from "../../engine/owner/owner.js";
import { isWorkerThread } from "../../engine/parent/real-process.js";
import { scriptIsRaw } from "../../engine/parent/terminal.js";
import { platform } from "../../engine/platform/current.js";
import { StartFailure } from "../../engine/start-failure.js";
import { ownOutputFlushed } from "../../engine/streams.js";
import { substitutionsOf } from "../../plan/contents.js";
import type { Plan, Target } from "../../plan/plan.js";
import type { Settings } from "../../plan/settings.js";
import { PipelineError } from "../../result/error.js";
import type { StageResult } from "../../result/result.js";
import { signalNumber } from "../../result/status.js";
import { checkTask } from "../../run/check/check.js";
import { Run } from "../../run/run.js";
import { callerContext, withCallerContext } from "../../run/state/caller-context.js";
import { Lifetime } from "../../run/state/lifetime.js";
import { StdoutSink } from "../../run/state/stdout-sink.js";
import { currentLifetime, script, stopScript } from "../../run/supervise/script.js";
import { exitCodeOf } from "../exit-code.js";
import { report } from "../steps/failures.js";
import { Body } from "./body.js";
import { stopCheck } from "./question.js";

const INHERITED = { 0: { kind: "inherit" }, 1: { kind: "inherit" }, 2: { kind: "inherit" } } as const;

/** The settings that need no parent to look after the program. */
const SELF_SUFFICIENT: readonly (keyof Settings)[] = [
  ...(["cwd", "env", "cleanEnv", "argv0", "localBin", "builtins", "io", "via"] as const),
  ...(["accept", "nothrow", "pipefail", "likeBash", "encoding", "stopWith", "linger", "echo", "explicit"] as const),
];

const WHY = "exec() takes its place";

export async function exec(given: Plan, site: CallSite): Promise<never> {
  if (given.kind !== "command")
    throw new TypeError(".exec() needs a single command. Await the steps before it, or await the whole pipeline.");
  const plan = { ...given, settings: { ...given.settings, io: { ...INHERITED, ...given.settings.io } } };
  const prepare = AsyncResource.bind((body: Lifetime): Run => {
    const run = withCallerContext(
      { ...callerContext(), body, activity: undefined },
      () => new Run(plan, site, new StdoutSink(false)),
    );
    return Object.assign(run, { origin: undefined });
  });
  const check = stopCheck(site, { origin: undefined });
  await check();
  // A command that cannot start fails like any other, while the script can still act on that.
  const trial = prepare(currentLifetime());
  const isChecked = orElse(false, () => checkTask(trial.context, trial.task) ?? true);
  if (!isChecked || trial.task.stage?.resolved?.program instanceof StartFailure) await trial.result();
  const sandbox = abandonBodies();
  if (sandbox) {
    sandbox.finale = () => prepare(currentLifetime()).result();
    sandbox.halt({ why: WHY });
    return new Promise(ignore);
  }
  script.isAbandoned = true;
  await stopScript(WHY);
  if (script.failures.length > 0) exitProcess(exitCodeOf(script.failures[0]) || 1);
  owner().exiting();
  await ownOutputFlushed();
  if (scriptIsRaw()) process.stdin.setRawMode(false);
  return takePlace(prepare(new Lifetime(undefined)));
}

/** Leaves the bodies around the caller, up to the innermost sandbox. Gives that, if there is one. */
function abandonBodies(): Body | undefined {
  for (let each: Lifetime | undefined = currentLifetime(); each; each = each.parent) {
    if (!(each instanceof Body) || !each.isOpen) continue;
    each.abandon();
    if (each.isSandbox) return each;
  }
  return undefined;
}

function needsParent(plan: Plan): boolean {
  const isDirect = (target: Target): boolean =>
    target.kind === "file" ? !target.atomic : ["inherit", "null", "fd", "copy"].includes(target.kind);
  const targets = [...Object.values(plan.settings.io ?? {}), ...plan.redirects.map(({ target }) => target)];
  const settings = Object.entries(plan.settings).flatMap(([name, value]) =>
    value === undefined ? [] : (name as keyof Settings),
  );
  return (
    substitutionsOf(plan).length > 0 ||
    !targets.every(isDirect) ||
    !settings.every((name) => SELF_SUFFICIENT.includes(name))
  );
}

async function takePlace(run: Run): Promise<never> {
  const { context, task } = run;
  const { engine } = context;
  // A launcher that talks to this process would lose it.
  const isFree = !isWorkerThread() && !owner().isWatched && !process.connected;
  const replace = isFree && !needsParent(task.plan) && engine.replaceProcess;
  // Its command substitutions are started as ever.
  if (replace)
    context.engine = { ...engine, spawn: (request) => (task.stage?.isRunning ? replace : engine.spawn)(request) };
  const { leave } = passSignalsOn(run);
  const { result, defect } = await run.start();
  const { status } = result.stages[0] as StageResult;
  if (defect || result.stoppedBy) report(pointAt(new PipelineError(defect ?? run.blameAnyway(undefined)), run.site));
  await ownOutputFlushed();
  leave();
  if (result.stoppedBy || (status.kind !== "exited" && status.kind !== "signaled")) return exitProcess(result.exitCode);
  if (status.kind === "exited") return exitProcess(status.code);
  if (platform.hasSignals && [...FATAL, "SIGKILL"].includes(status.signal)) owner().end(status.signal as Signal);
  return exitProcess(128 + signalNumber(status.signal));
}

function passSignalsOn(run: Run): { leave(): void } {
  const signals: Signal[] = platform.hasSignals ? [...FATAL, "SIGUSR1", "SIGWINCH"] : [...FATAL];
  const signalled = (signal: Signal): void => {
    // What comes from the terminal reaches the program by itself.
    if (/^SIG(?:INT|QUIT|WINCH)$/.test(signal) && isForeground()) return;
    for (const stage of run.stages) stage.kill(signal);
  };
  const membership = owner().join({ rank: "first", handles: () => true, signalled }, signals);
  owner().dismissHandlers();
  return membership;
}
