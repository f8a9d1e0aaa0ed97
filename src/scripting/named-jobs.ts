// The types of jobs that are given by name.
import type { Pipeline } from "../builder/pipeline.js";
import type { Job, JobContext, Untyped, WorkResult } from "./jobs.js";
import type { Service } from "./service.js";

/** A job that waits for others. */
export interface DependentJob<Name> {
  /** It starts when these jobs have succeeded, and is skipped if one of them fails. It holds no place meanwhile. */
  readonly needs?: readonly Name[] | undefined;
  /** The job itself. */
  readonly run: Job;
}

/** A job with all that can be said about it. */
export interface Task<Name = string, Needs = Readonly<Record<string, Untyped>>> {
  /** It starts when these have succeeded or, if they are services, are ready. It is skipped if one of them fails. */
  readonly needs?: readonly Name[] | undefined;
  /** The job itself. One without it only groups others. */
  readonly run?: Work<Needs> | undefined;
  /** Globs of the files whose change reruns it, while watching. One that starts with `!` leaves files out. */
  readonly watch?: string | readonly string[] | undefined;
  /** What the list of {@link tasks} says of it. */
  readonly description?: string | undefined;
}

/** What a job can be. */
export type Work<Needs> = Pipeline | Service | ((context: JobContext<Needs>) => unknown);

/** Jobs by name. */
export type NamedJobs<Jobs> = {
  readonly [Name in keyof Jobs]: Spelt<Jobs[Name], Work<Untyped> | Task<keyof Jobs>>;
};

/** `Shape`, unless `Given` has an option that is misspelt. Then it is a type whose compile error says so. */
export type Spelt<Given, Shape> = [OtherOptions<Given>] extends [never]
  ? Shape
  : Record<OtherOptions<Given> & string, "The options are needs, run, watch and description">;

/** The keys of a job that are none of its options. */
export type OtherOptions<Given> = Given extends Work<never> | Promise<unknown>
  ? never
  : Exclude<keyof Given, keyof Task>;

/** {@link NamedJobs} with no word on the functions' parameter, which {@link WithNeeds} gives. */
export type JobShapes<Jobs> = {
  readonly [Name in keyof Jobs]: Spelt<
    Jobs[Name],
    AnyWork | (Omit<Task<keyof Jobs>, "run"> & Partial<Record<"run", AnyWork | undefined>>)
  >;
};

/** {@link Work} with any function. */
export type AnyWork = Pipeline | Service | CallableFunction;

/** What one of them gives. */
export type NamedResult<Each> =
  Each extends Work<never>
    ? WorkResult<Each>
    : Each extends Readonly<Record<"run", infer Inner>>
      ? unknown extends Inner
        ? Untyped
        : Inner extends undefined
          ? undefined
          : WorkResult<Inner>
      : undefined;

/** One result for each name. */
export type NamedResults<Jobs> = { -readonly [Name in keyof Jobs]: NamedResult<Jobs[Name]> } & {};

/** The results as a function sees them. `Known` is what is inferred before the functions that take a context are. */
export type NeededResults<Known> = {
  readonly [Name in keyof Known]: unknown extends Known[Name] ? Untyped : NamedResult<Known[Name]>;
} & {};

/** Gives each function the type of its `needs`. */
export type WithNeeds<Known> = {
  readonly [Name in keyof Known]: Known[Name] | Work<NeededResults<Known>> | Task<unknown, NeededResults<Known>>;
};
