import type { Job } from "../jobs.js";
import type { Service } from "../service.js";

export interface Entry {
  readonly index: number;
  /** Its key or its item, if it has one. */
  readonly key?: string;
  /** A group has none. */
  readonly work: Job | Service | undefined;
  /** The user's own function, if `work` only calls that. */
  readonly code?: unknown;
  readonly needs: readonly Entry[];
  /** Those that it waits for if they run anyway. */
  readonly after?: readonly Entry[];
  /** Globs. */
  readonly watch: readonly string[];
  /** Without them, it is never up to date. */
  readonly inputs?: readonly string[] | undefined;
  readonly outputs?: readonly string[];
  readonly ignoreEnv?: readonly string[];
  /** The names of all jobs beside it, whether or not they run. */
  readonly names?: ReadonlyMap<string, Entry>;
}

/** The jobs of one `parallel` call. It decides which may start and which have to stop, and does neither. */
export interface JobSource {
  /** How many jobs there are to run since the batch was last at rest; `undefined` until the end of a lazy list. */
  readonly total: number | undefined;
  /** All of them, as far as they are known by name. */
  readonly entries: readonly Entry[];
  /** `undefined` if none can start now. At the concurrency limit, only a job that does not count towards it is given. */
  next(hasSlot: boolean): Entry | undefined;
  /** Those that would start if a slot were free. */
  blocked(): Entry[];
  /** A job that has started is a service, and is on its way or ready. */
  serves(entry: Entry, state: "starting" | "ready"): void;
  /** Whether a service runs until the script is stopped. */
  isLasting(entry: Entry): boolean;
  /** Those that run, and are to be stopped now. */
  unwanted(): Entry[];
  /** Gives the jobs that will now not start. */
  ended(entry: Entry, succeeded: boolean): Entry[];
  /** Has these run again, and all that needs them. Gives the jobs that cannot. */
  invalidate(entries: readonly Entry[], wasAtRest: boolean): Entry[];
  /** Gives the jobs that have not started, as far as they are known by name. */
  close(): Entry[];
}
