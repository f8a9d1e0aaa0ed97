import type { Terminal } from "../../engine/engine.js";
import type { RunContext } from "./context.js";
import type { FdEntry, FdTable } from "./fd-table.js";
import type { Scope } from "./scope.js";
import type { Stage } from "./stage.js";
import type { StartGroup } from "./start-group.js";
import type { Task } from "./task.js";

/** What one task is run with. The interpreter passes a changed copy down to each part. */
export interface Frame {
  readonly context: RunContext;
  readonly task: Task;
  /** The task's own scope once it has been opened, and until then the one around it. */
  readonly scope: Scope;
  /** Whoever is given the frame releases these. */
  readonly fds: FdTable;
  /** What starts together with the task. It is `undefined` until a run, a step or a try has begun its own. */
  readonly startGroup: StartGroup | undefined;
  capture: StdoutCapture;
  terminal: SharedTerminal | undefined;
}

/** A pipe into the run's captured stdout. */
export interface StdoutCapture {
  readonly entry: FdEntry;
  /** It stands in for the script's own stdout, which a reader such as `text()` also wants to see. */
  readonly inherited: boolean;
  /** The output limits that the caller set around it, innermost first. */
  readonly limits: readonly { readonly scope: Scope; readonly bytes: number; readonly from: number }[];
  /** How many of the run's captures may still deliver output. They all share this counter. */
  readonly open: { count: number };
}

/** A terminal that the stages of a task share. */
export interface SharedTerminal {
  readonly terminal: Terminal;
  /** The stage whose controlling terminal it is. */
  leader: Stage | undefined;
}
