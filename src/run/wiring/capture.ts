import { formatSize } from "../../base/units.js";
import { openReader } from "../../engine/channels.js";
import type { End } from "../../engine/end.js";
import { allOf, filtered, type Sink } from "../../io/sink.js";
import { echoSink } from "../../io/targets.js";
import type { DrainOptions } from "../state/drains.js";
import type { Tap } from "../state/frame.js";
import type { Scope } from "../state/scope.js";
import type { Shared } from "../state/shared.js";
import { perStageSlot, SharedSlot, type Slot } from "../state/slots.js";
import type { Stage } from "../state/stage.js";

/** Makes a pipe that the parent drains into a sink, and gives its write end. */
export function drainedPipe(run: Shared, options: Omit<DrainOptions, "open" | "closed">): End {
  const pipe = run.engine.pipe(options.isStdout ?? false);
  try {
    run.drains.add({
      ...options,
      open: (listener) => openReader(run.engine, pipe.read, listener),
      closed: pipe.retire,
    });
    return pipe.write;
  } catch (error) {
    pipe.write.release();
    pipe.retire();
    throw error;
  }
}

/** Hides the run's secrets from a sink that people will read. */
export function masked(run: Shared, sink: Sink): Sink {
  return filtered(run.masker.filter(), sink);
}

/** Each stage gets a pipe of its own, and keeps the tail of what comes out of it. */
export function stderrCapture(run: Shared): Slot {
  return perStageSlot((stage, scope) =>
    drainedPipe(run, {
      scope,
      sink: stderrSink(run, stage),
      blame: "its stderr could not be kept",
      unhurried: !stage.stderrListeners && !stage.around.echo,
    }),
  );
}

function stderrSink(run: Shared, stage: Stage): Sink {
  const { stderr, stderrListeners: listeners, around } = stage;
  const tail: Sink = {
    write(chunk) {
      stderr.push(chunk);
      stderr.keepLast(around.stderrLimit);
      return undefined;
    },
    end: () => undefined,
  };
  const echo = around.echo ? [echoSink(process.stderr, around.echo.prefix)] : [];
  const shown = masked(run, allOf([tail, ...echo, ...(listeners ? [listeners.masked] : [])]));
  return listeners ? allOf([listeners.raw, shown]) : shown;
}

/** A way into the captured stdout for the expression of `scope`, under its own echo and limits. */
export function createTap(run: Shared, scope: Scope, outer?: Tap): Tap {
  const { outlet } = run;
  const bytes = outer && scope.task.plan.settings.limit?.output;
  // What earlier steps wrote through another tap has to come first.
  run.drains.catchUpStdout();
  const caps = [...(bytes === undefined ? [] : [{ scope, bytes, from: outlet.size }]), ...(outer?.caps ?? [])];
  const open = outer?.open ?? { count: 0 };
  open.count++;
  const end = (): undefined => {
    if (--open.count === 0) outlet.end();
  };
  const make = (): End => {
    const { echo } = scope.task.around;
    const capture: Sink = { write: (chunk) => admit(run, scope, caps, chunk), end };
    const sink = echo ? allOf([capture, masked(run, echoSink(process.stdout, echo.prefix))]) : capture;
    return drainedPipe(run, { scope, sink, blame: "its stdout could not be kept", isStdout: true });
  };
  return { slot: new SharedSlot(make, () => outlet.readerLeft, end), caps, open };
}

/** Passes on as much of a chunk as the limits allow, so that what is kept is an exact prefix. */
function admit(run: Shared, scope: Scope, caps: Tap["caps"], chunk: Buffer): Promise<void> | undefined {
  const { outlet } = run;
  if (outlet.readerLeft) return void run.drains.closeStdout();
  if (outlet.mode === "pass") return outlet.write(chunk);
  const fallback = outlet.mode === "keep" ? [{ scope, bytes: scope.task.around.outputLimit, from: 0 }] : [];
  let room = chunk.length;
  for (const cap of caps.length > 0 ? caps : fallback) {
    const left = Math.max(0, cap.bytes - (outlet.size - cap.from));
    if (left >= room) continue;
    room = left;
    outlet.cut = true;
    const message = `wrote more than its output limit of ${formatSize(cap.bytes)}. Raise it with .limit({ output }), or stream with .lines() or .open()`;
    (caps.length > 0 ? cap.scope : scope).nearestOpen()?.stop({ reason: "output", message });
  }
  if (outlet.mode === "keep" || caps.length > 0) outlet.size += room;
  return room > 0 ? outlet.write(chunk.subarray(0, room)) : undefined;
}
