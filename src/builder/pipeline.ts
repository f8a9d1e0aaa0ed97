import { type CallSite, callSite, callSites } from "../base/call-site.js";
import { lazy } from "../base/lazy.js";
import { checkOptions, refuse } from "../base/options.js";
import { trimLineEnds } from "../base/text.js";
import type { Schema } from "../io/json.js";
import { pipe, sequence, withLabel } from "../plan/compose.js";
import type { Operator, Plan } from "../plan/plan.js";
import type { Labels, Result } from "../result/result.js";
import { readText } from "../run/read-text.js";
import type { LiveOutput } from "../run/readers.js";
import { Run } from "../run/run.js";
import { Running } from "../run/running.js";
import { noteUsed } from "../run/state/caller-context.js";
import { StdoutSink } from "../run/state/stdout-sink.js";
import { Session, sessions } from "../session/session.js";
import { type Arg, type Path, withArguments } from "./arguments.js";
import { Configurable } from "./configurable.js";
import { type Description, descriptionOf, wholePlan, withOwnDefaults } from "./description.js";
import { stepPlan, teePlan } from "./steps.js";
import type { FileOutput } from "./targets.js";
import { checkSeparator } from "./targets.js";
import type { Transform } from "./transforms.js";

const readers = lazy<typeof import("#readers")>(() => require("#readers"));
const sync = lazy<typeof import("#sync")>(() => require("#sync"));
const replacing = lazy<typeof import("#exec")>(() => require("#exec"));
const rendering = lazy<typeof import("#render")>(() => require("#render"));

/** What can follow `.pipe`, `.and`, `.or` and `.always`: a program's name, a whole argv, a pipeline or a transform. */
export type Step = Path | readonly string[] | Pipeline | Transform;

/** Only a program's name takes arguments. */
export type ArgsOf<Next> = Next extends Path | readonly string[] ? readonly Arg[] : readonly [];

/** The stages that a step adds. */
export type LabelsOf<Next> = Next extends Readonly<Record<"~labels", infer Names extends Labels>> ? Names : [undefined];

/** `Names` with its last stage labelled. */
export type Relabelled<Names extends Labels, Label extends string> = Names extends readonly [
  ...infer Rest extends Labels,
  unknown,
]
  ? [...Rest, Label]
  : [...Names, Label];

/** The arguments of `.args()`, which a pipeline known to have several stages does not take. */
export type SingleCommandArgs<Names extends Labels> = Names extends readonly [unknown, unknown, ...unknown[]]
  ? readonly [Record<".args() needs a single command; add the arguments before composing it", never>]
  : readonly Arg[];

/** Options of `.lines()`. */
export interface LinesOptions {
  /** What ends a line, such as `"\0"`; LF or CRLF by default. */
  readonly separator?: string | undefined;
}

/**
 * An immutable, reusable description of what to run. Awaiting it runs it, each time anew.
 *
 * A chain may be of any length, but pipelines nest at most 256 deep. A chain gains a level each time that it goes on
 * after a setting, or switches between pipe and sequence.
 *
 * @typeParam Names - One element for each stage: its label, or `undefined`.
 * @example
 * ```ts
 * import { cmd } from "pipewright";
 *
 * const { stdout, stages } = await cmd("printf", "b\na\nb\n").pipe("sort").pipe("uniq", "-c");
 * const [, sort] = stages;
 * console.log(stdout, sort.pid, sort.status, sort.stderr);
 * ```
 */
export class Pipeline<Names extends Labels = Labels> extends Configurable implements PromiseLike<Result<Names>> {
  /** Has the compiler say how to keep pipelines of any length in one variable. It does not exist at run time. */
  declare readonly "~to add stages to a variable, declare it as Pipeline, as in let p: Pipeline = cmd(…)": Names["length"];
  /** Carries the stages for the compiler. It does not exist at run time. */
  declare readonly "~labels": Names;

