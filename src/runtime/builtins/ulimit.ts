import { warnOnce } from "../messages.js";
import { printLines } from "../output.js";
import { fromUnits, inUnits, limiter, RESOURCES } from "../resource-limits.js";
import { currentShell } from "../shell.js";
import type { ShellBuiltin } from "./builtin.js";
import { fail, optionsOf } from "./builtin.js";

const size = (limit: string): number => (limit === "unlimited" ? Number.POSITIVE_INFINITY : Number(limit));

export const ulimit: ShellBuiltin = (words) => {
  const [options, [value]] = optionsOf(words, `HS${Object.keys(RESOURCES).join("")}`);
  const [letter = "f", ...more] = [...options.keys()].filter((each) => each in RESOURCES);
  if (more.length > 0) fail("a translated script takes one limit at a time", 2);
  const system = limiter();
  if (!system) {
    warnOnce("ulimit has no effect: this system has neither prlimit nor bash to set a program's limits");
    return value === undefined ? printLines(["unlimited"]) : 0;
  }
  const { limits } = currentShell();
  const [soft, hard] = limits.get(letter) ?? system.own(letter) ?? fail(`-${letter}: invalid option`, 2);
  if (value === undefined) return printLines([inUnits(letter, options.has("H") && !options.has("S") ? hard : soft)]);
  const byWord = new Map(Object.entries({ soft, hard, unlimited: "unlimited" })).get(value);
  const wanted = byWord ?? (/^\d+$/.test(value) ? fromUnits(letter, value) : fail(`${value}: invalid number`));
  const isBoth = options.has("H") === options.has("S");
  const next = [isBoth || options.has("S") ? wanted : soft, isBoth || options.has("H") ? wanted : hard] as const;
  if (size(next[0]) > size(next[1]) || size(next[1]) > size(hard))
    fail(`${RESOURCES[letter]?.[1]}: cannot modify limit`);
  limits.set(letter, next);
  return 0;
};
