import type { Verdict } from "../../result/verdict.js";
import type { Scope } from "./scope.js";
import type { Stage } from "./stage.js";

/** The stages that start together: a pipe and its substitutions. Each run, step and try begins a group of its own. */
export class StartGroup {
  /** Whether its programs and files have been checked. That is done once for all, before the first of them starts. */
  checked = false;
  /** Set when one of its stages could not start. */
  failure: Verdict<Stage> | undefined;
  /** The scope of its outermost task. */
  readonly scope: Scope;

  constructor(scope: Scope) {
    this.scope = scope;
  }

  /** Stops the stages that have started, and keeps the others from starting. */
  fail(verdict: Verdict<Stage>): void {
    this.failure ??= verdict;
    this.scope.stop(undefined);
  }

  /** The failed start, if it is the task of `scope` that has to report it. */
  failureFor(scope: Scope): Verdict<Stage> | undefined {
    return scope === this.scope ? this.failure : undefined;
  }
}
