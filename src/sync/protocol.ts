// What passes between a thread that calls a synchronous verb and its helper. All of it survives structured cloning.

import type { MessagePort } from "node:worker_threads";
import type { Caller } from "../base/helper-thread.js";
import type { RunViewer } from "../display/activity.js";
import type { Attempt, Decision, FakeProgram, Interceptor, Invocation, Reply } from "../run/state/interceptor.js";
import type { PackedArgument, PackedError, PackedReport } from "./pack-report.js";

export interface HelperData {
  readonly port: MessagePort;
  readonly counts: Int32Array;
  /** The library's own file, from which koffi is found. */
  readonly location: string;
  readonly isCallerMain: boolean;
  /** Where the helper keeps the pids of its stages, for the caller to end them if the helper dies. */
  readonly pids: Int32Array;
  readonly execArgv: readonly string[];
  readonly isTTY: Readonly<Record<"stdout" | "stderr", boolean>>;
}

/** A run for the helper to make. */
export interface Order {
  /** See `packPlan`. */
  readonly plan: unknown;
  /** The `within()` around it, packed likewise. */
  readonly place: unknown;
  /** The step or job that shows it. */
  readonly activity: Pick<RunViewer, "name" | "echo" | "isUnnamed"> | undefined;
  readonly waitsForEof: boolean;
  readonly secrets: NewSecrets;
  /** Those of stdout and stderr for which the caller still has output queued. */
  readonly queued: readonly number[];
  /** Given if the caller's `process.env` is only a copy. */
  readonly env: NodeJS.ProcessEnv | undefined;
  readonly interceptor: Pick<Interceptor, "dry" | "sealed"> | undefined;
}

export type PackedInvocation = Omit<Invocation, "mask">;

/** What the helper can have the caller do while that waits. */
export interface Services extends Omit<Caller, "isMain" | "hasQueued"> {
  write(stream: "stdout" | "stderr", bytes: Uint8Array): void;
  /** Calls a method of the step or job that shows the run. */
  tellActivity(method: Exclude<keyof RunViewer, "name" | "echo" | "isUnnamed">, ...args: unknown[]): void;
  /** Calls one of the user's functions, by its number in the packed plan. */
  callBack(number: number, argument: PackedArgument): boolean;
  /** A fake is given by its number. */
  decide(attempt: Attempt, invocation: PackedInvocation): number | Exclude<Decision, FakeProgram>;
  startFake(number: number, invocation: PackedInvocation): number;
  finishFake(number: number, stdin: Uint8Array): Reply;
}

export type FromHelper =
  | { readonly kind: "ready" }
  | { readonly kind: "request"; readonly service: keyof Services; readonly args: readonly unknown[] }
  /** With a `signal`, the script has to end. */
  | { readonly kind: "report"; readonly report: PackedReport; readonly signal: NodeJS.Signals | undefined }
  /** If it is `fatal`, the helper has ended. */
  | { readonly kind: "error"; readonly error: PackedError; readonly fatal: boolean };

/** The known secrets, if there are some that the helper has not been told of. */
export type NewSecrets = readonly string[] | undefined;

export type Answer = { readonly value: unknown; readonly secrets: NewSecrets } | { readonly error: PackedError };

/** The code of the error with which every request is answered once the caller has begun to exit. */
export const CALLER_EXITS = "PIPEWRIGHT_CALLER_EXITS";
