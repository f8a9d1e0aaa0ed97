// Works out, without running anything, which texts a word can have where it stands. That tells which file is sourced,
// and what `eval` and `trap` are given.

import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { orElse } from "../../base/errors.js";
import type { Command } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import type { Part, PartOf, Word } from "../ir/words.js";
import { textOf } from "../ir/words.js";

type Texts = readonly string[] | undefined;

interface Entry {
  readonly texts: Texts;
  /** It rests on a default, or on where the script is run. */
  readonly isGuess: boolean;
  /** The function or loop that it was set in. */
  readonly region: number;
}

const MOST_TEXTS = 16;
const DIRECTORY = "PWD";

function union(a: Texts, b: Texts): Texts {
  const all = a && b && [...new Set([...a, ...b])];
  return all && all.length <= MOST_TEXTS ? all : undefined;
}

export function foldersAbove(path: string): string[] {
  return dirname(path) === path ? [path] : [path, ...foldersAbove(dirname(path))];
}

export class KnownValues {
  readonly #path: string | undefined;
  readonly #entries = new Map<string, Entry>();
  /** What functions assign, which may happen at any later time. */
  readonly #fromFunctions = new Map<string, Texts>();
  /** For each open branch, what its assignments have replaced. */
  readonly #replaced: Map<string, Entry | undefined>[] = [];
  /** Whether a variable is written further down in the script. */
  readonly #changesLater: (name: string) => boolean;
  #region = 0;
  #regions = 0;
  #locals: Set<string> | undefined;
  #isGuess = false;

  constructor(path: string | undefined, changesLater: (name: string) => boolean) {
    this.#path = path;
    this.#changesLater = changesLater;
  }

  get directory(): string | undefined {
    const [only, another] = this.#variable(DIRECTORY) ?? [];
    return another === undefined ? only : undefined;
  }

