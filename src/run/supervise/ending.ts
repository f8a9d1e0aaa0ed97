import { sleep } from "../../base/timer.js";
import { killWindowsTree, signalProcess } from "../../engine/signals.js";
import type { Member, Tree } from "./tree.js";

/** A process stuck in the kernel outlives even SIGKILL, and is not waited for longer than this. */
const PATIENCE_AFTER_KILL = 2000;
const LONGEST_POLL = 50;
/** Scans that may pass without a new member while others have yet to show as stopped. */
const FREEZE_TRIES = 3;

const underway = new Set<Ending>();

export interface EndingOptions {
  /** Skip the polite signal. */
  readonly force?: boolean;
  /** Milliseconds to leave the tree alone first, if it may be ending by itself. */
  readonly grace?: number;
}

/** Ends a tree: its stop signal first, and SIGKILL for what is left after `killAfter`. */
export class Ending {
  readonly #tree: Tree;
  readonly #force: boolean;
  readonly #start: number;
  readonly #signalled = new WeakSet<Member>();
  /** Processes of another user, which cannot be signalled. */
  readonly #immune = new WeakSet<Member>();

  constructor(tree: Tree, { force = false, grace = 0 }: EndingOptions) {
    this.#tree = tree;
    this.#force = force;
    this.#start = performance.now() + grace;
  }

  /** Sends the first signals before it returns. */
  async finished(): Promise<void> {
    underway.add(this);
    for (let wait = 1; !this.#step(); wait = Math.min(wait * 2, LONGEST_POLL)) await sleep(wait);
    underway.delete(this);
  }

  /** Blocks the thread until this ending and all that are under way are over. Only for a parent that is exiting. */
  finishNow(): void {
    const cell = new Int32Array(new SharedArrayBuffer(4));
    let left = [this, ...underway];
    for (let wait = 1; ; wait = Math.min(wait * 2, LONGEST_POLL)) {
      left = left.filter((ending) => !ending.#step());
      if (left.length === 0) return;
      Atomics.wait(cell, 0, 0, wait);
    }
  }

  #scan(): Member[] {
    return this.#tree.scan().filter((member) => !this.#immune.has(member));
  }

  #overdueBy({ policy }: Member): number {
    return performance.now() - this.#start - (this.#force ? 0 : policy.killAfter);
  }

  /** Does what is due, and says whether the tree is gone. */
  #step(): boolean {
    let members = this.#scan();
    // A process that forks and exits during one scan is missed by it, along with its child.
    if (members.length === 0) members = this.#scan();
    if (performance.now() < this.#start) return members.length === 0;
    const overdue = (member: Member): boolean => this.#overdueBy(member) >= 0;
    // What a signal handler starts is its clean-up, and is left alone for as long as the handler's process lives.
    if (!members.some((member) => this.#signalled.has(member))) this.#signal(members, () => true);
    else if (members.some(overdue)) this.#signal(members, overdue);
    return members.every((member) => this.#overdueBy(member) > PATIENCE_AFTER_KILL);
  }

  #signal(members: Member[], chosen: (member: Member) => boolean): void {
    if (process.platform === "win32") {
      for (const { pid } of members) killWindowsTree(pid);
      return;
    }
    // Children first, so that no parent wakes to find a child suspended.
    const frozen = this.#freeze(members, chosen).reverse();
    for (const member of frozen) {
      this.#signalled.add(member);
      if (!signalProcess(member.pid, this.#overdueBy(member) >= 0 ? "SIGKILL" : member.policy.signal))
        this.#immune.add(member);
    }
    for (const { pid } of frozen) signalProcess(pid, "SIGCONT");
  }

  /** Suspends members until a scan finds no more: a suspended process cannot fork a child that the signal would miss. */
  #freeze(first: Member[], chosen: (member: Member) => boolean): Member[] {
    const frozen = new Set<Member>();
    let members = first.filter(chosen);
    for (let tries = 0; ; members = this.#scan().filter(chosen)) {
      const fresh = members.filter((member) => !frozen.has(member));
      for (const member of fresh) {
        frozen.add(member);
        if (!signalProcess(member.pid, "SIGSTOP")) this.#immune.add(member);
      }
      if (fresh.some((member) => !this.#immune.has(member))) continue;
      if (++tries === FREEZE_TRIES || members.every((member) => member.state !== "running")) return [...frozen];
    }
  }
}
