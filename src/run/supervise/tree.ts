import { linkKey, type ProcessEntry, type ProcessTable, processTable } from "../../engine/process-table.js";
import type { StopPolicy } from "../../plan/settings.js";
import type { Stage } from "../state/stage.js";

export interface Member {
  readonly pid: number;
  /** That of the stage it stems from. */
  readonly policy: StopPolicy;
  readonly started: string | undefined;
  /** `undefined` where the process table cannot be read. */
  state: ProcessEntry["state"] | undefined;
}

export interface Roots {
  stages(): readonly Stage[];
  /** Stages whose processes are not to be taken for orphans, unless they are among `stages`. */
  neighbours(): readonly Stage[];
  /** Older processes are never orphans of these stages. On the clock of `performance.now()`. */
  readonly since: number;
}

/**
 * The processes that stem from some stages: the stages, the groups they lead, orphans that hold
 * their pipes, and all descendants of those. A process once seen stays a member when its parent dies.
 */
export class Tree {
  readonly table: ProcessTable | undefined = processTable();
  readonly #roots: Roots;
  #members = new Map<number, Member>();

  constructor(roots: Roots) {
    this.#roots = roots;
  }

  /** The living members, parents before their children. Each process is the same object in every scan. */
  scan(): Member[] {
    const stages = this.#roots.stages().filter((stage) => stage.child || stage.marks.length > 0);
    if (stages.length === 0) return [];
    const entries = this.table?.list();
    return entries ? this.#grow(stages, entries) : this.#stagesAlone(stages);
  }

  #stagesAlone(stages: readonly Stage[]): Member[] {
    return stages.flatMap(({ livePid: pid, around }) => {
      if (pid === undefined) return [];
      const member = this.#members.get(pid) ?? { pid, policy: around.stopWith, started: undefined, state: undefined };
      this.#members.set(pid, member);
      member.state = undefined;
      return [member];
    });
  }

  #grow(stages: readonly Stage[], entries: readonly ProcessEntry[]): Member[] {
    const byPid = new Map(entries.map((entry) => [entry.pid, entry]));
    const claim = this.#claims(stages, byPid);
    const found = new Map<number, Member>();
    const seen = new Set([process.pid]);
    const visit = (entry: ProcessEntry | undefined): Member | undefined => {
      if (!entry || seen.has(entry.pid)) return entry && found.get(entry.pid);
      seen.add(entry.pid);
      const { pid, started, state } = entry;
      const parent = visit(byPid.get(entry.parent));
      const known = this.#members.get(pid);
      const policy = known?.started === started ? known.policy : (parent?.policy ?? claim(entry));
      if (!policy) return undefined;
      const member = known?.started === started ? Object.assign(known, { state }) : { pid, policy, started, state };
      found.set(pid, member);
      return member;
    };
    for (const entry of entries) visit(entry);
    this.#members = found;
    return [...found.values()].filter((member) => member.state !== "dead");
  }

  /** Gives the test for a process that belongs to the tree though its parent does not. */
  #claims(
    stages: readonly Stage[],
    byPid: ReadonlyMap<number, ProcessEntry>,
  ): (entry: ProcessEntry) => StopPolicy | undefined {
    const own = new Map(stages.map((stage) => [stage.livePid, stage]));
    // Once a leader is reaped, a process with its pid means that the number has gone to somebody else.
    const leads = (stage: Stage): boolean => stage.group === stage.livePid || !byPid.has(stage.group ?? 0);
    const groups = new Map(stages.filter(leads).map((stage) => [stage.group, stage]));
    const links = new Set(
      stages.flatMap(({ marks }) => marks.flatMap(({ pipe, side }) => (pipe.link ? linkKey(pipe.link, side) : []))),
    );
    // As pid 1 the parent adopts orphans, so descent from it proves nothing.
    const guardians = new Set([
      ...this.#roots.neighbours().map((stage) => stage.livePid),
      process.pid === 1 ? 0 : process.pid,
    ]);
    const elapsed = performance.now() - this.#roots.since;
    const isOrphan = (entry: ProcessEntry): boolean => {
      let ancestor: ProcessEntry | undefined = entry;
      for (let depth = 0; ancestor && depth < byPid.size; depth++, ancestor = byPid.get(ancestor.parent)) {
        if (guardians.has(ancestor.pid)) return false;
      }
      return true;
    };
    return (entry) => {
      const stage = own.get(entry.pid) ?? groups.get(entry.group);
      if (stage) return stage.around.stopWith;
      const strayed = entry.age <= elapsed && isOrphan(entry) && this.table?.holdsAny(entry.pid, links);
      return strayed ? stages[0]?.around.stopWith : undefined;
    };
  }
}
