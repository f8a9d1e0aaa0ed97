/** How a process is stopped: `signal` first, and SIGKILL `killAfter` milliseconds later. */
export interface StopPolicy {
  readonly signal: NodeJS.Signals;
  readonly killAfter: number;
}

export const DEFAULT_STOP: StopPolicy = { signal: "SIGTERM", killAfter: 5000 };
