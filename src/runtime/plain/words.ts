// Variables and patterns for an idiomatic module.

import { nameFromBytes } from "../../base/file-names.js";
import { show } from "../../base/show.js";
import { Expansion } from "../../builder/arguments.js";
import { expandEscapes } from "../../builtins/support/escapes.js";
import { expandGlob } from "../../run/check/glob.js";
import { exit } from "../../scripting/exit.js";
import { complain } from "../shell.js";

/** Gives `value`, which the script assigns to a variable. If that is in the environment, programs get the new value too. */
export function passOn(name: string, value: string): string {
  if (process.env[name] !== undefined) process.env[name] = value;
  return value;
}

/** In a template, stands for a value that `set -u` would miss. Under `.likeBash()`, it fails only its own command. */
export function missing(name: string): Expansion {
  return new Expansion(() => ({
    kind: "joined",
    parts: [{ kind: "variable", name, fallback: undefined, isQuoted: true }],
  }));
}

/** The paths that a pattern matches, in the order of the C locale. As in bash, a pattern that matches none stays as it is. */
export function expandPattern(pattern: string): string[] {
  const paths = expandGlob(pattern, process.cwd());
  return paths.length > 0 ? paths : [pattern.replace(/\\(.)/gs, "$1")];
}

/** A value in `$(( ))`, where nothing is 0 and a leading zero means octal. What is no integer ends the script. */
export function toInteger(text: string): number {
  const match = /^([-+]?)(|0[0-7]*|[1-9]\d*|0x[\da-f]+)$/i.exec(text.trim());
  const value = Number(match?.[2]?.replace(/^0(?=\d)/, "0o"));
  if (Number.isSafeInteger(value)) return match?.[1] === "-" ? 0 - value : value;
  complain(`${show(text)} is used in arithmetic, but is no integer`);
  return exit(1);
}

/** What `echo -e` makes of a text. */
export const withEscapes = (text: string): string => nameFromBytes(expandEscapes(text, "echo", "bash")[0]);

/** A line without the spaces and tabs at its ends, as `read` gives it. */
export const trimBlanks = (line: string): string => line.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, "");
