import { KiB } from "../base/units.js";
import { ByteLog } from "../io/byte-log.js";
import { type StdoutMode, StdoutSink } from "../run/state/stdout-sink.js";
import { LiveStream } from "./live-stream.js";
import { type Transcript, WINDOW } from "./transcript.js";

/** Output that nobody has claimed yet makes the program wait once there is this much, as a full pipe would. */
const HELD = 256 * KiB;

/** A session's stdout: it goes to the stream if that is read, and is kept for the result if not. */
export class SessionStdout extends StdoutSink {
  readonly #log = new ByteLog();
  readonly live = new LiveStream(this.#log);
  readonly #transcript: Transcript;
  #unclaimed: StdoutMode = "pass";

  constructor(transcript: Transcript) {
    super(false);
    this.#transcript = transcript;
  }

  override get mode(): StdoutMode {
    return this.live.isRead ? "pass" : this.#unclaimed;
  }

  override get isData(): boolean {
    return true;
  }

  override get copies(): boolean {
    return false;
  }

  override get truncated(): boolean {
    return this.cut || this.#log.truncated;
  }

  override bytes(): Buffer {
    return this.#log.bytes();
  }

  override get readerLeft(): boolean {
    return this.live.wasClosed;
  }

  /** From now on, output that nobody reads does not hold the program up, and is kept whole or in part. */
  absorb(mode: "keep" | "window"): void {
    this.#unclaimed = mode;
    this.live.giveUpOnPolling();
    if (!this.live.isRead) this.live.release();
  }

  /** The same, if it is still being held: a program that cannot write will not read, and its writer would wait for ever. */
  avoidDeadlock(): void {
    if (this.mode === "pass" && !this.live.isRead) this.absorb("keep");
  }

  override write(chunk: Buffer): Promise<void> | undefined {
    this.#transcript.add("stdout", chunk);
    const { mode } = this;
    const room = this.live.write(chunk, mode === "pass" ? HELD : undefined);
    if (mode === "window") this.#log.keepLast(WINDOW);
    return room;
  }

  override end(): void {
    this.live.end();
    this.#transcript.end("stdout");
  }
}
