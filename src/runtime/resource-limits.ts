// What `ulimit` sets holds for the programs that a shell starts. Node itself could not run under most limits.
import { readFileSync } from "node:fs";
import { lazy } from "../base/lazy.js";
import { statOf } from "../base/paths.js";
import { childProcess } from "../engine/child-process.js";
import { hasProc } from "../engine/processes/table.js";

/** In bytes, seconds or items, or "unlimited". */
export type Limit = readonly [soft: string, hard: string];

/** For each option: prlimit's name, the row in /proc/self/limits, and the bytes in one unit. */
export const RESOURCES: Readonly<Record<string, readonly [name: string, row: string, unit: bigint]>> = {
  c: ["core", "core file size", 1024n],
  d: ["data", "data size", 1024n],
  e: ["nice", "nice priority", 1n],
  f: ["fsize", "file size", 1024n],
  i: ["sigpending", "pending signals", 1n],
  l: ["memlock", "locked memory", 1024n],
  m: ["rss", "resident set", 1024n],
  n: ["nofile", "open files", 1n],
  q: ["msgqueue", "msgqueue size", 1n],
  r: ["rtprio", "realtime priority", 1n],
  s: ["stack", "stack size", 1024n],
  t: ["cpu", "cpu time", 1n],
  u: ["nproc", "processes", 1n],
  v: ["as", "address space", 1024n],
  x: ["locks", "file locks", 1n],
};

const resourceOf = (letter: string) => RESOURCES[letter] as (typeof RESOURCES)[string];

export const inUnits = (letter: string, value: string): string =>
  value === "unlimited" ? value : String(BigInt(value) / resourceOf(letter)[2]);

export const fromUnits = (letter: string, value: string): string =>
  value === "unlimited" ? value : String(BigInt(value) * resourceOf(letter)[2]);

/** A way to read limits and to start a program under others. Resources go by their option's letter. */
interface Limiter {
  /** `undefined` for a resource that this system does not have. */
  own(letter: string): Limit | undefined;
  /** The words that go before a program's. */
  launcher(limits: ReadonlyMap<string, Limit>): string[];
}

const prlimit = (path: string): Limiter => ({
  own(letter) {
    const row = new RegExp(`^Max ${resourceOf(letter)[1]} +(\\w+) +(\\w+)`, "m");
    const [, soft, hard = ""] = row.exec(readFileSync("/proc/self/limits", "utf8")) ?? [];
    return soft === undefined ? undefined : [soft, hard];
  },
  launcher: (limits) => [
    path,
    ...[...limits].map(([letter, limit]) => `--${resourceOf(letter)[0]}=${limit.join(":")}`),
    "--",
  ],
});

/** macOS has no prlimit, but it has bash. With -p, that reads no file and takes no function from the environment. */
const bash = (path: string): Limiter => ({
  own(letter) {
    const asked = childProcess().spawnSync(path, ["-pc", `ulimit -S${letter} && ulimit -H${letter}`], {
      encoding: "utf8",
    });
    const [soft = "", hard = ""] = asked.stdout?.split("\n") ?? [];
    return asked.status === 0 ? [fromUnits(letter, soft), fromUnits(letter, hard)] : undefined;
  },
  launcher(limits) {
    const steps = [...limits].flatMap(([letter, [soft, hard]]) => [
      `ulimit -S${letter} ${inUnits(letter, soft)}`,
      `ulimit -H${letter} ${inUnits(letter, hard)}`,
    ]);
    return [path, "-pc", [...steps, 'exec -- "$@"'].join(" && "), "bash"];
  },
});

/** `null` on a system that has neither. */
export const limiter: () => Limiter | null = lazy(() => {
  const find = (name: string) =>
    ["/usr/bin", "/bin", "/usr/local/bin"].map((folder) => `${folder}/${name}`).find(statOf);
  const [ofLinux, shell] = [hasProc() ? find("prlimit") : undefined, find("bash")];
  return ofLinux ? prlimit(ofLinux) : shell ? bash(shell) : null;
});
