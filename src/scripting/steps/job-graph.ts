import { lazy } from "../../base/lazy.js";
import { Service } from "../service.js";
import type { Order } from "./job-order.js";
import { reachable } from "./job-order.js";
import type { Entry, JobSource } from "./job-source.js";

/** A service goes from "running" through "starting" to "ready". One that is stopped on purpose has succeeded. */
type State = "waiting" | "running" | "starting" | "ready" | "succeeded" | "failed" | "skipped";

interface Node {
  readonly entry: Entry;
  needs: readonly Node[];
  after: readonly Node[];
  readonly dependents: Node[];
  readonly round: number;
  state: State;
  /** Those of its needs that it is waiting for, if any. */
  unmet: Set<Node> | undefined;
  /** A change has outdated it. It goes back to waiting once it, and all that needs it, has ended. */
  isStale: boolean;
}

export interface GraphOptions {
  /** The jobs that were asked for by name. */
  readonly named?: readonly Entry[];
  readonly order?: Order;
  readonly watches?: boolean;
}

const isService = ({ state }: Node): boolean => state === "starting" || state === "ready";
const isActive = (node: Node): boolean => node.state === "running" || isService(node);
const isMet = ({ state, isStale }: Node): boolean => !isStale && (state === "succeeded" || state === "ready");
const isLost = ({ state, isStale }: Node): boolean => !isStale && (state === "failed" || state === "skipped");

const isGroup = ({ entry }: Node): boolean => entry.work === undefined;
/** It has yet to end, or to be ready. */
const isPending = ({ state, isStale }: Node): boolean =>
  isStale || state === "waiting" || state === "running" || state === "starting";
const isKnownService = (node: Node): boolean => isService(node) || node.entry.work instanceof Service;

const above = (node: Node): Node[] => [...reachable(node.dependents, ({ dependents }) => dependents)];
const below = (node: Node): Node[] => [...reachable(node.needs, ({ needs }) => needs)];

/** The jobs that may work with a service: those that need it, directly or through others. */
const usersOf = (service: Node): Node[] => above(service).filter((node) => !isGroup(node));

/** Jobs by name, each of which waits for those that it needs. */
export class JobGraph implements JobSource {
  total: number;
  readonly entries: readonly Entry[];
  readonly #options: GraphOptions;
  readonly #nodes = new Map<Entry, Node>();
  /** Those that can start. A group or a service starts at any time, and any other job takes one of the `concurrency` slots. */
  readonly #startable = { inSlot: new Set<Node>(), anyTime: new Set<Node>() };
  /** The services that are up, each with its users. */
  readonly #services = new Map<Node, readonly Node[]>();
  /** Those that run while a service that they need has failed. */
  readonly #stranded = new Set<Node>();
  readonly #stale = new Set<Node>();
  #isClosed = false;

  /** `entries` holds all that they need. */
  constructor(entries: readonly Entry[], options: GraphOptions = {}) {
    this.entries = entries;
    this.total = entries.length;
    this.#options = options;
    for (const entry of entries) {
      const round = options.order?.roundOf.get(entry) ?? 0;
      const links = { needs: [], after: [], dependents: [] };
      this.#nodes.set(entry, { entry, ...links, round, state: "waiting", unmet: undefined, isStale: false });
    }
    for (const node of this.#nodes.values()) {
      node.needs = node.entry.needs.map((need) => this.#nodeOf(need));
      node.after = node.entry.after?.flatMap((each) => this.#nodes.get(each) ?? []) ?? [];
    }
    for (const node of this.#nodes.values()) {
      for (const need of node.needs) need.dependents.push(node);
      this.#wait(node);
    }
  }

  #nodeOf(entry: Entry): Node {
    return this.#nodes.get(entry) as Node;
  }

  #queueOf({ entry: { work } }: Node): Set<Node> {
    return work === undefined || work instanceof Service ? this.#startable.anyTime : this.#startable.inSlot;
  }

