import { inDirectory } from "../../base/paths.js";
import { isThenable } from "../../base/promise.js";
import { now } from "../../base/timer.js";
import { formatElapsed } from "../../base/units.js";
import type { Observer } from "../../result/observer.js";
import { commandText, statusText } from "../../result/table.js";
import type { Verdict } from "../../result/verdict.js";
import { report } from "../report.js";
import type { RunContext } from "../state/context.js";
import { display } from "../state/display.js";
import type { Frame } from "../state/frame.js";
import { Scope } from "../state/scope.js";
import type { Stage } from "../state/stage.js";

type Hook = keyof Observer;
type Event<Name extends Hook> = Parameters<NonNullable<Observer[Name]>>[0];

const LOG: Observer = {
  onStart: ({ argv, cwd }) => display().log(`+ ${commandText(argv)}${inDirectory(cwd).replace(/ (.+)/, "  # $1")}\n`),
  onExit: (stage) =>
    display().log(
      `- ${commandText(stage.argv, 60)}${inDirectory(stage.cwd)}: ${statusText(stage)} in ${formatElapsed(stage.durationMs)}\n`,
    ),
};

/** The observers of a stage, the verbose log among them. */
export function stageObservers(context: RunContext, stage: Stage): readonly Observer[] {
  const { observers, verbose } = stage.inherited;
  return verbose || context.verbose ? [LOG, ...observers] : observers;
}

/** Calls one hook of each observer. One that throws or rejects fails `scope`, which waits for those that are async. */
export function notify<Name extends Hook>(
  context: RunContext,
  scope: Scope,
  observers: readonly Observer[],
  name: Name,
  event: () => Event<Name>,
): void {
  const fail = (error: unknown): void => scope.fail(`its ${name} hook threw`, error);
  for (const observer of observers) {
    const hook = observer[name] as ((event: Event<Name>) => unknown) | undefined;
    try {
      const outcome = hook && context.call(() => hook.call(observer, event()));
      const finished = isThenable(outcome) ? Promise.resolve(outcome).catch(fail) : undefined;
      if (finished) scope.beforeClose(() => finished);
    } catch (error) {
      fail(error);
    }
  }
}

/** Has the task's observers hear when its scope is stopped. */
export function announceStops({ context, task, scope }: Frame): void {
  const { observers } = task.plan.settings;
  if (observers) scope.onStopCause = ({ reason }) => notify(context, scope, observers, "onStop", () => reason);
}

/** Runs `body`, and then tells the task's observers of its result. */
export function withFinishHook(frame: Frame, body: () => Promise<Verdict<Stage>>): Promise<Verdict<Stage>> {
  const { context, task } = frame;
  const { observers } = task.plan.settings;
  if (!observers) return body();
  context.outputs.catchUpStdout();
  const origin = { time: now(), offset: context.stdout.size };
  return body().then(async (verdict) => {
    const scope = new Scope(task, frame.scope);
    context.outputs.catchUpStdout();
    notify(context, scope, observers, "onFinish", () => report(context, task, verdict, origin).result);
    await scope.runCleanups();
    await scope.treesEnded();
    return scope.conclude(verdict);
  });
}
