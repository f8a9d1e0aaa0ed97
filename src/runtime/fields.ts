import { readFileSync } from "node:fs";
import { userInfo } from "node:os";
import { orElse } from "../base/errors.js";
import { expandPaths } from "./globs.js";
import { escapePattern } from "./patterns.js";
import { currentShell, script } from "./shell.js";
import { optional } from "./variables.js";

/** A value inside {@link fields} that was quoted, and so is neither split nor matched against files. */
export interface Quoted {
  /** One for a string, and any number for `"$@"`. */
  readonly words: readonly string[];
}

/** Values in a row, as the default of an unquoted `${name:-…}` has them. */
export interface Joined {
  /** Each is split unless it is quoted. */
  readonly values: readonly FieldValue[];
}

/** What can stand in {@link fields}. */
export type FieldValue = string | readonly string[] | Quoted | Joined;

/** Marks a value for {@link fields} as quoted. */
export function quoted(value: string | readonly string[]): Quoted {
  return { words: [value].flat() };
}

/** @hidden Several values for {@link fields} as one. */
export function joined(...values: readonly FieldValue[]): Joined {
  return { values };
}

export function separators(): string {
  return optional.IFS ?? " \t\n";
}

/** `"$*"`: words joined by the first character of IFS. */
export function joinFields(words: readonly string[]): string {
  return words.join([...separators()][0] ?? "");
}

/** The source of a regular expression for one character out of `characters`. */
export function oneOf(characters: string): string {
  return `[${characters.replace(/[\\\]^-]/g, "\\$&")}]`;
}

/** Builds the words of one argument. */
class FieldBuilder {
  readonly words: string[] = [];
  #text: string | undefined;
  #pattern = "";
  #isPattern = false;
  /** White space ended the last word, so a separator that follows it does not make an empty one. */
  #afterSpace = false;

  addText(text: string, isQuoted: boolean): void {
    this.#text = (this.#text ?? "") + text;
    this.#pattern += isQuoted ? escapePattern(text) : text;
    this.#isPattern ||= !isQuoted && /[*?[(]/.test(text);
    this.#afterSpace = false;
  }

  add(value: FieldValue): void {
    if (typeof value === "string") this.#addSplit(value);
    else if ("words" in value) this.#addEach(value.words, (word) => this.addText(word, true));
    else if (!Array.isArray(value)) for (const each of (value as Joined).values) this.add(each);
    else if (separators() === "") this.#addEach(value, (word) => this.#addSplit(word));
    else this.#addSplit(joinFields(value));
  }

  #addEach(words: readonly string[], add: (word: string) => void): void {
    for (const [position, word] of words.entries()) {
      if (position > 0) this.end();
      add(word);
    }
  }

  /** `$0` is absolute where the caller's was not, so the blanks and wildcards of its folders are none of the script's making. */
  #addSplit(value: string): void {
    const own = separators().includes("/") ? undefined : script.oddFolders.find((folder) => value.includes(folder));
    for (const [index, piece] of (own ? value.split(own) : [value]).entries()) {
      if (own && index > 0) this.addText(own, true);
      this.#addPieces(piece);
    }
  }

  #addPieces(value: string): void {
    for (const [index, piece] of value.split(new RegExp(`(${oneOf(separators())})`, "u")).entries()) {
      if (index % 2 === 0) {
        if (piece !== "") this.addText(piece, false);
        continue;
      }
      const isSpace = /[ \t-\r]/.test(piece);
      const endsWord = this.#text !== undefined;
      if (!isSpace && !endsWord && !this.#afterSpace) this.#text = "";
      this.end();
      this.#afterSpace = isSpace && (endsWord || this.#afterSpace);
    }
  }

  end(): void {
    if (this.#text !== undefined)
      for (const word of this.#isPattern ? expandPaths(this.#text, this.#pattern) : [this.#text]) this.words.push(word);
    [this.#text, this.#pattern, this.#isPattern] = [undefined, "", false];
  }
}

/** The words of an unquoted argument: values are split at IFS, and patterns become the paths that they match. */
export function fields(literals: readonly string[], ...values: readonly FieldValue[]): string[] {
  const builder = new FieldBuilder();
  for (const [index, literal] of literals.entries()) {
    if (literal !== "") builder.addText(literal, false);
    builder.add(values[index] ?? "");
  }
  builder.end();
  return builder.words;
}

/** An unquoted `$value`: split at IFS, and matched against files. */
export function split(value: FieldValue): string[] {
  return fields([""], value);
}

/** The words of a text, as bash makes them of an unquoted value that holds no wildcard. */
export function splitWords(text: string): string[] {
  return text.match(/[^ \t\n]+/g) ?? [];
}

/** `{first..last}`. */
export function range(first: number, last: number): string[] {
  return Array.from({ length: Math.abs(last - first) + 1 }, (_, index) =>
    String(first + index * Math.sign(last - first)),
  );
}

/** `~`, `~user`, `~+`, `~-` and `~2`. What names nothing stays as it is. */
export function home(prefix = ""): string {
  if (prefix === "") return optional.HOME ?? orElse("/", () => userInfo().homedir);
  const { cwd, directoryStack } = currentShell();
  const byUser = (): string | undefined =>
    orElse("", () => readFileSync("/etc/passwd", "utf8"))
      .split("\n")
      .map((line) => line.split(":"))
      .find(([name]) => name === prefix)?.[5];
  if (/^[-+]$/.test(prefix)) return optional[prefix === "+" ? "PWD" : "OLDPWD"] ?? `~${prefix}`;
  const index = prefix.startsWith("-") ? Number(prefix) - 1 : Number(prefix);
  return (/^[-+]?\d+$/.test(prefix) ? [cwd, ...directoryStack].at(index) : byUser()) ?? `~${prefix}`;
}