  get #own(): Description {
    return descriptionOf(this) as Description;
  }

  #becomes<Next extends Labels>(plan: Plan): Pipeline<Next> {
    return new Pipeline(plan, this.#own.defaults);
  }

  #then<Next extends Labels>(operator: Operator, next: unknown, args: readonly unknown[]): Pipeline<Next> {
    const { plan, defaults } = this.#own;
    return this.#becomes(sequence(plan, operator, stepPlan(`.${operator}()`, next, args, defaults)));
  }

  /** Appends arguments to a single command. */
  args(...args: SingleCommandArgs<Names>): Pipeline<Names> {
    const { plan, defaults } = this.#own;
    if (plan.kind !== "command" || plan.fork)
      throw new TypeError(".args() needs a single command. Add the arguments before composing it with others.");
    return this.#becomes({ ...plan, words: withArguments(".args()", plan.words, args, defaults) });
  }

  /** `this | next`. Neighbouring programs share one kernel pipe. */
  pipe<Next extends Step>(next: Next, ...args: ArgsOf<Next>): Pipeline<[...Names, ...LabelsOf<Next>]> {
    const { plan, defaults } = this.#own;
    return this.#becomes(pipe([plan, stepPlan(".pipe()", next, args, defaults)]));
  }

  /** `this && next`. */
  and<Next extends Step>(next: Next, ...args: ArgsOf<Next>): Pipeline<[...Names, ...LabelsOf<Next>]> {
    return this.#then("and", next, args);
  }

  /** `this || next`. */
  or<Next extends Step>(next: Next, ...args: ArgsOf<Next>): Pipeline<[...Names, ...LabelsOf<Next>]> {
    return this.#then("or", next, args);
  }

  /** Runs `next` however this ended, even if the run was stopped. A failure of either counts. */
  always<Next extends Step>(next: Next, ...args: ArgsOf<Next>): Pipeline<[...Names, ...LabelsOf<Next>]> {
    return this.#then("always", next, args);
  }

  /** Adds a stage that copies its input to each branch or file, and onward. As in bash, a branch's stdout goes onward too. */
  tee(...outputs: readonly (Pipeline | Transform | FileOutput)[]): Pipeline<[...Names, undefined]> {
    const { plan, defaults } = this.#own;
    return this.#becomes(pipe([plan, teePlan(outputs, defaults)]));
  }

  /** Labels the last stage, for `result.stage(label)` and for messages. */
  as<const Label extends string>(label: Label): Pipeline<Relabelled<Names, Label>> {
    if (typeof label !== "string" || label === "") refuse(".as()", label, "a label that is not empty");
    return this.#becomes(withLabel(this.#own.plan, label));
  }

  async #run(site: CallSite, awaited?: CallSite, receiver?: unknown): Promise<Result<Names>> {
    const run = new Run(wholePlan(this.#own), site, new StdoutSink(false));
    if (awaited) run.origin = { site: awaited, built: site, receiver };
    return run.result() as Promise<Result<Names>>;
  }

  /** Runs it. A failure throws a {@link PipelineError}, unless it lies within `.nothrow()`. */
  run(): Promise<Result<Names>> {
    return this.#run(callSite());
  }

  /** Runs it; this is what `await` calls. */
  // biome-ignore lint/suspicious/noThenProperty: an awaited pipeline has to run, or a build step would be skipped in silence
  get then(): Promise<Result<Names>>["then"] {
    // `await` calls this function later, with no caller on the stack, but it asks for it at once.
    const awaited = callSites.areDeep ? callSite() : undefined;
    return (onResult, onError) => this.#run(this.#own.site, awaited, onResult).then(onResult, onError);
  }

  /** Runs it, and handles a failure. */
  catch<Rejected>(onError: (error: unknown) => Rejected | PromiseLike<Rejected>): Promise<Result<Names> | Rejected> {
    return this.run().catch(onError);
  }

  /** Runs it, and calls back however it ends. */
  finally(onEnd: () => unknown): Promise<Result<Names>> {
    return this.run().finally(onEnd);
  }

  /** Runs it, and gives stdout without its trailing line ends, as `$(…)` does. */
  text(): Promise<string> {
    return readText(wholePlan(this.#own, [1]), callSite(), trimLineEnds);
  }

  /** Runs it, and gives the exact bytes of stdout. */
  async bytes(): Promise<Buffer> {
    return (await new Run(wholePlan(this.#own, [1]), callSite(), new StdoutSink(true)).result()).stdoutBytes;
  }

  /** Runs it, and parses stdout as JSON. With a Standard Schema, the value is checked and typed. */
  async json<Output = unknown>(schema?: Schema<Output>): Promise<NoInfer<Output>> {
    checkSchema(".json()", schema);
    return readText(
      wholePlan(this.#own, [1]),
      callSite(),
      (text, mask) => readers().readJson(text, { schema, mask }) as Output,
    );
  }

  /**
   * Gives the lines of stdout as they come. Leaving the loop stops the run; a failure is thrown after the last line.
   *
   * `lines({ separator: "\0" })` splits at any other string. The output limit bounds one line here, not the total. To
   * collect everything, call `.toArray()`; the limit then applies to the total.
   */
  lines(options: LinesOptions = {}): LiveOutput<string> {
    const separator = checkSeparator(".lines()", checkOptions(".lines()", options, ["separator"]).separator);
    return new (readers().LineIterator)(wholePlan(this.#own, [1]), callSite(), { separator });
  }

  /** Gives one JSON value for each line of stdout that is not blank, as they come. */
  jsonLines<Output = unknown>(schema?: Schema<Output>): LiveOutput<NoInfer<Output>> {
    checkSchema(".jsonLines()", schema);
    const { LineIterator, NO_ITEM, readJson } = readers();
    return new LineIterator(wholePlan(this.#own, [1]), callSite(), {
      convert: (text, line, mask) => (text.trim() === "" ? NO_ITEM : readJson(text, { schema, line, mask })),
    });
  }

  /** Runs it, and says whether it succeeded. It still throws if a program cannot start, or the caller's own code throws. */
  async succeeds(): Promise<boolean> {
    const run = new Run(wholePlan(this.#own), callSite(), new StdoutSink(false));
    const { result, defect } = await run.start();
    if (defect) throw run.error(defect);
    return result.ok;
  }

  /**
   * {@link run} without `await`, for CommonJS, configuration files and exit handlers. It blocks the thread, so what
   * needs the event loop, such as a function stage or a stream, is refused before anything starts.
   */
  runSync(): Result<Names> {
    return new (sync().SyncRun)("runSync", wholePlan(this.#own), callSite()).result() as Result<Names>;
  }

  /**
   * {@link text} without `await`.
   *
   * @example
   * ```ts
   * import { cmd } from "pipewright";
   *
   * console.log(cmd("git", "tag").pipe("tail", "-n1").textSync()); // v1
   * ```
   */
  textSync(): string {
    return new (sync().SyncRun)("textSync", wholePlan(this.#own, [1]), callSite()).text();
  }

  /** {@link succeeds} without `await`. */
  succeedsSync(): boolean {
    return new (sync().SyncRun)("succeedsSync", wholePlan(this.#own), callSite()).succeeds();
  }

  /**
   * Has one command take the script's place, as `exec` does in a shell. It gets the script's input, output and every
   * signal, and its status is the script's. Other work is stopped and deferred work runs first.
   *
   * It never returns, so no `finally` block around it runs. It throws only if the command cannot start. Under fakes
   * or a dry run it is a call that ends their body.
   *
   * @example
   * ```ts
   * import { cmd } from "pipewright";
   *
   * await cmd("node", "src/a.js", process.argv.slice(2)).exec();
   * ```
   */
  async exec(): Promise<never> {
    return replacing().exec(wholePlan(this.#own, [0, 1, 2]), callSite());
  }

  /** Starts it, and gives a handle at once. */
  start(): Running<Names> {
    const run = new Run(wholePlan(this.#own), callSite(), new StdoutSink(false));
    run.context.needsPids = true;
    void run.start();
    return new Running(run);
  }

  /**
   * Starts it with stdin, stdout and each stderr as streams, and with `expect` for holding a dialogue.
   *
   * - stderr is always drained. A stream that you read late starts with what has been kept.
   * - stdout that nobody reads holds the program back, unless that would leave your write to stdin waiting for ever.
   * - `wait()` closes stdin, and captures the stdout that nobody is reading. A listener or an unfinished iterator
   *   counts as a reader, and is waited for.
   * - Destroying `stdout` gives the writer SIGPIPE. Writing to a program that has gone is an EPIPE on `stdin`, which
   *   is never thrown uncaught.
   *
   * - On a terminal, `expect` searches all the text that was sent, so it also finds what was overwritten later. If that fails, it
   *   searches the text as it is drawn, as long as the unmatched output is within 64 KiB.
   * - `ask` gives the reply as it is drawn. The echo is left out, however long the question is.
   * - The terminal answers a program that asks for the cursor's position or its attributes. During `interact()` the
   *   user's own terminal answers instead. A `.pty()` run that is not a session has no model, and does not answer.
   */
  open(): Session<Names> {
    return new Session(sessions().connect(wholePlan(this.#own, [0, 1]), callSite()));
  }

  /**
   * Text that does the same in `bash -o pipefail`. Secrets are `***`, and what has no shell form is a `«placeholder»`.
   *
   * A directory is written with `env -C`. `parse` reads the text back, except where it needs more of bash than the
   * template has. That is so for `.always()`, for accepted codes in a sequence, and for a glob with alternatives or
   * `allowEmpty`.
   *
   * Settings that only
   * supervise a run (limits, retries, logs, `nothrow`) are left out.
   */
  override toString(): string {
    noteUsed();
    return rendering().render(withOwnDefaults(this.#own));
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `Pipeline { ${this} }`;
  }
}

function checkSchema(where: string, schema: Schema | undefined): void {
  if (schema !== undefined && typeof schema?.["~standard"]?.validate !== "function") {
    refuse(where, schema, "a Standard Schema, such as one made with zod");
  }
}
