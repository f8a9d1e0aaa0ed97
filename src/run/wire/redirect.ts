import { fstatSync, openSync, statSync } from "node:fs";
import { thread } from "../../base/helper-thread.js";
import { statOf, within } from "../../base/paths.js";
import { borrowTerminal, terminalUse } from "../../base/terminal-use.js";
import { openWriter } from "../../engine/channels.js";
import { FileDescriptor } from "../../engine/file-descriptor.js";
import { waiting } from "../../engine/load-waiting.js";
import { isTerminal } from "../../engine/parent/terminal.js";
import { platform } from "../../engine/platform/current.js";
import { StartFailure } from "../../engine/start-failure.js";
import { ownOutputFlushed } from "../../engine/streams.js";
import { descriptorBehind } from "../../io/descriptor-links.js";
import { writerSink } from "../../io/targets.js";
import { descriptorNamed } from "../../plan/order.js";
import type { Redirect, Substitution, Target } from "../../plan/plan.js";
import type { FileTarget } from "../../plan/target.js";
import { textOf } from "../check/environment.js";
import { directoryOf } from "../check/paths.js";
import { type FdEntry, NATURAL_STDOUT, NULL_ENTRY, SharedEntry } from "../state/fd-table.js";
import type { Frame } from "../state/frame.js";
import { StageFailure } from "../state/stage-failure.js";
import { everyStage, stageAt } from "../state/task.js";
import { openAtomically } from "./atomic.js";
import { toLineHandler, toStream } from "./callbacks.js";
import type { CaptureOptions } from "./capture.js";
import { captureStdout, stderrCapture } from "./capture.js";
import { feed } from "./feed.js";
import { spoolFile } from "./spool.js";

/** Starts a substitution, and gives the entry by which the task reaches it. */
export type Substitute = (substitution: Substitution) => FdEntry;

/**
 * Points one descriptor of the frame at its target. Gives a promise only if that means waiting for a FIFO.
 * If it is `isolated` and fails, the other stages of the pipe still run.
 */
export function applyRedirect(
  frame: Frame,
  redirect: Redirect,
  substitute: Substitute,
  isolated: boolean,
): Promise<unknown> | undefined {
  const { fd } = redirect;
  const blame = (error: unknown): never => {
    const failure = StageFailure.of(stageAt(frame.task, fd), error);
    throw isolated ? failure.isolate() : failure;
  };
  try {
    const entry = entryFor(frame, redirect, substitute);
    if (entry instanceof Promise) return entry.then((opened) => frame.fds.set(fd, opened), blame);
    frame.fds.set(fd, entry);
    return undefined;
  } catch (error) {
    return blame(error);
  }
}

function entryFor(frame: Frame, { fd, target }: Redirect, substitute: Substitute): FdEntry | Promise<FdEntry> {
  const { context, task } = frame;
  if (context.interceptor?.dry && (target.kind === "file" || target.kind === "fd") && !isQueryInput(frame, target))
    return NULL_ENTRY;
  switch (target.kind) {
    case "null":
      return NULL_ENTRY;
    case "capture":
      return fd === 1 ? copyOf(frame, NATURAL_STDOUT) : stderrCapture(context);
    case "copy":
      return copyOf(frame, target.of);
    case "spool":
      return context.interceptor?.dry ? copyOf(frame, NATURAL_STDOUT) : spool(frame);
    case "inherit":
      // A reader such as `text()` wants the real output, and the user still wants to see it.
      return fd === 1 && context.stdout.waitsForEof && frame.fds.get(1) === frame.capture.entry
        ? recapture(frame, { inherited: true })
        : borrowInOrder(frame, fd);
    case "fd":
      return borrowInOrder(frame, target.fd);
    case "file":
      return openFile(frame, fd, target);
    case "substitution":
      return substitute(target);
    case "input":
      return SharedEntry.of(feed(frame, target.data));
    case "hereString":
      return SharedEntry.of(feed(frame, Buffer.from(`${textOf(target.text, context, task.inherited)}\n`)));
    case "secretInput":
      return SharedEntry.of(feed(frame, textOf(target.text, context, task.inherited)));
    case "writable":
      return toStream(frame, fd, target.stream);
    case "onLine":
      return toLineHandler(frame, fd, target.onLine, target.separator);
  }
}

/** The queries that a dry run allows may read files that are there. */
function isQueryInput({ context, task }: Frame, target: Target): boolean {
  if (context.interceptor?.sealed || target.kind !== "file" || target.mode !== "read") return false;
  return (
    statOf(within(directoryOf(context, task.inherited), textOf(target.path, context, task.inherited)))?.isFile() ??
    false
  );
}

function copyOf({ fds }: Frame, fd: number): FdEntry {
  const entry = fds.get(fd);
  if (!entry)
    throw new StartFailure("EBADF", `descriptor ${fd} is not open. Open it first, with ${fd}> or .fd(${fd}, …)`);
  return entry;
}

