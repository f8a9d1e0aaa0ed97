import { closeSync, openSync } from "node:fs";
import { orElse } from "../../base/errors.js";
import { childProcess } from "../child-process.js";
import type { TerminalModes } from "../engine.js";
import { scriptIsRaw } from "../parent/terminal.js";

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
