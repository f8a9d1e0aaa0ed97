import { lazy } from "../base/lazy.js";
import { Automaton } from "./automaton.js";
import { CompiledPattern, countGroups } from "./compiled-pattern.js";
import type { Alphabet, Expression } from "./expression.js";
import { contains } from "./expression.js";
import { search } from "./search.js";
import type { Shortcut } from "./shortcut.js";
import { shortcutFor } from "./shortcut.js";
import type { Match, Matcher, Work } from "./work.js";

/**
 * Finds an expression, in the quickest way that is safe for each text.
 *
 * A simple chain on a short line goes to JavaScript's `RegExp`, where its time is bounded and its match is the
 * longest. A question of yes or no goes to an automaton. The rest goes to a search that takes no fork twice. The last
 * two are generators, so a built-in can let the event loop turn, and be stopped. A list of fixed texts is a tree of
 * their bytes.
 *
 * re2js is not used: it has no back-references and no `\<`, cannot be paused, and is about 20 times slower than
 * `RegExp`.
 */
export class Regex implements Matcher {
  readonly groups: number;
  readonly #ignoresCase: boolean;
  readonly #shortcut: Shortcut | undefined;
  readonly #program: () => CompiledPattern;
  readonly #automaton: (() => Automaton) | undefined;

  constructor(expression: Expression, alphabet: Alphabet) {
    this.groups = countGroups(expression);
    this.#ignoresCase = alphabet.ignoresCase;
    this.#shortcut = shortcutFor(expression, alphabet);
    this.#program = lazy(() => new CompiledPattern(expression, alphabet));
    const isRegular = alphabet.unit === "byte" && !contains(expression, "reference") && !contains(expression, "except");
    this.#automaton = isRegular ? lazy(() => new Automaton(this.#program())) : undefined;
    // One that is too large is refused before anything has run.
    if (!this.#shortcut) this.#program();
  }

  get required(): readonly string[] {
    return this.#ignoresCase ? [] : (this.#shortcut?.required ?? []);
  }

  #quickly(text: string, from: number): RegExp | undefined {
    const shortcut = this.#shortcut;
    if (!shortcut || text.length - from > shortcut.reach) return undefined;
    shortcut.regExp.lastIndex = from;
    return shortcut.regExp;
  }

  test(text: string): boolean | Work<boolean> {
    return this.#quickly(text, 0)?.test(text) ?? this.#automaton?.().test(text) ?? this.#exists(text);
  }

  *#exists(text: string): Work<boolean> {
    return (yield* search(this.#program(), text, 0, "any")) !== undefined;
  }

  exec(text: string, from: number): Match | undefined | Work<Match | undefined> {
    const regExp = this.#quickly(text, from);
    if (regExp) return (regExp.exec(text) ?? undefined) as Match | undefined;
    // Most lines have no match, which the automaton sees much sooner.
    if (from === 0 && this.#automaton?.().test(text) === false) return undefined;
    return search(this.#program(), text, from, "longest");
  }
}
