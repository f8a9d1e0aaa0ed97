// The tree of lifetimes: the script, its bodies, and their runs. docs/lifetime.md states the rule by which they stop.

import { getEventListeners, setMaxListeners } from "node:events";
import type { CallSite } from "../../base/call-site.js";
import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import type { Deferred } from "../../base/promise.js";
import { deferred } from "../../base/promise.js";
import { isError } from "../../base/types.js";
import { warn } from "../../base/warn.js";
import { owner } from "../../engine/owner/owner.js";
import type { TerminationOptions } from "../../engine/processes/termination.js";
import { PipelineError } from "../../result/error.js";
import { Refusals } from "./refusals.js";

/** What stands in for the reader of clean-up if the package's files are gone. Each run that is refused then draws a warning. */
const WITHOUT_READER: typeof import("#clean-up") = {
  standingOf: () => "unsure",
  isBeforeFinally: () => false,
  outlookOf: () => ({ mayCleanUp: false, mayCleanUpBeside: false, hasBranches: false, hasEndlessLoop: false }),
};

export const cleanUps = lazy(() => orElse(WITHOUT_READER, (): typeof WITHOUT_READER => require("#clean-up")));

/** The name of the frame that calls a body's function. What lies beyond it in a stack is no part of that body. */
export const BODY_FRAME = "pipewright body";

/** Why a lifetime is stopped. */
export interface Stop {
  /** Completes the sentence "It was stopped, because …". */
  readonly why: string;
  readonly signal?: NodeJS.Signals;
  readonly timing?: TerminationOptions;
}

/** Where the user's code asked for a run or a body. */
export interface Origin {
  readonly site: CallSite;
  /** Where the pipeline was built, if it was run by being awaited or returned. */
  readonly built?: CallSite;
  /** What its `then` was given. */
  readonly receiver?: unknown;
  readonly isSync?: boolean;
  /** Who waits for it a turn later. A function that returns a promise joins the chain of waiters only after a moment. */
  readonly waiters?: CallSite;
}

/** "unsure" is work that its author may have meant as clean-up. "retried" is work that p-retry would try again. */
export type Standing = "clean-up" | "work" | "unsure" | "retried";

/** A run, or a lifetime inside another. */
export interface Stoppable {
  /** Without one, it is work. */
  readonly origin: Origin | undefined;
  /** Worked out from its origin when a stop first asks, unless it is known. */
  standing?: Standing | undefined;
  /** Whether a stopped lifetime has to wait for it. */
  readonly isBusy: boolean;
  /** Gives what resolves when its programs are gone. */
  halt(stop: Stop): unknown;
  /** What would be lost if the script ended now. */
  unfinished(): string[];
}

/** A run or a body that has been asked for, and may yet be refused. */
export type Request = Pick<Stoppable, "origin" | "standing">;

export function isCleanUp(child: Request): boolean {
  child.standing ??= child.origin ? cleanUps().standingOf(child.origin) : "work";
  return child.standing === "clean-up";
}

export class Lifetime implements Stoppable {
  readonly parent: Lifetime | undefined;
  readonly origin: Origin | undefined;
  standing: Standing | undefined;
  readonly children = new Set<Stoppable>();
  stopped: Stop | undefined;
  /** Its own code may still be running. Once that is over, it is in the tree only for what it has left behind. */
  isOpen = true;
  /** `exec()` has taken its place, so its code hears of nothing more. */
  isAbandoned = false;
  readonly refusals: Refusals = new Refusals(() => this.mayStillCleanUp);
  #controller: AbortController | undefined;
  #change: Deferred | undefined;

