// The runs that may outlive the script, and whose captured outputs then need another reader.

import { atExit } from "../../engine/owner/exit.js";
import { leaveDraining } from "../../engine/parent/drain.js";
import type { OutputReaders } from "../state/output-readers.js";

const detached = new Set<OutputReaders>();
let unhook: (() => void) | undefined;

/** Has what a run still writes after the script's exit discarded. It holds until `ended` settles. */
export function drainAfterExit(outputs: OutputReaders, ended: Promise<unknown>): void {
  detached.add(outputs);
  unhook ??= atExit(() => {
    for (const each of detached) for (const reader of each.readers()) leaveDraining(reader);
  });
  const forget = (): void => {
    if (!detached.delete(outputs) || detached.size > 0) return;
    unhook?.();
    unhook = undefined;
  };
  void ended.then(forget, forget);
}
