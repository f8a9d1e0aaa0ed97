import type { Assignment, Word } from "unbash";
import { parseWord } from "./braces.js";
import type { Condition, Expr } from "./code.js";
import { braced, literal, objectCode, textCode } from "./code.js";
import { hole } from "./hole.js";
import type { Translator } from "./translator.js";
import { numberCode, writeCollection, writeVariable } from "./variables.js";
import { argumentsOf, arrayCode, textOfWord } from "./words.js";

/** A `read` command, taken apart. */
export interface Reading {
  readonly names: readonly string[];
  readonly isArray: boolean;
  /** The options for the runtime, if there are any. */
  readonly options: string[];
}

/** Takes apart options such as `-rp text`. Those in `withValue` take one. */
function readFlags(
  t: Translator,
  words: readonly Word[],
  withValue: string,
): [flags: Map<string, Expr>, operands: Word[]] {
  const flags = new Map<string, Expr>();
  const rest = [...words];
  while (rest[0]?.text.startsWith("-")) {
    const { text } = rest.shift() as Word;
    for (let index = 1; index < text.length && text !== "--"; index++) {
      const letter = text.charAt(index);
      const takesValue = withValue.includes(letter);
      const value = takesValue && (index + 1 < text.length ? parseWord(text.slice(index + 1)) : rest.shift());
      flags.set(letter, value ? textOfWord(t, value) : literal(""));
      if (takesValue) break;
    }
  }
  return [flags, rest];
}

function variableName(name: string | undefined): string {
  return name !== undefined && /^[A-Za-z_]\w*$/.test(name)
    ? name
    : hole("A variable's name has to be written out. Use a Map for names that are computed.");
}

function sharedOptions(flags: Map<string, Expr>): [string, string][] {
  const [delimiter, fd] = [flags.get("d"), flags.get("u")];
  return [...(delimiter ? [["delimiter", textCode(delimiter)]] : []), ...(fd ? [["fd", numberCode(fd)]] : [])] as [
    string,
    string,
  ][];
}

export function parseRead(
  t: Translator,
  words: readonly Word[],
  prefix: readonly Assignment[],
  unterminated = false,
): Reading {
  const [flags, operands] = readFlags(t, words, "adnptuNi");
  const unknown = [...flags.keys()].find((letter) => !"radnpue".includes(letter));
  if (unknown) hole(`read -${unknown} has no translation. Use node:readline.`);
  const [separators, other] = prefix;
  if (other || (separators && separators.name !== "IFS")) hole("Only IFS can be set for a read.");
  const array = flags.get("a");
  const names = (array ? [array.literal] : operands.length > 0 ? operands.map(({ value }) => value) : ["REPLY"]).map(
    variableName,
  );
  const count = array ? "Infinity" : String(operands.length);
  const [prompt, length] = [flags.get("p"), flags.get("n")];
  const entries = [
    count !== "1" && ["count", count],
    !flags.has("r") && ["escapes", "true"],
    separators?.value.type === "Word" && ["separators", textCode(textOfWord(t, separators.value))],
    prompt && ["prompt", textCode(prompt)],
    length && ["length", numberCode(length)],
    unterminated && ["unterminated", "true"],
    ...sharedOptions(flags),
  ].filter(Array.isArray) as [string, string][];
  return { names, isArray: array !== undefined, options: entries.length > 0 ? [objectCode(entries)] : [] };
}

/** The call of `read` that stores the fields in their variables. */
export function readCall(t: Translator, { names, isArray, options }: Reading): string {
  const line = t.names.fresh("words");
  const stores = names
    .map((name, index) =>
      isArray
        ? writeCollection(t, name, line)
        : name === "_"
          ? ""
          : writeVariable(t, name, { code: `${line}[${index}]` }),
    )
    .filter(Boolean);
  const store =
    stores.length === 1
      ? `(${line}) => (${stores[0]})`
      : braced(
          `(${line}) =>`,
          stores.map((each) => `${each};`),
        );
  return t.call("read", store, ...options);
}

/** `mapfile` and `readarray`. */
export function mapfile(t: Translator, words: readonly Word[]): string {
  const [flags, [name]] = readFlags(t, words, "dunOsCc");
  const keepsEnds = !flags.has("t") && flags.get("d")?.literal !== "";
  if (keepsEnds || [...flags.keys()].some((letter) => !"tdu".includes(letter)))
    hole("mapfile is translated with -t, -d and -u only. Add -t, or slice the array afterwards.");
  const options = sharedOptions(flags);
  return `${writeCollection(t, variableName(name?.value ?? "MAPFILE"), `await ${t.call("readAll", ...(options.length > 0 ? [objectCode(options)] : []))}`, { statement: true })};`;
}

/** `getopts`, as a condition. */
export function getoptsCondition(t: Translator, [specification, name, ...rest]: readonly Word[]): Condition {
  if (!specification) hole("getopts needs its options and a name.");
  const args = rest.length > 0 ? arrayCode(rest.flatMap((word) => argumentsOf(t, word))) : t.args();
  return {
    code: `(${writeVariable(t, variableName(name?.value), { code: t.call("getopts", textCode(textOfWord(t, specification)), args) })})`,
  };
}