  assign(name: string, word: Word | undefined, isLocal = false): void {
    const { texts, isGuess } = word ? this.textsOf(word) : { texts: undefined, isGuess: false };
    if (isLocal) this.#locals?.add(name);
    if (this.#locals && !this.#locals.has(name))
      this.#fromFunctions.set(name, union(this.#fromFunctions.has(name) ? this.#fromFunctions.get(name) : [], texts));
    this.#set(name, { texts, isGuess, region: this.#region });
  }

  /** `for name in words`. */
  assignEach(name: string, words: readonly Word[]): void {
    this.assign(name, undefined);
    const isPlain = (word: Word): boolean =>
      word.every((part) => part.quoted || /^[\w./-]*$/.test(textOf([part]) ?? "*"));
    const texts = words.map((word) => (isPlain(word) ? this.textsOf(word).texts : undefined)).reduce(union, []);
    this.#set(name, { texts, isGuess: this.#isGuess, region: this.#region });
  }

  changeDirectory(word: Word | undefined): void {
    const texts = word && this.#after(word, this.directory);
    this.#set(DIRECTORY, { texts, isGuess: this.#isGuess, region: this.#region });
  }

  #set(name: string, entry: Entry): void {
    const replaced = this.#replaced.at(-1);
    if (replaced && !replaced.has(name)) replaced.set(name, this.#entries.get(name));
    this.#entries.set(name, entry);
  }

  /** Lowers parts of which one runs. Without `isComplete`, it may be none. */
  alternatives<Result>(parts: readonly (() => Result)[], isComplete: boolean): Result[] {
    const outcomes = new Map<string, Entry[]>();
    const results = parts.map((part) =>
      this.#apart(part, (name, entry) =>
        outcomes.set(name, [...(outcomes.get(name) ?? []), entry].slice(0, 4 * MOST_TEXTS)),
      ),
    );
    for (const [name, entries] of outcomes) {
      const all = isComplete && entries.length === parts.length ? entries : [...entries, this.#entries.get(name)];
      const texts = entries.length < 4 * MOST_TEXTS ? all.map((entry) => entry?.texts).reduce(union) : undefined;
      const region = Math.min(...all.map((entry) => entry?.region ?? 0), this.#region);
      this.#set(name, { texts, isGuess: all.some((entry) => entry?.isGuess), region });
    }
    return results;
  }

  #apart<Result>(part: () => Result, keep?: (name: string, entry: Entry) => void): Result {
    const replaced = new Map<string, Entry | undefined>();
    this.#replaced.push(replaced);
    try {
      return part();
    } finally {
      this.#replaced.pop();
      for (const [name, old] of replaced) {
        keep?.(name, this.#entries.get(name) as Entry);
        if (old) this.#entries.set(name, old);
        else this.#entries.delete(name);
      }
    }
  }

  /** Lowers code that may not run, or may run again, or whose assignments are not seen here. */
  within<Result>(kind: "branch" | "loop" | "subshell" | "function", part: () => Result): Result {
    const [region, locals] = [this.#region, this.#locals];
    if (kind === "loop" || kind === "function") this.#region = ++this.#regions;
    if (kind === "function") this.#locals = new Set();
    try {
      return kind === "branch" || kind === "loop" ? (this.alternatives([part], false)[0] as Result) : this.#apart(part);
    } finally {
      [this.#region, this.#locals] = [region, locals];
    }
  }

  textsOf(word: Word): { texts: Texts; isGuess: boolean } {
    this.#isGuess = false;
    return { texts: this.#word(word), isGuess: this.#isGuess };
  }

  #word(word: Word): Texts {
    return word.reduce<Texts>(
      (starts, part) => {
        const ends = starts && this.#part(part);
        return (
          ends &&
          union(
            [],
            starts?.flatMap((start) => ends.map((end) => start + end)),
          )
        );
      },
      [""],
    );
  }

  #variable(name: string): Texts {
    const entry = this.#entries.get(name);
    if (!entry?.texts || (this.#region !== 0 && entry.region !== this.#region && this.#changesLater(name)))
      return undefined;
    this.#isGuess ||= entry.isGuess;
    return this.#fromFunctions.has(name) ? union(entry.texts, this.#fromFunctions.get(name)) : entry.texts;
  }

  #part(part: Part): Texts {
    if (part.kind === "text") return [part.text];
    if (part.kind === "substitution") return this.#output(part.body as Command, { directory: this.directory });
    if (part.kind !== "path") return part.kind === "parameter" ? this.#parameter(part) : undefined;
    return this.#path === undefined ? undefined : [part.file ? resolve(dirname(this.#path), part.file) : this.#path];
  }

  #parameter({ source, operator }: PartOf<"parameter">): Texts {
    const name = source.kind === "variable" && !source.subscript ? source.use.name : undefined;
    const texts = source.kind === "constant" ? this.#word(source.word) : name ? this.#variable(name) : undefined;
    if (!operator) return texts;
    if (
      operator.kind === "remove" &&
      operator.side === "end" &&
      !operator.isLongest &&
      textOf(operator.pattern) === "/*"
    )
      return texts?.map((each) => each.replace(/\/[^/]*$/, ""));
    if (operator.kind !== "default" || operator.action === "+" || texts?.includes("")) return undefined;
    // `${ROOT:-$(git rev-parse --show-toplevel)}`: the default is what the script was written for.
    if (texts || operator.action === "?" || textOf(operator.word) !== undefined) return texts;
    this.#isGuess = true;
    return this.#word(operator.word);
  }

  #after(word: Word, from: string | undefined): Texts {
    const paths = this.#word(word);
    return from !== undefined || paths?.every(isAbsolute) ? paths?.map((path) => resolve(from ?? "", path)) : undefined;
  }

  /** What the idioms print by which a script finds its own folder. */
  #output(given: Command, state: { directory: string | undefined }): Texts {
    const command = unwrap(given);
    if (command.kind === "or") return this.#output(command.left, state);
    const steps =
      command.kind === "and"
        ? [command.left, command.right]
        : command.kind === "list"
          ? command.items.map((item) => item.command)
          : [];
    if (steps.length > 0)
      return steps.reduce<Texts>(
        (before, step) => (before?.join("") === "" ? this.#output(step, state) : undefined),
        [""],
      );
    const action = command.kind === "simple" ? command.action : undefined;
    if (action?.kind !== "call" && action?.kind !== "builtin") return undefined;
    const words = action.words.slice(action.kind === "call" ? 1 : 0);
    const [operand, another] = words.filter((word) => !textOf(word)?.startsWith("-"));
    if (action.name === "unset") return [""];
    if (action.name === "pwd") return state.directory === undefined ? undefined : [state.directory];
    if (action.name === "git" && words.map(textOf).join(" ") === "rev-parse --show-toplevel") {
      this.#isGuess ||= state.directory === undefined;
      const root = foldersAbove(state.directory ?? this.#path ?? "").find((folder) => existsSync(join(folder, ".git")));
      return root === undefined ? undefined : [root];
    }
    if (!operand || another) return undefined;
    if (action.name === "cd") {
      const [only, other] = this.#after(operand, state.directory) ?? [];
      state.directory = other === undefined ? only : undefined;
      return [""];
    }
    const paths = this.#word(operand);
    if (action.name === "echo") return words.length === 1 ? paths : undefined;
    if (action.name === "dirname" || action.name === "basename")
      return paths?.map((path) => (action.name === "dirname" ? dirname(path) : basename(path)));
    const resolves = /^(?:realpath|g?readlink)$/.test(action.name ?? "") && paths?.every(isAbsolute);
    return resolves ? paths?.map((path) => orElse(resolve(path), () => realpathSync(path))) : undefined;
  }
}