function recapture(frame: Frame, how: CaptureOptions): FdEntry {
  frame.capture = captureStdout(frame.context, frame.scope, frame.capture, how);
  return frame.capture.entry;
}

/** Stdout goes to a file, and from there to where it would have gone. */
function spool(frame: Frame): FdEntry {
  const { context, scope, task } = frame;
  const natural = copyOf(frame, NATURAL_STDOUT);
  // Only a pipe to another stage has a reader that may leave at any time.
  if (!natural.readerCanLeave()) return recapture(frame, { inherited: false, makeOutput: spoolFile });
  const writer = context.hold(scope, openWriter(context.engine, natural.open(stageAt(task, 1), scope)));
  scope.onClose(() => writer.close());
  let readerLeft = false;
  const breakPipe = (): void => {
    readerLeft = true;
    for (const stage of everyStage(task)) stage.kill("SIGPIPE");
  };
  const file = spoolFile(context, {
    scope,
    sink: writerSink(writer, breakPipe),
    blame: "its output could not be passed on",
  });
  return SharedEntry.of(file, () => readerLeft);
}

/** What the script has printed may still be queued for a slow reader, and a child must not overtake it. */
export function borrowInOrder(frame: Frame, fd: number): FdEntry | Promise<FdEntry> {
  const { context, scope, task } = frame;
  if (fd <= 2 && isTerminal(fd)) scope.onClose(borrowTerminal());
  if (fd === 1 || fd === 2) scope.onClose(() => Object.assign(terminalUse, { isLineUnknown: true }));
  // Nothing leaves that queue while a synchronous verb blocks its thread, so the output has to join it.
  if (thread.caller?.hasQueued(fd)) return toStream(frame, fd, fd === 1 ? process.stdout : process.stderr);
  const program = task.stage?.resolved?.program;
  // A lone program has its own copy before the caller can close the descriptor.
  const needsCopy = fd > 2 && !(program && "file" in program && !task.plan.settings.pty);
  const flushed = (fd === 1 || fd === 2) && !context.needsPids ? ownOutputFlushed() : undefined;
  return flushed ? scope.unlessStopped(flushed).then(() => borrow(fd, false)) : borrow(fd, needsCopy);
}

function borrow(fd: number, needsCopy: boolean): FdEntry {
  // Node makes its standard streams non-blocking when they are first touched. If that happened
  // while a child was using one, the child would get EAGAIN; so it is made to happen now.
  if (fd === 1 || fd === 2) void [process.stdout, process.stderr];
  try {
    const stats = fstatSync(fd);
    const isPipe = stats.isFIFO() || stats.isSocket();
    if (fd === 0 && isPipe) void process.stdin;
    const entry = SharedEntry.of(needsCopy ? waiting().duplicate(fd) : FileDescriptor.borrowed(fd), () => isPipe);
    return Object.assign(entry, { isInteractive: stats.isCharacterDevice() });
  } catch (error) {
    throw StartFailure.from(error, `descriptor ${fd} cannot be used`, 1);
  }
}

const FLAGS = { read: "r", write: "w", append: "a" } as const;

function openFile(frame: Frame, fd: number, { path: text, mode, atomic }: FileTarget): FdEntry | Promise<FdEntry> {
  const { context, task, scope } = frame;
  const name = textOf(text, context, task.inherited);
  if (platform.isNullDevice(name)) return NULL_ENTRY;
  const path = within(directoryOf(context, task.inherited), name);
  const own = descriptorNamed(name) ?? descriptorBehind(path);
  if (own !== undefined) return copyOf(frame, own);
  const fail = (error: unknown): never => {
    throw StartFailure.ofFile(error, path, mode);
  };
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isFIFO()) {
      const toEntry = (opened?: number): FdEntry =>
        opened === undefined ? NULL_ENTRY : SharedEntry.of(FileDescriptor.opened(opened), () => mode !== "read");
      return waiting()
        .openFifo(path, mode === "read", scope)
        .then(toEntry, fail);
    }
    // A device such as /dev/null must never be replaced by a file.
    if (atomic && (!stats || stats.isFile()))
      return SharedEntry.of(openAtomically(scope, path, stats, mode === "append"));
    if (mode === "read" && stats?.isFile()) context.reads?.file(path);
    const file = FileDescriptor.opened(openSync(path, FLAGS[mode]));
    if (fd === 0 && mode === "read" && stats?.isFile() && stats.size > 0) showReading(frame, file, stats.size);
    return SharedEntry.of(file);
  } catch (error) {
    return fail(error);
  }
}

/** The stage shares its offset with our descriptor, which is kept open so that the step's bar can read it. */
function showReading({ context: { activity }, scope }: Frame, file: FileDescriptor, size: number): void {
  if (!activity) return;
  activity.readingBegan(file.retain().fd, size);
  scope.onClose(() => {
    activity.readingEnded(file.fd);
    file.release();
  });
}
