// The program of the helper thread. It runs each plan with the one interpreter, on an event loop of its own.
// The build bundles it with all that it needs into a string, so that it is still there when the library has been bundled.

import { parentPort, workerData } from "node:worker_threads";
import { orElse } from "../base/errors.js";
import { thread } from "../base/helper-thread.js";
import { knownSecrets } from "../base/known-secrets.js";
import { ignore } from "../base/promise.js";
import { inMicrotask } from "../base/timer.js";
import { MiB } from "../base/units.js";
import { type RunViewer, TAIL_SIZE } from "../display/activity.js";
import type { Signal } from "../engine/owner/member.js";
import { owner } from "../engine/owner/owner.js";
import type { Plan } from "../plan/plan.js";
import type { Report } from "../run/report.js";
import { Run } from "../run/run.js";
import { atPlace } from "../run/state/caller-context.js";
import type { Interceptor, Invocation } from "../run/state/interceptor.js";
import { findInterceptorWith } from "../run/state/interceptor.js";
import type { Place } from "../run/state/place.js";
import { StdoutSink } from "../run/state/stdout-sink.js";
import { registerBody } from "../run/supervise/script.js";
import { Channel } from "./channel.js";
import { unpackPlan } from "./pack-plan.js";
import { errorFrom, packArgument, packError, packReport } from "./pack-report.js";
import type { Answer, FromHelper, HelperData, NewSecrets, Order, PackedInvocation, Services } from "./protocol.js";
import { CALLER_EXITS } from "./protocol.js";

const { port, counts, execArgv, isTTY, isCallerMain, pids } = workerData as HelperData;
const channel = new Channel<Answer, FromHelper>(port, counts, 1);
const sharedEnv = process.env;
let current: Run | undefined;
let queued: Order["queued"] = [];

/** Milliseconds between two questions for signals. They are also asked for before each step. */
const SIGNAL_CHECK = 20;

function learn(secrets: NewSecrets): void {
  for (const value of secrets ?? []) knownSecrets.add(value);
}

function service<Name extends keyof Services>(name: Name): Services[Name] {
  const ask = (...args: unknown[]): unknown => {
    channel.send({ kind: "request", service: name, args });
    const answer = channel.receive() as Answer;
    if ("value" in answer) {
      learn(answer.secrets);
      return answer.value;
    }
    if (answer.error.code === CALLER_EXITS) void current?.stop();
    throw errorFrom(answer.error);
  };
  return ask as Services[Name];
}

function interceptorFrom(flags: NonNullable<Order["interceptor"]>): Interceptor {
  const packed = ({ mask: _, env, ...rest }: Invocation): PackedInvocation => ({ ...rest, env: { ...env } });
  return {
    ...flags,
    enter: (body) => body(),
    whyAsync: () => undefined,
    decide(attempt, describe) {
      const fake = service("decide")(attempt, packed(describe()));
      if (typeof fake !== "number") return fake;
      return (invocation) => {
        const started = service("startFake")(fake, packed(invocation));
        return (stdin) => service("finishFake")(started, new Uint8Array(stdin));
      };
    },
  };
}

function viewerFrom(facts: NonNullable<Order["activity"]>): RunViewer {
  // A caller that is exiting answers nothing.
  const tell: Services["tellActivity"] = (...message) => orElse(undefined, () => service("tellActivity")(...message));
  return {
    ...facts,
    suggestName: (name) => tell("suggestName", name),
    printed: (chunk, isShown) => tell("printed", chunk && new Uint8Array(chunk.subarray(-TAIL_SIZE)), isShown),
    readingBegan: (fd, size) => tell("readingBegan", fd, size),
    readingEnded: (fd) => tell("readingEnded", fd),
    runEnded: () => tell("runEnded"),
  };
}

/** Makes the run as if it were the body of `main`, so that a signal stops it and its `.always()` steps still run. */
async function asBody(run: Run): Promise<{ report: Report; signal: Signal | undefined }> {
  const unregister = registerBody();
  let signal: Signal | undefined;
  const { leave } = owner().join({
    rank: "last",
    ending: (end) => {
      ({ signal } = end);
    },
  });
  const check = setInterval(() => {
    pids.fill(0).set(run.stages.flatMap(({ livePid }) => livePid ?? []).slice(0, pids.length));
    owner().catchUp();
  }, SIGNAL_CHECK);
  const report = await run.start();
  while (owner().state.kind !== "running") await owner().changed;
  clearInterval(check);
  leave();
  unregister();
  pids.fill(0);
  return { report, signal };
}

async function carryOut(order: Order): Promise<FromHelper> {
  try {
    learn(order.secrets);
    process.env = order.env ?? sharedEnv;
    findInterceptorWith(() => order.interceptor && interceptorFrom(order.interceptor));
    const plan = unpackPlan(order.plan, (number) => (argument) => service("callBack")(number, packArgument(argument)));
    queued = order.queued;
    const place = unpackPlan(order.place, () => ignore) as Place | undefined;
    const activity = order.activity && viewerFrom(order.activity);
    current = atPlace(place, () => new Run(plan as Plan, {}, new StdoutSink(order.waitsForEof)));
    current.context.activity = activity;
    if (activity?.isUnnamed) activity.suggestName(current.name);
    const { report, signal } = await asBody(current);
    return { kind: "report", report: packReport(report), signal };
  } catch (error) {
    return { kind: "error", error: packError(error), fatal: false };
  } finally {
    current = undefined;
  }
}

function sendOutcome(outcome: FromHelper): void {
  const stdout = outcome.kind === "report" ? outcome.report.result.stdoutBytes : undefined;
  channel.send(outcome, stdout && stdout.length > MiB ? [stdout.buffer as ArrayBuffer] : []);
}

function becomeHelper(): void {
  thread.caller = {
    isMain: isCallerMain,
    hasQueued: (fd) => queued.includes(fd),
    // The caller has asked just before its order, and asks again after it. One that is exiting answers nothing.
    takeSignals: () => (current?.hasBegun ? orElse([], service("takeSignals")) : []),
    warn: service("warn"),
    requestMask: service("requestMask"),
    trace: service("trace"),
  };
  process.execArgv = [...execArgv];
  // A worker's own streams go through its parent's event loop.
  for (const name of ["stdout", "stderr"] as const) {
    const write = (chunk: Uint8Array, done?: (error?: unknown) => void): boolean => {
      try {
        service("write")(name, new Uint8Array(Buffer.from(chunk)));
        inMicrotask(() => done?.());
      } catch (error) {
        inMicrotask(() => done?.(error));
      }
      return true;
    };
    Object.assign(process[name], { write, isTTY: isTTY[name] });
  }
  process.on("uncaughtException", (error) => channel.send({ kind: "error", error: packError(error), fatal: true }));
  parentPort?.on("message", (order: Order) => carryOut(order).then(sendOutcome));
  channel.send({ kind: "ready" });
}

becomeHelper();
