import type { CallSite } from "../base/call-site.js";
import { pointAt } from "../base/call-site.js";
import { nodeThreads } from "../base/lazy.js";
import { needsEventLoop } from "../base/options.js";
import { ignore, isThenable } from "../base/promise.js";
import { borrowTerminal, terminalUse } from "../base/terminal-use.js";
import { now } from "../base/timer.js";
import { isError } from "../base/types.js";
import type { Concern } from "../base/warn.js";
import { warn } from "../base/warn.js";
import { atExit } from "../engine/owner/exit.js";
import { blockOwnOutput, noteLentOutputs } from "../engine/parent/outputs.js";
import { isRealEnv } from "../engine/parent/real-process.js";
import { everyPlan, maskerFor } from "../plan/contents.js";
import type { Plan } from "../plan/plan.js";
import type { Mask } from "../run/read-text.js";
import { callerContext } from "../run/state/caller-context.js";
import { display } from "../run/state/display.js";
import type { Interceptor } from "../run/state/interceptor.js";
import { currentInterceptor } from "../run/state/interceptor.js";
import { withSecretsOf } from "../run/state/place.js";
import { createTask, stageAt } from "../run/state/task.js";
import { tracing } from "../run/tracing.js";
import type { Helper } from "./helper-pool.js";
import { idleHelpers, takeHelper } from "./helper-pool.js";
import { packPlan } from "./pack-plan.js";
import { packError, Unpacker } from "./pack-report.js";
import type { Answer, FromHelper, Order, Services } from "./protocol.js";
import { CALLER_EXITS } from "./protocol.js";
import type { SignalPoll, SyncOutcome } from "./signals.js";

/** Milliseconds. On a busy machine a thread can take longer to start than a short timeout allows. */
const SHORTEST_PATIENCE = 10_000;

/** Asking for the script's streams would create them, which takes time. */
const inheritsOutput = (root: Plan): boolean =>
  everyPlan(root).some(({ settings }) =>
    Object.values(settings.io ?? {}).some(({ kind }) => kind === "inherit" || kind === "fd"),
  );

/**
 * One run of a plan by a synchronous verb. A helper thread makes it, and this thread calls the user's functions for it.
 *
 * The other way would be an interpreter of generators with two drivers. But without its event loop, Node cannot learn
 * how a child of `spawn` ended, so the portable engine would need a thread all the same. The price of this design is
 * the thread's start, and a second copy of the library in `dist/sync-helper.cjs`. That copy is a string, so that
 * bundlers carry it along.
 */
export class HelperRun {
  readonly #verb: string;
  readonly #plan: Plan;
  readonly #site: CallSite;
  readonly #interceptor = currentInterceptor();
  readonly #caller = callerContext();
  readonly #poll: SignalPoll;
  readonly #mask: Mask;
  readonly #unpacker: Unpacker;
  /** The user's functions and fakes, by the numbers that the helper knows them by. */
  readonly #callbacks: ((argument: never) => unknown)[] = [];

