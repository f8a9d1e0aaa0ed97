import { readFileSync } from "node:fs";
import { orElse } from "../../base/errors.js";
import { KiB, MiB } from "../../base/units.js";
import type { Environment, Executable } from "./platform.js";
import { LONGEST_STRING } from "./platform.js";

/** How much more a command can be given, and how much of that an argument takes. */
export interface ArgumentSpace {
  readonly room: number;
  costOf(argument: string): number;
}

/** For the program's path, the line of its interpreter and variables that are added at the start, such as PWD. */
const HEADROOM = 2 * 4096 + 2048;
const POINTER = 8;

export function argumentSpace(
  argv: readonly string[],
  env: Environment,
  executable: Executable | undefined,
): ArgumentSpace {
  const sum = (texts: readonly string[], costOf: (text: string) => number): number =>
    texts.reduce((total, text) => total + costOf(text), 0);
  if (process.platform === "win32") {
    // The command line is one string, in which an argument may need quotes. The environment does not count.
    const costOf = (text: string): number =>
      1 + text.length + (/^[\w./:\\-]+$/.test(text) ? 0 : 2 + (text.match(/\\*"|\\+$/g) ?? []).join("").length);
    const words = [executable?.file ?? "", ...(executable?.argsFor?.(argv.slice(1)) ?? argv)];
    return { room: (executable?.verbatim ? 8000 : 32_766) - sum(words, costOf), costOf };
  }
  const costOf = (text: string): number => {
    const size = Buffer.byteLength(text) + 1;
    return size > LONGEST_STRING && process.platform === "linux" ? Number.POSITIVE_INFINITY : size + POINTER;
  };
  const variables = Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
  return { room: systemLimit() - HEADROOM - sum([...argv, ...variables], costOf), costOf };
}

/** Linux allows a quarter of the stack's limit, from 128 KiB to 6 MiB. macOS has allowed 1 MiB since version 11. */
function systemLimit(): number {
  if (process.platform !== "linux") return process.platform === "darwin" ? MiB : 256 * KiB;
  const [, stack = "0"] =
    /^Max stack size +(\w+)/m.exec(orElse("", () => readFileSync("/proc/self/limits", "latin1"))) ?? [];
  return Math.max(128 * KiB, Math.min(6 * MiB, Number(stack.replace("unlimited", "Infinity")) / 4));
}
