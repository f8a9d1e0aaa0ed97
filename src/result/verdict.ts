import type { StopReason } from "./result.js";
import { isBrokenPipe, type Status, signalNumber } from "./status.js";

/** Why a task was stopped from outside its stages. */
export interface StopCause {
  /** `"error"`: the caller's own source, target or hook threw. */
  readonly reason: StopReason | "error";
  /** Completes the sentence "the run …". */
  readonly message: string;
  /** Stands in place of "the run". */
  readonly subject?: string;
  readonly cause?: unknown;
}

/** One reason that a task failed. */
export interface Failure<Stage> {
  readonly stage?: Stage;
  readonly stopCause?: StopCause;
  /** It lies within `.nothrow()`. */
  readonly tolerated: boolean;
}

/** The judgement on a task. */
export interface Verdict<Stage> {
  /** 0 exactly when there are no failures. */
  readonly exitCode: number;
  /** Left to right. */
  readonly failures: readonly Failure<Stage>[];
  /** It ended because its reader, outside the task, had finished. */
  readonly cutOff: boolean;
}

/** What there is to judge: one stage, or the verdicts on the parts of something larger. */
export type Outcome<Stage> =
  | {
      readonly kind: "stage";
      readonly stage: Stage;
      readonly status: Status;
      readonly accept: readonly number[];
      readonly readerCanLeave: boolean;
      /** The code a shell gives for this kind of failed start. */
      readonly unstartedCode?: number | undefined;
      readonly tolerated: boolean;
    }
  | { readonly kind: "pipe"; readonly parts: readonly Verdict<Stage>[]; readonly pipefail: boolean }
  | { readonly kind: "and" | "or" | "always"; readonly left: Verdict<Stage>; readonly right: Verdict<Stage> }
  | {
      readonly kind: "stopped";
      readonly body: Verdict<Stage>;
      readonly stopCause: StopCause;
      readonly tolerated: boolean;
    };

/** The verdict on what succeeded, and on what never ran. */
export const CLEAN: Verdict<never> = { exitCode: 0, failures: [], cutOff: false };

/** Every rule on what succeeds, and with which exit code. `right` is given only if it ran. */
export function judge<Stage>(outcome: Outcome<Stage>): Verdict<Stage> {
  switch (outcome.kind) {
    case "stage": {
      const { stage, status, tolerated } = outcome;
      if (status.kind === "skipped" || (status.kind === "exited" && outcome.accept.includes(status.code))) return CLEAN;
      if (outcome.readerCanLeave && isBrokenPipe(status)) return { ...CLEAN, cutOff: true };
      const exitCode = outcome.unstartedCode ?? shellCode(status);
      return { exitCode, failures: [{ stage, tolerated }], cutOff: false };
    }
    case "pipe": {
      const { parts, pipefail } = outcome;
      const deciding = pipefail
        ? parts
        : parts.filter(
            ({ failures }, index) => index === parts.length - 1 || failures.some(({ stopCause }) => stopCause),
          );
      return {
        exitCode: deciding.findLast((part) => part.exitCode !== 0)?.exitCode ?? 0,
        failures: deciding.flatMap((part) => part.failures),
        cutOff: parts.at(-1)?.cutOff ?? false,
      };
    }
    case "and":
    case "or":
      return outcome.right;
    case "always": {
      const { left, right } = outcome;
      const failures = [...left.failures, ...right.failures];
      return { exitCode: left.exitCode || right.exitCode, failures, cutOff: left.cutOff };
    }
    case "stopped": {
      const { body, stopCause, tolerated } = outcome;
      const timedOut = stopCause.reason === "timeout" || stopCause.reason === "idle";
      const exitCode = timedOut ? 124 : (stopCause.reason !== "error" && body.exitCode) || 1;
      return { exitCode, failures: [{ stopCause, tolerated }, ...body.failures], cutOff: false };
    }
  }
}

/** Whether the step after `left` runs. A step cut off by its reader is no failure, but as in bash it ends an `and`. */
export function continues(kind: "and" | "or" | "always", left: Verdict<unknown>): boolean {
  return kind === "always" || (kind === "and") === (left.exitCode === 0 && !left.cutOff);
}

function shellCode(status: Status): number {
  if (status.kind === "signaled") return 128 + signalNumber(status.signal);
  return (status.kind === "exited" && status.code) || 1;
}
