import { foreignResources } from "../../base/active-resources.js";
import type { CallSite } from "../../base/call-site.js";
import { now } from "../../base/timer.js";
import type { Outlook } from "../../run/clean-up/index.js";
import type { Origin, Request } from "../../run/state/lifetime.js";
import { cleanUps } from "../../run/state/lifetime.js";
import { LONGEST_WAIT } from "../../run/state/refusals.js";

/**
 * In milliseconds: how long a stopped function may go without running a program. That is short if it has no clean-up.
 * Otherwise it leaves a few seconds of a signal's 30 for what is deferred.
 */
const [SHORT, LONG] = [500, LONGEST_WAIT];
/** So many of its runs are enough to tell which code a body goes through. */
const MOST_ORIGINS = 50;

/** What JavaScript may be waiting for, and that ends by itself. Servers, watchers and pipes do not. */
const WAITS = /Timeout|Req|Connect|TCPSocket|Process/;

const pendingWaits = (): string[] => foreignResources().filter((type) => WAITS.test(type));

/** Says how long to wait for a function that has been stopped. It cannot be killed, and may have clean-up still to reach. */
export class Patience {
  /** Two of its runs or inner bodies have been under way at once. */
  hasOverlaps = false;
  /** The event loop has nothing left to do. */
  isStuck = false;
  readonly #code: unknown;
  readonly #endsAtStop: boolean;
  readonly #site: CallSite | undefined;
  readonly #waitsBefore: readonly string[];
  readonly #origins: Origin[] = [];
  #outlook: Outlook | undefined;
  #since = 0;

  constructor(code: unknown, site: CallSite | undefined, endsAtStop = false) {
    this.#endsAtStop = endsAtStop;
    this.#code = code;
    this.#site = site;
    this.#waitsBefore = typeof code === "function" ? pendingWaits() : [];
  }

  saw({ origin }: Request): void {
    if (!origin || this.#origins.length >= MOST_ORIGINS) return;
    this.#origins.push(origin);
    this.#outlook = undefined;
  }

  /** One of its programs has just run. */
  renew(): void {
    this.#since = now();
  }

  #look(): Outlook | undefined {
    if (typeof this.#code === "function")
      this.#outlook ??= cleanUps().outlookOf(String(this.#code), this.#site, this.#origins);
    return this.#outlook;
  }

  waitsForFunction(): boolean {
    const waited = now() - this.#since;
    if (this.isStuck || this.#code === undefined) return !this.isStuck;
    return waited < SHORT || (waited < LONG && (this.#endsAtStop || this.#look()?.mayCleanUp === true));
  }

  /**
   * `Promise.all` rejects with its first branch, and nothing tells when the others have ended. So they are waited for
   * while the process has more timers and requests pending than it had when the body began.
   */
  waitsForBranches(): boolean {
    return now() - this.#since < LONG && this.#mayHaveBranches();
  }

  #mayHaveBranches(): boolean {
    if (this.isStuck || typeof this.#code !== "function") return false;
    const [waits, countIn] = [
      pendingWaits(),
      (all: readonly string[], type: string) => all.filter((each) => each === type).length,
    ];
    // Bun lists none, and tells only when nothing at all is pending.
    if (!process.versions.bun && waits.every((type) => countIn(waits, type) <= countIn(this.#waitsBefore, type)))
      return false;
    const outlook = this.#look();
    return outlook?.mayCleanUpBeside === true && (outlook.hasBranches || this.hasOverlaps);
  }

  get mayStillCleanUp(): boolean {
    const outlook = this.#look();
    return outlook?.mayCleanUp === true && !outlook.hasEndlessLoop;
  }

  /** Asked when the wait is over. */
  mayLoseCleanUp(hasEnded: boolean): boolean {
    return hasEnded ? this.#mayHaveBranches() : this.#look()?.mayCleanUp === true;
  }
}
