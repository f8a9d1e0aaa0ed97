// Which paths the tools that change files would change, going by their arguments.
import { basename } from "node:path";

/** A path, and whether a link there is followed, or is itself what changes. */
export interface Change {
  readonly path: string;
  readonly followsLink: boolean;
}

interface Arguments {
  readonly operands: readonly string[];
  has(...names: string[]): boolean;
  valuesOf(...names: string[]): string[];
}

/** `withValue` has the options that take one, each as a letter or a long name. A long name may be cut short. */
function parse(args: readonly string[], withValue: readonly string[]): Arguments {
  const [operands, options]: [string[], [string, string][]] = [[], []];
  const isNamed = (given: string, name: string): boolean =>
    given.length > 1 ? name.startsWith(given) : given === name;
  const rest = [...args];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === "--") operands.push(...rest.splice(0));
    else if (word.startsWith("--")) {
      const [name = "", value] = word.slice(2).split(/=(.*)/s);
      options.push([name, value ?? (withValue.some((each) => isNamed(name, each)) ? (rest.shift() ?? "") : "")]);
    } else if (/^-./s.test(word)) {
      const letters = [...word.slice(1)];
      for (let letter = letters.shift(); letter; letter = letters.shift())
        options.push([letter, withValue.includes(letter) ? letters.splice(0).join("") || (rest.shift() ?? "") : ""]);
    } else operands.push(word);
  }
  const valuesOf = (...names: string[]): string[] =>
    options.flatMap(([given, value]) => (names.some((name) => isNamed(given, name)) ? [value] : []));
  return { operands, valuesOf, has: (...names) => valuesOf(...names).length > 0 };
}

const names = (paths: readonly string[]): Change[] => paths.map((path) => ({ path, followsLink: false }));

/** What is written to may be a device, or "-" for stdout. */
const contents = (paths: readonly string[]): Change[] =>
  paths
    .filter((path) => !/^(?:-|\/dev\/(?:null|zero|full|stdout|stderr|tty|fd\/\d+))$/.test(path))
    .map((path) => ({ path, followsLink: true }));

type Rule = (args: readonly string[]) => Change[];

const rule =
  (withValue: string, changes: (given: Arguments) => Change[]): Rule =>
  (args) =>
    changes(parse(args, withValue.split(" ")));

const TARGET = ["t", "target-directory"];

/** With `writesThrough`, it overwrites what a link in the target folder leads to. */
function copying(withValue: string, changesSources: (given: Arguments) => boolean, writesThrough = false): Rule {
  return rule(`${withValue} t target-directory S suffix`, (given) => {
    const { operands, has, valuesOf } = given;
    const hasLast = !has(...TARGET) && operands.length > 1;
    const targets = hasLast ? operands.slice(-1) : has(...TARGET) ? valuesOf(...TARGET) : ["."];
    const sources = operands.slice(0, hasLast ? -1 : undefined);
    const copies = writesThrough
      ? contents(targets).flatMap(({ path }) => sources.map((each) => `${path}/${basename(each)}`))
      : [];
    return [...names(changesSources(given) ? sources : []), ...contents([...targets, ...copies])];
  });
}

/** A mode may look like an option, and is then no operand. */
const afterSetting = rule("reference", ({ operands, has }) =>
  contents(
    has("reference") || operands.length < 2 || /[\\/]|^\./.test(operands[0] ?? "") ? operands : operands.slice(1),
  ),
);

const compressing = rule("S suffix", ({ operands, has }) =>
  has("c", "l", "t", "stdout", "list", "test") ? [] : names(operands),
);

function tar([first = "", ...rest]: readonly string[]): Change[] {
  // In the old form, the letters come first and their values follow.
  const spread = first.startsWith("-")
    ? [first]
    : [...first].flatMap((letter) => [`-${letter}`, ...("fCTXbI".includes(letter) ? rest.splice(0, 1) : [])]);
  const { operands, has, valuesOf } = parse([...spread, ...rest], "f file C directory T X b I exclude".split(" "));
  const folder = valuesOf("C", "directory").reduce(
    (outer, next) => (next.startsWith("/") ? next : `${outer}/${next}`),
    ".",
  );
  if (has("x", "extract", "get"))
    return has("O", "to-stdout") ? [] : contents(has("P", "absolute-names") ? ["/"] : [folder]);
  const removed = has("remove-files")
    ? operands.map((path) => (path.startsWith("/") ? path : `${folder}/${path}`))
    : [];
  return has("t", "d", "list", "diff", "compare") ? [] : [...contents(valuesOf("f", "file")), ...names(removed)];
}

function find(args: readonly string[]): Change[] {
  const words = args.filter((word) => !/^-[HLPEXdsx]$/.test(word));
  const starts = words.slice(
    0,
    words.findIndex((word) => /^[-(!]/.test(word)),
  );
  const written = args.filter((_, index) => /^-(?:fprint[0f]?|fls)$/.test(args[index - 1] ?? ""));
  return contents([...(args.includes("-delete") ? (starts.length > 0 ? starts : ["."]) : []), ...written]);
}

function sed(args: readonly string[]): Change[] {
  // The sed of macOS takes the suffix as a word of its own, which is mostly empty.
  const words = args.filter((word, index) => word !== "" || args[index - 1] !== "-i");
  const plain = words.map((word) => word.replace(/^(-[a-dg-hj-zA-Z]*i).+/s, "$1"));
  const { operands, has } = parse(plain, ["e", "expression", "f", "file", "l"]);
  const files = has("e", "expression", "f", "file") ? operands : operands.slice(1);
  return has("i", "I", "in-place") ? (has("follow-symlinks") ? contents : names)(files) : [];
}

const removing = rule("", ({ operands }) => names(operands));

const RULES: Readonly<Record<string, Rule>> = {
  rm: removing,
  rmdir: removing,
  unlink: removing,
  mkdir: rule("m mode", ({ operands }) => names(operands)),
  mkfifo: rule("m mode", ({ operands }) => names(operands)),
  touch: rule("d date r reference t", ({ operands }) => contents(operands)),
  truncate: rule("s size r reference", ({ operands }) => contents(operands)),
  shred: rule("n s", ({ operands }) => contents(operands)),
  tee: rule("", ({ operands }) => contents(operands)),
  chmod: afterSetting,
  chown: afterSetting,
  chgrp: afterSetting,
  mv: copying("", () => true),
  // What is written to a hard link changes the other name too.
  cp: copying("", ({ has }) => has("l", "link"), true),
  ln: copying("", ({ has }) => !has("s", "symbolic")),
  install: copying("m mode o owner g group", ({ has }) => has("d", "directory")),
  rsync: rule("e rsh exclude include filter f", ({ operands, has }) =>
    contents(has("remove-source-files") ? operands : operands.slice(-1)),
  ),
  sort: rule("o output k t T S", ({ valuesOf }) => contents(valuesOf("o", "output"))),
  uniq: rule("f s w", ({ operands }) => contents(operands.slice(1))),
  dd: (args) => contents(args.flatMap((word) => /^of=(.*)/s.exec(word)?.[1] ?? [])),
  unzip: rule("d", ({ has, valuesOf }) => (has("l", "p", "t") ? [] : contents(has("d") ? valuesOf("d") : ["."]))),
  gzip: compressing,
  gunzip: compressing,
  tar,
  find,
  sed,
};

export const changesFiles = (tool: string): boolean => Object.hasOwn(RULES, tool);

export function changedPaths(tool: string, args: readonly string[]): Change[] {
  return changesFiles(tool) ? (RULES[tool] as Rule)(args).filter(({ path }) => path !== "") : [];
}
