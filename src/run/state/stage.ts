import type { StopPolicy } from "../../base/stop-policy.js";
import type { Child } from "../../engine/engine.js";
import type { PipeEndId } from "../../engine/file-descriptor.js";
import type { Environment, Executable } from "../../engine/platform/platform.js";
import { signalProcess } from "../../engine/processes/signals.js";
import type { TreeRoot } from "../../engine/processes/tree.js";
import type { StartFailure } from "../../engine/start-failure.js";
import { ByteLog } from "../../io/byte-log.js";
import type { Sink } from "../../io/sink.js";
import { latePartsOf } from "../../plan/contents.js";
import { displayWord } from "../../plan/display-word.js";
import type { InheritedSettings } from "../../plan/inherited.js";
import type { StagePlan } from "../../plan/plan.js";
import type { Settings } from "../../plan/settings.js";
import type { CpuTime } from "../../result/result.js";
import { SKIPPED, type Status } from "../../result/status.js";
import type { Decision, FakeProgram } from "./interceptor.js";

/** A built-in command runs, unless an argument that is expanded later turns out to be an option that it does not know. */
export interface BuiltinChoice {
  /** The program to run in that case, if there is one. */
  orProgram(): Executable | undefined;
}

/** What the check before the start found out about a command. */
export interface ResolvedCommand {
  /** The executable, or what stands in for it. Under `.likeBash()`, it may be the reason that there is none. */
  readonly program: Executable | FakeProgram | BuiltinChoice | StartFailure;
  readonly env: Environment | undefined;
  /** What a test adds to the environment of a real program. */
  readonly guard: Extract<Decision, { firstInPath: unknown }> | undefined;
  /** The matches of each `glob()` argument, by position. */
  readonly globs: ReadonlyMap<number, readonly string[]>;
}

/** What belongs to one try of a stage. Under `.retry()`, each try starts with all of it new. */
class Attempt {
  /** Set by the check before the start. */
  resolved: ResolvedCommand | undefined;
  /** What a `cd` or an `export` has changed for the later steps. */
  changes: Pick<Settings, "cwd" | "env"> | undefined;
  /** The descriptors of the substitutions among its arguments. */
  substitutionFds: readonly number[] = [];
  argv: readonly string[];
  status: Status = SKIPPED;
  ok = false;
  stderr = new ByteLog();
  startedAt: number | undefined;

  durationMs = 0;
  cpu: CpuTime | undefined;
  child: Child | undefined;
  /** The process group that it leads, for as long as that has members. */
  group: number | undefined;
  /** Ends a running stage that is no process. */
  interrupt: ((signal: NodeJS.Signals) => void) | undefined;
  /** It was running when its task was stopped, so how it ended is not its own doing. */
  stopped = false;
  isBuiltin = false;
  /** Its stdin is a terminal that the user types at. */
  readsTerminal = false;

  constructor(plan: StagePlan) {
    this.argv = displayedArgv(plan);
  }
}

/** The live record of one stage, from before it starts until its result is written. Its own fields last for all tries. */
export class Stage extends Attempt implements TreeRoot {
  readonly plan: StagePlan;
  /** A `cd` in an earlier step changes these. */
  inherited: InheritedSettings;
  /** The pipes it was given, by which its orphans can be found. */
  readonly pipeEnds: PipeEndId[] = [];
  bornAt: number | undefined;
  /** Also get its captured stderr: `raw` as it was written, `masked` without secrets. */
  stderrListeners: Readonly<Record<"raw" | "masked", Sink>> | undefined;

  constructor(plan: StagePlan, inherited: InheritedSettings) {
    super(plan);
    this.plan = plan;
    this.inherited = inherited;
  }

  /** What a variable or a substitution gives may be a token, so a command that has one is shown as it was written. */
  get shownArgv(): readonly string[] {
    return latePartsOf(this.plan).length > 0 ? displayedArgv(this.plan) : this.argv;
  }

  get stopWith(): StopPolicy {
    return this.inherited.stopWith;
  }

  get isRunning(): boolean {
    return this.startedAt !== undefined && this.status === SKIPPED;
  }

  /** Its process had no say in how it ended. */
  get wasKilled(): boolean {
    const { status } = this;
    return this.child !== undefined && (this.stopped || (status.kind === "signaled" && status.signal !== "SIGPIPE"));
  }

  /** The pid, for as long as it is safe to signal. */
  get livePid(): number | undefined {
    return this.child?.reaped === false ? this.child.pid : undefined;
  }

  kill(signal: NodeJS.Signals): boolean {
    if (this.livePid !== undefined) {
      this.child?.kill?.(signal);
      return this.child?.kill !== undefined || signalProcess(this.livePid, signal);
    }
    if (!this.interrupt || !/^SIG(?:TERM|KILL|INT|HUP|QUIT|PIPE)$/.test(signal)) return false;
    this.interrupt(signal);
    return true;
  }

  /** Forgets a failed try. */
  reset(): void {
    this.child?.tree?.release();
    Object.assign(this, new Attempt(this.plan));
  }
}

function displayedArgv(plan: StagePlan): string[] {
  if (plan.kind === "cd") return ["cd", displayWord(plan.directory)];
  if (plan.kind === "export")
    return ["export", ...plan.assignments.map(([name, value]) => `${name}=${displayWord(value)}`)];
  return plan.kind === "command" ? plan.words.map(displayWord) : [plan.kind === "tee" ? "tee" : plan.name];
}
