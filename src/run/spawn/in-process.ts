import { deferred } from "../../base/promise.js";
import { now } from "../../base/timer.js";
import { openWriter } from "../../engine/channels.js";
import type { Exit } from "../../engine/engine.js";
import { type FileDescriptor, NULL_DEVICE } from "../../engine/file-descriptor.js";
import type { Writer } from "../../engine/handles.js";
import { type Inflow, inflow } from "../../io/chunk-queue.js";
import { killedBy, type Status } from "../../result/status.js";
import type { Frame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import { begin } from "./lifecycle.js";

/** What a stage that runs in the parent has in place of descriptors. */
export interface Ports {
  readonly input: Inflow;
  /** One for each descriptor asked for, in that order. */
  readonly outputs: readonly Writer[];
  /** Aborts when the stage has ended, for whatever reason. */
  readonly signal: AbortSignal;
}

export interface Work {
  readonly outputs: readonly number[];
  /** Leaves the parent's own stdin unread. */
  readonly sparesStdin?: boolean;
  run(ports: Ports): Promise<Status>;
}

/** Runs a stage in the parent so that it behaves as a process would: it can be stopped, and its ends close when it ends. */
export async function runInProcess(frame: Frame, stage: Stage, work: Work): Promise<Exit> {
  const { context, scope } = frame;
  const ends = frame.fds.open(stage, scope, (fd) => fd === 0 || work.outputs.includes(fd));
  const take = (fd: number): FileDescriptor => {
    const end = ends.get(fd) as FileDescriptor;
    ends.delete(fd);
    return end;
  };
  const spared = work.sparesStdin && ends.get(0)?.traits.borrowed && ends.get(0)?.fd === 0;
  const input = context.hold(scope, inflow(context.engine, spared ? NULL_DEVICE.retain() : take(0)));
  const outputs: Writer[] = [];
  const controller = new AbortController();
  try {
    for (const fd of work.outputs) outputs.push(context.hold(scope, openWriter(context.engine, take(fd))));
    const ended = deferred<Status>();
    stage.startedAt = now();
    stage.interrupt = (signal) => ended.resolve(killedBy(signal));
    begin(frame, stage);
    scope.onStop(() => stage.interrupt?.(stage.stopWith.signal));
    // The caller's code first runs once the whole pipe has started.
    Promise.resolve()
      .then(() => (scope.stopping ? ended.promise : work.run({ input, outputs, signal: controller.signal })))
      .then(ended.resolve, (error) => ended.resolve({ kind: "threw", error }));
    return { status: await ended.promise };
  } finally {
    stage.interrupt = undefined;
    controller.abort(new Error("The stage has ended."));
    input.close(controller.signal.reason);
    for (const writer of outputs) writer.close();
    for (const end of ends.values()) end.release();
  }
}
