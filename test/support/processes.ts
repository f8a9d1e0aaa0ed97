import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";

/** With two slashes, so that the stand-in for macOS does not hide it. */
const PROC = "//proc";
const HAS_PROC = existsSync(`${PROC}/self`);

function fromProc(pid) {
  try {
    const text = readFileSync(`${PROC}/${pid}/stat`, "latin1");
    const [state, parent, group, session] = text.slice(text.lastIndexOf(")") + 2).split(" ");
    return { pid: Number(pid), state, parent: Number(parent), group: Number(group), session: Number(session) };
  } catch {
    return undefined;
  }
}

/** For a real Mac, where -E adds the environment to the command. */
function fromPs() {
  const listing = execFileSync("/bin/ps", ["-AEww", "-o", "pid=,ppid=,pgid=,state=,command="], { maxBuffer: 2 ** 28 });
  const rows = String(listing)
    .trim()
    .split("\n")
    .map((line) => line.trim().split(/\s+/));
  return rows
    .map(([pid, parent, group, [state], ...words]) => ({ pid: +pid, parent: +parent, group: +group, state, words }))
    .filter(({ words }) => words[0] !== "/bin/ps");
}

/** No test of this file can have started these. Passing them over makes each look many times faster. */
const OLDER = new Set(HAS_PROC ? readdirSync(PROC) : []);

const everyProcess = () =>
  HAS_PROC ? readdirSync(PROC).flatMap((name) => (OLDER.has(name) ? [] : (fromProc(name) ?? []))) : fromPs();

const stat = (pid) => (HAS_PROC ? fromProc(pid) : fromPs().find((each) => each.pid === pid));

export const processInfo = stat;

/** A zombie that init has yet to collect counts as gone. */
export const isAlive = (pid) => ![undefined, "Z"].includes(stat(pid)?.state);

/** This process's children, zombies included. */
export const children = () => everyProcess().filter(({ parent }) => parent === process.pid);

/** Live processes whose environment holds `MARK=<mark>`, wherever they have got to. */
export function marked(mark) {
  return everyProcess().filter(({ pid, words }) => {
    try {
      return (words ?? readFileSync(`${PROC}/${pid}/environ`, "latin1").split("\0")).includes(`MARK=${mark}`);
    } catch {
      return false;
    }
  });
}

export const uniqueMark = () => `${process.pid}-${process.hrtime.bigint()}`;

export const descriptors = () => readdirSync("/dev/fd");

/** Waits for a state of the system that raises no event. The test's own timeout bounds it. */
export async function until(condition) {
  while (!condition()) await setTimeout(2);
}
