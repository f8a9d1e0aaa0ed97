import { formatSize } from "../../base/units.js";
import { openReader } from "../../engine/channels.js";
import type { FileDescriptor } from "../../engine/file-descriptor.js";
import { allOf, filtered, type Sink } from "../../io/sink.js";
import type { Echo } from "../../plan/settings.js";
import type { RunContext } from "../state/context.js";
import { display } from "../state/display.js";
import { type FdEntry, perStageEntry, SharedEntry } from "../state/fd-table.js";
import type { StdoutCapture } from "../state/frame.js";
import type { OutputOptions } from "../state/output-readers.js";
import type { Scope } from "../state/scope.js";
import type { Stage } from "../state/stage.js";
import { withoutColor } from "./color.js";
import { echoOf } from "./echo.js";

/** Makes a pipe that the parent reads into a sink, and gives its write end. */
export function outputPipe(context: RunContext, options: Omit<OutputOptions, "open" | "closed">): FileDescriptor {
  const pipe = context.engine.pipe({ bulk: options.isStdout, parentReads: true });
  try {
    context.outputs.add({
      ...options,
      open: (listener) => openReader(context.engine, pipe.read, listener),
      closed: pipe.retire,
    });
    return pipe.write;
  } catch (error) {
    pipe.write.release();
    pipe.retire();
    throw error;
  }
}

/** Hides secrets from a sink that people will read. */
export function masked(context: RunContext, sink: Sink): Sink {
  const safe = filtered(context.masker.filter(), sink);
  return process.env.GITHUB_ACTIONS ? display().heedingMaskRequests(safe) : safe;
}

/** Where people see an output: the screen or the run's group, and the row of its step. */
function viewers(context: RunContext, name: "stdout" | "stderr", echo: Echo | undefined, isInherited: boolean): Sink[] {
  const { activity } = context;
  const isLive = echo ? !echo.grouped : isInherited;
  const isData = name === "stdout" && context.stdout.isData;
  const sinks: Sink[] = [];
  if (activity && (isLive || !isData))
    sinks.push({ write: (chunk) => void activity.printed(isData ? undefined : chunk, isLive), end: () => undefined });
  if (isLive) sinks.push(display().echoSink(name, echo?.prefix, activity !== undefined));
  if (echo?.grouped) {
    context.outputGroup ??= new (display().OutputGroup)();
    sinks.push(context.outputGroup.sink(name, echo.prefix));
  }
  return sinks;
}

/** Each stage gets a pipe of its own, and keeps the tail of what comes out of it. */
export function stderrCapture(context: RunContext): FdEntry {
  return perStageEntry((stage, scope) =>
    outputPipe(context, {
      scope,
      sink: stderrSink(context, stage),
      blame: "its stderr could not be kept",
      unhurried: !stage.stderrListeners && !stage.inherited.echo && !context.activity,
    }),
  );
}

function stderrSink(context: RunContext, stage: Stage): Sink {
  const { stderr, stderrListeners: listeners, inherited } = stage;
  const tail: Sink = {
    write(chunk) {
      stderr.push(chunk);
      context.stderrMarks.add(stderr, context.stdout.position);
      stderr.keepLast(inherited.stderrLimit);
      return undefined;
    },
    end: () => undefined,
  };
  const echo = viewers(context, "stderr", echoOf(context, "stderr", inherited), false);
  const kept = withoutColor(context, inherited, allOf([tail, ...(listeners ? [listeners.masked] : [])]));
  const shown = masked(context, allOf([kept, ...echo]));
  return listeners ? allOf([listeners.raw, shown]) : shown;
}

export interface CaptureOptions {
  /** It stands in for the script's own stdout. */
  readonly inherited?: boolean;
  /** Makes what the stages write to; a pipe by default. */
  readonly makeOutput?: typeof outputPipe;
}

/** A way into the captured stdout for the task of `scope`, under its own echo and limits. */
export function captureStdout(
  context: RunContext,
  scope: Scope,
  outer?: StdoutCapture,
  { inherited = outer?.inherited === true, makeOutput = outputPipe }: CaptureOptions = {},
): StdoutCapture {
  const { stdout } = context;

  const bytes = outer && scope.task.plan.settings.limit?.output;
  // What earlier steps wrote through another pipe has to come first.
  context.outputs.catchUpStdout();
  const limits = [...(bytes === undefined ? [] : [{ scope, bytes, from: stdout.size }]), ...(outer?.limits ?? [])];
  const open = outer?.open ?? { count: 0 };
  open.count++;
  const end = (): undefined => {
    if (--open.count === 0) stdout.end();
  };
  const make = (): FileDescriptor => {
    stdout.connected = true;
    const settings = scope.task.inherited;
    const echo = echoOf(context, "stdout", settings);
    const shown = inherited || echo !== undefined;
    const write = (chunk: Buffer): Promise<void> | undefined => {
      stdout.shown = shown;
      return admit(context, scope, limits, chunk);
    };
    const kept = withoutColor(context, settings, { write, end });
    const watching = viewers(context, "stdout", echo, inherited);
    const isRead = watching.length > 0 || (process.env.GITHUB_ACTIONS && !stdout.isData);
    const sink = isRead ? allOf([masked(context, allOf(watching)), kept]) : kept;
    const options = {
      scope,
      sink,
      blame: "its stdout could not be kept",
      isStdout: true,
      copies: stdout.copies && !shown,
    };
    return makeOutput(context, options);
  };
  return { entry: new SharedEntry(make, () => stdout.readerLeft, end), limits, open, inherited };
}

/** Passes on as much of a chunk as the limits allow, so that what is kept is an exact prefix. */
function admit(
  context: RunContext,
  scope: Scope,
  limits: StdoutCapture["limits"],
  chunk: Buffer,
): Promise<void> | undefined {
  const { stdout } = context;
  if (stdout.readerLeft) return void context.outputs.closeStdout();
  if (stdout.mode === "pass") {
    stdout.position += chunk.length;
    return stdout.write(chunk);
  }
  const fallback = stdout.mode === "keep" ? [{ scope, bytes: scope.task.inherited.outputLimit, from: 0 }] : [];
  let room = chunk.length;
  for (const limit of limits.length > 0 ? limits : fallback) {
    const left = Math.max(0, limit.bytes - (stdout.size - limit.from));
    if (left >= room) continue;
    room = left;
    stdout.cut = true;
    const message = `wrote more than its output limit of ${formatSize(limit.bytes)}. Raise it with .limit({ output }), or stream with .lines() or .open()`;
    (limits.length > 0 ? limit.scope : scope).nearestOpen()?.stop({ reason: "output", message });
  }
  if (stdout.mode === "keep" || limits.length > 0) stdout.size += room;
  stdout.position += room;
  return room > 0 ? stdout.write(chunk.subarray(0, room)) : undefined;
}
