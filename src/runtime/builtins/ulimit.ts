import { readFileSync } from "node:fs";
import { orElse } from "../../base/errors.js";
import { printLines } from "../output.js";
import { programPaths } from "../program.js";
import { currentShell } from "../shell.js";
import type { Builtin } from "./builtin.js";
import { fail, optionsOf } from "./builtin.js";

/** For each option: prlimit's name, the row in /proc/self/limits, and the bytes in one unit. */
const RESOURCES: Readonly<Record<string, readonly [name: string, row: string, unit: bigint]>> = {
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

function ownLimits(row: string): readonly [soft: string, hard: string] {
  const table = orElse("", () => readFileSync("/proc/self/limits", "utf8"));
  const [, soft, hard = ""] = new RegExp(`^Max ${row} +(\\w+) +(\\w+)`, "m").exec(table) ?? [];
  return [soft ?? fail("this system does not show its limits in /proc"), hard];
}

const size = (limit: string): number => (limit === "unlimited" ? Number.POSITIVE_INFINITY : Number(limit));

/** A limit holds for the programs that the shell starts, through prlimit. Node itself could not run under most. */
export const ulimit: Builtin = (words) => {
  const [options, [value]] = optionsOf(words, `HS${Object.keys(RESOURCES).join("")}`);
  const [letter = "f", ...more] = [...options.keys()].filter((each) => each in RESOURCES);
  if (more.length > 0) fail("a translated script takes one limit at a time", 2);
  const [name, row, unit] = RESOURCES[letter] as (typeof RESOURCES)[string];
  const { limits } = currentShell();
  const [soft, hard] = limits.get(name) ?? ownLimits(row);
  if (value === undefined) {
    const shown = options.has("H") && !options.has("S") ? hard : soft;
    return printLines([shown === "unlimited" ? shown : String(BigInt(shown) / unit)]);
  }
  const byWord = new Map(Object.entries({ soft, hard, unlimited: "unlimited" })).get(value);
  const wanted = byWord ?? (/^\d+$/.test(value) ? String(BigInt(value) * unit) : fail(`${value}: invalid number`));
  const isBoth = options.has("H") === options.has("S");
  const next = [isBoth || options.has("S") ? wanted : soft, isBoth || options.has("H") ? wanted : hard] as const;
  if (size(next[0]) > size(next[1]) || size(next[1]) > size(hard)) fail(`${row}: cannot modify limit`);
  if (programPaths("prlimit", "/usr/bin:/bin").length === 0) fail("limits need the program prlimit, from util-linux");
  limits.set(name, next);
  return 0;
};
