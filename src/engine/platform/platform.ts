import type { Stats } from "node:fs";
import type { User } from "../engine.js";
import type { ProcessTable } from "../processes/table.js";

/** Where and how a program is looked for. */
export interface Lookup {
  readonly directory: string;
  readonly searchPath: string;
  /** The engine would hand a file that the kernel refuses to a shell, so any such file has to be refused first. */
  readonly strict: boolean;
}

/** Everything that differs between operating systems, whichever engine runs on them. */
export interface Platform {
  readonly highestExitCode: number;
  /** Whether a program's name is a path, and so is not looked for in PATH. */
  isPath(name: string): boolean;
  /** The file names that a program's name may stand for, in the order to try them. */
  fileNamesOf(name: string): string[];
  isExecutable(path: string, stats: Stats): boolean;
  /** What to start for the executable found for `name`. Throws a `StartFailure` if only a shell could run it. */
  toProgram(name: string, path: string, stats: Stats, lookup: Lookup): string;
  /** The ids to run a program with. Throws a `StartFailure` where that cannot be done. */
  userIds(user: User): Required<User>;
  /** `undefined` where the system's processes cannot be listed. */
  processTable(): ProcessTable | undefined;
  /** Signals the group that a process leads. Signal 0 only asks whether the group has members. */
  signalGroup(leader: number, signal: NodeJS.Signals | 0): boolean;
  /** Ends a process with all its descendants, where the system has a way to. */
  killTree?(pid: number): void;
}
