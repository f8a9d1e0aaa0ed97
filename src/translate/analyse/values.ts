// What a word can stand for, wherever the script is.

import type { Action, Unit } from "../ir/commands.js";
import { argumentsOf } from "../ir/commands.js";
import type { Part, PartOf, Use, Word } from "../ir/words.js";
import { hasWildcards, isList } from "../ir/words.js";
import { callsUnknown } from "./calls.js";
import type { Flow, Position, Stored } from "./flow.js";
import type { Symbols, VariableSymbol } from "./symbols.js";

/** In a shape, these stand for any text, and for a decimal number. No script can hold them. */
export const ANY = "\0";
export const INTEGER = "\0\0#";

/** The texts that something can have, with {@link ANY} and {@link INTEGER} for what is not known. */
export type Shapes = readonly string[];

const UNKNOWN: Shapes = [ANY];
const MOST_SHAPES = 64;
const DEEPEST = 60;

const capped = (shapes: Iterable<string>, all = [...new Set(shapes)]): Shapes =>
  all.length > MOST_SHAPES || all.some(({ length }) => length > 4000) ? UNKNOWN : all;

export const isIntegerShape = (shape: string): boolean => shape === INTEGER || /^(?:0|-?[1-9]\d{0,17})$/.test(shape);
export const isConstant = (shape: string): boolean => !shape.includes(ANY);

const NUMERIC =
  /^(?:RANDOM|SRANDOM|SECONDS|EPOCHSECONDS|UID|EUID|PPID|LINENO|BASH_SUBSHELL|OPTIND|PIPESTATUS|BASH_VERSINFO)$/;

export class Values {
  readonly #flow: Flow;
  readonly #symbols: Symbols;
  readonly #known = new Map<object, Shapes>();
  readonly #positions = new Map<object, Position>();
  readonly #insertions = new Map<number, Word>();
  readonly changesArguments = new Set<Unit>();
  #hasUnknownCalls = false;
  /** IFS has its usual value all through the script. */
  readonly hasUsualSeparators: boolean;
  #depth = 0;

  constructor(flow: Flow, symbols: Symbols, isRuntime: boolean) {
    this.#flow = flow;
    this.#symbols = symbols;
    const readsText = flow.builtins("eval", "source").length > 0;
    this.hasUsualSeparators =
      !isRuntime && !readsText && symbols.named("IFS").every(({ accesses }) => accesses.every(({ stored }) => !stored));
    for (const site of flow.sites) {
      const { node } = site;
      if (node.kind === "position" || node.kind === "args") this.#positions.set(node, site);
      if (node.kind === "insertion") this.#insertions.set(node.id, node.word);
      if (node.kind === "simple") this.#noteAction(node.action, site.unit);
    }
  }

