import type { RunViewer } from "../../display/activity.js";
import type { ReadyService, ServiceDescription } from "../service.js";
import { FunctionService } from "./function-service.js";
import { ServiceRun } from "./service-run.js";

/** One life of a service. */
export interface LiveService {
  readonly name: string;
  readonly isAlive: boolean;
  /** Shows its output behind a prefix, unless that is echoed anyway. */
  showLines(prefix: string): void;
  stop(): void;
  /** Resolves when nothing is left of it, with the error if it has failed. */
  live(activity: RunViewer | undefined, onReady: (ready: ReadyService) => void): Promise<Error | undefined>;
}

/** Throws for a pipeline that can never run. */
export function liveService(description: ServiceDescription, isRerun: boolean): LiveService {
  return "serve" in description ? new FunctionService(description) : new ServiceRun(description, isRerun);
}
