import type { CallSite } from "../../base/call-site.js";
import { pointAt } from "../../base/call-site.js";
import { ignore } from "../../base/promise.js";
import { inMicrotask, nextTurn, Timer, twoTurns } from "../../base/timer.js";
import { warn } from "../../base/warn.js";
import { catchUncaught } from "../../engine/owner/exit.js";
import { owner } from "../../engine/owner/owner.js";
import type { CallerContext } from "../../run/state/caller-context.js";
import { callerContext, withCallerContext } from "../../run/state/caller-context.js";
import type { Request, Stop, Stoppable } from "../../run/state/lifetime.js";
import { BODY_FRAME, errorFor, isStopError, Lifetime } from "../../run/state/lifetime.js";
import { currentLifetime, registerBody, script, whileInterrupted } from "../../run/supervise/script.js";
import { ScriptError } from "../script-error.js";
import { partsOf, report } from "../steps/failures.js";
import type { DeferredJob } from "./deferred-job.js";
import { Patience } from "./patience.js";

export type Outcome =
  | { readonly fate: "ok"; readonly value: unknown }
  | { readonly fate: "failed"; readonly error: unknown }
  /** Its function may have returned all the same. */
  | { readonly fate: "stopped"; readonly error: unknown; readonly value?: unknown };

export interface BodyOptions {
  /** As in "the step "Build"". */
  readonly name: () => string;
  /** The user's function. A body without one is the library's own, and is waited for however long it takes. */
  readonly code?: unknown;
  /** Where it was asked for. Without that, it is work in its parent. */
  readonly site?: CallSite | undefined;
  readonly parent?: Lifetime;
  /** It stands in for the whole script, as that of `withFakes` does. */
  readonly isSandbox?: boolean;
  /** A stop is its usual end, and all that it does after that may be meant as clean-up. */
  readonly endsAtStop?: boolean;
  readonly onStop?: (stop: Stop) => void;
  /** The script exits before it has ended. */
  readonly onExit?: () => void;
}

/** Node's own exit code for a script that awaits what can never come. */
const STUCK = 13;
/** Milliseconds between two looks at a function that is being waited for. */
const POLL = 10;

const entry = {
  async "pipewright body"(work: () => unknown): Promise<unknown> {
    // Awaited in here, because a function may return a pipeline, which runs only then.
    return await work();
  },
} satisfies Record<typeof BODY_FRAME, unknown>;

script.showFailure = report;

/** The lifetime of a function: that of `main`, a step, a job or a sandbox. It ends when its runs and its clean-up have. */
export class Body extends Lifetime {
  declare readonly parent: Lifetime;
  readonly isSandbox: boolean;
  takesDeferred = true;
  /** Goes on with what its function has returned, before anything that is deferred. */
  takeOver: ((value: unknown) => Promise<void>) | undefined;
  /** What `exec()` does in its place once it has cleaned up. */
  finale: (() => Promise<unknown>) | undefined;
  readonly #options: BodyOptions;
  readonly #patience: Patience;
  readonly #deferred: DeferredJob[] = [];
  readonly #cleanUpFailures = new Set<unknown>();
  /** Set when its function has ended, or has been left. */
  #outcome: Outcome | undefined;
  #hasReturned = false;
  #hasBeenLeft = false;
  /** It was stopped from outside, and not for its own failure. */
  #wasStopped = false;
  #releaseUncaught: (() => void) | undefined;

  constructor(options: BodyOptions) {
    super(options.parent ?? currentLifetime(), options.site && { site: options.site });
    this.#options = options;
    this.isSandbox = options.isSandbox ?? false;
    this.#patience = new Patience(options.code, options.site, options.endsAtStop);
  }

  /** The whole of a body that the user's code has asked for: it may be refused, and gives a value or throws. */
  async call(work: () => unknown): Promise<unknown> {
    const refusal = this.admission();
    if (refusal) await refusal;
    return this.deliver(await this.run(work));
  }

  /** What has to be waited for before it runs, if anything. That rejects if it is refused. */
  admission(): Promise<void> | undefined {
    const stop = this.parent.refusalOf(this);
    if (!stop) return whileInterrupted()?.then(() => this.admission());
    this.parent.refused(this, stop);
    return this.parent.refusals.pace().then(async () => {
      await script.whileUnheard();
      throw this.#stopError(stop);
    });
  }

