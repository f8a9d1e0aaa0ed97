import { isRegExp } from "../base/types.js";
import type { WindowSize } from "./emulator.js";
import type { Match, Named } from "./patterns.js";
import { firstMatch } from "./patterns.js";
import { drawnText, isRedrawn, LONGEST_DRAWN, plainText, rawLength } from "./plain-text.js";

export type Answer = Match & { readonly name: string };

export interface Found {
  readonly answer: Answer;
  /** How much of the raw output it uses up. */
  readonly length: number;
}

export function searchText(patterns: Named, text: string, ended: boolean): Found | undefined {
  const answer = firstMatch(patterns, text, ended);
  return answer && { answer, length: answer.before.length + answer.match.length };
}

/** Programs colour a pipe too, in CI above all. So what does not match as it was written is searched without escapes. */
export function searchPipe(patterns: Named, raw: string, ended: boolean): Found | undefined {
  const exact = searchText(patterns, raw, ended);
  const plain = raw.includes("\x1b") ? searchText(patterns, plainText(raw, true), ended) : undefined;
  const found = plain && { answer: plain.answer, length: rawLength(raw, plain.length, true) };
  if (!exact || !found) return exact ?? found;
  // Of two patterns, the one that comes first in the output answers.
  return exact.answer.name !== found.answer.name && found.length <= exact.answer.before.length ? found : exact;
}

/**
 * Searches all that a terminal was sent, so that text which was overwritten later still matches. Failing that, it
 * searches what the terminal shows. With `isReply`, the text before the match is given as it is shown.
 */
export function searchTerminal(
  patterns: Named,
  raw: string,
  size: WindowSize,
  ended: boolean,
  isReply: boolean,
): Found | undefined {
  const keepReturns = patterns.some(([, pattern]) =>
    isRegExp(pattern) ? /\\r|\\x0d/i.test(pattern.source) : String(pattern).includes("\r"),
  );
  const sent = searchText(patterns, plainText(raw, keepReturns), ended);
  if (!sent) return raw.length <= LONGEST_DRAWN && isRedrawn(raw) ? searchDrawn(patterns, raw, size) : undefined;
  const length = rawLength(raw, sent.length, keepReturns);
  const reply = isReply ? raw.slice(0, rawLength(raw, sent.answer.before.length, keepReturns)) : "";
  const before =
    reply.length <= LONGEST_DRAWN && isRedrawn(reply)
      ? drawnText(reply, size).replace(/ +$/gm, "")
      : sent.answer.before;
  return { answer: { ...sent.answer, before }, length };
}

/** Uses up no more than it takes for the match to show. */
function searchDrawn(patterns: Named, raw: string, size: WindowSize): Found | undefined {
  const matchAfter = (length: number): Answer | undefined =>
    firstMatch(patterns, drawnText(raw.slice(0, length), size), false);
  let answer = matchAfter(raw.length);
  let [tooShort, length] = [0, raw.length];
  while (answer && length - tooShort > 1) {
    const middle = (tooShort + length) >> 1;
    const sooner = matchAfter(middle);
    if (sooner?.match === answer.match) [answer, length] = [sooner, middle];
    else tooShort = middle;
  }
  return answer && { answer, length };
}
