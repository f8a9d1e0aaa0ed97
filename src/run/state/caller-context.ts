import { AsyncLocalStorage } from "node:async_hooks";
import type { CallSite } from "../../base/call-site.js";
import type { Activity } from "../../display/activity.js";
import type { Lifetime, Origin } from "./lifetime.js";
import type { Place } from "./place.js";

/** What the runs that some code starts take from the calls around it. */
export interface CallerContext {
  /** The innermost body. Outside any, a run belongs to the script itself. */
  readonly body: Lifetime | undefined;
  /** The innermost step or job that is shown. */
  readonly activity: Activity | undefined;
  readonly place: Place | undefined;
  readonly usage: Usage | undefined;
  /** Set in a task whose function has the stdout of the pipeline that it returns shown. */
  readonly returns?: ReturnWatch | undefined;
  /** Set in a job that may be skipped next time. */
  readonly reads?: ReadWatch | undefined;
}

/** Hears what the runs of a job rest on. */
export interface ReadWatch {
  /** A local program is about to start. */
  command(argv: readonly string[], directory: string): void;
  /** A file is about to be opened as an input. */
  file(path: string): void;
  /** The started runs that have failed, and whose result nobody has asked for. */
  readonly unheardFailures: Set<object>;
}

/** Tells a pipeline that a function has returned from one that it awaits, and may read. */
export interface ReturnWatch {
  /** `undefined` if that will show in who waits for it a turn later. */
  isReturned(origin: Origin): boolean | undefined;
}

/** What a function has done with pipelines. One that builds some and runs none has lost an `await`. */
export interface Usage {
  readonly outer: Usage | undefined;
  builtAt: CallSite | undefined;
  hasUsed: boolean;
}

const NOWHERE: CallerContext = { body: undefined, activity: undefined, place: undefined, usage: undefined };

/** It is made at first use, because tracking async context slows every promise of the process. */
let storage: AsyncLocalStorage<CallerContext> | undefined;

export function callerContext(): CallerContext {
  return storage?.getStore() ?? NOWHERE;
}

/** Calls `body` so that every run it starts, now or later, has this context. */
export function withCallerContext<Value>(caller: CallerContext, body: () => Value): Value {
  storage ??= new AsyncLocalStorage();
  return storage.run(caller, body);
}

/** Calls `body` as if from another `within()`, or from none. */
export function atPlace<Value>(place: Place | undefined, body: () => Value): Value {
  const caller = callerContext();
  return caller.place === place ? body() : withCallerContext({ ...caller, place }, body);
}

export function noteBuilt(site: CallSite): void {
  const { usage } = callerContext();
  if (usage) usage.builtAt ??= site;
}

export function noteUsed(): void {
  for (let { usage } = callerContext(); usage && !usage.hasUsed; usage = usage.outer) usage.hasUsed = true;
}
