import { KiB } from "../../base/units.js";
import type { StreamName } from "../../display/cursor.js";
import { ByteLog } from "../../io/byte-log.js";
import type { Sink } from "../../io/sink.js";
import { display } from "../../run/state/display.js";
import type { StdoutMode } from "../../run/state/stdout-sink.js";
import { StdoutSink } from "../../run/state/stdout-sink.js";

/** How much of the end of a service's output is kept. */
export const KEPT: number = 256 * KiB;

/** A service's stdout, of which only the end is kept. */
export class ServiceStdout extends StdoutSink {
  readonly #log = new ByteLog();
  listener: Sink | undefined;

  constructor() {
    super(false);
  }

  override get mode(): StdoutMode {
    return "window";
  }

  override get copies(): boolean {
    return false;
  }

  override get truncated(): boolean {
    return this.cut || this.#log.truncated;
  }

  override bytes(): Buffer {
    const bytes = this.#log.bytes();
    // The cut may have fallen inside a secret.
    return this.#log.truncated ? bytes.subarray(bytes.indexOf("\n") + 1 || bytes.length) : bytes;
  }

  override write(chunk: Buffer): Promise<void> | undefined {
    this.#log.push(chunk);
    this.#log.keepLast(KEPT);
    return this.listener?.write(chunk) as Promise<void> | undefined;
  }

  override end(): void {
    void this.listener?.end();
    this.listener = undefined;
  }
}

/** The masked output of a service: the latest of it in the order in which it came, and on the screen once that is asked for. */
export class ServiceLines {
  #pieces: { readonly echo: () => Sink; readonly chunk: Buffer }[] = [];
  #size = 0;
  #isCut = false;
  #prefix: string | undefined;

  get areShown(): boolean {
    return this.#prefix !== undefined;
  }

  /** For one stream of one stage. */
  sink(name: StreamName): Sink {
    let own: Sink | undefined;
    const echo = (): Sink => {
      own ??= display().echoSink(name, this.#prefix);
      return own;
    };
    return {
      write: (chunk) => (this.areShown ? echo().write(chunk) : this.#keep(echo, chunk)),
      end: () => own?.end(),
    };
  }

  #keep(echo: () => Sink, chunk: Buffer): undefined {
    this.#pieces.push({ echo, chunk });
    // A piece costs more than its bytes.
    this.#size += chunk.length + 20;
    while (this.#size > KEPT && this.#pieces.length > 1) {
      this.#size -= (this.#pieces.shift()?.chunk.length ?? 0) + 20;
      this.#isCut = true;
    }
  }

  /** Shows what has been kept, and all that follows. */
  show(prefix: string): void {
    if (this.areShown) return;
    this.#prefix = prefix;
    for (const { echo, chunk } of this.#pieces.splice(0)) void echo().write(chunk);
  }

  /** What has been kept and not shown. */
  bytes(): Buffer {
    const bytes = Buffer.concat(this.#pieces.map(({ chunk }) => chunk));
    return this.#isCut ? bytes.subarray(bytes.indexOf("\n") + 1) : bytes;
  }
}
