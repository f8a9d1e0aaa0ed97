// The variables that bash sets itself.

import { realpathSync } from "node:fs";
import { hostname, machine, type, userInfo } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { orElse } from "../base/errors.js";
import { statOf } from "../base/paths.js";
import { DEFAULT_PATH } from "../run/check/lookup.js";
import { OPTION_LETTERS, optionKey, SET_OPTIONS, SHOPT_OPTIONS } from "../syntax/shell-options.js";
import type { Value } from "./scopes.js";
import type { Shell } from "./shell.js";
import { currentShell, isInTrap, script } from "./shell.js";

let secondsOffset = 0;
let seed: number | undefined;
let lastRandom = 0;

/** The minimal standard generator of Park and Miller, folded to 15 bits, so that a seed gives bash's numbers. */
function random(): number {
  seed ??= Math.floor(Math.random() * 2 ** 31);
  for (const old = lastRandom; lastRandom === old; ) {
    seed = (16_807 * (seed || 123_459_876)) % 2_147_483_647;
    lastRandom = ((seed >>> 16) ^ (seed & 65_535)) & 32_767;
  }
  return lastRandom;
}

/** `$OSTYPE`: `linux-gnu`, `darwin`, or `msys` on Windows. */
export function osType(): string {
  return { Linux: "linux-gnu", Windows_NT: "msys" }[type()] ?? type().toLowerCase();
}

const machineType = (): string => `${machine()}-${machine() === "x86_64" ? "pc" : "unknown"}-${osType()}`;
const enabled = (names: readonly string[], { options }: Shell): string =>
  names.filter((name) => options.has(optionKey(name))).join(":");

const COMPUTED = new Map(
  Object.entries<(shell: Shell) => Value | undefined>({
    "-": ({ options }) => [...OPTION_LETTERS].flatMap(([letter, name]) => (options.has(name) ? letter : [])).join(""),
    BASH: () => ["/usr/bin/bash", "/usr/local/bin/bash"].find(statOf) ?? "/bin/bash",
    BASHOPTS: (shell) => enabled(SHOPT_OPTIONS, shell),
    BASHPID: () => String(process.pid),
    BASH_COMMAND: ({ place }) => place[1],
    BASH_LINENO: ({ scopes }) => [...scopes.calls.map(({ line }) => String(line)), "0"],
    BASH_SOURCE: ({ scopes }) => Array(scopes.calls.length + 1).fill(script.path),
    BASH_SUBSHELL: ({ lineage }) => String(lineage.length - 1),
    BASH_VERSINFO: () => ["5", "2", "0", "1", "release", machineType()],
    BASH_VERSION: () => "5.2.0(1)-release",
    DIRSTACK: ({ cwd, directoryStack }) => [cwd, ...directoryStack],
    EPOCHREALTIME: () => ((performance.timeOrigin + performance.now()) / 1000).toFixed(6),
    EPOCHSECONDS: () => String(Math.floor(Date.now() / 1000)),
    EUID: () => String(process.geteuid?.() ?? 0),
    FUNCNAME: ({ scopes: { calls } }) => (calls.length > 0 ? [...calls.map(({ name }) => name), "main"] : undefined),
    GROUPS: () => [...new Set([process.getgid?.() ?? 0, ...(process.getgroups?.() ?? [])])].map(String),
    HOSTNAME: () => hostname(),
    HOSTTYPE: () => machine(),
    LINENO: ({ place }) => String(place[0]),
    MACHTYPE: machineType,
    OSTYPE: osType,
    PATH: () => DEFAULT_PATH,
    PPID: () => String(process.ppid),
    PS4: () => "+ ",
    RANDOM: () => String(random()),
    SECONDS: () => String(Math.floor(process.uptime() + secondsOffset)),
    SHELL: () => orElse(null, () => userInfo().shell) ?? "/bin/sh",
    SHELLOPTS: (shell) => enabled(SET_OPTIONS, shell),
    SRANDOM: () => String(Math.floor(Math.random() * 2 ** 32)),
    TERM: () => "dumb",
    UID: () => String(process.getuid?.() ?? 0),
  }),
);

export const READ_ONLY: ReadonlySet<string> = new Set("BASHOPTS BASH_VERSINFO EUID PPID SHELLOPTS UID".split(" "));

/** The value of a variable that the script has not set. */
export function specialValue(name: string, shell: Shell): Value | undefined {
  return COMPUTED.get(name)?.(shell);
}

/** The value of a variable that no assignment hides. */
export function liveValue(name: string, shell: Shell): Value | undefined {
  if (name === "PIPESTATUS") return (shell.pipeStatus ?? [shell.status]).map(String);
  return name === "_" ? shell.lastArgument : undefined;
}

/** Says whether the assignment is used up, as one to RANDOM is. */
export function assignSpecial(name: string, value: string, shell: Shell): boolean {
  if (name === "OPTIND") shell.clusterOffset = 1;
  // A local one is a variable like any other.
  else if (/^(?:RANDOM|SECONDS)$/.test(name) && shell.scopes.scopeOf(name)?.kind === "function") return false;
  else if (name === "SECONDS") secondsOffset = (Number(value) || 0) - process.uptime();
  else if (name === "RANDOM") [seed, lastRandom] = [Number(value) >>> 0, 0];
  return name === "SECONDS" || name === "RANDOM" || name === "LINENO" || name === "FUNCNAME";
}

/** @hidden The path of a sourced file, from the script's folder. */
export function pathBeside(name: string): string {
  return join(dirname(script.path), name);
}

/** The module's path, by the name under which it was started if it was. It may also have been imported, as by a test. */
function modulePath(url: string | undefined): string {
  const started = process.argv[1] ?? "";
  if (!url?.startsWith("file:")) return started;
  const own = fileURLToPath(url);
  return orElse(false, () => realpathSync(started) === realpathSync(own)) ? started : own;
}

/**
 * `$0`: the script's path, which is given from the module's folder. Without a name, it is the module's with `.sh`.
 * Without the module's `url`, the module is taken to be what Node was started with.
 */
export function locateScript(name?: string, url?: string): string {
  const own = modulePath(url);
  script.path = name === undefined ? own.replace(/\.[cm]?[jt]s$/, ".sh") : join(dirname(own), name);
  script.oddFolders = [];
  for (let path = script.path; /[\s*?[(\\]/.test(path) && dirname(path) !== path; path = dirname(path))
    script.oddFolders.push(path);
  return script.path;
}

/** @hidden `$0` in a library. */
export function runningScript(): string {
  return script.path;
}

/** @hidden Says where the script is, for LINENO in a trap, BASH_LINENO and BASH_COMMAND. */
export function atLine(line: number, command = ""): void {
  if (!isInTrap()) currentShell().place = [line, command];
}