  #noteAction(action: Action, unit: Unit): void {
    this.#hasUnknownCalls ||= callsUnknown(action);
    const changes =
      action.kind === "set"
        ? action.words !== undefined
        : /^(?:shift|setFromText)$/.test(action.kind) ||
          (action.kind === "builtin" && /^(?:set|shift)$/.test(action.name));
    if (changes) this.changesArguments.add(unit);
  }

  /** Forgets what has been worked out, after more variables have turned out to be volatile. */
  reset(): void {
    this.#known.clear();
  }

  #remember(key: object, work: () => Shapes): Shapes {
    const known = this.#known.get(key) ?? (this.#depth > DEEPEST ? UNKNOWN : undefined);
    if (known) return known;
    this.#known.set(key, UNKNOWN);
    this.#depth++;
    const shapes = work();
    this.#depth--;
    this.#known.set(key, shapes);
    return shapes;
  }

  /** The text of a word that is not split. */
  of(word: Word): Shapes {
    return word.reduce<Shapes>(
      (starts, part) => {
        const ends = this.#part(part);
        return capped(starts.flatMap((start) => ends.map((end) => start + end)));
      },
      [""],
    );
  }

  /** Each of the words that an argument stands for. */
  ofEach(word: Word): Shapes {
    if (this.isOneWord(word)) return this.of(word);
    const [only] = word;
    if (word.length !== 1 || !only || hasWildcards(word)) return UNKNOWN;
    if (only.kind === "range" || (only.kind === "parameter" && only.source.kind === "subscripts" && !only.operator))
      return this.#part(only, true);
    const shapes = this.#part(only, true);
    if (only.quoted) return shapes;
    const isPlain =
      this.hasUsualSeparators &&
      shapes.every((shape) => shape === INTEGER || (isConstant(shape) && !/[*?[(]/.test(shape)));
    return isPlain ? capped(shapes.flatMap((shape) => shape.match(/[^ \t\n]+/g) ?? [])) : UNKNOWN;
  }

  /** Whether an argument is sure to stay the one word that its text is. */
  isOneWord(word: Word): boolean {
    const staysWhole = (part: Part): boolean =>
      this.hasUsualSeparators &&
      !(part.kind === "parameter" && part.operator?.kind === "default") &&
      this.#part(part).every((shape) => /^[^\s*?[\](\0]+$/.test(shape.replaceAll(INTEGER, "0")));
    return (
      !hasWildcards(word) &&
      word.every((part) => !isList(part) && (part.quoted || part.kind === "text" || staysWhole(part)))
    );
  }

  isInteger(word: Word): boolean {
    return this.of(word).every(isIntegerShape);
  }

  /** What a variable, or any of its elements, may hold where it is mentioned. */
  ofUse(use: Use): Shapes {
    const symbol = this.#symbols.of(use);
    if (NUMERIC.test(use.name)) return [INTEGER];
    const stored = this.ofSymbol(symbol);
    return this.#flow.accesses.get(use)?.isSet ? stored : capped([...stored, symbol.owner ? "" : ANY]);
  }

  ofSymbol(symbol: VariableSymbol): Shapes {
    if (symbol.isVolatile) return UNKNOWN;
    return this.#remember(symbol, () => this.storedIn(symbol));
  }

  /** What the script's own assignments give a variable. */
  storedIn({ accesses }: VariableSymbol): Shapes {
    return capped(accesses.flatMap(({ stored }) => (stored ? this.#stored(stored) : [])));
  }

  #stored(stored: Stored): Shapes {
    if (typeof stored === "string") return [stored === "integer" ? INTEGER : ANY];
    return "word" in stored ? this.of(stored.word) : stored.words.flatMap((word) => this.ofEach(word));
  }

  #part(part: Part, eachElement = false): Shapes {
    switch (part.kind) {
      case "text":
        return [part.text];
      case "arithmetic":
      case "range":
        return [INTEGER];
      case "inserted":
        return this.of(this.#insertions.get(part.id) ?? [{ kind: "home", prefix: "", quoted: true }]);
      case "parameter":
        return this.#parameter(part, eachElement);
      default:
        return UNKNOWN;
    }
  }

  #parameter({ source, operator }: PartOf<"parameter">, eachElement: boolean): Shapes {
    if (operator?.kind === "length") return [INTEGER];
    const own = (): Shapes => {
      if (source.kind === "special") return [INTEGER];
      if (source.kind === "constant") return this.of(source.word);
      if (source.kind === "position") return this.#parameterAt(source, source.index);
      if (source.kind === "variable")
        return capped([...this.ofUse(source.use), ...(this.#isArray(source.use) || source.subscript ? [""] : [])]);
      return source.kind === "elements" && eachElement && !source.isJoined ? this.ofUse(source.use) : UNKNOWN;
    };
    if (!operator) return own();
    if (operator.kind !== "default") return UNKNOWN;
    if (operator.action === "+") return capped(["", ...this.of(operator.word)]);
    const kept = own().filter((shape) => shape !== "" || !operator.ifEmpty);
    return capped([...kept, ...(operator.action === "?" ? [] : this.of(operator.word))]);
  }

  readonly #arrays = new Map<VariableSymbol, boolean>();

  /** Its element 0 may be missing although it has been set. */
  #isArray(use: Use): boolean {
    const symbol = this.#symbols.of(use);
    const known = this.#arrays.get(symbol) ?? symbol.accesses.some((access) => access.isArray);
    this.#arrays.set(symbol, known);
    return known;
  }

  #parameterAt(source: object, index: number): Shapes {
    const { unit, hasOtherArgs } = this.#positions.get(source) as Position;
    if (
      unit.role !== "function" ||
      unit.library ||
      hasOtherArgs ||
      this.#hasUnknownCalls ||
      this.changesArguments.has(unit)
    )
      return UNKNOWN;
    const ofCall = (words: readonly Word[]): Shapes =>
      words.slice(0, index + 1).every((word) => this.isOneWord(word)) ? this.of(words[index] ?? []) : UNKNOWN;
    return this.#remember(source, () =>
      capped(this.#flow.callsOf(unit).flatMap(({ node }) => ofCall(argumentsOf(node)))),
    );
  }
}
