import { Service } from "../service.js";
import type { Entry, JobSource } from "./job-source.js";

/** A service goes from "running" through "starting" to "ready". One that is stopped on purpose has succeeded. */
type State = "waiting" | "running" | "starting" | "ready" | "succeeded" | "failed" | "skipped";

interface Node {
  readonly entry: Entry;
  needs: readonly Node[];
  readonly dependents: Node[];
  state: State;
  /** Those of its needs that it is waiting for, if any. */
  unmet: Set<Node> | undefined;
  /** A change has outdated it. It goes back to waiting once it, and all that needs it, has ended. */
  isStale: boolean;
}

export interface GraphOptions {
  /** The jobs that were asked for by name. */
  readonly named?: readonly Entry[];
  readonly watches?: boolean;
}

const isService = ({ state }: Node): boolean => state === "starting" || state === "ready";
const isActive = (node: Node): boolean => node.state === "running" || isService(node);
const isMet = ({ state, isStale }: Node): boolean => !isStale && (state === "succeeded" || state === "ready");
const isLost = ({ state, isStale }: Node): boolean => !isStale && (state === "failed" || state === "skipped");

/** The jobs that work with a service: those that need it, or need a group that does. */
function usersOf(service: Node): Node[] {
  const reached = new Set(service.dependents);
  for (const node of reached) if (!node.entry.work) for (const further of node.dependents) reached.add(further);
  return [...reached].filter(({ entry }) => entry.work);
}

/** Jobs by name, each of which waits for those that it needs. */
export class JobGraph implements JobSource {
  total: number;
  readonly entries: readonly Entry[];
  readonly #options: GraphOptions;
  readonly #nodes = new Map<Entry, Node>();
  /** Those that can start, apart by whether they need a place. */
  readonly #startable = { inPlace: new Set<Node>(), anyTime: new Set<Node>() };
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
    for (const entry of entries)
      this.#nodes.set(entry, { entry, needs: [], dependents: [], state: "waiting", unmet: undefined, isStale: false });
    for (const node of this.#nodes.values()) node.needs = node.entry.needs.map((need) => this.#nodeOf(need));
    for (const node of this.#nodes.values()) {
      for (const need of node.needs) need.dependents.push(node);
      this.#wait(node);
    }
  }

  #nodeOf(entry: Entry): Node {
    return this.#nodes.get(entry) as Node;
  }

  #queueOf({ entry: { work } }: Node): Set<Node> {
    return work === undefined || work instanceof Service ? this.#startable.anyTime : this.#startable.inPlace;
  }

  #wait(node: Node): void {
    node.state = "waiting";
    node.unmet = undefined;
    for (const need of node.needs) if (!isMet(need)) node.unmet = (node.unmet ?? new Set()).add(need);
    if (node.unmet) this.#queueOf(node).delete(node);
    else this.#queueOf(node).add(node);
  }

  next(hasPlace: boolean): Entry | undefined {
    const { inPlace, anyTime } = this.#startable;
    const [node] = anyTime.size > 0 || !hasPlace ? anyTime : inPlace;
    if (!node) return undefined;
    this.#queueOf(node).delete(node);
    node.state = "running";
    return node.entry;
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

  #isWantedForItself(node: Node, users: readonly Node[]): boolean {
    const { named, watches } = this.#options;
    return watches === true || users.length === 0 || named?.includes(node.entry) === true;
  }

  isLasting(entry: Entry): boolean {
    const node = this.#nodeOf(entry);
    const users = usersOf(node);
    const isLastingService = (user: Node): boolean =>
      (isService(user) || user.entry.work instanceof Service) && this.isLasting(user.entry);
    return this.#isWantedForItself(node, users) || users.some(isLastingService);
  }

  unwanted(): Entry[] {
    const services = [...this.#services].flatMap(([node, users]) => {
      if (users.some(isActive)) return [];
      if (this.#isClosed || node.isStale || this.#stranded.has(node)) return node;
      return this.#isWantedForItself(node, users) || users.some(({ state }) => state === "waiting") ? [] : node;
    });
    return [...[...this.#stranded].filter((node) => !isService(node)), ...services].map(({ entry }) => entry);
  }

  ended(entry: Entry, succeeded: boolean): Entry[] {
    const node = this.#nodeOf(entry);
    const wasStranded = this.#stranded.delete(node);
    // A service that was stopped before it was ready has been of use to nobody.
    node.state = succeeded && !(wasStranded && isService(node)) && node.state !== "starting" ? "succeeded" : "failed";
    this.#services.delete(node);
    this.#release(node);
    return [...(node.state === "failed" ? this.#abandon(node) : []), ...this.#renew()];
  }

  /** Gives up on what needs a job that has failed. Only a service can fail after those have started. */
  #abandon(failed: Node): Entry[] {
    const skipped: Entry[] = [];
    const affected = new Set(failed.dependents);
    for (const node of affected) {
      const isGroup = node.entry.work === undefined;
      if (isActive(node) && !isGroup) this.#stranded.add(node);
      else if (node.state === "waiting" && !failed.isStale) skipped.push(this.#skip(node));
      else if (!isGroup) continue;
      else if (node.state === "succeeded") node.state = "skipped";
      // What waits for a stranded job is dealt with when that ends.
      if (node.state !== "running" || isGroup) for (const further of node.dependents) affected.add(further);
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
      if (node.needs.some(isLost)) skipped.push(this.#skip(node), ...this.#abandon(node));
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
