import type { Word } from "unbash";
import { listCode, objectCode } from "./code.js";
import { hole } from "./hole.js";
import type { Translator } from "./translator.js";
import { argumentsOf, spread } from "./words.js";

const LETTERS = new Map(
  Object.entries({
    e: "errexit",
    u: "nounset",
    x: "xtrace",
    f: "noglob",
    E: "errtrace",
    a: "allexport",
    h: "hashall",
    B: "braceexpand",
    H: "histexpand",
    T: "functrace",
    m: "monitor",
  }),
);
const HONOURED = [
  "errexit",
  "nounset",
  "pipefail",
  "xtrace",
  "noglob",
  "errtrace",
  "allexport",
  "nullglob",
  "dotglob",
  "globstar",
  "inheritErrexit",
];
/** These change nothing in a script that has been translated. */
const HARMLESS = ["hashall", "braceexpand", "histexpand", "history", "functrace", "extglob"];

/** The entries for `setOptions`, from names and whether each is switched on. */
function optionEntries(t: Translator, changes: readonly (readonly [string, boolean])[]): [string, string][] {
  return changes.flatMap(([name, on]): [string, string][] => {
    if (HARMLESS.includes(name) || (!on && !HONOURED.includes(name))) return [];
    if (!HONOURED.includes(name)) hole(`The option ${name} has no translation. Do without it.`);
    t.usage.options.add(on ? name : `-${name}`);
    if (name === "errexit" && on && !t.place.conditional && t.place.region.kind === "script") t.errexit = true;
    return [[name, String(on)]];
  });
}

/** Reads the options of `set` or of a `#!` line. Gives their entries, and how many words they took. */
export function readSetOptions(t: Translator, words: readonly string[]): [entries: [string, string][], count: number] {
  const changes: [string, boolean][] = [];
  let count = 0;
  while (/^[-+][A-Za-z]+$/.test(words[count] ?? "")) {
    const [sign, ...letters] = words[count++] as string;
    for (const letter of letters) {
      const name = letter === "o" ? words[count++] : (LETTERS.get(letter) ?? `-${letter}`);
      changes.push([name ?? hole("Listing the options has no translation."), sign === "-"]);
    }
  }
  return [optionEntries(t, changes), count];
}

function setCall(t: Translator, entries: readonly [string, string][]): string[] {
  return entries.length > 0 ? [`${t.call("setOptions", objectCode(entries))};`] : [];
}

export function setBuiltin(t: Translator, words: readonly Word[]): string[] {
  if (words.length === 0) hole("Listing all variables has no translation. Print process.env.");
  const [entries, count] = readSetOptions(
    t,
    words.map(({ value }) => value),
  );
  const rest = words.slice(count);
  if (rest.length === 0) return setCall(t, entries);
  if (/^"?[-+]?\$/.test(rest[0]?.text ?? "") && !/^"?\$[({]?[@*(]/.test(rest[0]?.text ?? ""))
    hole("The first word after set may be an option. Write set -- before it.");
  const values = rest.slice(rest[0]?.value === "--" ? 1 : 0).flatMap((word) => argumentsOf(t, word));
  const args = t.args(true);
  return [...setCall(t, entries), `${listCode(`${args}.splice(`, ["0", `${args}.length`, ...spread(values)], ")")};`];
}

export function shoptBuiltin(t: Translator, [flag, ...names]: readonly Word[]): string[] {
  if (!/^-[su]o?$/.test(flag?.value ?? "")) hole("Only shopt -s and shopt -u are translated.");
  const on = flag?.value.startsWith("-s") === true;
  return setCall(
    t,
    optionEntries(
      t,
      names.map(({ value }) => [value === "inherit_errexit" ? "inheritErrexit" : value, on]),
    ),
  );
}
