import type { Engine } from "../engine.js";
import { platform } from "../platform/current.js";
import { ParentHooks, type ParentListener } from "./hooks.js";
import { stdinIsTerminal } from "./terminal.js";

/** A {@link ParentListener} that is in place. */
export interface ParentWatch {
  /** From now on, also reports Ctrl-Z. */
  includeSuspension(): void;
  close(): void;
}

/** Tells `listener` of the parent's signals and exit. Once the last watch is closed, `process` is as it was. */
export function watchParent(engine: Pick<Engine, "saveSignalHandlers">, listener: ParentListener): ParentWatch {
  const hooks = ParentHooks.shared({
    saveHandlers: engine.saveSignalHandlers,
    isForeground: () => platform.processTable()?.isForeground() ?? stdinIsTerminal(),
  });
  hooks.add(listener);
  return { includeSuspension: () => hooks.watchSuspension(), close: () => hooks.delete(listener) };
}