  constructor(parent: Lifetime | undefined, origin?: Origin) {
    this.parent = parent;
    this.origin = origin;
  }

  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController();
      setMaxListeners(0, this.#controller.signal);
      if (this.stopped) this.#controller.abort(errorFor(this.stopped));
    }
    return this.#controller.signal;
  }

  protected get isListenedTo(): boolean {
    return this.#controller !== undefined && getEventListeners(this.#controller.signal, "abort").length > 0;
  }

  /** Resolves when a child has come or gone, here or further in. */
  get changed(): Promise<void> {
    this.#change ??= deferred();
    return this.#change.promise;
  }

  noteChange(): void {
    this.#change?.resolve();
    this.#change = undefined;
    this.parent?.noteChange();
  }

  /** Whether its code has clean-up to reach, past a loop that is going to end. */
  protected get mayStillCleanUp(): boolean {
    return false;
  }

  get isBusy(): boolean {
    return this.isOpen || this.hasBusyChildren;
  }

  get hasBusyChildren(): boolean {
    for (const child of this.children) if (child.isBusy) return true;
    return false;
  }

  /** Stops all work inside, and lets no more start. It leaves clean-up alone. Resolves when the stopped programs are gone. */
  halt(stop: Stop): unknown {
    if (this.stopped) return undefined;
    this.stopped = stop;
    const ends = [...this.children].filter((child) => !isCleanUp(child)).map((child) => child.halt(stop));
    this.onStop(stop);
    this.noteChange();
    return Promise.all(ends);
  }

  protected onStop(stop: Stop): void {
    this.#controller?.abort(errorFor(stop));
  }

  /** The stop that keeps a run or a body from starting here, if there is one. */
  refusalOf(child: Request): Stop | undefined {
    if (this.parent) owner().catchUp();
    // It may have left the tree before the stop came.
    const outer = this.parent && !this.parent.children.has(this) ? this.parent.refusalOf(this) : undefined;
    if (outer) this.halt(outer);
    if (!this.stopped) return undefined;
    if (this.refusals.areEndless || !isCleanUp(child)) return this.stopped;
    this.refusals.noteCleanUp();
    return undefined;
  }

  /** Whether a stop of the script would leave something that is asked for here alone. */
  shields(child: Request): boolean {
    return isCleanUp(child) || (this.parent?.shields(this) ?? false);
  }

  /** Called for each refusal that its code is to hear of. */
  refused({ origin, standing }: Request, { why }: Stop): void {
    this.refusals.note();
    if (standing !== "unsure" || !this.parent) return;
    const fix = "If it is meant as clean-up, give it to defer(), or await it in a finally block";
    warn("SKIPPED_CLEAN_UP", `This was not started, because ${why}. ${fix}.`, origin?.site);
  }

  add(child: Stoppable): void {
    this.children.add(child);
    if (this.parent && !this.parent.children.has(this)) this.parent.add(this);
    else this.noteChange();
  }

  remove(child: Stoppable): void {
    if (this.children.delete(child)) this.prune();
  }

  close(): void {
    this.isOpen = false;
    this.prune();
  }

  protected prune(): void {
    if (!this.isOpen && this.children.size === 0) this.parent?.remove(this);
    this.noteChange();
  }

  unfinished(): string[] {
    return [...this.children].flatMap((child) => child.unfinished());
  }

  /** Hears of clean-up that has failed after the stop. Nothing else may be left to tell of that. */
  cleanUpFailed(error: unknown): void {
    this.parent?.cleanUpFailed(error);
  }

  /** The script is ending, and will not return to its event loop. What can still be done has to be done at once. */
  exiting(isCutShort: boolean): void {
    for (const child of [...this.children].reverse()) if (child instanceof Lifetime) child.exiting(isCutShort);
  }

  /** The event loop has nothing left to do. Says whether that has changed. */
  idle(): boolean {
    return [...this.children].some((child) => child instanceof Lifetime && child.idle());
  }
}

export function errorFor({ why }: Stop): DOMException {
  return new DOMException(`${why.charAt(0).toUpperCase()}${why.slice(1)}.`, "AbortError");
}

/** Whether an error only tells of a stop, and so of no failure. */
export function isStopError(error: unknown): boolean {
  if (error instanceof PipelineError) return error.result.stoppedBy === "abort" || error.result.stoppedBy === "stop";
  if (error instanceof AggregateError) return error.errors.length > 0 && error.errors.every(isStopError);
  return isError(error) && (error.name === "AbortError" || (error.cause !== error && isStopError(error.cause)));
}
