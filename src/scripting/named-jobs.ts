// The types of jobs that are given by name.
import type { Pipeline } from "../builder/pipeline.js";
import type { Job, JobContext, Untyped, WorkResult } from "./jobs.js";
import type { ReadyService, Service } from "./service.js";

/** A job that waits for others. */
export interface DependentJob<Name> {
  /** It starts when these jobs have succeeded, and is skipped if one of them fails. While it waits, it does not count towards `concurrency`. */
  readonly needs?: readonly Name[] | undefined;
  /** The job itself. */
  readonly run: Job;
}

/** A job with all that can be said about it. */
export interface Task<
  Name = string,
  Needs = Readonly<Record<string, Untyped>>,
  Options = Readonly<Record<string, Untyped>>,
> {
  /** It starts when these have succeeded or, if they are services, are ready. It is skipped if one of them fails. */
  readonly needs?: readonly Name[] | undefined;
  /** It waits until these have ended or are ready, if they run anyway. It does not make them run. */
  readonly after?: readonly Name[] | undefined;
  /** The job itself. One without it only groups others. */
  readonly run?: Work<Needs, Options> | undefined;
  /**
   * Globs of the files that it reads. It is skipped, and gives `undefined`, if neither they nor anything else that it
   * depends on has changed since it last succeeded. A glob that starts with `!` leaves files out.
   */
  readonly inputs?: string | readonly string[] | undefined;
  /** Globs of the files that it makes. It runs again if they are not as it left them. */
  readonly outputs?: string | readonly string[] | undefined;
  /** Variables that it does not depend on. A `*` stands for any text. */
  readonly ignoreEnv?: readonly string[] | undefined;
  /** Globs of the files whose change reruns it while watching; its `inputs` by default. */
  readonly watch?: string | readonly string[] | undefined;
  /** What the list of {@link tasks} says of it. */
  readonly description?: string | undefined;
}

/** What a job can be. */
export type Work<Needs, Options = Readonly<Record<string, Untyped>>> =
  Pipeline | Service | ((context: JobContext<Needs, Options>) => unknown);

/** Jobs by name. A name that is written out has to be one of them; any other is checked when the script runs. */
export type NamedJobs<Jobs> = { readonly [Name in keyof Jobs]: Checked<Jobs[Name], keyof Jobs> };

/** It says nothing of a function's parameter, which {@link WithContext} gives. */
type AnyWork = Pipeline | Service | CallableFunction;

/** What a job has to be, going by what it is. The text is for the compiler's error. */
type Checked<Given, Name> = Given extends AnyWork
  ? AnyWork
  : Given extends Promise<unknown> | string | number | boolean | null
    ? Work<never>
    : {
        readonly [Key in keyof Given]: Key extends "needs" | "after"
          ? readonly Allowed<Given[Key], Name>[] | undefined
          : Key extends "run"
            ? AnyWork | undefined
            : Key extends keyof Task
              ? Task[Key]
              : "The options are needs, after, run, inputs, outputs, ignoreEnv, watch and description";
      };

/** The names that a list may hold. */
type Allowed<List, Name> = List extends readonly (infer Each extends string)[]
  ? Record<never, 0> extends Record<Each, 0>
    ? string
    : Name
  : Name;

/** One result for each name. That of a function which takes a context is `any` to the other functions. */
export type NamedResults<Jobs> = { -readonly [Name in keyof Jobs]: ResultOf<Jobs[Name]> } & {};

type ResultOf<Given> = unknown extends Given
  ? Untyped
  : Given extends AnyWork
    ? WorkResult<Given>
    : "run" extends keyof Given
      ? ResultOf<Given["run"]> | Skipped<Given, ResultOf<Given["run"]>>
      : undefined;

/** A job with `inputs` may be skipped, unless it is a service. */
type Skipped<Given, Result> = "inputs" extends keyof Given ? (Result extends ReadyService ? never : undefined) : never;

/** Gives each function the types of its context. `Known` is what is inferred before the functions that take one are. */
export type WithContext<Known, Options = Readonly<Record<string, Untyped>>> = {
  readonly [Name in keyof Known]:
    | Known[Name]
    | NamedFunction<Known, Options>
    | {
        /** The job itself. */
        readonly run?: NamedFunction<Known, Options> | Pipeline | Service | undefined;
      };
};

type NamedFunction<Known, Options> = (context: NamedContext<Known, Options>) => unknown;

/** An interface is worked out only when it is read. TypeScript 5 would otherwise need each result before it has inferred that. */
interface NamedContext<Known, Options> extends JobContext<NamedResults<Known>, Options> {}
