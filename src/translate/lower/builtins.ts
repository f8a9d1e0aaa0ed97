// The builtins whose words tell the analysis which variables and options they touch. The others get theirs at run time.

import { VARIABLE_NAME } from "../../plan/shell-words.js";
import { OPTIONS_OF, readOptions } from "../../syntax/builtin-options.js";
import { canSwitch, parseSet, SET_OPTIONS, SHOPT_OPTIONS } from "../../syntax/shell-options.js";
import { hole } from "../findings.js";
import type { Action, ReadSettings } from "../ir/commands.js";
import type { Use, Word } from "../ir/words.js";
import { isOneWord, literalOf, text, textOf, use } from "../ir/words.js";
import type { Site } from "./inclusion.js";
import { lowerEval, lowerSource, lowerTrap } from "./inclusion.js";
import { noteWrite } from "./words.js";

const FOR_TERMINALS = "It is meant for a shell that a person types into.";
const WITHOUT_TRANSLATION = new Map(
  Object.entries({
    ...Object.fromEntries(
      "bg bind complete compopt fc fg help history logout suspend".split(" ").map((name) => [name, FOR_TERMINALS]),
    ),
    compgen: "Use readdirSync or Object.keys.",
    enable: "Call the program by its path.",
    times: "Use process.cpuUsage().",
  }),
);

type Lower = (site: Site, words: readonly Word[]) => Action | undefined;

/** The options of `read` or `mapfile` and the variables that it names, if all is written out and nothing is unusual. */
function readingWords(site: Site, words: readonly Word[], specification: string, usual: string) {
  const { options, operands, problem } = readOptions(words, specification, literalOf);
  const option = (letter: string): Word | undefined => {
    const value = options.get(letter);
    return typeof value === "string" ? [text(value)] : value;
  };
  const names = [...(options.has("a") ? [option("a")] : []), ...operands].map(literalOf);
  for (const name of names) if (name) noteWrite(site.context, name, undefined);
  const fd = options.has("u") ? literalOf(option("u")) : "0";
  const isUsual =
    !problem &&
    words.every(isOneWord) &&
    [...options.keys()].every((letter) => usual.includes(letter)) &&
    /^\d+$/.test(fd ?? "");
  const { maps } = site.context.shared.known;
  if (!isUsual || !names.every((name) => VARIABLE_NAME.test(name ?? "") && !maps.has(name ?? ""))) return undefined;
  const settings: ReadSettings = {
    escapes: false,
    delimiter: option("d"),
    prompt: option("p"),
    fd: Number(fd) || undefined,
  };
  return { options, settings, targets: names.map((name) => use(name as string)) };
}

const read: Lower = (site, words) => {
  const found = readingWords(site, words, OPTIONS_OF.read, "adpru");
  if (!found || (found.options.has("a") && found.targets.length > 1)) return undefined;
  const { options, settings, targets } = found;
  const isWhole = targets.length === 0;
  return {
    kind: "read",
    options: { ...settings, escapes: !options.has("r") },
    targets: isWhole ? [use("REPLY")] : targets,
    isArray: options.has("a"),
    isWhole,
  };
};

const mapfile: Lower = (site, words) => {
  if (readOptions(words, OPTIONS_OF.mapfile, literalOf).options.has("C"))
    hole("The callback of mapfile has no translation. Use a loop.");
  const found = readingWords(site, words, OPTIONS_OF.mapfile, "dtu");
  return found?.options.has("t") && found.targets.length === 1
    ? { kind: "mapfile", options: found.settings, target: found.targets[0] as Use }
    : undefined;
};

const getopts: Lower = ({ context }, [letters, variable, ...words]) => {
  const name = literalOf(variable) ?? "";
  if (!letters || !isOneWord(letters) || !VARIABLE_NAME.test(name) || textOf(letters)?.startsWith("-"))
    return undefined;
  noteWrite(context, name, undefined);
  return { kind: "getopts", letters, words, target: use(name) };
};

export function checkOption(name: string, on: boolean): void {
  if (!canSwitch(name, on)) hole(`The option ${name} has no translation. Do without it.`);
}

const set: Lower = (_, words) => {
  // A word that is not known yet is taken as the first parameter. That is right only if it follows `--`.
  const texts = words.map(
    (word) => literalOf(word) ?? (/^[^-+]/.test(textOf(word.slice(0, 1)) ?? "") ? "x" : undefined),
  );
  const { changes, start } = parseSet(texts.map((each) => each ?? "\0"));
  for (const [name, on] of changes) if (name) checkOption(name, on);
  const isSure = start === undefined || texts[start - 1] === "--" || texts[start] !== undefined;
  if (words.length === 0 || !isSure || !changes.every(([name]) => SET_OPTIONS.includes(name ?? ""))) return undefined;
  return {
    kind: "set",
    options: changes as [string, boolean][],
    words: start === undefined ? undefined : words.slice(start),
  };
};

const shopt: Lower = ({ context }, words) => {
  const [flag = "", ...names] = words.map((word) => literalOf(word) ?? "");
  context.shared.survey.hasExtglob ||= names.includes("extglob") || names.includes("");
  const known = flag.includes("o") ? SET_OPTIONS : SHOPT_OPTIONS;
  if (!/^-[oq]*[su][oq]*$/.test(flag) || names.length === 0) return undefined;
  for (const name of names) checkOption(name, flag.includes("s"));
  return names.every((name) => known.includes(name))
    ? { kind: "set", options: names.map((name) => [name, flag.includes("s")]), words: undefined }
    : undefined;
};

const leaveLoop =
  (kind: "break" | "continue"): Lower =>
  (_, words) => {
    const depth = words.length === 0 ? "1" : words.length === 1 ? literalOf(words[0]) : undefined;
    return /^[1-9]\d*$/.test(depth ?? "")
      ? { kind, depth: Number(depth) }
      : hole(`The number after ${kind} has to be written out, and at least 1.`);
  };

const changeDirectory: Lower = ({ context }, words) => void context.shared.values.changeDirectory(words.at(-1));

const LOWERINGS = new Map(
  Object.entries<Lower>({
    read,
    mapfile,
    readarray: mapfile,
    getopts,
    set,
    shopt,
    shift: (_, [word, another]) =>
      another || (word && literalOf(word) === "--") ? undefined : { kind: "shift", word },
    exit: (_, words) => ({ kind: "exit", words }),
    return: (_, words) => ({ kind: "return", words }),
    break: leaveLoop("break"),
    continue: leaveLoop("continue"),
    exec: (_, words) => ({ kind: "exec", words }),
    eval: lowerEval,
    source: lowerSource,
    ".": lowerSource,
    trap: lowerTrap,
    cd: changeDirectory,
    pushd: changeDirectory,
    popd: (site) => changeDirectory(site, []),
  }),
);

export function lowerBuiltin(site: Site, name: string, words: readonly Word[]): Action {
  const advice = WITHOUT_TRANSLATION.get(name);
  if (advice) hole(`The builtin ${name} has no translation. ${advice}`);
  if (name === "unset" || (name === "printf" && literalOf(words[0]) === "-v"))
    for (const word of words.slice(0, name === "printf" ? 2 : undefined))
      noteWrite(site.context, literalOf(word) ?? "", undefined);
  return LOWERINGS.get(name)?.(site, words) ?? { kind: "builtin", name, words };
}
