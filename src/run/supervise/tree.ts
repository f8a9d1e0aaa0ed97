import { linkKey, type ProcessEntry } from "../../engine/process-table.js";
import { currentEngine } from "../../engine/select.js";
import type { StopPolicy } from "../../plan/settings.js";
import type { Stage } from "../state/stage.js";
import type { Census } from "./census.js";

export interface Member {
  readonly pid: number;
  /** That of the stage it stems from. */
  readonly policy: StopPolicy;
  readonly started: string | undefined;
  /** `undefined` where the process table cannot be read. */
  state: ProcessEntry["state"] | undefined;
}

export interface Roots {
  readonly stages: readonly Stage[];
  /** The other stages of the run, whose processes are not to be taken for orphans. */
  readonly neighbours: readonly Stage[];
  /** Older processes are never orphans of these stages. On the clock of `now()`. */
  readonly since: number;
}

/**
 * The processes that stem from some stages: the stages, the groups they lead, orphans that hold
 * their pipes, and all descendants of those. A process once seen stays a member when its parent dies.
 */
export class Tree {
  readonly #roots: Roots;
  #members = new Map<number, Member>();

  constructor(roots: Roots) {
    this.#roots = roots;
  }

  /** No process was ever started, so there is nothing to look for. */
  get isBarren(): boolean {
    return !this.#roots.stages.some((stage) => stage.child || stage.marks.length > 0);
  }

  /** The living members, parents before their children. Each process is the same object in every scan. */
  scan(census: Census | undefined): Member[] {
    if (!census) return this.#stagesAlone();
    const seeds = this.#seeds(census);
    const all = census.withDescendants(seeds.keys());
    const found = new Map<number, Member>();
    for (const entry of census.withDescendants(
      [...all].filter(({ parent }) => !all.has(census.get(parent) as ProcessEntry)),
    )) {
      const { pid, started, state } = entry;
      const known = this.#members.get(pid);
      const policy = (found.get(entry.parent)?.policy ?? seeds.get(entry)) as StopPolicy;
      found.set(pid, known?.started === started ? Object.assign(known, { state }) : { pid, policy, started, state });
    }
    this.#members = found;
    this.#reapAdopted(census);
    return [...found.values()].filter((member) => member.state !== "dead");
  }

  /** As pid 1, the parent adopts the children of a stage that dies, and nobody else can reap them. */
  #reapAdopted(census: Census): void {
    for (const { pid, state } of this.#members.values()) {
      if (state !== "dead" || census.get(pid)?.parent !== process.pid) continue;
      if (!this.#roots.stages.some(({ child }) => child?.pid === pid)) currentEngine().reapOrphan?.(pid);
    }
  }

  #stagesAlone(): Member[] {
    return this.#roots.stages.flatMap(({ livePid: pid, around }) => {
      if (pid === undefined) return [];
      const member = this.#members.get(pid) ?? { pid, policy: around.stopWith, started: undefined, state: undefined };
      this.#members.set(pid, member);
      member.state = undefined;
      return [member];
    });
  }

  /** The processes that belong to the tree whoever their parent is. */
  #seeds(census: Census): Map<ProcessEntry, StopPolicy> {
    const { stages, neighbours, since } = this.#roots;
    const seeds = new Map<ProcessEntry, StopPolicy>();
    const spared = census.withDescendants(neighbours.flatMap(({ livePid }) => census.get(livePid) ?? []));
    for (const { livePid, group, marks, around } of stages) {
      // Once a leader is reaped, a process with its pid means that the number has gone to somebody else.
      const followers = group !== undefined && (group === livePid || !census.get(group)) ? census.inGroup(group) : [];
      const orphans = marks.flatMap(({ pipe, side }) =>
        pipe.link ? census.orphansHolding(linkKey(pipe.link, side), since) : [],
      );
      for (const entry of [census.get(livePid), ...followers, ...orphans])
        if (entry && !spared.has(entry)) seeds.set(entry, around.stopWith);
    }
    for (const { pid, started, policy } of this.#members.values()) {
      const entry = census.get(pid);
      if (entry && entry.started === started) seeds.set(entry, policy);
    }
    return seeds;
  }
}
