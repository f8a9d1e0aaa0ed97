import { fstatSync, openSync, statSync } from "node:fs";
import type { Writable } from "node:stream";
import { codeOf } from "../../base/errno.js";
import { messageOf } from "../../base/show.js";
import { End } from "../../engine/end.js";
import { guardStream } from "../../engine/streams.js";
import { whenOpened } from "../../io/opening.js";
import type { Sink } from "../../io/sink.js";
import { lineSink, writableSink } from "../../io/targets.js";
import { descriptorNamed } from "../../plan/order.js";
import type { FileTarget, Redirect, Substitution } from "../../plan/plan.js";
import { textOf } from "../start/environment.js";
import { StartFailure } from "../start/failure.js";
import { directoryOf, within } from "../start/paths.js";
import type { TaskFrame } from "../state/frame.js";
import { NATURAL_STDOUT, NULL_SLOT, perStageSlot, SharedSlot, type Slot } from "../state/slots.js";
import { stageAt } from "../state/task.js";
import { openAtomically } from "./atomic.js";
import { drainedPipe, masked, stderrCapture } from "./capture.js";
import { feed } from "./feed.js";
import { openFifo } from "./fifo.js";

/** Starts a substitution, and gives the slot by which the expression reaches it. */
export type Substitute = (substitution: Substitution) => Slot;

/** Points one descriptor of the frame at its target. Gives a promise only if that means waiting for a FIFO. */
export function applyRedirect(
  frame: TaskFrame,
  redirect: Redirect,
  substitute: Substitute,
): Promise<unknown> | undefined {
  const { fd } = redirect;
  const blame = (error: unknown): never => {
    throw StartFailure.from(error).blaming(stageAt(frame.task, fd));
  };
  try {
    const slot = slotFor(frame, redirect, substitute);
    if (slot instanceof Promise) return slot.then((opened) => frame.fds.set(fd, opened), blame);
    frame.fds.set(fd, slot);
    return undefined;
  } catch (error) {
    return blame(error);
  }
}

function slotFor(frame: TaskFrame, { fd, target }: Redirect, substitute: Substitute): Slot | Promise<Slot> {
  const { run, task } = frame;
  if (run.interceptor?.dry && (target.kind === "file" || target.kind === "fd")) return NULL_SLOT;
  switch (target.kind) {
    case "null":
      return NULL_SLOT;
    case "capture":
      return fd === 1 ? copyOf(frame, NATURAL_STDOUT) : stderrCapture(run);
    case "copy":
      return copyOf(frame, target.of);
    case "inherit":
      return borrow(fd);
    case "fd":
      return borrow(target.fd);
    case "file":
      return openFile(frame, target);
    case "substitution":
      return substitute(target);
    case "input":
      return SharedSlot.of(feed(frame, target.data));
    case "hereString":
      return SharedSlot.of(feed(frame, Buffer.from(`${textOf(target.text, run, task.around)}\n`)));
    case "secretInput":
      return SharedSlot.of(feed(frame, textOf(target.text, run, task.around)));
    case "writable":
      return toStream(frame, fd, target.stream);
    case "onLine": {
      const format = { encoding: task.around.encoding, longestLine: task.around.outputLimit };
      return toSink(frame, fd, "its onLine callback failed", () =>
        lineSink((line) => run.call(() => target.onLine(line)), format),
      );
    }
  }
}

function copyOf({ fds }: TaskFrame, fd: number): Slot {
  const slot = fds.get(fd);
  if (!slot)
    throw new StartFailure("EBADF", `descriptor ${fd} is not open. Open it first, with ${fd}> or .fd(${fd}, …)`);
  return slot;
}

function borrow(fd: number): Slot {
  // Node makes stdout and stderr non-blocking when they are first touched. If that happened
  // while a child was writing, the child would get EAGAIN; so it is made to happen now.
  if (fd === 1 || fd === 2) void [process.stdout, process.stderr];
  try {
    const stats = fstatSync(fd);
    return SharedSlot.of(End.borrowed(fd), () => stats.isFIFO() || stats.isSocket());
  } catch (error) {
    throw StartFailure.from(error, `descriptor ${fd} cannot be used`, 1);
  }
}

/** Stages get a stderr pipe each, so that their lines are not mixed. */
function toSink({ run, scope }: TaskFrame, fd: number, blame: string, makeSink: () => Sink): Slot {
  if (fd === 2) return perStageSlot(() => drainedPipe(run, { scope, blame, sink: masked(run, makeSink()) }));
  return new SharedSlot(() => drainedPipe(run, { scope, blame, sink: makeSink() }));
}

/** A stream can fail while nothing is being written to it, as a file stream does that cannot open. */
function toStream(frame: TaskFrame, fd: number, stream: NodeJS.WritableStream): Slot {
  const { scope } = frame;
  const blame = "its output stream failed";
  const { errored } = stream as Partial<Writable>;
  if (errored) throw new StartFailure(codeOf(errored) ?? "UNKNOWN", `${blame}: ${messageOf(errored)}`);
  scope.onClose(guardStream(stream, (error) => error && scope.fail(blame, error)));
  scope.beforeClose(() => whenOpened(stream));
  return toSink(frame, fd, blame, () => writableSink(stream));
}

const FLAGS = { read: "r", write: "w", append: "a" } as const;

function openFile(frame: TaskFrame, { path: text, mode, atomic }: FileTarget): Slot | Promise<Slot> {
  const { run, task, scope } = frame;
  const name = textOf(text, run, task.around);
  const own = descriptorNamed(name);
  if (own !== undefined) return copyOf(frame, own);
  const path = within(directoryOf(run, task.around), name);
  const fail = (error: unknown): never => {
    throw StartFailure.ofFile(error, path, mode);
  };
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isFIFO()) {
      const toSlot = (fd?: number): Slot =>
        fd === undefined ? NULL_SLOT : SharedSlot.of(End.opened(fd), () => mode !== "read");
      return openFifo(path, mode === "read", scope).then(toSlot, fail);
    }
    // A device such as /dev/null must never be replaced by a file.
    if (atomic && (!stats || stats.isFile()))
      return SharedSlot.of(openAtomically(frame, path, stats, mode === "append"));
    return SharedSlot.of(End.opened(openSync(path, FLAGS[mode])));
  } catch (error) {
    return fail(error);
  }
}
