// The runs that are alive, and what is done to all of them at once.
import type { CallSite } from "../../base/call-site.js";
import type { Engine, TerminalModes } from "../../engine/engine.js";
import { scriptIsRaw } from "../../engine/parent/terminal.js";
import { platform } from "../../engine/platform/current.js";
import { terminateSync } from "../../engine/processes/terminate.js";
import type { TerminationOptions } from "../../engine/processes/termination.js";
import { Termination } from "../../engine/processes/termination.js";
import { ProcessTree } from "../../engine/processes/tree.js";
import type { RunContext } from "../state/context.js";
import type { Scope } from "../state/scope.js";
import type { Stage } from "../state/stage.js";
import { everyStage } from "../state/task.js";

export interface ActiveRun {
  readonly scope: Scope;
  readonly context: RunContext;
  readonly site: CallSite;
  /** Whether a stop of the script would leave it alone, as clean-up. */
  readonly isShielded: boolean;
  /** Called last, for what no scope owns. */
  discard(): void;
}

export const activeRuns = new Set<ActiveRun>();

/** From before the first of the runs that overlap. */
let terminal: { readonly modes: TerminalModes | undefined } | undefined;

export const stagesOf = (runs: Iterable<ActiveRun>): Stage[] =>
  [...runs].flatMap(({ scope }) => everyStage(scope.task));

/** Called before a process starts, since it may change the terminal's modes. */
export function saveTerminal(engine: Engine): void {
  if (activeRuns.size > 0) terminal ??= { modes: engine.saveTerminalModes() };
}

export function forgetTerminal(): void {
  terminal = undefined;
}

/** Called after a process was killed, and so had no chance to undo its changes. Whoever else uses the terminal comes first. */
export function restoreTerminal(modes = terminal?.modes): void {
  if (!modes || modes.raw !== scriptIsRaw()) return;
  if (stagesOf(activeRuns).some((stage) => stage.readsTerminal && stage.livePid !== undefined && !stage.stopped))
    return;
  // A background process would be suspended for trying.
  if (platform.processTable()?.isForeground()) modes.restore();
}

/** Ends runs without the event loop, for a script that will not return to it. */
export function endRunsNow(runs: readonly ActiveRun[], timing: TerminationOptions): void {
  if (runs.length === 0) return;
  const stages = stagesOf(runs);
  for (const stage of stages) stage.stopped ||= stage.isRunning;
  const closers = runs.map(({ scope }) => scope.abandon());
  terminateSync(new Termination(new ProcessTree({ stages, neighbours: [] }), timing));
  // A worker thread ends without the process, which would otherwise keep the zombies.
  for (const { child } of stages) child?.reapNow?.();
  if (stages.some((stage) => stage.stopped)) restoreTerminal();
  for (const close of closers) close();
  for (const run of runs) run.discard();
}
