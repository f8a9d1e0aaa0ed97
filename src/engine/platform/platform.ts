import type { Stats } from "node:fs";
import type { TrackedTree, User } from "../engine.js";
import type { ProcessTable } from "../processes/table.js";

/** A whole environment. */
export type Environment = Readonly<Record<string, string | undefined>>;

/** Where and how a program is looked for. */
export interface Lookup {
  readonly directory: string;
  readonly searchPath: string;
  readonly env: Environment;
  /** The engine would hand a file that the kernel refuses to a shell, so any such file has to be refused first. */
  readonly strict: boolean;
  /** Looks for the interpreter of a script. Throws a `StartFailure` if there is none. */
  find(name: string): Executable;
}

/** What is really started for a program's name. */
export interface Executable {
  readonly file: string;
  /** Set where an interpreter stands in for the program: its arguments, given the program's. May throw a `StartFailure`. */
  argsFor?(args: readonly string[]): string[];
  /** Those arguments are quoted already. */
  readonly verbatim?: boolean;
  /** Variables that it needs on top of the stage's. */
  readonly env?: Environment;
}

/** Everything that differs between operating systems, whichever engine runs on them. */
export interface Platform {
  readonly highestExitCode: number;
  /** Whether a backslash separates the parts of a path, which may begin with a drive. */
  readonly hasWindowsPaths: boolean;
  /** Whether patterns match file names whatever their case. */
  readonly ignoresNameCase: boolean;
  /** Whether some characters cannot be in a file's name, and dots and spaces at its end are dropped. */
  readonly restrictsNames: boolean;
  /** Whether a link to a folder is a kind of its own: it may need a privilege, and nothing can be renamed over it. */
  readonly hasJunctions: boolean;
  /** A folder that is watched cannot be removed and made again, so a whole tree is watched from its top. */
  readonly watchesTrees: boolean;
  /** Whether `readdir` calls more things a link than `lstat` does, such as the files and folders of OneDrive. */
  readonly listsFalseLinks: boolean;
  /** Whether opening a file to empty it works only together with the flag that creates it. */
  readonly truncatesByCreating: boolean;
  /** Whether a process can be sent a signal. If not, it can only be ended. */
  readonly hasSignals: boolean;
  /** Whether a program gets its arguments as one line, which it splits itself. */
  readonly hasCommandLines: boolean;
  /** The variable that names the user's home folder. */
  readonly homeVariable: string;
  /** Whether a terminal's echo can be read and set. */
  readonly hasTerminalModes: boolean;
  /** The flags that open a directory only to keep hold of it, where /proc then tells its path. */
  readonly holdFlags?: number | undefined;
  /** Whether opening `/dev/fd/3` opens the file behind it anew, with a position of its own. */
  readonly reopensDescriptors?: boolean;
  /** Whether /proc has the variables that a process was started with. */
  readonly showsEnvironments?: boolean;
  /** Completes "program … is not executable. ". */
  readonly notExecutableAdvice: string;
  /** Two variables are the same if their keys are. */
  variableKey(name: string): string;
  /** Whether a path means the null device, although it cannot be opened as one. */
  isNullDevice(path: string): boolean;
  /** Whether a program's name is a path, and so is not looked for in PATH. */
  isPath(name: string): boolean;
  searchFolders(searchPath: string): string[];
  /** The file names that a program's name may stand for, in the order to try them. */
  fileNamesOf(name: string, env: Environment): string[];
  /** `undefined` if there is no such file. */
  statProgram(path: string): Stats | undefined;
  isExecutable(path: string, stats: Stats): boolean;
  /** What to start for the executable found for `name`. Throws a `StartFailure` if only a shell could run it. */
  toExecutable(name: string, path: string, stats: Stats, lookup: Lookup): Executable;
  /** The ids to run a program with. Throws a `StartFailure` where that cannot be done. */
  userIds(user: User): Required<User>;
  /** Whether an error may mean only that a file is read-only, or that a virus scanner has it open for a moment. */
  mayBeLocked(error: unknown): boolean;
  /** Renames a file over another. */
  replaceFile(from: string, to: string): void;
  /** `undefined` where the system's processes cannot be listed, and `trackTree` serves instead. */
  processTable(): ProcessTable | undefined;
  /** Keeps hold of all that a new child will start. `kill` ends the child alone. */
  trackTree?(pid: number, kill: () => void): TrackedTree;
  /** Whether a child can be made to outlive the script. */
  canDetach(): boolean;
  /** Why the memory of a tree cannot be measured, if it cannot. */
  lacksMemorySizes(): string | undefined;
  /** Whether a program has to be started hidden, or a console window would flash up for it. */
  needsHiding?(file: string): boolean;
  /** Signals the group that a process leads. Signal 0 only asks whether the group has members. */
  signalGroup(leader: number, signal: NodeJS.Signals | 0): boolean;
}

/** Linux takes no single argument or variable longer than this, whatever room there is in all. */
export const LONGEST_STRING = 128 * 1024;
