import { deferred } from "../../base/promise.js";
import { now } from "../../base/timer.js";
import type { Exit } from "../../engine/engine.js";
import { Ports } from "../../io/ports.js";
import type { Status } from "../../result/status.js";
import { killedBy } from "../../result/status.js";
import type { Frame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import { begin } from "./lifecycle.js";

/** Runs a stage in the parent so that it behaves as a process would: it can be stopped, and its ends close when it ends. */
export async function runInProcess(
  frame: Frame,
  stage: Stage,
  uses: (fd: number) => boolean,
  work: (ports: Ports) => Promise<Status>,
): Promise<Exit> {
  const { context, scope } = frame;
  const ports = new Ports(context.engine, frame.fds.open(stage, scope, uses), (handle) => context.hold(scope, handle));
  try {
    const ended = deferred<Status>();
    stage.startedAt = now();
    stage.interrupt = (signal) => ended.resolve(killedBy(signal));
    begin(frame, stage);
    scope.onStop(() => stage.interrupt?.(stage.stopWith.signal));
    // The work begins once the whole pipe has started.
    Promise.resolve()
      .then(() => (scope.stopping ? ended.promise : work(ports)))
      // Work that gives up at a stop may end before it is told of the signal, which is what has really ended it.
      .then((status) => (stage.stopped && status.kind === "signaled" ? ended.promise : status))
      .then(ended.resolve, (error) => ended.resolve({ kind: "threw", error }));
    return { status: await ended.promise };
  } finally {
    stage.interrupt = undefined;
    ports.close();
  }
}
