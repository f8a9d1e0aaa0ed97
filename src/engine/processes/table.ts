import type { Stats } from "node:fs";
import { closeSync, existsSync, lstatSync, openSync, readdirSync, readlinkSync, readSync, statSync } from "node:fs";
import { uptime } from "node:os";
import { codeOf } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";
import { now } from "../../base/timer.js";
import { KiB } from "../../base/units.js";
import { childProcess } from "../child-process.js";

export interface ProcessEntry {
  readonly pid: number;
  readonly parent: number;
  readonly group: number;
  /** The name of its program, without a folder. The system may have cut it short. */
  readonly name?: string;
  /** With the pid, this identifies a process even after the pid is recycled. */
  readonly started: string;
  /** It began no later than this, on the clock of {@link sinceBoot}. */
  readonly bornBy: number;
  /** A running process is on a core or in the queue for one. A waiting one sleeps in the kernel. */
  readonly state: "running" | "waiting" | "stopped" | "dead";
}

/** A view of the system's processes. Any of them may vanish at any moment, so nothing here throws. */
export interface ProcessTable {
  /** Whether `pipesOf` can tell anything, so that orphans can be found. */
  readonly showsPipes: boolean;
  /** `undefined` if the table cannot be read, as when descriptors have run out. */
  list(): ProcessEntry[] | undefined;
  residentBytes(pid: number): number;
  /** The {@link linkKey} of each side of a pipe that a process holds. */
  pipesOf(pid: number): string[];
  /** Whether an ssh client is the master of a connection that others share. */
  isSshMaster(pid: number): boolean;
  /** Whether this process has a terminal, and is in the group that gets its keys. */
  isForeground(): boolean;
}

export const NO_PROCESS_TABLE = "the system's processes cannot be listed, through /proc or /bin/ps";

/** Names one side of a pipe. */
export function linkKey(link: string, side: "read" | "write"): string {
  return `${side} ${link}`;
}

/** Each container has a /dev/pts of its own, so a terminal's name alone may be somebody else's. */
export function terminalLink(path: string, { dev }: Stats): string {
  return `${path} on ${dev}`;
}

let lastUptime: { readonly value: number; readonly at: number } | undefined;

/** Milliseconds on the clock by which the kernel dates processes. Unlike a timer's, it goes on while the machine sleeps. */
export function sinceBoot(): number {
  // Asking reads a file. The two clocks drift apart only while the machine sleeps, and too early a time is harmless.
  const time = now();
  if (!lastUptime || time - lastUptime.at > 1000) lastUptime = { value: orElse(0, () => uptime() * 1000), at: now() };
  return lastUptime.value && lastUptime.value + Math.max(time - lastUptime.at, 0);
}

let buffer: Buffer | undefined;