  constructor(verb: string, plan: Plan, site: CallSite, poll: SignalPoll) {
    this.#poll = poll;
    this.#verb = verb;
    this.#plan = plan;
    this.#site = site;
    const encoding = stageAt(createTask(plan), 1).inherited.encoding;
    const masker = withSecretsOf(this.#caller.place, maskerFor([plan]));
    this.#mask = masker.mask;
    this.#unpacker = new Unpacker(encoding, masker);
  }

  make(waitsForEof: boolean): SyncOutcome {
    const { dry, sealed } = this.#interceptor ?? ({} as Interceptor);
    const isShared = nodeThreads().isMainThread && !process.versions.bun && !process.versions.deno && isRealEnv();
    const { activity, place } = this.#caller;
    const inherits = inheritsOutput(this.#plan);
    const order: Omit<Order, "secrets"> = {
      plan: packPlan(this.#plan, this.#callbacks),
      place: packPlan(place, []),
      activity: activity && { name: activity.name, echo: activity.echo, isUnnamed: activity.isUnnamed },
      waitsForEof,
      queued: inherits ? [1, 2].filter((fd) => process[fd === 1 ? "stdout" : "stderr"].writableLength > 0) : [],
      env: isShared ? undefined : { ...process.env },
      interceptor: this.#interceptor && { dry, sealed },
    };
    const helper = takeHelper(now() + this.#longestSilence());
    const giveBack = inherits ? borrowTerminal() : ignore;
    let outcome: Outcome;
    try {
      helper.worker.postMessage({ ...order, secrets: helper.newSecrets() });
      outcome = this.#serve(helper, (request) => this.#answer(helper, request));
    } finally {
      giveBack();
    }
    terminalUse.isLineUnknown ||= inherits;
    noteLentOutputs();
    if (outcome.kind === "error" && outcome.fatal) helper.endStages();
    else idleHelpers.push(helper);
    if (outcome.kind === "report") return { report: this.#unpacker.report(outcome.report), signal: outcome.signal };
    const error = this.#unpacker.error(outcome.error);
    throw isError(error) && outcome.error.number === undefined ? pointAt(error, this.#site) : error;
  }

  /** A helper that works asks for signals many times a second. One that is stuck must not outlast the run's timeout. */
  #longestSilence(): number {
    return Math.max(this.#plan.settings.timeout ?? Number.POSITIVE_INFINITY, SHORTEST_PATIENCE);
  }

  /** Answers the helper's requests until its run is over. */
  #serve(helper: Helper, answer: (request: Request) => Answer): Outcome {
    for (;;) {
      const message = helper.receive(now() + this.#longestSilence());
      if (message.kind === "request") helper.channel.send(answer(message));
      else if (message.kind !== "ready") return message;
    }
  }

  #answer(helper: Helper, { service, args }: Request): Answer {
    // If the user's function ends the script, the run is stopped first.
    const onExit = (): void => {
      const refusal = { error: { name: "Error", message: "The script is exiting.", code: CALLER_EXITS } };
      helper.channel.send(refusal);
      this.#serve(helper, () => refusal);
    };
    const unhook = atExit(onExit);
    try {
      const value = (this.#services[service] as (...args: readonly unknown[]) => unknown)(...args);
      return { value, secrets: helper.newSecrets() };
    } catch (error) {
      return { error: { ...packError(error), number: this.#unpacker.thrown.push(error) - 1 } };
    } finally {
      unhook();
    }
  }

  #call<Value>(number: number, argument: unknown): Value {
    const value = this.#callbacks[number]?.(argument as never);
    if (!isThenable(value)) return value as Value;
    value.then(ignore, ignore);
    throw needsEventLoop(this.#verb, "a function that returns a promise");
  }

  #keep(callback: (argument: never) => unknown): number {
    return this.#callbacks.push(callback) - 1;
  }

  readonly #services: Services = {
    warn: (concern, message) => warn(concern as Concern, message, this.#site),
    takeSignals: () => {
      // It is asked many times a second, while no timer of this thread can fire.
      terminalUse.refresh?.();
      return this.#poll();
    },
    tellActivity: (method, ...args) =>
      void Reflect.apply(this.#caller.activity?.[method] ?? ignore, this.#caller.activity, args),
    requestMask: (value) => display().requestMask(value),
    trace: (name, events) => tracing().writeEvents(name, events),
    write(name, bytes) {
      const stream = process[name];
      blockOwnOutput(stream);
      stream.write(bytes, (error) => error && stream.once("error", ignore));
      if (stream.errored) throw stream.errored;
    },
    callBack: (number, argument) => Boolean(this.#call(number, this.#unpacker.argument(argument))),
    decide: (attempt, invocation) => {
      const decision = (this.#interceptor as Interceptor).decide(attempt, () => ({ ...invocation, mask: this.#mask }));
      return typeof decision === "function" ? this.#keep(decision) : decision;
    },
    startFake: (number, invocation) => this.#keep(this.#call(number, { ...invocation, mask: this.#mask })),
    finishFake: (number, stdin) => this.#call(number, Buffer.from(stdin)),
  };
}

type Request = Extract<FromHelper, { kind: "request" }>;
type Outcome = Exclude<FromHelper, Request | { kind: "ready" }>;
