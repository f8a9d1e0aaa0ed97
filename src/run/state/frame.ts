import type { Terminal } from "../../engine/engine.js";
import type { Verdict } from "../../result/verdict.js";
import type { FakeProgram } from "./interceptor.js";
import type { Scope } from "./scope.js";
import type { Shared } from "./shared.js";
import type { FdTable, Slot } from "./slots.js";
import type { Stage } from "./stage.js";
import type { Task } from "./task.js";

/** What an expression is run with. */
export interface Frame {
  readonly run: Shared;
  readonly scope: Scope;
  /** Owned by whoever is given the frame. */
  readonly fds: FdTable;
  /** `undefined` at the start of a run, of a step and of a try, where a new launch begins. */
  readonly launch: Launch | undefined;
  tap: Tap;
  terminal: Seat | undefined;
}

/** The frame of one task, inside its own scope. */
export interface TaskFrame extends Frame {
  readonly task: Task;
  readonly launch: Launch;
  /** Puts atomic files in place. Run only if the task succeeds. */
  readonly commits: (() => void)[];
}

/** Stages that start together, and so are checked together: a pipe and its substitutions. */
export interface Launch {
  readonly scope: Scope;
  readonly prepared: Map<Stage, Prepared>;
  /** Set when one of them could not start. */
  failure: Verdict<Stage> | undefined;
}

/** What the check before the start found out about a command. */
export interface Prepared {
  /** The executable, or what stands in for it. */
  readonly program: string | FakeProgram;
  readonly env: Readonly<Record<string, string | undefined>> | undefined;
  /** The matches of each `glob()` argument, by position. */
  readonly globs: ReadonlyMap<number, readonly string[]>;
}

/** One way into the run's captured stdout. */
export interface Tap {
  readonly slot: Slot;
  /** The output limits that the caller set around it, innermost first. */
  readonly caps: readonly { readonly scope: Scope; readonly bytes: number; readonly from: number }[];
  /** Shared by all taps of a run: how many may still deliver. */
  readonly open: { count: number };
}

/** A terminal that the stages of an expression share. */
export interface Seat {
  readonly terminal: Terminal;
  /** The stage whose controlling terminal it is. */
  leader: Stage | undefined;
}