/** Gives "" for a process that has gone, and throws for anything else. */
function readProc(path: string): string {
  let fd: number | undefined;
  buffer ??= Buffer.allocUnsafeSlow(4 * KiB);
  try {
    fd = openSync(path, "r");
    let text = "";
    for (let count = buffer.length; count === buffer.length; text += buffer.toString("latin1", 0, count))
      count = readSync(fd, buffer);
    return text;
  } catch (error) {
    if (["EMFILE", "ENFILE"].includes(codeOf(error) ?? "")) throw error;
    return "";
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

const STATES: Record<string, ProcessEntry["state"]> = {
  R: "running",
  T: "stopped",
  t: "stopped",
  Z: "dead",
  X: "dead",
};

function stateOf(letter = ""): ProcessEntry["state"] {
  return STATES[letter] ?? "waiting";
}

/** `/proc` counts time since boot in hundredths of a second. */
const TICK = 10;

/** From field 3 of proc(5) on. It follows the name in parentheses, which may itself hold spaces and parentheses. */
function fieldsOf(stat: string): string[] {
  return stat.slice(stat.lastIndexOf(")") + 2).split(" ", 20);
}

function procEntry(pid: string): ProcessEntry[] {
  const stat = readProc(`/proc/${pid}/stat`);
  if (stat === "") return [];
  const fields = fieldsOf(stat);
  // A process whose first thread has exited shows as a zombie while the others still run.
  const state = fields[0] === "Z" && Number(fields[17]) > 1 ? "waiting" : stateOf(fields[0]);
  const started = fields[19] ?? "";
  const bornBy = (Number(started) + 1) * TICK;
  return [
    {
      pid: Number(pid),
      parent: Number(fields[1]),
      group: Number(fields[2]),
      name: stat.slice(stat.indexOf("(") + 1, stat.lastIndexOf(")")),
      started,
      bornBy,
      state,
    },
  ];
}

export const procTable: ProcessTable = {
  showsPipes: true,
  list: () =>
    orElse(undefined, () => readdirSync("/proc").flatMap((name) => (/^\d/.test(name) ? procEntry(name) : []))),
  residentBytes: (pid) =>
    orElse(0, () => Number(/^VmRSS:\s*(\d+)/m.exec(readProc(`/proc/${pid}/status`))?.[1] ?? 0) * KiB),
  pipesOf: (pid) =>
    orElse([], () => readdirSync(`/proc/${pid}/fd`)).flatMap((fd) =>
      orElse([], () => sidesAt(`/proc/${pid}/fd/${fd}`)),
    ),
  isSshMaster: (pid) => orElse(false, () => /^ssh: .* \[mux\]/s.test(readProc(`/proc/${pid}/cmdline`))),
  isForeground() {
    const [, , group, , terminal, foreground] = fieldsOf(orElse("", () => readProc("/proc/self/stat")));
    return terminal !== undefined && terminal !== "0" && group === foreground;
  },
};

function sidesAt(path: string): string[] {
  const name = readlinkSync(path);
  const link = name.startsWith("/dev/pts/") ? terminalLink(name, statSync(path)) : name;
  // The link's own permission bits tell how the descriptor was opened.
  const { mode } = lstatSync(path);
  return [...(mode & 0o400 ? [linkKey(link, "read")] : []), ...(mode & 0o200 ? [linkKey(link, "write")] : [])];
}

/** The words of each line that `ps` prints. */
function ps(selection: readonly string[], columns: readonly string[]): string[][] | undefined {
  const args = [...selection, ...columns.flatMap((column) => ["-o", `${column}=`])];
  // The script's variables would cut lines short, and change how a start time reads from one listing to the next.
  const options = { encoding: "latin1", env: { LC_ALL: "C", TZ: "UTC0" } } as const;
  const listing = orElse(undefined, () => childProcess().spawnSync("/bin/ps", args, options));
  if (listing?.status !== 0) return undefined;
  const lines = listing.stdout.trim().split("\n");
  return lines.map((line) => line.trim().split(/\s+/));
}

/** For systems without `/proc`. `ps` cannot tell who holds a pipe. */
export function psTable(): ProcessTable {
  /** Asked for only under a memory limit, since a Mac may refuse that column, and the whole table with it. */
  let resident: Map<number, number> | undefined;
  return {
    showsPipes: false,
    list() {
      resident = undefined;
      return ps(["-A"], ["pid", "ppid", "pgid", "state", "lstart", "ucomm"])?.map(
        ([pid, parent, group, state, ...rest]) => {
          return {
            pid: Number(pid),
            parent: Number(parent),
            group: Number(group),
            // A start time is five words, as in "Thu Jan  1 00:00:00 1970".
            started: rest.slice(0, 5).join(" "),
            name: rest.slice(5).join(" "),
            bornBy: Number.POSITIVE_INFINITY,
            state: stateOf(state?.[0]),
          };
        },
      );
    },
    residentBytes(pid) {
      resident ??= new Map(ps(["-A"], ["pid", "rss"])?.map(([each, size]) => [Number(each), Number(size) * KiB]));
      return resident.get(pid) ?? 0;
    },
    pipesOf: () => [],
    isSshMaster: () => false,
    isForeground() {
      const [group, foreground] = ps(["-p", String(process.pid)], ["pgid", "tpgid"])?.[0] ?? [];
      return group !== undefined && group === foreground;
    },
  };
}

/** Node's permission model throws for a path that it hides. */
export function hasProc(): boolean {
  return orElse(false, () => existsSync("/proc/self/stat"));
}
