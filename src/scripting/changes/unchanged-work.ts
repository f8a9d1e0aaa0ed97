import { randomUUID } from "node:crypto";
import { type } from "node:os";
import { join, resolve } from "node:path";
import type { CallSite } from "../../base/call-site.js";
import { lazy } from "../../base/lazy.js";
import { within } from "../../base/paths.js";
import { show } from "../../base/show.js";
import { sleep } from "../../base/timer.js";
import { callerContext } from "../../run/state/caller-context.js";
import { display } from "../../run/state/display.js";
import { parentAt } from "../../run/state/place.js";
import { currentLifetime } from "../../run/supervise/script.js";
import { Service } from "../service.js";
import { membersOf, reachable } from "../steps/job-order.js";
import type { JobEnding, TaskSetting } from "../steps/job-run.js";
import type { Entry } from "../steps/job-source.js";
import { definitionOf, isFile, projectOf, scriptsOf, withImports } from "./definition.js";
import { makeNewest, tellOfUnmended, unmendedOf } from "./incremental-tools.js";
import { inputsOf, outputsOf, tellOfUnmatched } from "./job-files.js";
import type { Snapshot } from "./snapshot.js";
import { addHashes, digestOf, firstDifference, hashOf, isFolder, isUntouched, stampOf, stateOf } from "./snapshot.js";
import type { Fingerprint, Lock, Success } from "./state-file.js";
import { StateFile } from "./state-file.js";
import { hashVariables } from "./variables.js";

/** Milliseconds between two looks at a lock that another script holds. */
const LOCK_POLL = 50;

export interface UnchangedOptions {
  readonly force?: boolean | undefined;
  readonly ignoreEnv?: readonly string[] | undefined;
  readonly taskOf?: ((entry: Entry) => TaskSetting) | undefined;
}

/** One job that is due. */
export interface Attempt {
  /** Its inputs as they are now, where that is known already. It is asked for when they are needed. */
  inputs(): Snapshot | undefined;
  run(): Promise<JobEnding>;
  skip(fate: "up to date" | "stopped"): JobEnding;
  /** It has turned out to be a service. */
  hasServed(): boolean;
}

export class UnchangedWork {
  readonly #options: UnchangedOptions;
  readonly #place = callerContext().place;
  readonly #directory = resolve(parentAt(this.#place).cwd);
  readonly #project = projectOf(this.#directory);
  readonly #scripts: readonly string[];
  /** They are as they were when the script began, whatever is done to them while it runs. */
  readonly #code = lazy(() => this.#lookAt(withImports(this.#scripts)));
  /** What each job that has ended stands for to those that need it. */
  readonly #versions = new Map<Entry, string | (() => string)>();

