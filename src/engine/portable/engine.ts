import { codeOf, explain } from "../../base/errno.js";
import type { Engine, Feature, Pipe, PipeOptions } from "../engine.js";
import { fillStandardDescriptors } from "../parent/standard-descriptors.js";
import { openBunPipe } from "./bun-pipes.js";
import { fifoPipe } from "./fifo-pipes.js";
import { saveTerminalModes } from "./parent.js";
import { lacksNodePty, ONE_PROGRAM, PtyTerminal } from "./pty-terminal.js";
import { readPipe, writePipe } from "./raw-io.js";
import { RelayPipe } from "./relay.js";
import { spawnChild } from "./spawn.js";
import { hasUvPipes, openUvPipe } from "./uv-pipes.js";

/** Why there are no FIFOs here, once that is known. */
let withoutFifos = process.platform === "win32" ? "on Windows it needs koffi, and the main thread" : undefined;

function closePipe({ read, write, retire }: Pipe): void {
  write.release();
  read.release();
  retire();
}

function pipe(options: PipeOptions): Pipe {
  // The script may have closed one since the run began. libuv never closes those numbers, so the pipe would not end.
  fillStandardDescriptors();
  try {
    if (hasUvPipes()) return openUvPipe(options);
    if (withoutFifos === undefined) return openBunPipe(options) ?? fifoPipe();
  } catch (error) {
    if (["EMFILE", "ENFILE", "EAGAIN", "ENOMEM"].includes(codeOf(error) ?? "")) throw error;
    withoutFifos = `it needs mkfifo and a writable temporary directory (TMPDIR), and met: ${explain(error)}`;
  }
  return new RelayPipe();
}

function lacks(feature: Feature): string | undefined {
  if (feature === "byte arguments") return "the portable engine can pass only UTF-8";
  if (feature === "terminals") return lacksNodePty();
  if (feature === "shared terminals") return ONE_PROGRAM;
  if (feature === "descriptor paths" && process.platform === "win32")
    return "Windows has no /dev/fd. Use a temporary file";
  if (hasUvPipes()) return undefined;
  closePipe(pipe({}));
  return withoutFifos && `the portable engine cannot make kernel pipes here: ${withoutFifos}`;
}

/** The engine built on `node:child_process`. */
export const portableEngine: Engine = {
  lacks,
  fallsBackToShell: true,
  pipe,
  spawn: (request) => (request.terminal instanceof PtyTerminal ? request.terminal.spawn(request) : spawnChild(request)),
  read: readPipe,
  write: writePipe,
  saveTerminalModes,
  terminal: (options) => new PtyTerminal(options),
};

/** For runs that must not touch the system at all: its pipes exist only in memory. */
export const memoryEngine: Engine = { ...portableEngine, lacks: () => undefined, pipe: () => new RelayPipe() };