  #wait(node: Node): void {
    node.state = "waiting";
    node.unmet = undefined;
    for (const need of node.needs) if (!isMet(need)) node.unmet = (node.unmet ?? new Set()).add(need);
    if (node.unmet) this.#queueOf(node).delete(node);
    else this.#queueOf(node).add(node);
  }

  next(hasSlot: boolean): Entry | undefined {
    const { inSlot, anyTime } = this.#startable;
    const [node] = this.#due(hasSlot ? [anyTime, inSlot] : [anyTime]);
    if (!node) return undefined;
    this.#queueOf(node).delete(node);
    node.state = "running";
    return node.entry;
  }

  blocked(): Entry[] {
    const { inSlot } = this.#startable;
    const due = [...this.#due([inSlot])];
    // With one slot, each job has a round of its own.
    return (due.length > 0 ? due : [...inSlot]).map(({ entry }) => entry);
  }

  /** Those of some queues whose turn it is. */
  *#due(queues: readonly Set<Node>[]): Generator<Node> {
    const round = this.#currentRound();
    // A service that is on its way out may hold the port that the next one wants.
    const isLeaving = lazy(() => this.unwanted().map((entry) => this.#nodeOf(entry)));
    for (const queue of queues) {
      for (const node of queue) {
        if (node.round > round || node.after.some(isPending)) continue;
        const isLater = (other: Node): boolean =>
          other.round < node.round || node.after.some((each) => below(each).includes(other));
        if ((node.round === 0 && node.after.length === 0) || !isLeaving().some(isLater)) yield node;
      }
    }
  }

  #currentRound(): number {
    const { order } = this.#options;
    let round = Number.POSITIVE_INFINITY;
    for (const node of order ? this.#nodes.values() : []) if (isPending(node)) round = Math.min(round, node.round);
    return Math.min(round, this.#lastOpenRound());
  }

  /** That of the first gate that has failed. */
  #lastOpenRound(): number {
    const gate = this.#options.order?.gates.map((entry) => this.#nodeOf(entry)).find(isLost);
    return gate?.round ?? Number.POSITIVE_INFINITY;
  }

  /** Those of the named jobs that have failed or have been skipped. */
  get lost(): Entry[] {
    return this.#options.named?.filter((entry) => isLost(this.#nodeOf(entry))) ?? [];
  }

  serves(entry: Entry, state: "starting" | "ready"): void {
    const node = this.#nodeOf(entry);
    node.state = state;
    if (state === "starting") this.#services.set(node, usersOf(node));
    else this.#release(node);
  }

  /** Tells the jobs that wait for it that they need not. */
  #release(node: Node): void {
    if (!isMet(node) || this.#stranded.has(node)) return;
    for (const dependent of node.dependents) {
      if (dependent.state !== "waiting" || !dependent.unmet?.delete(node) || dependent.unmet.size > 0) continue;
      dependent.unmet = undefined;
      this.#queueOf(dependent).add(dependent);
    }
  }

  #isWantedForItself(node: Node): boolean {
    const { named, watches } = this.#options;
    return watches === true || named?.includes(node.entry) === true || usersOf(node).length === 0;
  }

  /** The groups that were asked for, and that need a job. */
  #groupsAbove(node: Node): Node[] {
    const { named } = this.#options;
    return above(node).filter((each) => isGroup(each) && (named?.includes(each.entry) ?? each.dependents.length === 0));
  }

  isLasting(entry: Entry): boolean {
    const node = this.#nodeOf(entry);
    const beside = [...usersOf(node), ...this.#groupsAbove(node).flatMap(below)];
    return (
      this.#isWantedForItself(node) || beside.some((each) => isKnownService(each) && this.#isWantedForItself(each))
    );
  }

  /** A function beside it in a group may yet give a service that lasts. */
  #mayLast(node: Node): boolean {
    const mayServe = (each: Node): boolean =>
      typeof each.entry.work === "function" && isPending(each) && each.after.length === 0 && each.round <= node.round;
    return this.#groupsAbove(node).some((group) => group.needs.includes(node) && group.needs.some(mayServe));
  }

  unwanted(): Entry[] {
    const services = [...this.#services].flatMap(([node, users]) => {
      if (users.some(isActive)) return [];
      if (this.#isClosed || node.isStale || this.#stranded.has(node)) return node;
      return users.some(isPending) || this.isLasting(node.entry) || this.#mayLast(node) ? [] : node;
    });
    return [...[...this.#stranded].filter((node) => !isService(node)), ...services].map(({ entry }) => entry);
  }

  ended(entry: Entry, succeeded: boolean): Entry[] {
    const node = this.#nodeOf(entry);
    const [wasStranded, wasService] = [this.#stranded.delete(node), isService(node)];
    // A service that was stopped before it was ready has been of use to nobody.
    node.state = succeeded && !(wasStranded && isService(node)) && node.state !== "starting" ? "succeeded" : "failed";
    this.#services.delete(node);
    this.#release(node);
    return [
      ...(node.state === "failed" ? this.#abandon(node, wasService) : []),
      ...this.#renew(),
      ...this.#closeRounds(),
    ];
  }

  /** While watching, the rounds after a failure wait for the change that mends it. */
  #closeRounds(): Entry[] {
    const last = this.#options.watches ? Number.POSITIVE_INFINITY : this.#lastOpenRound();
    const late = Number.isFinite(last) ? [...this.#nodes.values()] : [];
    return late.filter(({ state, round }) => state === "waiting" && round > last).map((node) => this.#skip(node));
  }

  /** Gives up on what needs a job that has failed. Only a service can fail after those have started, or have ended. */
  #abandon(failed: Node, wasService: boolean): Entry[] {
    const skipped: Entry[] = [];
    const affected = new Set(failed.dependents);
    for (const node of affected) {
      const passesOn = isGroup(node) || (wasService && !failed.isStale);
      if (isActive(node) && !isGroup(node)) this.#stranded.add(node);
      else if (node.state === "waiting" && !failed.isStale) skipped.push(this.#skip(node));
      else if (!passesOn) continue;
      else if (node.state === "succeeded") node.state = "skipped";
      // What waits for a stranded job is dealt with when that ends.
      if (node.state !== "running" || isGroup(node)) for (const further of node.dependents) affected.add(further);
    }
    return skipped;
  }

  #skip(node: Node): Entry {
    node.state = "skipped";
    this.#queueOf(node).delete(node);
    return node.entry;
  }

  invalidate(entries: readonly Entry[], wasAtRest: boolean): Entry[] {
    if (this.#isClosed) return [];
    if (wasAtRest) this.total = 0;
    const affected = new Set(entries.map((entry) => this.#nodeOf(entry)));
    // A need that has failed gets another chance, or else the change could not be acted on.
    for (const node of affected)
      for (const other of [...node.dependents, ...node.needs.filter(isLost)]) affected.add(other);
    for (const node of affected) {
      if (node.state === "waiting" || node.isStale) continue;
      node.isStale = true;
      this.#stale.add(node);
      this.total++;
    }
    for (const node of affected) if (node.state === "waiting") this.#wait(node);
    return this.#renew();
  }

  /** Has the stale jobs wait again, last ones first, so that nothing is rebuilt under a job that still runs. */
  #renew(): Entry[] {
    const skipped: Entry[] = [];
    const candidates = [...this.#stale];
    for (const node of candidates) {
      if (!node.isStale || isActive(node) || node.dependents.some(({ isStale }) => isStale)) continue;
      node.isStale = false;
      this.#stale.delete(node);
      this.#wait(node);
      if (node.needs.some(isLost)) skipped.push(this.#skip(node), ...this.#abandon(node, false));
      candidates.push(...node.needs);
    }
    return skipped;
  }

  close(): Entry[] {
    this.#isClosed = true;
    for (const node of this.#stale) node.isStale = false;
    this.#stale.clear();
    return [...this.#nodes.values()].filter(({ state }) => state === "waiting").map((node) => this.#skip(node));
  }
}
