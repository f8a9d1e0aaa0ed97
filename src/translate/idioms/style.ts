// An idiom is recognised once, on the IR, and says what it needs to hold. A style grants that or falls back.

import type { Facts } from "../analyse/index.js";
import type { Command } from "../ir/commands.js";
import type { Calculation, Word } from "../ir/words.js";
import type { Expression } from "../tree/nodes.js";

/** The faithful style grants one of these only where the facts prove it. The idiomatic style grants them all. */
export type Need =
  /** Neither `set -x` nor `$_` shows the command. */
  | "unseen"
  /** Node's console prints what `echo` does: the text is UTF-8, backslashes stay, and the write cannot fail. */
  | "console"
  /** Patterns tell upper case from lower. */
  | "exact case"
  /** A value is never taken for an option or has a `&` that means something, and /dev/stderr is descriptor 2. */
  | "usual values";

/** What an idiom asks of a style. Each style is given its own kind of context. */
export interface Style {
  grants(context: Writing, need: Need, command?: Command): boolean;
  /** A word that is not split. */
  text(context: Writing, word: Word): Expression;
  /** Arguments, of which some may be spread. */
  items(context: Writing, words: readonly Word[]): Expression[];
  bigint(context: Writing, calculation: Calculation): Expression;
}

export interface Writing {
  readonly facts: Facts;
  readonly style: Style;
}