  /** It never rejects. */
  async run(work: () => unknown, context: Partial<CallerContext> = {}): Promise<Outcome> {
    const unregister = registerBody();
    const inside = { ...callerContext(), ...context, body: this };
    this.parent.add(this);
    withCallerContext(inside, () => entry[BODY_FRAME](work)).then(
      (value) => this.#returned({ fate: "ok", value }),
      (error) => this.#returned({ fate: "failed", error }),
    );
    await this.#untilFunctionIsOver();
    const { takeOver } = this;
    if (takeOver && this.#outcome?.fate === "ok" && !this.stopped) {
      const { value } = this.#outcome;
      await withCallerContext(inside, () => takeOver(value)).catch((error) => this.#fail(error));
    }
    await this.#runDeferred();
    const { finale } = this;
    if (finale && this.#outcome?.fate === "ok" && !script.stopped)
      await this.#runInside(() => "exec()", finale, "work");
    // A signal that ended the last program may still be on its way.
    if (this.parent === script) await twoTurns();
    for (let hold = this.#whileBusy(); hold; hold = this.#whileBusy()) await hold;
    const outcome = this.#finalOutcome();
    this.close();
    unregister();
    this.#releaseUncaught?.();
    return outcome;
  }

  /** Hands its outcome to the code that has asked for it. */
  async deliver(outcome: Outcome): Promise<unknown> {
    const { parent } = this;
    if (outcome.fate === "failed" && parent.stopped) parent.cleanUpFailed(outcome.error);
    if (parent.isAbandoned) await new Promise(ignore);
    if (parent.stopped) await script.whileUnheard();
    if (outcome.fate === "ok") return outcome.value;
    throw outcome.error;
  }

  defer(job: DeferredJob): void {
    this.#deferred.push(job);
  }

  /** Its function has called `exec()`, which does not return. */
  abandon(): void {
    if (this.#options.code === undefined) return;
    this.isAbandoned = this.#hasReturned = true;
    this.#outcome ??= { fate: "ok", value: undefined };
    this.noteChange();
  }

  #returned(outcome: Outcome): void {
    this.#hasReturned = true;
    const isFailure = outcome.fate === "failed" && !(this.stopped && isStopError(outcome.error));
    if (!this.#outcome && isFailure) this.#fail(outcome.error);
    else if (!this.#outcome) this.#outcome = outcome.fate === "ok" ? outcome : { ...outcome, fate: "stopped" };
    else if (isFailure) report(outcome.error);
    this.noteChange();
  }

  /** Takes an error that nothing has caught for its own. */
  failWith(error: unknown): void {
    if (this.#outcome?.fate === "failed" || this.stopped) report(error);
    else this.#fail(error);
  }

  /** What it has started beside the failure is stopped, so that all of it cleans up before the error goes on. */
  #fail(error: unknown): void {
    this.#outcome = { fate: "failed", error };
    this.halt({ why: `${this.#options.name()} has failed` });
  }

  override halt(stop: Stop): unknown {
    if (this.stopped) return undefined;
    this.#wasStopped = this.#outcome?.fate !== "failed" && !this.isAbandoned;
    for (const child of this.children) this.#patience.saw(child);
    if (this.isOpen) this.#holdUncaught();
    return super.halt(stop);
  }

  protected override onStop(stop: Stop): void {
    // What a listener for the abort starts is refused like any other work of this body.
    withCallerContext({ ...callerContext(), body: this }, () => super.onStop(stop));
    this.#options.onStop?.(stop);
  }

  /** A stopped run that nothing awaits just now rejects unhandled, which must not end the script before it has cleaned up. */
  #holdUncaught(): void {
    const held: unknown[] = [];
    const release = catchUncaught((error, isOnlyTaker) => isStopError(error) || !isOnlyTaker || held.push(error));
    this.#releaseUncaught = () => {
      release();
      for (const error of held) inMicrotask(() => Promise.reject(error));
    };
  }

  override add(child: Stoppable): void {
    if (this.children.size > 0) this.#patience.hasOverlaps = true;
    if (this.stopped) this.#patience.saw(child);
    super.add(child);
  }

  override refused(child: Request, stop: Stop): void {
    this.#patience.saw(child);
    super.refused(this.#options.endsAtStop ? { origin: child.origin, standing: "unsure" } : child, stop);
  }

  protected override get mayStillCleanUp(): boolean {
    return this.#patience.mayStillCleanUp;
  }

  protected override prune(): void {
    // Its signal may belong to something that goes on, such as a watcher, which a later stop still has to reach.
    if (this.stopped || !this.isListenedTo) super.prune();
    else this.noteChange();
  }

  async #untilFunctionIsOver(): Promise<void> {
    while (!this.#outcome && !this.stopped) await this.changed;
    if (!this.stopped) return;
    const patience = this.#patience;
    // One run of a clean-up follows another within a turn.
    for (patience.renew(), await nextTurn(); ; await nextTurn()) {
      if (this.hasBusyChildren) {
        await this.changed;
        patience.renew();
      } else if (this.refusals.areEndless) break;
      else if (
        this.#hasReturned ? this.refusals.pending > 0 || patience.waitsForBranches() : patience.waitsForFunction()
      )
        await Promise.race([this.changed, new Promise<void>((resolve) => new Timer(POLL, resolve).keepAlive(false))]);
      else break;
    }
    this.#outcome ??= { fate: "stopped", error: this.#stopError(this.stopped) };
    this.#hasBeenLeft = true;
    if (patience.mayLoseCleanUp(this.#hasReturned && !this.refusals.areEndless)) this.#tellOfLeaving();
  }

  #tellOfLeaving(): void {
    const state = this.refusals.areEndless ? "keeps asking for work" : "is waiting for something that goes on";
    const problem = `Clean-up may be left undone: ${this.#options.name()} has been stopped, but ${state}`;
    const fix = this.refusals.areEndless
      ? "Let its catch block throw the error on"
      : "Pass its signal to what it waits for";
    warn("SKIPPED_CLEAN_UP", `${problem}. ${fix}, or use defer().`, this.#options.site);
  }

  #whileBusy(): Promise<unknown> | undefined {
    owner().catchUp();
    return whileInterrupted() ?? (this.stopped && this.hasBusyChildren ? this.changed : undefined);
  }

  async #runDeferred(): Promise<void> {
    while (this.#deferred.length > 0) {
      const job = this.#deferred.pop() as DeferredJob;
      await job.inContext(() => this.#runInside(() => job.name, job.run, "clean-up"));
    }
    this.takesDeferred = false;
  }

  async #runInside(name: () => string, work: () => unknown, standing: "clean-up" | "work"): Promise<void> {
    const body = new Body({ name, parent: this });
    body.standing = standing;
    const outcome = await body.run(work);
    if (outcome.fate === "ok") return;
    const fate = this.#outcome?.fate;
    if (this.#options.endsAtStop ? fate !== "failed" : fate === "ok" && !this.#wasStopped) this.#fail(outcome.error);
    else if (outcome.fate === "failed") report(outcome.error);
  }

  #finalOutcome(): Outcome {
    const own = this.#outcome as Outcome;
    const told = own.fate === "failed" ? partsOf(own.error) : undefined;
    for (const error of this.#cleanUpFailures) if (!told?.has(error)) report(error);
    return own.fate === "ok" && this.#wasStopped
      ? { ...own, fate: "stopped", error: this.#stopError(this.stopped as Stop) }
      : own;
  }

  #stopError(stop: Stop): Error {
    const { site } = this.#options;
    return site ? pointAt(errorFor(stop), site) : errorFor(stop);
  }

  override cleanUpFailed(error: unknown): void {
    if (!this.isOpen) report(error);
    else if (this.isAbandoned && this.#outcome?.fate === "ok") this.#fail(error);
    else if (this.stopped) this.#cleanUpFailures.add(error);
  }

  override unfinished(): string[] {
    const inner = super.unfinished();
    const isWaiting = this.isOpen && !this.#outcome && inner.length === 0;
    const own =
      isWaiting && (this.#options.code !== undefined || this.standing === "clean-up") ? [this.#options.name()] : [];
    return [...inner, ...own, ...this.#deferred.toReversed().flatMap((job) => (job.isInstant ? [] : job.name))];
  }

  override exiting(isCutShort: boolean): void {
    super.exiting(isCutShort);
    this.#options.onExit?.();
    if (this.isOpen && this.#outcome?.fate === "failed") report(this.#outcome.error);
    for (const error of this.#cleanUpFailures) report(error);
    if (!isCutShort) this.#tellOfExit();
    for (const job of this.#deferred.splice(0).reverse()) if (job.isInstant || !isCutShort) job.runNow();
  }

  /** Code that calls `process.exit()` knows what it leaves, but not what the bodies beside it do. */
  #tellOfExit(): void {
    for (let each = callerContext().body; each; each = each.parent) if (each === this) return;
    if (!this.isOpen || this.#hasReturned || this.#hasBeenLeft || !this.#patience.mayLoseCleanUp(false)) return;
    const problem = `Clean-up may be left undone: the script has exited in the middle of ${this.#options.name()}`;
    warn("SKIPPED_CLEAN_UP", `${problem}. Throw in place of process.exit(), or use defer().`, this.#options.site);
  }

  override idle(): boolean {
    if (super.idle()) return true;
    if (!this.isOpen || this.#patience.isStuck) return false;
    this.#patience.isStuck = true;
    const name = this.#options.name();
    const problem = `${name.charAt(0).toUpperCase()}${name.slice(1)} waits for a promise that nothing is left to settle.`;
    if (!this.stopped && !this.#outcome) this.#fail(new ScriptError(problem, STUCK));
    this.noteChange();
    return true;
  }
}
