import { lstatSync, statSync } from "node:fs";
import { basename } from "node:path";
import { codeOf } from "../base/errno.js";
import { TEXT } from "../patterns/expression.js";
import { nameMatcher } from "../patterns/names.js";
import { drained } from "../patterns/work.js";
import type { MatchRules } from "./support/any-pattern.js";
import { searchesFor } from "./support/any-pattern.js";
import { compiling, Fatal } from "./support/errors.js";
import { child, entriesOf, identityOf, withoutTrailingSlashes } from "./support/files.js";
import type { Builtin, Io } from "./support/io.js";
import { reasonOf } from "./support/io.js";
import type { SearchStyle } from "./support/line-search.js";
import { LineSearch } from "./support/line-search.js";
import { charactersOf, exactIf } from "./support/locale.js";
import { Options, toCount } from "./support/options.js";
import { bytesOf, linesOf } from "./support/text.js";

const OPTIONS = {
  basic: "-G --basic-regexp",
  extended: "-E --extended-regexp",
  fixed: "-F --fixed-strings",
  pattern: "-e= --regexp=",
  patternFile: "-f= --file=",
  ignoreCase: "-i --ignore-case",
  word: "-w --word-regexp",
  line: "-x --line-regexp",
  invert: "-v --invert-match",
  count: "-c --count",
  matching: "-l --files-with-matches",
  lacking: "-L --files-without-match",
  quiet: "-q --quiet --silent",
  noMessages: "-s --no-messages",
  most: "-m= --max-count=",
  only: "-o --only-matching",
  named: "-H --with-filename",
  unnamed: "-h --no-filename",
  numbered: "-n --line-number",
  after: "-A= --after-context=",
  before: "-B= --before-context=",
  context: "-C= --context=",
  recursive: "-r --recursive",
  following: "-R --dereference-recursive",
  include: "--include=",
  exclude: "--exclude=",
  excludeFolder: "--exclude-dir=",
  text: "-a --text",
  skipBinary: "-I",
  zero: "-z --null-data",
  nullNames: "-Z --null",
  always: "--line-buffered --color=never --colour=never --color=auto",
};

type GrepOptions = Options<keyof typeof OPTIONS>;

export const grep: Builtin = (args, env) => {
  const options = new Options(args, OPTIONS, 2);
  const given = options.values("pattern");
  if (given.length === 0 && !options.has("patternFile")) given.push(...options.operands.splice(0, 1));
  if (given.length === 0 && !options.has("patternFile")) throw new Fatal("missing pattern", 2);
  const dialects = (["basic", "extended", "fixed"] as const).filter((name) => options.has(name));
  if (dialects.length > 1) throw new Fatal("conflicting matchers specified", 2);
  const whole = options.has("line") ? "line" : options.last("word");
  const rules: MatchRules = { dialect: dialects[0] ?? "basic", ignoresCase: options.has("ignoreCase"), whole };
  const patterns = given.flatMap((each) => bytesOf(each).split("\n"));
  const characters = charactersOf(env);
  let searches = compiling(2, () => drained(searchesFor(patterns, rules, characters)));
  const style = { ...styleOf(options), isUtf8: characters.alphabet === TEXT };
  return exactIf(characters.isKnown, async (io) => {
    if (options.has("patternFile")) {
      await io.eachInput(options.values("patternFile"), async (input) => {
        for await (const lines of linesOf(input, "\n")) for (const line of lines) patterns.push(line);
      });
      if (io.failures > 0) return 2;
      searches = await io.finish(searchesFor(patterns, rules, characters));
    }
    const isHopeless =
      style.most === 0 ||
      (style.invert ? patterns.join() === "" && patterns.length > 0 && !whole : patterns.length === 0);
    return isHopeless && style.report !== "lacking" ? 1 : searchAll(io, options, new LineSearch(io, searches, style));
  });
};

function styleOf(options: GrepOptions): Omit<SearchStyle, "isUtf8"> {
  const number = (text: string | undefined): number | undefined =>
    text === undefined ? text : toCount(text, "count", 2);
  const context = number(options.value("context"));
  return {
    invert: options.has("invert"),
    report:
      options.last("quiet") ??
      options.last("matching", "lacking") ??
      options.last("count") ??
      options.last("only") ??
      "lines",
    most: number(options.value("most")?.replace(/^-\d+$/, String(Number.MAX_SAFE_INTEGER))) ?? Number.POSITIVE_INFINITY,
    before: number(options.value("before")) ?? context,
    after: number(options.value("after")) ?? context,
    numbered: options.has("numbered"),
    binary: options.has("zero") ? "text" : options.last("text", "skipBinary"),
    end: options.has("zero") ? "\0" : "\n",
    nullNames: options.has("nullNames"),
  };
}

async function searchAll(io: Io, options: GrepOptions, search: LineSearch): Promise<number> {
  const recursive = options.last("recursive", "following") !== undefined;
  const naming = options.last("named", "unnamed");
  const filters = options.inOrder("include", "exclude", "excludeFolder").map(([kind, glob]) => {
    const bare = kind === "excludeFolder" ? withoutTrailingSlashes(glob) : glob;
    return { kind, test: nameMatcher(bare, true) ?? ((text: string) => text === bare) };
  });
  const [folders, files] = [
    filters.filter(({ kind }) => kind === "excludeFolder"),
    filters.filter(({ kind }) => kind !== "excludeFolder"),
  ];
  const open = new Set<string>();
  let [found, failed] = [false, false];
  const visit = async (name: string, isOperand: boolean): Promise<void> => {
    if (found && options.has("quiet")) return;
    const fits = ({ test }: (typeof filters)[number]): boolean => test(basename(name)) || (isOperand && test(name));
    // The last option that fits decides. If none does, it is the opposite of the first.
    const isWanted = (): boolean =>
      (files.findLast(fits)?.kind ?? (files[0]?.kind === "include" ? "exclude" : "include")) === "include";
    try {
      const isStream = isOperand && (name === "-" || io.isDevice(name));
      const stats = isStream
        ? undefined
        : (isOperand || options.has("following") ? statSync : lstatSync)(io.path(name || (isOperand ? "" : ".")));
      if (stats?.isDirectory() && recursive) {
        if ((name !== "" && folders.some(fits)) || open.has(identityOf(stats))) return;
        open.add(identityOf(stats));
        for (const entry of await entriesOf(io, name || "."))
          await visit(name ? child(withoutTrailingSlashes(name), entry.name) : entry.name, false);
        open.delete(identityOf(stats));
      } else if (!stats || ((isOperand || stats.isFile()) && isWanted())) {
        const isNamed = naming ? naming === "named" : options.operands.length > 1 || !isOperand;
        const label = isStream && name === "-" ? "(standard input)" : name;
        if (await io.withInput(isStream || name !== "-" ? name : "./-", (input) => search.run(input, label, isNamed)))
          found = true;
      }
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      failed = true;
      if (!options.has("noMessages")) await io.say(`${name}: ${reasonOf(error)}`);
    }
  };
  if (options.operands.length === 0) await visit(recursive ? "" : "-", !recursive);
  for (const name of options.operands) await visit(name, true);
  if (found && options.has("quiet")) return 0;
  return failed || io.failures > 0 ? 2 : Number(!found);
}
