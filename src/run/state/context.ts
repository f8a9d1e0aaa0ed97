import { AsyncResource } from "node:async_hooks";
import { sep } from "node:path";
import type { CallSite } from "../../base/call-site.js";
import type { Masker } from "../../base/masker.js";
import { parentDirectory, rememberedDirectory } from "../../base/paths.js";
import { Deadline, Timer } from "../../base/timer.js";
import type { RunViewer } from "../../display/activity.js";
import type { OutputGroup } from "../../display/output-group.js";
import type { Engine, Pipe, Terminal } from "../../engine/engine.js";
import type { Handle } from "../../engine/handles.js";
import { portable } from "../../engine/load-portable.js";
import { currentEngine } from "../../engine/select.js";
import { StderrMarks } from "../../io/interleave.js";
import { callerContext } from "./caller-context.js";
import { isVerbose } from "./display.js";
import { currentInterceptor } from "./interceptor.js";
import { OutputReaders } from "./output-readers.js";
import { parentAt, withSecretsOf } from "./place.js";
import type { Scope } from "./scope.js";
import type { Stage } from "./stage.js";
import type { StdoutSink } from "./stdout-sink.js";

/** What all tasks of one run have in common. */
export class RunContext {
  readonly interceptor = currentInterceptor();
  engine: Engine = this.interceptor?.sealed ? portable().memoryEngine : currentEngine();
  readonly stdout: StdoutSink;
  readonly outputs = new OutputReaders();
  readonly masker: Masker;
  /** Where the user's code started the run. */
  readonly site: CallSite;
  readonly terminals = new Set<Pick<Terminal, "resize" | "inputModes"> & { type(keys: Buffer): void }>();

  readonly verbose = isVerbose();
  /** The `within()` that it was started in. */
  readonly place = callerContext().place;
  readonly reads = callerContext().reads;
  /** The parent's environment when the run started. Copying it is slow, so that is done only if a stage starts later. */
  env: NodeJS.ProcessEnv | undefined;
  /** The programs and paths that variables and command substitutions have given, each with how it was written. */
  lateWords: Map<string, string> | undefined;
  /** Set while a trace is being written. */
  onStageEnd: ((stage: Stage) => void) | undefined;
  /** The caller gets a handle, and with it the pids, before the event loop turns. */
  needsPids = false;
  /** It has been stopped with the body that it is in, or with the script, and not by a limit of its own. */
  isHalted = false;
  /** Set for a program of a translated script. It says whether that script's own rules for signals apply now. */
  isOfShell: (() => boolean) | undefined;
  /** It is a service: no signal is passed on to it, and what it leaves behind is ended. */
  isService = false;
  /** The run may outlive the parent. */
  detached = false;
  /** How many `.always()` steps belong to sequences that have begun, and have yet to finish. */
  pendingCleanUps = 0;
  /** The step or job that shows the run. */
  activity: RunViewer | undefined = callerContext().activity;
  /** It is a task's own pipeline, whose stdout is shown with the task's other output. */
  showsStdout = false;
  /** It has `.echo(false)`, which also keeps a task from showing it. */
  refusesEcho = false;
  /** The `.always()` steps that have failed. */
  readonly failedCleanUps: Stage[] = [];
  /** Set once a task has `.echo({ grouped: true })`. */
  outputGroup: OutputGroup | undefined;
  /** Where each stage's stderr came among the stdout. */
  readonly stderrMarks = new StderrMarks();
  readonly #enteredAs = rememberedDirectory();
  #cwd: string;
  readonly #handles = new Set<Handle>();
  readonly #context = new AsyncResource("pipewright");
  #keepsAlive = true;

  constructor(stdout: StdoutSink, masker: Masker, site: CallSite) {
    this.site = site;
    this.masker = withSecretsOf(this.place, masker);
    this.stdout = stdout;
    ({ cwd: this.#cwd, env: this.env } = parentAt(this.place));
  }

  /** The directory that the parent was in when the run started. */
  get cwd(): string {
    return this.#cwd;
  }

  /** Whether the script is still in that directory. */
  get isParentInCwd(): boolean {
    return this.place?.cwd === undefined && rememberedDirectory() === this.#enteredAs;
  }

  /** Follows that directory if an earlier step has renamed it, unless the script has since left it. */
  refreshDirectory(): void {
    if (this.isParentInCwd) this.#cwd = parentDirectory();
  }

  /** Whether a stop of the script neither reaches it nor waits for it. A service is stopped by its batch, after the jobs that need it. */
  isSpared(): boolean {
    return this.detached || this.isService || this.isOfShell?.() === true;
  }

  /** A word or a path for a message: as it was written, if it came from `$NAME` or `$(…)`, or lies in a folder that did. */
  asWritten(value: string): string {
    for (let end = value.length; end > 0 && this.lateWords; end = value.lastIndexOf(sep, end - 1)) {
      const written = this.lateWords.get(value.slice(0, end));
      if (written !== undefined) return written + value.slice(end);
    }
    return value;
  }

  freezeEnv(): void {
    this.env ??= { ...process.env };
  }

  /** Calls the caller's code in the async context that started the run; native callbacks have none. */
  call<Value>(callback: () => Value): Value {
    return this.#context.runInAsyncScope(callback);
  }

  /** Makes `handle` follow `keepAlive` until `scope` closes. */
  hold<Held extends Handle>(scope: Scope, handle: Held): Held {
    this.#handles.add(handle);
    scope.onClose(() => this.#handles.delete(handle));
    if (!this.#keepsAlive) handle.keepAlive(false);
    return handle;
  }

  /** A timer that ends with `scope`. */
  timer(scope: Scope, milliseconds: number, fire: () => void): Timer {
    const timer = this.hold(scope, new Timer(milliseconds, fire));
    scope.onClose(() => timer.cancel());
    return timer;
  }

  /** The same for a limit on time. */
  deadline(scope: Scope, milliseconds: number, fire: () => void, due?: () => void): void {
    const deadline = this.hold(scope, new Deadline(milliseconds, fire, due));
    scope.onClose(() => deadline.cancel());
  }

  /** A pipe that is retired with `scope`. The caller owns both ends. */
  pipe(scope: Scope): Pipe {
    const pipe = this.engine.pipe({ bulk: true });
    scope.onClose(pipe.retire);
    return pipe;
  }

  keepAlive(on: boolean): void {
    this.#keepsAlive = on;
    this.outputs.keepAlive(on);
    for (const handle of this.#handles) handle.keepAlive(on);
  }
}
