import { closeSync, openSync } from "node:fs";
import type { ReadStream } from "node:tty";
import { orElse } from "../../base/errors.js";
import { ignore } from "../../base/promise.js";
import { defer } from "../../base/timer.js";
import { childProcess } from "../child-process.js";
import type { TerminalModes } from "../engine.js";
import { nodeTty, scriptIsRaw, stdinIsTerminal } from "../parent/terminal.js";
import { type ParentWatch, watchParent } from "../parent/watch.js";

/** Runs `stty` on the controlling terminal. Gives `undefined` if there is none. */
function stty(argument: string): string | undefined {
  return orElse(undefined, () => {
    const fd = openSync("/dev/tty", "r");
    try {
      const { status, stdout } = childProcess().spawnSync("/bin/stty", [argument], { stdio: [fd, "pipe", "ignore"] });
      return status === 0 ? String(stdout).trim() : undefined;
    } finally {
      closeSync(fd);
    }
  });
}

/** By whether the script was in raw mode. Each reading takes a process, so it is not repeated for every run. */
const savedModes = new Map<boolean, TerminalModes | undefined>();

export function saveTerminalModes(): TerminalModes | undefined {
  const raw = scriptIsRaw();
  if (!savedModes.has(raw)) {
    const modes = stty("-g");
    savedModes.set(raw, modes === undefined ? undefined : { raw, restore: () => void stty(modes) });
  }
  return savedModes.get(raw);
}

let guardsRawMode = false;

/**
 * Node's own handler for SIGINT and SIGTERM takes the terminal out of raw mode. It is lost for good once the signal
 * has had a listener, and only libc can put it back. So this stands in for it, whenever the terminal is raw.
 */
export function saveSignalHandlers(): () => void {
  if (guardsRawMode || !stdinIsTerminal()) return ignore;
  guardsRawMode = true;
  const { prototype } = nodeTty().ReadStream;
  const { setRawMode } = prototype;
  let watch: ParentWatch | undefined;
  const follow = (stream: ReadStream): void => {
    if (stream.isRaw) {
      watch ??= watchParent(
        { saveSignalHandlers },
        {
          signalled: ignore,
          suspended: ignore,
          survived: ignore,
          interrupted: async () => false,
          ending: () => orElse(undefined, () => void stream.setRawMode(false)),
        },
      );
    } else {
      watch?.close();
      watch = undefined;
    }
  };
  prototype.setRawMode = function (this: ReadStream, mode) {
    const result = setRawMode.call(this, mode);
    follow(this);
    return result;
  };
  defer(() => follow(process.stdin));
  return ignore;
}
