import { expandGlob } from "../run/check/glob.js";
import { escapeGlob } from "../run/check/name-pattern.js";
import { currentShell } from "./shell.js";
import { optional } from "./variables.js";

/** A value inside {@link fields} that was quoted, and so is neither split nor matched against files. */
export interface Quoted {
  /** One for a string, and any number for `"$@"`. */
  readonly words: readonly string[];
}

/** Marks a value for {@link fields} as quoted. */
export function quoted(value: string | readonly string[]): Quoted {
  return { words: [value].flat() };
}

export function separators(): string {
  return optional.IFS ?? " \t\n";
}

/** `"$*"`: words joined by the first character of IFS. */
export function joinFields(words: readonly string[]): string {
  return words.join(separators().slice(0, 1));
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

  add(text: string, isQuoted: boolean): void {
    this.#text = (this.#text ?? "") + text;
    this.#pattern += isQuoted ? escapeGlob(text) : text;
    this.#isPattern ||= !isQuoted && /[*?[]/.test(text);
    this.#afterSpace = false;
  }

  addSplit(value: string): void {
    for (const [index, piece] of value.split(new RegExp(`(${oneOf(separators())})`)).entries()) {
      if (index % 2 === 0) {
        if (piece !== "") this.add(piece, false);
        continue;
      }
      const isSpace = /[ \t\n]/.test(piece);
      const endsWord = this.#text !== undefined;
      if (!isSpace && !endsWord && !this.#afterSpace) this.#text = "";
      this.end();
      this.#afterSpace = isSpace && (endsWord || this.#afterSpace);
    }
  }

  end(): void {
    const { options, cwd } = currentShell();
    const isPattern = this.#isPattern && !options.has("noglob") && /[*?]|\[.+\]/s.test(this.#pattern);
    const pattern = options.has("globstar")
      ? this.#pattern
      : this.#pattern.replace(/(\\.)|\*+/gs, (_, escaped) => escaped ?? "*");
    const found = isPattern ? expandGlob(pattern, cwd, options.has("dotglob")) : [];
    for (const path of found) this.words.push(path);
    if (this.#text !== undefined && found.length === 0 && !(isPattern && options.has("nullglob")))
      this.words.push(this.#text);
    [this.#text, this.#pattern, this.#isPattern] = [undefined, "", false];
  }
}

/** The words of an unquoted argument: values are split at IFS, and patterns become the paths that they match. */
export function fields(
  literals: readonly string[],
  ...values: readonly (string | readonly string[] | Quoted)[]
): string[] {
  const builder = new FieldBuilder();
  for (const [index, literal] of literals.entries()) {
    if (literal !== "") builder.add(literal, false);
    const value = values[index] ?? [];
    const isQuoted = typeof value === "object" && "words" in value;
    for (const [position, word] of (isQuoted ? value.words : [value].flat()).entries()) {
      if (position > 0) builder.end();
      if (isQuoted) builder.add(word, true);
      else builder.addSplit(word);
    }
  }
  builder.end();
  return builder.words;
}

/** An unquoted `$value`: split at IFS, and matched against files. */
export function split(value: string | readonly string[]): string[] {
  return fields([""], value);
}

/** `{first..last}`. */
export function range(first: number, last: number): string[] {
  return Array.from({ length: Math.abs(last - first) + 1 }, (_, index) =>
    String(first + index * Math.sign(last - first)),
  );
}
