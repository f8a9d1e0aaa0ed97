import type { Writable } from "node:stream";
import { nodeStream } from "../base/lazy.js";
import { ignore } from "../base/promise.js";
import { Timer } from "../base/timer.js";
import type { Writer } from "../engine/handles.js";

/** A write that has waited this long is taken to be stuck rather than busy. */
const STUCK_AFTER = 20;

/** A session's stdin. Writing to a program that has stopped reading is an EPIPE for those who listen, and never an uncaught one. */
export function stdinStream(writer: Writer, onStuck: () => void): Writable {
  const write = async (chunk: Buffer): Promise<void> => {
    const outcome = writer.write(chunk);
    const timer = typeof outcome === "boolean" ? undefined : new Timer(STUCK_AFTER, onStuck).keepAlive(false);
    const written = await outcome;
    timer?.cancel();
    if (!written)
      throw Object.assign(new Error("EPIPE: the pipeline has stopped reading its stdin"), { code: "EPIPE" });
  };
  const stream = new (nodeStream().Writable)({
    write: (chunk, _encoding, done) => void write(chunk).then(() => done(), done),
    final(done) {
      writer.close();
      done();
    },
    destroy(error, done) {
      writer.close();
      done(error);
    },
  });
  return stream.on("error", ignore);
}
