// set, shopt, umask and alias.

import { orElse } from "../../base/errors.js";
import { parseMode } from "../../builtins/support/mode.js";
import { canSwitch, optionKey, parseSet, SET_OPTIONS, SHOPT_OPTIONS } from "../../syntax/shell-options.js";
import { printLines } from "../output.js";
import { abort, currentShell } from "../shell.js";
import { singleQuoted } from "../text.js";
import { params } from "../variables.js";
import type { ShellBuiltin } from "./builtin.js";
import { fail, forEachOperand, optionsOf } from "./builtin.js";
import { DECLARING_BUILTINS } from "./declare.js";

const isOn = (name: string): boolean => currentShell().options.has(optionKey(name));

function switchOption(name: string, on: boolean): void {
  if (!canSwitch(name, on)) abort(`the option ${name} cannot be changed in a translated script`);
  currentShell().options[on ? "add" : "delete"](optionKey(name));
}

const asRow = (name: string): string => `${name.padEnd(15)}\t${isOn(name) ? "on" : "off"}`;
const asSet = (name: string): string => `set ${isOn(name) ? "-" : "+"}o ${name}`;
const asShopt = (name: string): string => `shopt ${isOn(name) ? "-s" : "-u"} ${name}`;

const set: ShellBuiltin = async (words) => {
  if (words.length === 0) return DECLARING_BUILTINS.declare([]);
  const { changes, start } = parseSet(words);
  for (const [name, on] of changes) {
    if (name === undefined) await printLines(SET_OPTIONS.map(on ? asRow : asSet));
    else switchOption(SET_OPTIONS.includes(name) ? name : fail(`${name}: invalid option`, 2), on);
  }
  if (start !== undefined) params().splice(0, Number.POSITIVE_INFINITY, ...words.slice(start));
  return 0;
};

const shopt: ShellBuiltin = async (words) => {
  const [options, names] = optionsOf(words, "opqsu");
  if (options.has("s") && options.has("u")) fail("cannot set and unset shell options simultaneously");
  const known = options.has("o") ? SET_OPTIONS : SHOPT_OPTIONS;
  const wanted = options.has("s") || (options.has("u") ? false : undefined);
  const status = forEachOperand("shopt", names, (name) => {
    if (!known.includes(name)) fail(`${name}: invalid shell option name`);
    if (wanted !== undefined) switchOption(name, wanted);
  });
  if (wanted !== undefined && names.length > 0) return status;
  const shown =
    names.length > 0
      ? names.filter((name) => known.includes(name))
      : known.filter((name) => isOn(name) !== !(wanted ?? isOn(name)));
  if (!options.has("q")) await printLines(shown.map(!options.has("p") ? asRow : options.has("o") ? asSet : asShopt));
  return status || Number(!names.every(isOn));
};

const umask: ShellBuiltin = (words) => {
  const [options, [mode]] = optionsOf(words, "pS");
  const shell = currentShell();
  let mask = shell.umask ?? process.umask(0o022);
  if (shell.umask === undefined) process.umask(mask);
  if (mode !== undefined) {
    const symbolic = (): number | undefined =>
      orElse(undefined, () => ~parseMode(mode.replace(/(?<=^|,)(?=[-+=])/g, "a"))(~mask & 0o777, false, 0));
    const given = /^\d/.test(mode) ? (/^0*[0-7]{1,4}$/.test(mode) ? Number.parseInt(mode, 8) : undefined) : symbolic();
    mask = (given ?? fail(`${mode}: invalid mode`)) & 0o777;
    if (shell.parent) shell.umask = mask;
    else process.umask(mask);
    if (!options.has("S")) return 0;
  }
  const allowed = (who: string, index: number): string =>
    `${who}=${[..."rwx"].filter((_, bit) => !(mask & (0o400 >> (3 * index + bit)))).join("")}`;
  const text = options.has("S") ? [..."ugo"].map(allowed).join(",") : mask.toString(8).padStart(4, "0");
  return printLines([options.has("p") ? `umask ${options.has("S") ? "-S " : ""}${text}` : text]);
};

/** Aliases are kept and listed. As in any script of bash, they are not expanded. */
const alias: ShellBuiltin = async (words) => {
  const { aliases } = currentShell();
  const [, operands] = optionsOf(words, "p");
  const lines: string[] = [];
  const status = forEachOperand("alias", operands.length > 0 ? operands : [...aliases.keys()].sort(), (word) => {
    const [, name, text = ""] = /^([^=]+)=(.*)$/s.exec(word) ?? [];
    if (name !== undefined) aliases.set(name, text);
    else lines.push(`alias ${word}=${singleQuoted(aliases.get(word) ?? fail(`${word}: not found`))}`);
  });
  return (await printLines(lines)) || status;
};

const unalias: ShellBuiltin = (words) => {
  const { aliases } = currentShell();
  const [options, names] = optionsOf(words, "a");
  if (options.has("a")) return aliases.clear();
  if (names.length === 0) fail("usage: unalias [-a] name [name ...]", 2);
  return forEachOperand("unalias", names, (name) => aliases.delete(name) || fail(`${name}: not found`));
};

export const SETTING_BUILTINS = { set, shopt, umask, alias, unalias };
