import type { Timer } from "../../base/timer.js";
import type { Environment } from "../../engine/platform/platform.js";
import type { Status } from "../../result/status.js";

/** What a built-in command needs of its stage, beside descriptors. */
export interface StageAccess {
  readonly directory: string;
  /** Gives `undefined` if the stage is stopped first. */
  openFifo(path: string, reading: boolean): Promise<number | undefined>;
  hold(timer: Timer): void;
  /** Calls `undo` when the stage ends, also if the script is dying and the job never gets to go on. */
  onClose(undo: () => void): void;
  /** The programs of that name in the stage's PATH. */
  findPrograms(name: string): string[];
  /** Runs a command as a stage nested in this one, with its descriptors. */
  start(argv: readonly string[], options: StartOptions): Promise<Status>;
}

export interface StartOptions {
  /** The whole environment. */
  readonly env: Environment;
  readonly directory?: string | undefined;
  /** Its stdin is the null device. */
  readonly withoutInput?: boolean;
}
