import { isThenable } from "../../base/promise.js";
import { formatElapsed } from "../../base/units.js";
import { log } from "../../io/targets.js";
import type { Observer } from "../../result/observer.js";
import { commandText, statusText } from "../../result/table.js";
import type { Scope } from "../state/scope.js";
import type { Shared } from "../state/shared.js";
import type { Stage } from "../state/stage.js";

type Hook = keyof Observer;
type Event<Name extends Hook> = Parameters<NonNullable<Observer[Name]>>[0];

const LOG: Observer = {
  onStart: ({ argv }) => log(`+ ${commandText(argv)}\n`),
  onExit: (stage) =>
    log(`- ${commandText(stage.argv, 60)}: ${statusText(stage)} in ${formatElapsed(stage.durationMs)}\n`),
};

/** The observers of a stage, the verbose log among them. */
export function stageObservers(run: Shared, stage: Stage): readonly Observer[] {
  const { observers, verbose } = stage.around;
  return verbose || run.verbose ? [LOG, ...observers] : observers;
}

/** Calls one hook of each observer. One that throws or rejects fails `scope`, which waits for those that are async. */
export function notify<Name extends Hook>(
  run: Shared,
  scope: Scope,
  observers: readonly Observer[],
  name: Name,
  event: () => Event<Name>,
): void {
  const fail = (error: unknown): void => scope.fail(`its ${name} hook threw`, error);
  for (const observer of observers) {
    const hook = observer[name] as ((event: Event<Name>) => unknown) | undefined;
    try {
      const outcome = hook && run.call(() => hook.call(observer, event()));
      const finished = isThenable(outcome) ? Promise.resolve(outcome).catch(fail) : undefined;
      if (finished) scope.beforeClose(() => finished);
    } catch (error) {
      fail(error);
    }
  }
}
