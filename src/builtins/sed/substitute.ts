import type { Regex } from "../../patterns/regex.js";
import type { Match, Work } from "../../patterns/work.js";
import { isWork } from "../../patterns/work.js";
import { LONGEST_LINE } from "../support/text.js";
import type { ReplacementPart, Substitution } from "./commands.js";
import { tooLong } from "./streams.js";

/** So many matches are replaced between two pauses. */
const MATCHES_IN_A_SLICE = 64;

/** One `s` on one text. It is a class so that the usual short line needs no generator. */
export class Replacing {
  readonly #command: Substitution;
  readonly #regex: Regex;
  readonly #text: string;
  readonly #isWide: boolean;
  #result = "";
  /** How much of the text is in the result, and where the next search begins. */
  #copied = 0;
  #from = 0;
  #lastEnd = -1;
  #count = 0;
  #pending: Work<Match | undefined> | undefined;

  /** With `isWide`, letters beyond ASCII have a case too. */
  constructor(command: Substitution, regex: Regex, text: string, isWide: boolean) {
    this.#command = command;
    this.#regex = regex;
    this.#text = text;
    this.#isWide = isWide;
  }

  /** The new text, or `undefined` if nothing was replaced. */
  get result(): string | undefined {
    return this.#count < this.#command.occurrence ? undefined : this.#result + this.#text.slice(this.#copied);
  }

  /** Does what can be done at once, and says whether that was all. */
  advance(): boolean {
    for (let round = 0; round < MATCHES_IN_A_SLICE; round++) {
      const answer = this.#regex.exec(this.#text, this.#from);
      if (isWork(answer)) {
        this.#pending = answer;
        return false;
      }
      if (!this.#use(answer)) return true;
    }
    return false;
  }

  *finish(): Work<void> {
    do {
      const pending = this.#pending;
      this.#pending = undefined;
      if (pending && !this.#use(yield* pending)) return;
      yield;
    } while (!this.advance());
  }

  /** Says whether to search on. */
  #use(match: Match | undefined): boolean {
    if (!match) return false;
    const { occurrence, isGlobal, replacement } = this.#command;
    const end = match.index + match[0].length;
    // An empty match right after another does not count.
    if (end > this.#lastEnd && ++this.#count >= occurrence) {
      this.#result += this.#text.slice(this.#copied, match.index) + expand(replacement, match, this.#isWide);
      this.#copied = end;
      if (this.#result.length > LONGEST_LINE) throw tooLong();
      if (!isGlobal) return false;
    }
    this.#lastEnd = end;
    this.#from = end > match.index ? end : end + ((this.#text.codePointAt(end) ?? 0) > 0xffff ? 2 : 1);
    return this.#from <= this.#text.length;
  }
}

function expand(parts: readonly ReplacementPart[], match: Match, isWide: boolean): string {
  let text = "";
  let lasting = "E";
  let once = "";
  for (const part of parts) {
    if (typeof part === "object") {
      if (part.change > "Z") once = part.change;
      else [lasting, once] = [part.change, ""];
      continue;
    }
    let piece = typeof part === "string" ? part : (match[part] ?? "");
    if (lasting !== "E") piece = recased(piece, lasting, isWide);
    if (once && piece) [piece, once] = [piece.replace(/^./su, (first) => recased(first, once, isWide)), ""];
    text += piece;
  }
  return text;
}

function recased(text: string, change: string, isWide: boolean): string {
  return text.replace(isWide ? /\p{L}/gu : /[A-Za-z]/g, (letter) => {
    const other = /u/i.test(change) ? letter.toUpperCase() : letter.toLowerCase();
    return other.length === letter.length ? other : letter;
  });
}
