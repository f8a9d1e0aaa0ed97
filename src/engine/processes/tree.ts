import type { StopPolicy } from "../../base/stop-policy.js";
import { warn } from "../../base/warn.js";
import type { Child } from "../engine.js";
import type { PipeEndId } from "../file-descriptor.js";
import { platform } from "../platform/current.js";
import { currentEngine } from "../select.js";
import type { ProcessSnapshot } from "./snapshot.js";
import { sshProxiesAmong } from "./ssh-proxies.js";
import { linkKey, NO_PROCESS_TABLE, type ProcessEntry } from "./table.js";

export interface TreeMember {
  /** Negative for a whole group, as in kill(2). */
  readonly pid: number;
  /** That of the stage it stems from. */
  readonly policy: StopPolicy;
  readonly started: string | undefined;
  /** `undefined` where the process table cannot be read. */
  state: ProcessEntry["state"] | undefined;
}

/** A process that was started on purpose, and what is known of those that stem from it. */
export interface TreeRoot {
  readonly child: Child | undefined;
  /** The pid, for as long as it is safe to signal. */
  readonly livePid: number | undefined;
  /** The process group that it leads. */
  readonly group: number | undefined;
  /** The pipes it was given, by which its orphans can be found. */
  readonly pipeEnds: readonly PipeEndId[];
  readonly stopWith: StopPolicy;
  /** When it was first started, on the clock of `sinceBoot`. No older process can be its orphan. */
  readonly bornAt: number | undefined;
}

export interface Roots {
  readonly stages: readonly TreeRoot[];
  /** The other stages of the run, whose processes are not to be taken for orphans. */
  readonly neighbours: readonly TreeRoot[];
}

/**
 * The processes that stem from some stages: the stages, the groups they lead, orphans that hold
 * their pipes, and all descendants of those. A process once seen stays a member when its parent dies.
 */
export class ProcessTree {
  /** The groups that could be signalled as a whole at the last scan. */
  groups: readonly TreeMember[] = [];
  readonly #roots: Roots;
  #members = new Map<number, TreeMember>();

  constructor(roots: Roots) {
    this.#roots = roots;
  }

  get roots(): readonly TreeRoot[] {
    return this.#roots.stages;
  }

  /** The resident memory of all members. */
  residentBytes(snapshot: ProcessSnapshot | undefined): number {
    const sizes = snapshot
      ? this.scan(snapshot).map(({ pid }) => snapshot.table.residentBytes(pid))
      : this.roots.map(({ child }) => child?.tree?.residentBytes() ?? 0);
    return sizes.reduce((sum, size) => sum + size, 0);
  }

  /** No process was ever started, so there is nothing to look for. */
  get isEmpty(): boolean {
    return !this.#roots.stages.some((stage) => stage.child || stage.pipeEnds.length > 0);
  }

  /** The living members, parents before their children. Each process is the same object in every scan. */
  scan(snapshot: ProcessSnapshot | undefined): TreeMember[] {
    if (!snapshot) return this.#stagesAlone();
    const seeds = this.#seeds(snapshot);
    const all = snapshot.withDescendants(seeds.keys());
    const proxies = snapshot.withDescendants(sshProxiesAmong(snapshot, all, () => this.#ownPipes()));
    const found = new Map<number, TreeMember>();
    for (const entry of snapshot.withDescendants(
      [...all].filter(({ parent }) => !all.has(snapshot.get(parent) as ProcessEntry)),
    )) {
      if (proxies.has(entry)) continue;
      const { pid, started, state } = entry;
      const known = this.#members.get(pid);
      const policy = (found.get(entry.parent)?.policy ?? seeds.get(entry)) as StopPolicy;
      found.set(pid, known?.started === started ? Object.assign(known, { state }) : { pid, policy, started, state });
    }
    this.groups = this.roots.flatMap(({ group, livePid, stopWith }) => {
      if (group === undefined || !isStillOurs(snapshot, group, livePid)) return [];
      const visible = snapshot.inGroup(group);
      if (visible.some((entry) => proxies.has(entry))) return [];
      const member = this.#members.get(-group) ?? {
        pid: -group,
        policy: stopWith,
        started: undefined,
        state: undefined,
      };
      // `hidepid` hides some programs from their own user. The group then stands in for them.
      if (visible.length === 0 && platform.signalGroup(group, 0)) found.set(-group, member);
      return member;
    });
    this.#members = found;
    this.#reapAdopted(snapshot);
    return [...found.values()].filter((member) => member.state !== "dead");
  }

  #ownPipes(): Set<string | undefined> {
    const { stages, neighbours } = this.#roots;
    return new Set([...stages, ...neighbours].flatMap(({ pipeEnds }) => pipeEnds.map(({ pipe }) => pipe.link)));
  }

  /** As pid 1, the parent adopts the children of a stage that dies, and nobody else can reap them. */
  #reapAdopted(snapshot: ProcessSnapshot): void {
    for (const { pid, state } of this.#members.values()) {
      if (state !== "dead" || snapshot.get(pid)?.parent !== process.pid) continue;
      if (!this.#roots.stages.some(({ child }) => child?.pid === pid)) currentEngine().reapOrphan?.(pid);
    }
  }

  #stagesAlone(): TreeMember[] {
    if (this.roots.some(({ livePid }) => livePid !== undefined))
      warn(
        "PARTIAL_STOP",
        `Stops and limits reach only the stages, and not what those have started: ${NO_PROCESS_TABLE}. Allow that, or use .ownGroup().`,
      );
    this.groups = this.roots.flatMap(({ group, livePid, stopWith }) =>
      group !== undefined && group === livePid
        ? { pid: -group, policy: stopWith, started: undefined, state: undefined }
        : [],
    );
    return this.#roots.stages.flatMap(({ livePid: pid, stopWith }) => {
      if (pid === undefined) return [];
      const member = this.#members.get(pid) ?? { pid, policy: stopWith, started: undefined, state: undefined };
      this.#members.set(pid, member);
      member.state = undefined;
      return [member];
    });
  }

  /** The processes that belong to the tree whoever their parent is. */
  #seeds(snapshot: ProcessSnapshot): Map<ProcessEntry, StopPolicy> {
    const { stages, neighbours } = this.#roots;
    const seeds = new Map<ProcessEntry, StopPolicy>();
    const spared = snapshot.withDescendants(neighbours.flatMap(({ livePid }) => snapshot.get(livePid) ?? []));
    for (const stage of stages) {
      if (stage.livePid !== undefined && !snapshot.get(stage.livePid)) stage.child?.reapNow?.();
      const { livePid, group, pipeEnds, stopWith, bornAt = 0 } = stage;

      const followers = group !== undefined && isStillOurs(snapshot, group, livePid) ? snapshot.inGroup(group) : [];
      const orphans = pipeEnds.flatMap(({ pipe, side }) =>
        pipe.link ? snapshot.orphansHolding(linkKey(pipe.link, side), bornAt) : [],
      );
      for (const entry of [livePid === undefined ? undefined : snapshot.getChild(livePid), ...followers, ...orphans])
        if (entry && !spared.has(entry)) seeds.set(entry, stopWith);
    }
    for (const { pid, started, policy } of this.#members.values()) {
      const entry = snapshot.get(pid);
      if (entry && entry.started === started) seeds.set(entry, policy);
    }
    return seeds;
  }
}

/** Once a leader is reaped, a process with its pid means that the number has gone to somebody else. */
function isStillOurs(snapshot: ProcessSnapshot, group: number, livePid: number | undefined): boolean {
  return group === livePid || !snapshot.get(group);
}
