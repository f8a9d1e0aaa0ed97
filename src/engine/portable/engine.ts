import { closeSync, openSync } from "node:fs";
import { devNull } from "node:os";
import { codeOf, explain } from "../../base/errno.js";
import type { Engine, Feature, Pipe } from "../engine.js";
import { isRestricted } from "../permissions.js";
import { fifoPipe } from "./fifo-pipes.js";
import { saveSignalHandlers, saveTerminalModes } from "./parent.js";
import { readFifo, writeFifo } from "./raw-io.js";
import { RelayPipe } from "./relay.js";
import { spawnChild } from "./spawn.js";

const NO_TERMINALS =
  "the portable engine has no pseudo-terminals. They need the native engine: Node on Linux with koffi " +
  "(npm install koffi) and PIPEWRIGHT_ENGINE unset. On other systems, install @lydell/node-pty and use it directly";

/** Why there are no FIFOs here, once that is known. */
let withoutFifos = process.platform === "win32" ? "Windows has no FIFOs" : undefined;

/** If the script has closed one of the first three, a pipe would get its number. Node never closes those, so no EOF would come. */
function occupyStandardDescriptors(): void {
  if (isRestricted()) return;
  let fd = openSync(devNull, "r+");
  while (fd < 3) fd = openSync(devNull, "r+");
  closeSync(fd);
}

function pipe(): Pipe {
  try {
    occupyStandardDescriptors();
    if (withoutFifos === undefined) return fifoPipe();
  } catch (error) {
    if (["EMFILE", "ENFILE", "EAGAIN", "ENOMEM"].includes(codeOf(error) ?? "")) throw error;
    withoutFifos = `it needs mkfifo and a writable temporary directory (TMPDIR), and met: ${explain(error)}`;
  }
  return new RelayPipe();
}

function lacks(feature: Feature): string | undefined {
  if (feature === "byte arguments") return "the portable engine can pass only UTF-8";
  if (feature === "terminals") return NO_TERMINALS;
  const probe = pipe();
  probe.read.release();
  probe.write.release();
  probe.retire();
  return withoutFifos && `the portable engine cannot make kernel pipes here: ${withoutFifos}`;
}

/** The engine built on `node:child_process`. */
export const portableEngine: Engine = {
  lacks,
  fallsBackToShell: true,
  pipe,
  spawn: spawnChild,
  read: readFifo,
  write: writeFifo,
  saveTerminalModes,
  saveSignalHandlers,
  terminal() {
    throw new Error(NO_TERMINALS);
  },
};

/** For runs that must not touch the system at all: its pipes exist only in memory. */
export const memoryEngine: Engine = { ...portableEngine, lacks: () => undefined, pipe: () => new RelayPipe() };