  constructor(options: UnchangedOptions, site: CallSite) {
    this.#options = options;
    this.#scripts = scriptsOf(site);
    addHashes(this.#code(), undefined, this.#directory);
  }

  /** Why a job would run, or `undefined` if it is up to date. It changes nothing. Jobs are asked for after their needs. */
  plan(entry: Entry): string | undefined {
    const running = membersOf(entry.needs).find((need) => !this.#versions.has(need));
    if (running) return `it needs ${show(running.key)}, which runs`;
    const last = this.#stateOf(entry).read();
    const reason = this.#reasonToRun(entry, last, this.#fingerprint(entry, last).now);
    if (reason === undefined) this.#versions.set(entry, (last as Success).version);
    return reason;
  }

  async start(entry: Entry, attempt: Attempt): Promise<JobEnding> {
    if (!maySkip(entry)) return this.#runAlways(entry, attempt);
    const state = this.#stateOf(entry);
    for (let lock: Lock | undefined; ; ) {
      const last = state.read();
      const { now, hasRead } = this.#fingerprint(entry, last, attempt.inputs());
      if (last && this.#reasonToRun(entry, last, now) === undefined) {
        lock?.release();
        this.#versions.set(entry, last.version);
        // The next look then need not read those files again.
        if (hasRead) this.#refresh(state, { ...last, ...now });
        return attempt.skip("up to date");
      }
      const own = lock ?? state.lock();
      if (typeof own !== "number")
        return this.#runAndRecord(entry, attempt, state, own, now, last).finally(() => own.release());
      // The other script may well leave it up to date.
      lock = await waitForLock(state, entry, own);
      if (!lock) return attempt.skip("stopped");
    }
  }

  #refresh(state: StateFile, success: Success): void {
    const lock = state.lock();
    if (typeof lock === "number") return;
    if (state.read()?.version === success.version) state.write(success);
    lock.release();
  }

  async #runAlways(entry: Entry, attempt: Attempt): Promise<JobEnding> {
    const thisRun = randomUUID();
    // A service is needed before it has ended.
    this.#versions.set(entry, thisRun);
    const ending = await attempt.run();
    if (entry.outputs?.length && !attempt.hasServed())
      this.#versions.set(
        entry,
        lazy(() => digestOf(this.#outputs(entry))),
      );
    return ending;
  }

  async #runAndRecord(
    entry: Entry,
    attempt: Attempt,
    state: StateFile,
    lock: Lock,
    before: Fingerprint,
    last: Success | undefined,
  ): Promise<JobEnding> {
    const thisRun = randomUUID();
    this.#versions.set(entry, thisRun);
    // With nothing else changed, it has to make again what it made last time.
    const found =
      last && !this.#options.force && !differenceOf(last, before) ? this.#outputs(entry, last.outputs) : undefined;
    // A job that is killed outright must leave no success behind.
    state.forget();
    const ending = await attempt.run();
    if (attempt.hasServed()) return ending;
    const isStill = this.#isStill(entry, before.inputs());
    if (ending.fate !== "ok") return ending;
    const [outputs, hasOutputs] = [this.#outputs(entry, last?.outputs), Boolean(entry.outputs?.length)];
    const version = hasOutputs ? digestOf(outputs) : thisRun;
    this.#versions.set(entry, version);
    const hasLeftSome = !hasOutputs || ![...outputs.values()].every(isFolder);
    const unmended = last && found && unmendedOf(entry, { made: last.outputs, found, left: outputs }, this.#directory);
    // The old record stays, so the job is due until its output is whole.
    if (unmended) tellOfUnmended(entry, unmended);
    if (unmended && lock.isHeld) state.write(last);
    else if (hasLeftSome && lock.isHeld && isStill) state.write({ ...before, outputs, version });
    return ending;
  }

  /** An input that has changed while the job ran, even back to what it was, may have been read in either state. */
  #isStill(entry: Entry, before: Snapshot): boolean {
    const now = inputsOf(entry, this.#directory).look();
    const touched = [...now].filter(
      ([path, state]) => !isUntouched(before.get(path), state, within(this.#directory, path)),
    );
    if (entry.outputs?.length) makeNewest(new Map(touched), before, this.#directory);
    return now.size === before.size && touched.length === 0;
  }

  #versionOf(entry: Entry): string {
    const version = this.#versions.get(entry) ?? randomUUID();
    return typeof version === "string" ? version : version();
  }

  #outputs(entry: Entry, known?: Snapshot): Snapshot {
    const outputs = outputsOf(entry, this.#directory).look();
    addHashes(outputs, known, this.#directory);
    return outputs;
  }

  #stateOf({ key, inputs, outputs }: Entry): StateFile {
    const id = hashOf(JSON.stringify([this.#scripts[0], this.#directory, key, inputs, outputs]));
    return new StateFile(join(this.#project.root, "node_modules/.cache/pipewright", `${id}.json`));
  }

  /** Of the files that a pipeline reads, those that it does not make itself. */
  #sourceFiles(entry: Entry, names: readonly string[]): string[] {
    const paths = names.map((name) => resolve(this.#directory, name));
    return withImports(paths.filter((path) => isFile(path) && !outputsOf(entry, this.#directory).concerns(path)));
  }

  #lookAt(paths: readonly string[]): Snapshot {
    const states = paths.map((path) => [path, stateOf(path)] as const);
    return new Map(states.flatMap(([path, state]) => (state ? [[path, state]] : [])));
  }

  #fingerprint(entry: Entry, last: Success | undefined, seen?: Snapshot): { now: Fingerprint; hasRead: boolean } {
    const { work = entry.work, args = [], options = {} } = this.#options.taskOf?.(entry) ?? {};
    const { hash, env, hasCode, reads: named } = definitionOf(work, parentAt(this.#place).env ?? process.env);
    const files = inputsOf(entry, this.#directory);
    const [inputs, tools] = [
      seen ?? files.look(),
      this.#lookAt([...this.#project.files, ...this.#sourceFiles(entry, named)]),
    ];
    if (!seen) tellOfUnmatched(entry, "inputs", files);
    const stamp = stampOf(inputs);
    const known = !seen && stamp !== undefined && stamp === last?.stamp ? last.inputs : undefined;
    const reads = [
      !known && (addHashes(inputs, last?.inputs(), this.#directory) || stamp !== last?.stamp),
      addHashes(tools, last?.tools, this.#directory),
    ];
    const needs = sourcesOf(entry).map((need) => [`what ${show(need.key)} has made`, this.#versionOf(need)]);
    // Without a file, as under `node -e`, the script is in the arguments.
    const code = hasCode && this.#scripts.length === 0 ? process.execArgv : [];
    const facts = {
      [typeof work === "function" ? "its function" : "its pipeline"]: hashOf(`${hash ?? randomUUID()} ${code}`),
      "the command line": hashOf(JSON.stringify([args, Object.entries(options).sort()])),
      "Node or the system": [process.version, process.versions.bun, process.versions.deno, type(), process.arch].join(),
      ...Object.fromEntries(needs),
    };
    const variables = hashVariables(
      env,
      [...(this.#options.ignoreEnv ?? []), ...(entry.ignoreEnv ?? [])],
      this.#directory,
    );
    const now = {
      facts,
      variables,
      stamp,
      inputs: known ?? (() => inputs),
      tools: hasCode ? new Map([...tools, ...this.#code()]) : tools,
    };
    return { now, hasRead: reads.includes(true) };
  }

  #reasonToRun(entry: Entry, last: Success | undefined, now: Fingerprint): string | undefined {
    if (this.#options.force) return "it is forced";
    if (!last) return "no success of it is on record";
    const difference = differenceOf(last, now);
    if (difference) return difference;
    const output = firstDifference(last.outputs, this.#outputs(entry, last.outputs));
    return output && `its output ${show(output[0])} ${output[1]}`;
  }
}

function differenceOf(last: Fingerprint, now: Fingerprint): string | undefined {
  const differing = (name: "facts" | "variables"): string | undefined =>
    Object.keys({ ...last[name], ...now[name] }).find((key) => last[name][key] !== now[name][key]);
  const [fact, variable] = [differing("facts"), differing("variables")];
  const input = last.inputs === now.inputs ? undefined : firstDifference(last.inputs(), now.inputs());
  const file = input ?? firstDifference(last.tools, now.tools);
  if (file) return `${show(file[0])} ${file[1]}`;
  return variable ? `the variable ${variable} has changed` : fact && `${fact} has changed`;
}

/** A job may read what the needs of its needs have made. */
function sourcesOf({ needs }: Entry): Entry[] {
  const makers = [...reachable(needs, (each) => each.needs)].filter(({ outputs, work }) => work && outputs?.length);
  return [...new Set([...membersOf(needs), ...makers])];
}

export const maySkip = ({ inputs, work }: Entry): boolean =>
  inputs !== undefined && work !== undefined && !(work instanceof Service);

/** `undefined` if the script is stopped first. */
async function waitForLock(state: StateFile, { key }: Entry, holder: number): Promise<Lock | undefined> {
  display().log(`Waiting for ${holder ? `process ${holder}` : "another script"}, which is running ${show(key)} too.\n`);
  for (;;) {
    await sleep(LOCK_POLL);
    const lock = currentLifetime().stopped ? undefined : state.lock();
    if (typeof lock !== "number") return lock;
  }
}
