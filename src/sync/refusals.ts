import { needsEventLoop } from "../base/options.js";
import { show } from "../base/show.js";
import { isAsyncFunction } from "../base/types.js";
import { isSingleUse } from "../io/source.js";
import { everyPlan } from "../plan/contents.js";
import { displayWord } from "../plan/display-word.js";
import type { Plan } from "../plan/plan.js";
import { HOOKS } from "../result/observer.js";
import type { Interceptor } from "../run/state/interceptor.js";

/** Throws for the first part of a plan that needs the event loop, which a synchronous verb keeps from turning. */
export function refuseAsyncParts(verb: string, root: Plan, interceptor: Interceptor | undefined): void {
  const part = everyPlan(root)
    .map((plan) => asyncPartOf(plan, interceptor))
    .find(Boolean);
  if (part) throw needsEventLoop(verb, part);
}

function asyncPartOf(plan: Plan, interceptor: Interceptor | undefined): string | undefined {
  const { io = {}, signals, observers = [], retry } = plan.settings;
  if (plan.kind === "function") return `the function stage ${show(plan.name)}`;
  if (signals) return "an AbortSignal";
  if (isAsyncFunction(retry?.when)) return "an async retry condition";
  const hook = HOOKS.find((name) => observers.some((observer) => isAsyncFunction(observer[name])));
  if (hook) return `an async ${hook} hook`;
  for (const target of Object.values(io)) {
    if (target.kind === "writable") return "a stream as output";
    if (target.kind === "onLine" && isAsyncFunction(target.onLine)) return "an async onLine callback";
    const data = target.kind === "input" ? target.data : "";
    if (isSingleUse(data) || Symbol.asyncIterator in Object(data)) return "a stream or iterator as input";
  }
  const program = plan.kind === "command" ? displayWord(plan.words[0] ?? "") : undefined;
  const reason = program === undefined ? undefined : interceptor?.whyAsync(program);
  if (reason === "deep") return `the deep fakes, which ${show(program)} may call,`;
  return reason && `the async fake of ${show(program)}`;
}
