import { checkOptions, refuse } from "../../base/options.js";
import { shorten, show } from "../../base/show.js";
import { isRecord } from "../../base/types.js";
import { descriptionOf } from "../../builder/description.js";
import type { Job } from "../jobs.js";
import { checkJob } from "../jobs.js";

export interface Entry {
  readonly index: number;
  /** Its key, if the jobs are given by name. */
  readonly key?: string;
  readonly job: Job;
}

/** The jobs of one `parallel` call, in the order in which they may start. */
export interface JobSource {
  /** `undefined` until the end of a lazy list. */
  readonly total: number | undefined;
  /** `undefined` if none can start now. */
  next(): Entry | undefined;
  /** Gives the jobs that will now never start. */
  ended(entry: Entry, succeeded: boolean): Entry[];
  /** Gives the jobs that have not started, as far as they are known by name. */
  close(): Entry[];
}

export class JobList implements JobSource {
  total: number | undefined;
  #list: Iterator<unknown> | undefined;
  #taken = 0;

  constructor(jobs: Iterable<unknown>) {
    const { length, size } = jobs as { length?: number; size?: number };
    this.total = length ?? size;
    this.#list = jobs[Symbol.iterator]();
  }

  next(): Entry | undefined {
    const { done = false, value } = this.#list?.next() ?? { done: true };
    if (!done) return { job: checkJob(`parallel(): item ${this.#taken + 1}`, value), index: this.#taken++ };
    if (this.#list) [this.total, this.#list] = [this.#taken, undefined];
    return undefined;
  }

  ended(): Entry[] {
    return [];
  }

  close(): Entry[] {
    const list = this.#list;
    this.#list = undefined;
    list?.return?.();
    return [];
  }
}

interface Node extends Entry {
  readonly key: string;
  readonly needs: readonly string[];
  readonly dependents: Node[];
  /** How many of its needs have yet to succeed. */
  missing: number;
}

/** Jobs by name, each of which waits for those that it needs. */
export class JobGraph implements JobSource {
  readonly total: number;
  readonly #nodes = new Map<string, Node>();
  /** Those that have neither started nor been skipped. */
  readonly #waiting: Set<Node>;
  #ready: Node[];
  #position = 0;

  /** Throws for an unknown name or a cycle. */
  constructor(jobs: Readonly<Record<string, unknown>>) {
    for (const [index, [key, given]] of Object.entries(jobs).entries()) {
      const where = `parallel(): job ${show(key)}`;
      const isWrapped = isRecord(given) && !descriptionOf(given);
      const { needs = [], run } = isWrapped ? checkOptions(where, given, ["needs", "run"]) : { run: given };
      if (!Array.isArray(needs)) refuse(`${where} needs`, needs, "an array of the names of other jobs");
      const unique = [...new Set<string>(needs)];
      this.#nodes.set(key, {
        index,
        key,
        job: checkJob(where, run),
        needs: unique,
        dependents: [],
        missing: unique.length,
      });
    }
    for (const node of this.#nodes.values())
      for (const need of node.needs) this.#nodeOf(need, node).dependents.push(node);
    this.total = this.#nodes.size;
    this.#waiting = new Set(this.#nodes.values());
    this.#ready = [...this.#waiting].filter(({ missing }) => missing === 0);
    this.#refuseCycles();
  }

  #nodeOf(name: string, needer: Node): Node {
    const known = (): string => shorten([...this.#nodes.keys()].join(", "), 200);
    return this.#nodes.get(name) ?? refuse(`parallel(): job ${show(needer.key)} needs`, name, `one of ${known()}`);
  }

  #refuseCycles(): void {
    const missing = new Map([...this.#waiting].map((node) => [node, node.missing]));
    const reached = new Set(this.#ready);
    for (const node of reached) {
      for (const dependent of node.dependents)
        if (missing.set(dependent, (missing.get(dependent) ?? 0) - 1).get(dependent) === 0) reached.add(dependent);
    }
    // Each job that is left needs another that is left, so following those comes round.
    const path = new Set<Node>();
    let node = [...this.#waiting].find((each) => !reached.has(each));
    for (
      ;
      node && !path.has(node);
      node = node.needs.map((need) => this.#nodes.get(need) as Node).find((each) => !reached.has(each))
    )
      path.add(node);
    if (!node) return;
    const cycle = [...[...path].slice([...path].indexOf(node)), node].map(({ key }) => show(key));
    throw new TypeError(
      `parallel(): these jobs wait for each other: ${shorten(cycle.join(" needs "), 1000)}. Remove one of those needs.`,
    );
  }

  next(): Entry | undefined {
    const node = this.#ready[this.#position];
    if (node && this.#waiting.delete(node)) this.#position++;
    return node;
  }

  ended({ key }: Entry, succeeded: boolean): Entry[] {
    const { dependents } = this.#nodes.get(key as string) as Node;
    const affected = new Set(dependents.filter((node) => this.#waiting.has(node)));
    for (const node of affected) {
      if (succeeded && --node.missing === 0) this.#ready.push(node);
      if (succeeded) continue;
      this.#waiting.delete(node);
      for (const further of node.dependents) if (this.#waiting.has(further)) affected.add(further);
    }
    return succeeded ? [] : [...affected];
  }

  close(): Entry[] {
    const left = [...this.#waiting];
    this.#waiting.clear();
    this.#ready = [];
    return left;
  }
}
