import { thread } from "../../base/helper-thread.js";
import { ignore } from "../../base/promise.js";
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
  // That thread hears no signal, and does not end before its run has.
  if (thread.caller) return { includeSuspension: ignore, close: ignore };
  const hooks = ParentHooks.shared({
    saveHandlers: engine.saveSignalHandlers,
    isForeground: () => platform.processTable()?.isForeground() ?? stdinIsTerminal(),
  });
  hooks.add(listener);
  return { includeSuspension: () => hooks.watchSuspension(), close: () => hooks.delete(listener) };
}
