import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { setTimeout } from "node:timers/promises";

function stat(pid) {
  try {
    const text = readFileSync(`/proc/${pid}/stat`, "latin1");
    const [state, parent, group, session] = text.slice(text.lastIndexOf(")") + 2).split(" ");
    return { pid: Number(pid), state, parent: Number(parent), group: Number(group), session: Number(session) };
  } catch {
    return undefined;
  }
}

const everyProcess = () => readdirSync("/proc").flatMap((name) => (/^\d/.test(name) ? (stat(name) ?? []) : []));

export const processInfo = stat;

/** A zombie that init has yet to collect counts as gone. */
export const isAlive = (pid) => ![undefined, "Z"].includes(stat(pid)?.state);

/** This process's children, zombies included. */
export const children = () => everyProcess().filter(({ parent }) => parent === process.pid);

/** Live processes whose environment holds `MARK=<mark>`, wherever they have got to. */
export function marked(mark) {
  return everyProcess().filter(({ pid }) => {
    try {
      return readFileSync(`/proc/${pid}/environ`, "latin1").split("\0").includes(`MARK=${mark}`);
    } catch {
      return false;
    }
  });
}

export const uniqueMark = () => `${process.pid}-${process.hrtime.bigint()}`;

export function descriptors() {
  return readdirSync("/proc/self/fd").flatMap((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`);
    } catch {
      return [];
    }
  });
}

/** Waits for a state of the system that raises no event. The test's own timeout bounds it. */
export async function until(condition) {
  while (!condition()) await setTimeout(2);
}
