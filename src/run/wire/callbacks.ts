import type { Writable } from "node:stream";
import { codeOf } from "../../base/errno.js";
import { messageOf } from "../../base/show.js";
import type { FileDescriptor } from "../../engine/file-descriptor.js";
import { StartFailure } from "../../engine/start-failure.js";
import { guardStream, streamWriter } from "../../engine/streams.js";
import { whenOpened } from "../../io/opening.js";
import type { Sink } from "../../io/sink.js";
import { lineSink, writableSink, writerSink } from "../../io/targets.js";
import type { FdEntry } from "../state/fd-table.js";
import { perStageEntry, SharedEntry } from "../state/fd-table.js";
import type { Frame } from "../state/frame.js";
import { masked, outputPipe } from "./capture.js";

/** Stages get a stderr pipe each, so that their lines are not mixed. */
function toSink(
  { context, scope }: Frame,
  fd: number,
  blame: string,
  makeSink: () => Sink,
  readerLeft?: () => boolean,
): FdEntry {
  const open = (sink: Sink): FileDescriptor => outputPipe(context, { scope, blame, sink, readerLeft });
  if (fd === 2) return perStageEntry(() => open(masked(context, makeSink())), readerLeft);
  return new SharedEntry(() => open(makeSink()), readerLeft);
}

export function toLineHandler(
  frame: Frame,
  fd: number,
  onLine: (line: string) => unknown,
  separator: string | undefined,
): FdEntry {
  const { context, task } = frame;
  // One stray byte in a log is no reason to end a build.
  const encoding = { ...task.inherited.encoding, lossy: true };
  const format = { encoding, longestLine: task.inherited.outputLimit, separator };
  return toSink(frame, fd, "its onLine callback failed", () =>
    lineSink((line) => context.call(() => onLine(line)), format),
  );
}

const STREAM_FAILED = "its output stream failed";

/** A stream can fail while nothing is being written to it, as a file stream does that cannot open. */
export function toStream(frame: Frame, fd: number, stream: NodeJS.WritableStream): FdEntry {
  const { scope } = frame;
  if (stream === process.stdout || stream === process.stderr) return toOwnStream(frame, fd, stream);
  const { errored } = stream as Partial<Writable>;
  if (errored) throw new StartFailure(codeOf(errored) ?? "UNKNOWN", `${STREAM_FAILED}: ${messageOf(errored)}`);
  scope.onClose(guardStream(stream, (error) => error && scope.fail(STREAM_FAILED, error)));
  scope.beforeClose(() => whenOpened(stream));
  return toSink(frame, fd, STREAM_FAILED, () => writableSink(stream));
}

/** The script's own output may lead to a reader that leaves early, such as `head`. That ends a stage as any pipe does. */
function toOwnStream(frame: Frame, fd: number, stream: NodeJS.WritableStream): FdEntry {
  let readerLeft = false;
  const leave = (): void => {
    readerLeft = true;
  };
  return toSink(
    frame,
    fd,
    STREAM_FAILED,
    () => writerSink(streamWriter(stream), leave),
    () => readerLeft,
  );
}
