import { type CallSite, pointAt } from "../base/call-site.js";
import { deferred, ignore } from "../base/promise.js";
import { excerpt } from "../base/show.js";
import { Timer } from "../base/timer.js";
import { formatDuration, KiB } from "../base/units.js";
import type { Run } from "../run/run.js";
import { ExpectError } from "./expect-error.js";
import { describePatterns, firstMatch, type Match, type Named } from "./patterns.js";
import { plainText, rawLength } from "./plain-text.js";
import type { Channel, Transcript } from "./transcript.js";

/** A transcript up to this size is searched at each chunk. */
const SMALL = 16 * KiB;
/** A larger one is searched when it has grown by a quarter, or after this many milliseconds; that keeps a long wait linear. */
const SEARCH_DELAY = 15;

export interface Question {
  readonly patterns: Named;
  readonly channels: readonly Channel[];
  readonly timeout: number;
  /** Match the text that a person would see. */
  readonly plain: boolean;
  /** A line just sent, which the terminal will show again and which is not to be searched. */
  readonly echo?: string | undefined;
  /** Called when this question's turn has come. */
  readonly begin?: () => void;
  readonly site: CallSite;
}

export type Answer = Match & { readonly name: string };

/** Waits for patterns in a transcript, one question at a time. */
export class Dialogue {
  readonly #run: Run;
  readonly #transcript: Transcript;
  readonly #onTerminal: boolean;
  #last: Promise<unknown> | undefined;

  constructor(run: Run, transcript: Transcript, onTerminal: boolean) {
    this.#run = run;
    this.#transcript = transcript;
    this.#onTerminal = onTerminal;
  }

  ask(question: Question): Promise<Answer> {
    const answer = this.#last ? this.#last.then(() => this.#await(question)) : this.#await(question);
    const last = answer.catch(ignore).then(() => {
      if (this.#last === last) this.#last = undefined;
    });
    this.#last = last;
    return answer;
  }

  async #await(question: Question): Promise<Answer> {
    question.begin?.();
    const transcript = this.#transcript;
    const outcome = deferred<Answer | "timeout" | "eof">();
    let [unsearched, open] = [0, true];
    let delay: Timer | undefined;
    const search = (otherwise?: "timeout"): void => {
      delay?.cancel();
      [delay, unsearched] = [undefined, 0];
      if (!open) return;
      const ended = question.channels.every((channel) => transcript.hasEnded(channel));
      const found = this.#search(question, ended) ?? (ended ? "eof" : otherwise);
      open = found === undefined;
      if (found) outcome.resolve(found);
    };
    const unlisten = transcript.listen((_from, chunk) => {
      unsearched += chunk?.length ?? Number.POSITIVE_INFINITY;
      if (transcript.size < SMALL || unsearched * 4 > transcript.size) search();
      else delay ??= new Timer(SEARCH_DELAY, search);
    });
    const deadline = new Timer(question.timeout, () => {
      this.#run.context.outputs.catchUp(this.#run.scope);
      search("timeout");
    });
    search();
    const found = await outcome.promise;
    unlisten();
    deadline.cancel();
    if (typeof found !== "string") return found;
    throw pointAt(await this.#failure(question, found), question.site);
  }

  #search({ patterns, channels, plain, echo }: Question, ended: boolean): Answer | undefined {
    // Both channels are also searched alone, in case one has spoken in the middle of the other's prompt.
    for (const view of channels.length > 1 && this.#transcript.isMixed
      ? [channels, ...channels.map((one) => [one])]
      : [channels]) {
      const raw = this.#transcript.text(view);
      const text = plain ? plainText(raw) : raw;
      const start = echo === undefined ? 0 : afterEcho(text, echo);
      const found = start === undefined ? undefined : firstMatch(patterns, text.slice(start), ended);
      if (!found) continue;
      const length = (start ?? 0) + found.before.length + found.match.length;
      this.#transcript.consume(view, plain ? rawLength(raw, length) : length);
      return found;
    }
    return undefined;
  }

  async #failure({ patterns, timeout, plain }: Question, reason: "timeout" | "eof"): Promise<ExpectError> {
    const run = this.#run;
    const { mask } = run.context.masker;
    const raw = this.#transcript.text(["stdout", "stderr"]);
    const output = mask(plain ? plainText(raw) : raw);
    const wanted = describePatterns(patterns, mask);
    // The end of stderr is the end of the run, and how that went is often the real news.
    const blame = this.#transcript.hasEnded("stderr") ? (await run.start()).blame : undefined;
    const cause = blame && run.error(blame);
    const headline =
      reason === "timeout"
        ? `${wanted} did not appear within ${formatDuration(timeout)}`
        : `the output ended before ${wanted} appeared${cause ? `: ${cause.message.split("\n", 1)[0]}` : ""}`;
    const latest = excerpt(output, 10, "    ");
    const lines = [
      mask(headline),
      ...(latest.length > 0 ? ["  latest output:", ...latest] : ["  there was no new output"]),
    ];
    if (reason === "timeout" && !this.#onTerminal) {
      lines.push(
        "  Its output is a pipe, so the program may be buffering it. With .pty() it prompts as on a terminal.",
      );
    }
    return new ExpectError(lines.join("\n"), reason, output, cause);
  }
}

/**
 * Where the echo of `line` ends in `text`: 0 if there is none, and `undefined` while it is still coming.
 * White space is not compared, because line editors add some where they wrap.
 */
function afterEcho(text: string, line: string): number | undefined {
  let position = 0;
  for (const character of line.replace(/\s/g, "")) {
    while (/\s/.test(text[position] ?? "")) position++;
    if (position === text.length) return undefined;
    if (!text.startsWith(character, position)) return 0;
    position += character.length;
  }
  const rest = /^[^\S\n]*(\n|$)/.exec(text.slice(position));
  if (!rest) return 0;
  return rest[1] === "" ? undefined : position + rest[0].length;
}
