import { deferred } from "../../base/promise.js";
import { now } from "../../base/timer.js";
import { platform } from "../platform/current.js";
import { signalProcess } from "./signals.js";
import type { ProcessSnapshot } from "./snapshot.js";
import type { ProcessTree, TreeMember } from "./tree.js";

/** A process stuck in the kernel outlives even SIGKILL, and is not waited for longer than this. */
const PATIENCE_AFTER_KILL = 2000;
/** Scans in which a member may go on waiting. The caller of `vfork` waits for as long as its child is suspended. */
const FREEZE_TRIES = 3;
/** Milliseconds for a running member to get a core, finish a fork that it has begun, and stop. */
const FREEZE_PATIENCE = 1000;
/** A script of ours may be a stage. Node 24 and later name the process after its thread. */
const JAVASCRIPT = /^(?:node|bun|deno|MainThread)/;

/** Work that yields whenever it needs a fresh snapshot, so that many terminations can share each one. */
export type UsesSnapshots<Value> = Generator<void, Value, ProcessSnapshot | undefined>;

export interface TerminationOptions {
  /** Milliseconds before SIGKILL, if that is sooner than a stage's own policy says. With 0, nothing else is sent. */
  readonly killAfter?: number | undefined;
  /** Milliseconds to leave the tree alone first, if it may be ending by itself. */
  readonly grace?: number;
  /** The processes as they were when the script had a signal, which the tree may have had too. */
  readonly before?: ProcessSnapshot | undefined;
}

/** Ends a tree: its stop signal first, and SIGKILL for what is left after `killAfter`. */
export class Termination {
  /** Resolved once the first signals are out. */
  readonly begun = deferred();
  /** Resolved once the tree is gone. */
  readonly over = deferred();
  readonly #tree: ProcessTree;
  readonly #options: TerminationOptions;
  #start: number | undefined;
  #latest: ProcessSnapshot | undefined;
  readonly #signalled = new WeakSet<TreeMember>();
  /** Processes of another user, which cannot be signalled. */
  readonly #immune = new WeakSet<TreeMember>();

  constructor(tree: ProcessTree, options: TerminationOptions) {
    this.#tree = tree;
    this.#options = options;
  }

  /** Does what is due, and says whether the tree is gone. */
  *step(): UsesSnapshots<boolean> {
    if (this.#tree.isEmpty) return true;
    if (platform.trackTree) return this.#killTracked();
    let members = yield* this.#scan();
    // A process that forks and exits during one scan is missed by it, along with its child.
    if (members.length === 0) members = yield* this.#scan();
    if (members.length === 0) return true;
    this.#start ??= now() + (this.#options.grace ?? 0);
    if (now() < this.#start) return false;
    const overdue = (member: TreeMember): boolean => this.#overdueBy(member) >= 0;
    const isFirst = !members.some((member) => this.#signalled.has(member));
    const hopeless = !isFirst && members.every((member) => this.#overdueBy(member) > PATIENCE_AFTER_KILL);
    // What a signal handler starts is its clean-up, and is left alone for as long as the handler's process lives.
    if (isFirst) yield* this.#signal(members, this.#dueFirst(members));
    else if (members.some(overdue)) yield* this.#signal(members, overdue);
    return hopeless;
  }

  /** Leaves out what a handler has started already, for a signal that went to the whole group. */
  #dueFirst(members: readonly TreeMember[]): (member: TreeMember) => boolean {
    const { before } = this.#options;
    const latest = this.#latest;
    const isCleanUp = ({ pid }: TreeMember): boolean => {
      let entry = latest?.get(pid);
      while (entry && !before?.get(entry.pid)) entry = latest?.get(entry.parent);
      // Not so for a shell, which runs its trap only when the command that it waits for has ended.
      return (
        entry?.pid !== pid && members.some((each) => each.pid === entry?.pid) && JAVASCRIPT.test(entry?.name ?? "")
      );
    };
    const spared = new Set(before ? members.filter(isCleanUp) : []);
    return (member) => spared.size === 0 || (member.pid > 0 && members.includes(member) && !spared.has(member));
  }

  /** Where the system keeps track of trees it has no signals, so they are ended at once. */
  #killTracked(): boolean {
    this.#start ??= now();
    for (const { child, stopWith } of this.#tree.roots) child?.kill?.(stopWith.signal);
    return now() - this.#start > PATIENCE_AFTER_KILL || !this.#tree.roots.some(({ child }) => child?.tree?.isAlive());
  }

  *#scan(): UsesSnapshots<TreeMember[]> {
    this.#latest = yield;
    return this.#tree.scan(this.#latest).filter((member) => !this.#immune.has(member));
  }

  #overdueBy({ policy }: TreeMember): number {
    return now() - (this.#start ?? 0) - Math.min(policy.killAfter, this.#options.killAfter ?? Infinity);
  }

  *#signal(members: TreeMember[], chosen: (member: TreeMember) => boolean): UsesSnapshots<void> {
    // Decided before the freeze, which on a crowded machine can outlast a short killAfter.
    const late = new Set(members.filter((member) => this.#overdueBy(member) >= 0).map(({ policy }) => policy));
    // Children first, so that no parent wakes to find a child suspended.
    const found = (yield* this.#freeze(members, chosen)).reverse();
    // A group may have members that cannot be seen. Those that can are suspended, so for them two signals count as one.
    const frozen = new Set([...found, ...this.#tree.groups.filter(chosen)]);
    for (const member of frozen) {
      this.#signalled.add(member);
      if (!signalProcess(member.pid, late.has(member.policy) ? "SIGKILL" : member.policy.signal))
        this.#immune.add(member);
    }
    for (const { pid } of frozen) signalProcess(pid, "SIGCONT");
  }

  /** Suspends members until a scan finds no more: a suspended process cannot fork a child that the signal would miss. */
  *#freeze(first: TreeMember[], chosen: (member: TreeMember) => boolean): UsesSnapshots<TreeMember[]> {
    const frozen = new Set<TreeMember>();
    const deadline = now() + FREEZE_PATIENCE;
    let tries = 0;
    let wasStill = false;
    for (let members = first.filter(chosen); ; members = (yield* this.#scan()).filter(chosen)) {
      const fresh = members.filter((member) => !frozen.has(member));
      for (const member of fresh) {
        frozen.add(member);
        if (!signalProcess(member.pid, "SIGSTOP")) this.#immune.add(member);
      }
      const any = (wanted: TreeMember["state"]): boolean => members.some(({ state }) => state === wanted);
      if (fresh.some((member) => !this.#immune.has(member))) wasStill = false;
      // A scan lists the pids before it reads their states. So only the one after all have stopped has every child.
      else if (wasStill || members.length === 0) return [...frozen];
      else if (any("running")) wasStill = now() > deadline;
      else wasStill = !any("waiting") || ++tries >= FREEZE_TRIES;
    }
  }
}
