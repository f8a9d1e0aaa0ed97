import type { Writable } from "node:stream";
import { borrowTerminal } from "../base/terminal-use.js";
import { onProcessEnd } from "../engine/owner/owner.js";
import { display } from "../run/state/display.js";
import { QUERY } from "./screen.js";
import { ScreenModes } from "./screen-modes.js";
import type { Channel, Transcript } from "./transcript.js";

export interface Counterpart {
  readonly stdin: Writable;
  readonly transcript: Transcript;
  /** Given if the program is on a terminal. */
  readonly resize: ((cols: number, rows: number) => void) | undefined;
}

/** Connects the user's terminal to a session. Gives the function that undoes it, which also runs if the parent ends. */
export function handOver({ stdin: keys, transcript, resize }: Counterpart): () => void {
  const { stdin, stdout } = process;
  const giveBack = borrowTerminal();
  const screens = { stdout: display().echoSink("stdout"), stderr: display().echoSink("stderr") };
  // Over plain pipes nothing would turn Enter into a newline or Ctrl-C into a signal, so the user's terminal keeps doing that.
  const raw = resize !== undefined && stdin.isTTY && !stdin.isRaw;
  const fitWindow = (): void => {
    if (stdout.isTTY && stdout.columns > 0 && stdout.rows > 0) resize?.(stdout.columns, stdout.rows);
  };
  const modes = new ScreenModes();
  const show = (from: Channel, chunk?: Buffer): void => {
    if (!chunk || chunk.length === 0) return;
    if (from === "stdout") modes.watch(chunk);
    void screens[from].write(chunk);
  };
  const restore = (): void => {
    if (stdout.isTTY) stdout.write(modes.undo());
    if (raw) stdin.setRawMode(false);
  };
  const unguard = onProcessEnd(restore);
  if (raw) stdin.setRawMode(true);
  for (const channel of ["stdout", "stderr"] as const) {
    const unseen = transcript.text([channel]);
    transcript.consume([channel], unseen.length);
    // These queries have been answered, and the user's terminal would answer them again.
    show(channel, Buffer.from(unseen.replace(QUERY, "")));
  }
  const unlisten = transcript.listen(show);
  fitWindow();
  stdout.on("resize", fitWindow);
  stdin.pipe(keys);
  return () => {
    stdin.unpipe(keys).pause();
    stdout.off("resize", fitWindow);
    unlisten();
    restore();
    unguard();
    giveBack();
  };
}
