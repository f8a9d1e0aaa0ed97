import { ignore } from "../base/promise.js";
import type { Sink } from "./sink.js";
import { filtered } from "./sink.js";
import { writableSink } from "./targets.js";

/** A line without an end is shown anyway once it is this long, so that memory stays bounded. */
const LONGEST_HELD = 1 << 20;

/** Shows output on one of the parent's streams. Like `console.log`, it does not mind if that stream is closed. */
export function echoSink(stream: NodeJS.WritableStream, prefix: string | undefined): Sink {
  const target = writableSink(stream);
  const screen: Sink = {
    write: (chunk) => target.write(chunk)?.catch(ignore),
    end: () => target.end()?.catch(ignore),
    dispose: () => target.dispose?.(),
  };
  return prefix === undefined ? screen : filtered(prefixFilter(prefix), screen);
}

/** Gives whole lines, so that those of several programs do not mix. A line that is redrawn with CR is given as it comes. */
function prefixFilter(prefix: string): (chunk?: Buffer) => Buffer {
  const lead = Buffer.from(prefix).toString("latin1");
  let held = "";
  /** The last character that was given out. */
  let last = "\n";
  let redrawing = false;
  return (chunk) => {
    const text = chunk?.toString("latin1") ?? "";
    const cut = text.lastIndexOf("\n") + 1;
    redrawing = text.includes("\r", cut) || (redrawing && cut === 0);
    const length = redrawing ? text.length : cut;
    let shown = length > 0 ? held + text.slice(0, length) : "";
    held = (length > 0 ? "" : held) + text.slice(length);
    if (held.length > LONGEST_HELD || (!chunk && (held !== "" || last !== "\n")))
      [shown, held] = [`${shown}${held}\n`, ""];
    const prefixed = (last + shown).replace(/\n(?=.)|\r(?=[^\r\n])/gs, (end) => end + lead).slice(1);
    last = shown.at(-1) ?? last;
    return Buffer.from(prefixed, "latin1");
  };
}

/** Writes to the parent's stderr, and does not mind if that is closed. */
export function log(text: string): void {
  const screen = echoSink(process.stderr, undefined);
  void screen.write(Buffer.from(text))?.then(screen.dispose);
}
