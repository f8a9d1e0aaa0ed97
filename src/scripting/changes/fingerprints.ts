// All that a job's result rests on, in a form that can be compared with that of its last success.

import { randomUUID } from "node:crypto";
import { type } from "node:os";
import { resolve } from "node:path";
import type { CallSite } from "../../base/call-site.js";
import { show } from "../../base/show.js";
import { callerContext } from "../../run/state/caller-context.js";
import { parentAt } from "../../run/state/place.js";
import { membersOf, reachable } from "../steps/job-order.js";
import type { TaskSetting } from "../steps/job-run.js";
import type { Entry } from "../steps/job-source.js";
import { definitionOf, projectOf, scriptsOf } from "./definition.js";
import { withImports } from "./imports.js";
import { inputsOf, tellOfUnmatched } from "./job-files.js";
import type { Snapshot } from "./snapshot.js";
import { addHashes, firstDifference, hashOf, snapshotOf, stampOf } from "./snapshot.js";
import type { Fingerprint, Success } from "./state-file.js";
import { hashVariables } from "./variables.js";

export interface FingerprintOptions {
  readonly ignoreEnv?: readonly string[] | undefined;
  readonly taskOf?: ((entry: Entry) => TaskSetting) | undefined;
}

export class Fingerprints {
  readonly #options: FingerprintOptions;
  readonly #versionOf: (need: Entry) => string;
  readonly #place = callerContext().place;
  readonly #directory = resolve(parentAt(this.#place).cwd);
  readonly project = projectOf(this.#directory);
  readonly scripts: readonly string[];
  /** They are as they were when the script began, whatever is done to them while it runs. */
  readonly #code: Snapshot;

  constructor(options: FingerprintOptions, site: CallSite, versionOf: (need: Entry) => string) {
    [this.#options, this.#versionOf, this.scripts] = [options, versionOf, scriptsOf(site)];
    this.#code = snapshotOf(withImports(this.scripts));
    addHashes(this.#code, undefined, this.#directory);
  }

  /** `isNewer` says that it knows more of the files than `last` does, so that it is worth recording. */
  of(entry: Entry, last: Success | undefined, seen?: Snapshot): { now: Fingerprint; isNewer: boolean } {
    const { work = entry.work, args = [], options = {} } = this.#options.taskOf?.(entry) ?? {};
    const { hash, env, hasCode } = definitionOf(work, parentAt(this.#place).env ?? process.env);
    const files = inputsOf(entry, this.#directory);
    const [inputs, tools, read] = [
      seen ?? files.look(),
      snapshotOf(this.project.files),
      snapshotOf(last?.read.keys() ?? []),
    ];
    if (!seen) tellOfUnmatched(entry, "inputs", files);
    const stamp = stampOf(inputs);
    const known = !seen && stamp !== undefined && stamp === last?.stamp ? last.inputs : undefined;
    const reads = [
      !known && (addHashes(inputs, last?.inputs(), this.#directory) || stamp !== last?.stamp),
      addHashes(tools, last?.tools, this.#directory),
      addHashes(read, last?.read, this.#directory),
    ];
    const needs = sourcesOf(entry).map((need) => [`what ${show(need.key)} has made`, this.#versionOf(need)]);
    // Without a file, as under `node -e`, the script is in the arguments.
    const code = hasCode && this.scripts.length === 0 ? process.execArgv : [];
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
      read,
      inputs: known ?? (() => inputs),
      tools: hasCode ? new Map([...tools, ...this.#code]) : tools,
    };
    return { now, isNewer: reads.includes(true) };
  }
}

export function differenceOf(last: Fingerprint, now: Fingerprint): string | undefined {
  const differing = (name: "facts" | "variables"): string | undefined =>
    Object.keys({ ...last[name], ...now[name] }).find((key) => last[name][key] !== now[name][key]);
  const [fact, variable] = [differing("facts"), differing("variables")];
  const input = last.inputs === now.inputs ? undefined : firstDifference(last.inputs(), now.inputs());
  const file = input ?? firstDifference(last.tools, now.tools) ?? firstDifference(last.read, now.read);
  if (file) return `${show(file[0])} ${file[1]}`;
  return variable ? `the variable ${variable} has changed` : fact && `${fact} has changed`;
}

/** A job may read what the needs of its needs have made. */
function sourcesOf({ needs }: Entry): Entry[] {
  const makers = [...reachable(needs, (each) => each.needs)].filter(({ outputs }) => outputs?.length);
  return [...new Set([...membersOf(needs), ...makers])];
}
