import { randomUUID } from "node:crypto";
import { join, resolve } from "node:path";
import type { CallSite } from "../../base/call-site.js";
import { lazy } from "../../base/lazy.js";
import { within } from "../../base/paths.js";
import { show } from "../../base/show.js";
import { sleep } from "../../base/timer.js";
import { callerContext, withCallerContext } from "../../run/state/caller-context.js";
import { display } from "../../run/state/display.js";
import { parentAt } from "../../run/state/place.js";
import { currentLifetime } from "../../run/supervise/script.js";
import { Service } from "../service.js";
import { membersOf } from "../steps/job-order.js";
import type { JobEnding } from "../steps/job-run.js";
import type { Entry } from "../steps/job-source.js";
import { firstAppeared } from "./absent-files.js";
import type { FingerprintOptions } from "./fingerprints.js";
import { differenceOf, Fingerprints } from "./fingerprints.js";
import { makeNewest, tellOfUnmended, unmendedOf } from "./incremental-tools.js";
import { inputsOf, outputsOf } from "./job-files.js";
import { ReadFiles } from "./read-files.js";
import type { Snapshot } from "./snapshot.js";
import { addHashes, digestOf, firstDifference, hashOf, isFolder, isUntouched, snapshotOf } from "./snapshot.js";
import type { Fingerprint, Lock, Success } from "./state-file.js";
import { StateFile } from "./state-file.js";

/** Milliseconds between two looks at a lock that another script holds. */
const LOCK_POLL = 50;

export interface UnchangedOptions extends FingerprintOptions {
  readonly force?: boolean | undefined;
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
  readonly #fingerprints: Fingerprints;
  readonly #directory = resolve(parentAt(callerContext().place).cwd);
  /** What each job that has ended stands for to those that need it. */
  readonly #versions = new Map<Entry, string | (() => string)>();

  constructor(options: UnchangedOptions, site: CallSite) {
    this.#options = options;
    this.#fingerprints = new Fingerprints(options, site, (entry) => this.#versionOf(entry));
  }

  /** Why a job would run, or `undefined` if it is up to date. It changes nothing. Jobs are asked for after their needs. */
  plan(entry: Entry): string | undefined {
    const running = membersOf(entry.needs).find((need) => !this.#versions.has(need));
    if (running) return `it needs ${show(running.key)}, which runs`;
    const last = this.#stateOf(entry).read();
    const reason = this.#reasonToRun(entry, last, this.#fingerprints.of(entry, last).now);
    if (reason === undefined) this.#versions.set(entry, (last as Success).version);
    return reason;
  }

  async start(entry: Entry, attempt: Attempt): Promise<JobEnding> {
    if (!maySkip(entry)) return this.#runAlways(entry, attempt);
    const state = this.#stateOf(entry);
    let lock: Lock | undefined;
    try {
      for (;;) {
        const last = state.read();
        const { now, isNewer } = this.#fingerprints.of(entry, last, attempt.inputs());
        if (last && this.#reasonToRun(entry, last, now) === undefined) {
          this.#versions.set(entry, last.version);
          // The next look then need not read those files again.
          if (isNewer) this.#refresh(state, { ...last, ...now });
          return attempt.skip("up to date");
        }
        const own = lock ?? state.lock();
        // The other script may well leave it up to date, so after a wait it looks again.
        lock = typeof own === "number" ? await waitForLock(state, entry, own) : own;
        if (!lock) return attempt.skip("stopped");
        if (lock === own) return await this.#runAndRecord(entry, attempt, state, lock, now, last);
      }
    } finally {
      lock?.release();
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
    const reads = new ReadFiles(before.read, outputsOf(entry, this.#directory));
    const ending = await withCallerContext({ ...callerContext(), reads }, attempt.run);
    if (attempt.hasServed()) return ending;
    reads.onLateCommand = () => state.forget();
    const [inputs, read] = [before.inputs(), reads.lasting];
    const inputsNow = inputsOf(entry, this.#directory).look();
    const touched = this.#touched(inputs, inputsNow);
    // An input that has changed while the job ran, even back to what it was, may have been read in either state.
    const isStill = inputsNow.size === inputs.size && touched.size === 0;
    if (entry.outputs?.length) {
      makeNewest(touched, inputs, this.#directory);
      makeNewest(this.#touched(read, snapshotOf(read.keys())), read, this.#directory);
    }
    if (ending.fate !== "ok" || ending.isDoubtful || reads.unheardFailures.size > 0) return ending;
    const [outputs, hasOutputs] = [this.#outputs(entry, last?.outputs), Boolean(entry.outputs?.length)];
    const version = hasOutputs ? digestOf(outputs) : thisRun;
    this.#versions.set(entry, version);
    const hasLeftSome = !hasOutputs || ![...outputs.values()].every(isFolder);
    const unmended = last && found && unmendedOf(entry, { made: last.outputs, found, left: outputs }, this.#directory);
    // The old record stays, so the job is due until its output is whole.
    if (unmended) tellOfUnmended(entry, unmended);
    if (unmended && lock.isHeld) state.write(last);
    else if (hasLeftSome && lock.isHeld && isStill)
      state.write({ ...before, read, absent: reads.absent, outputs, version });
    return ending;
  }

  #touched(before: Snapshot, now: Snapshot): Snapshot {
    const directory = this.#directory;
    return new Map([...now].filter(([path, state]) => !isUntouched(before.get(path), state, within(directory, path))));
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
    const id = hashOf(JSON.stringify([this.#fingerprints.scripts[0], this.#directory, key, inputs, outputs]));
    return new StateFile(join(this.#fingerprints.project.root, "node_modules/.cache/pipewright", `${id}.json`));
  }

  #reasonToRun(entry: Entry, last: Success | undefined, now: Fingerprint): string | undefined {
    if (this.#options.force) return "it is forced";
    if (!last) return "no success of it is on record";
    const difference = differenceOf(last, now);
    if (difference) return difference;
    const appeared = firstAppeared(last.absent);
    if (appeared) return `${show(appeared)} is new`;
    const output = firstDifference(last.outputs, this.#outputs(entry, last.outputs));
    return output && `its output ${show(output[0])} ${output[1]}`;
  }
}

export const maySkip = ({ inputs, work }: Entry): boolean => inputs !== undefined && !(work instanceof Service);

/** `undefined` if the script is stopped first. */
async function waitForLock(state: StateFile, { key }: Entry, holder: number): Promise<Lock | undefined> {
  display().log(`Waiting for ${holder ? `process ${holder}` : "another script"}, which is running ${show(key)} too.\n`);
  for (;;) {
    await sleep(LOCK_POLL);
    const lock = currentLifetime().stopped ? undefined : state.lock();
    if (typeof lock !== "number") return lock;
  }
}
