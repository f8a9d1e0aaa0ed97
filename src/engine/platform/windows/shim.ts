// The .cmd files that npm, pnpm, yarn and corepack write do nothing but start another program. Starting that one
// directly keeps cmd.exe away from the arguments.

import { existsSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { orElse } from "../../../base/errors.js";
import { readBytes } from "../../../base/paths.js";
import { KiB } from "../../../base/units.js";
import type { Environment, Executable, Lookup } from "../platform.js";

const LONGEST_SHIM = 16 * KiB;

/** Every line of a shim but those that start the program. A file with any other line is a real batch file. */
const BOILERPLATE = [
  /^(?:|::.*|rem .*|echo off|setlocal(?: \w+delayedexpansion)?|endlocal|exit \/b(?: %errorlevel%)?)$/i,
  /^(?:goto start|:start|:find_dp0|call :find_dp0|set dp0=%~dp0|set pathext=%pathext:.*)$/i,
  /^(?:if (?:not )?(?:exist "[^"]*"|defined node_path) \(|\) else \(|\))$/i,
  /^set "(?:_prog|node_exe|node_path|np[mx]_\w+_js)=[^"]*"$/i,
  /^for \/f "delims=" %%f in \('call "%node_exe%" "%np[mx]_\w+_js%"[ a-z-]*'\) do \($/i,
  // pnpm switches the console's code page for a path that is not ASCII, and puts the window's title back.
  /^(?!.*%\*).*\b_pnpm_\w+|^"%systemroot%\\system32\\mode\.com" con cp select=65001 >nul$|^set "errorlevel="$/i,
];

/** What may come before the program on its line. It keeps Ctrl-C from asking "Terminate batch job?". */
const PREAMBLE =
  /^(?:@?(?:endlocal|setlocal|title %comspec%|set pathext=%pathext:[^%]*%|\(if (?:not )?"%_pnpm_[^()]*\)) & |@?goto #_undefined_# 2>nul \|\| )*@?/i;
const START = /^((?:(?:"[^"]*"|[\w=.-]+) +)+)%\*$/;

export function windowsVariable(env: Environment, name: string): string | undefined {
  return env[name] ?? Object.entries(env).find(([key]) => key.toUpperCase() === name)?.[1];
}

export function withLeadingArgs(executable: Executable, leading: readonly string[]): Executable {
  return { ...executable, argsFor: (args) => executable.argsFor?.([...leading, ...args]) ?? [...leading, ...args] };
}

/** Where PATH has no Node, the one that is running serves. */
export function findInterpreter(name: string, lookup: Lookup): Executable {
  return name === "node" ? orElse({ file: process.execPath }, () => lookup.find(name)) : lookup.find(name);
}

/** The program that a package manager's shim starts, or `undefined` if the file is no such shim. */
export function behindShim(path: string, lookup: Lookup): Executable | undefined {
  const bytes = readBytes(path, 0, LONGEST_SHIM);
  const lines = bytes
    .toString()
    .split("\n")
    .map((line) => line.trim().replace(/^@/, ""));
  const starts = lines
    .filter((line) => !BOILERPLATE.some((pattern) => pattern.test(line)))
    .map((line) => START.exec(line.replace(PREAMBLE, ""))?.[1]);
  // Two lines are the branches for a Node beside the shim and for one in PATH.
  const isChoice = starts.length === 2 && lines.some((line) => /^if exist "%~dp0\\?[\w.]+" \($/i.test(line));
  if (bytes.length === LONGEST_SHIM || (starts.length !== 1 && !isChoice) || starts.includes(undefined))
    return undefined;
  const folder = dirname(path);
  const valuesOf = (name: string): string[] =>
    lines.flatMap((line) => new RegExp(`^set "${name}=(.*)"$`, "i").exec(line)?.[1] ?? []);
  const expand = (word: string): string => {
    const [, name] = /^%(_prog|node_exe|np[mx]_cli_js)%$/i.exec(word) ?? [];
    const value = (name && valuesOf(name).at(/js$/i.test(name) ? 0 : -1)) || word;
    const [, inside] = /^%(?:~dp0|dp0%)([^%]*)$/i.exec(value) ?? [];
    if (inside === undefined && value.includes("%")) throw new Error("A shim has no other variables.");
    return inside === undefined ? value : join(folder, inside);
  };
  const words = (starts.at(-1)?.match(/"[^"]*"|\S+/g) ?? []).map((word) => word.replaceAll('"', ""));
  const [program, ...leading] = orElse([], () => words.map(expand));
  if (program === undefined) return undefined;
  const beside = join(folder, `${program}.exe`);
  const executable = !isAbsolute(program) && existsSync(beside) ? { file: beside } : findInterpreter(program, lookup);
  const args =
    valuesOf("npm_prefix_\\w+").length > 0 ? leading.map((script) => upgradedNpm(script, lookup.env)) : leading;
  const [modules] = valuesOf("node_path");
  const env = modules && { NODE_PATH: [modules, windowsVariable(lookup.env, "NODE_PATH")].filter(Boolean).join(";") };
  return { ...withLeadingArgs(executable, args), ...(env && { env }) };
}

/** The npm.cmd that comes with Node gives way to an npm that was installed globally. */
function upgradedNpm(script: string, env: Environment): string {
  const prefix = windowsVariable(env, "NPM_CONFIG_PREFIX") ?? join(windowsVariable(env, "APPDATA") ?? "", "npm");
  const upgraded = join(prefix, "node_modules/npm/bin", basename(script));
  return isAbsolute(upgraded) && existsSync(upgraded) ? upgraded : script;
}
