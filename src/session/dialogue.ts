import { type CallSite, pointAt } from "../base/call-site.js";
import { deferred, ignore } from "../base/promise.js";
import { excerpt } from "../base/show.js";
import { Deadline, Timer } from "../base/timer.js";
import { formatDuration, KiB } from "../base/units.js";
import type { Run } from "../run/run.js";
import { script, whileInterrupted } from "../run/supervise/script.js";
import type { Typed } from "./echo.js";
import { endOfEcho } from "./echo.js";
import { ExpectError } from "./expect-error.js";
import { describePatterns, type Named } from "./patterns.js";
import { plainText } from "./plain-text.js";
import type { Screen } from "./screen.js";
import type { Answer } from "./search.js";
import { searchPipe, searchTerminal, searchText } from "./search.js";
import type { Channel, Transcript } from "./transcript.js";

/** A transcript up to this size is searched at each chunk. */
const SMALL = 16 * KiB;
/** A larger one is searched when it has grown by a quarter, or after this many milliseconds; that keeps a long wait linear. */
const SEARCH_DELAY = 15;

/** For a terminal whose output goes through a later stage. */
const PIPE_SIZE = { cols: 80, rows: 24 };

export interface Question {
  readonly patterns: Named;
  readonly channels: readonly Channel[];
  readonly timeout: number;
  /** Match the text that a person would see. */
  readonly plain: boolean;
  /** A line to send when this question's turn has come. The answer's `before` is then the reply alone. */
  readonly line?: { readonly text: string; readonly echoed: boolean; send(): void };

  readonly site: CallSite;
}

/** Waits for patterns in a transcript, one question at a time. */
export class Dialogue {
  readonly #run: Run;
  readonly #transcript: Transcript;
  readonly #screen: Screen | undefined;
  #last: Promise<unknown> | undefined;

  constructor(run: Run, transcript: Transcript, screen: Screen | undefined) {
    this.#run = run;
    this.#transcript = transcript;
    this.#screen = screen;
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
    const { line } = question;
    const size = this.#screen?.size ?? PIPE_SIZE;
    const typed = line?.echoed ? { line: line.text, prompt: this.#screen?.lineBeforeCursor() ?? "", size } : undefined;
    line?.send();
    const transcript = this.#transcript;
    const outcome = deferred<Answer | "timeout" | "eof">();
    let [unsearched, open] = [0, true];
    let delay: Timer | undefined;
    const search = (otherwise?: "timeout"): void => {
      delay?.cancel();
      [delay, unsearched] = [undefined, 0];
      if (!open) return;
      const ended = question.channels.every((channel) => transcript.hasEnded(channel));
      const found = this.#search(question, typed, ended) ?? (ended ? "eof" : otherwise);
      open = found === undefined;
      if (found) outcome.resolve(found);
    };
    const unlisten = transcript.listen((_from, chunk) => {
      unsearched += chunk?.length ?? Number.POSITIVE_INFINITY;
      if (transcript.size < SMALL || unsearched * 4 > transcript.size) search();
      else delay ??= new Timer(SEARCH_DELAY, search);
    });
    const deadline = new Deadline(question.timeout, () => {
      this.#run.context.outputs.catchUp(this.#run.scope);
      search("timeout");
    });
    search();
    const found = await outcome.promise;
    unlisten();
    deadline.cancel();
    if (typeof found !== "string") return found;
    await whileInterrupted(this.#run.context);
    if (this.#run.context.isHalted) await script.whileUnheard();
    throw pointAt(await this.#failure(question, found), question.site);
  }

  #search({ patterns, channels, plain, line }: Question, typed: Typed | undefined, ended: boolean): Answer | undefined {
    const size = plain ? this.#screen?.size : undefined;
    // Both channels are also searched alone, in case one has spoken in the middle of the other's prompt.
    const views =
      channels.length > 1 && this.#transcript.isMixed ? [channels, ...channels.map((one) => [one])] : [channels];
    for (const view of views) {
      const whole = this.#transcript.text(view);
      const start = typed ? endOfEcho(whole, typed) : 0;
      if (start === undefined) continue;
      const raw = whole.slice(start);
      const found = size
        ? searchTerminal(patterns, raw, size, ended, line !== undefined)
        : (plain ? searchPipe : searchText)(patterns, raw, ended);
      if (!found) continue;
      this.#transcript.consume(view, start + found.length);
      return found.answer;
    }
    return undefined;
  }

  async #failure({ patterns, timeout, plain }: Question, reason: "timeout" | "eof"): Promise<ExpectError> {
    const run = this.#run;
    const { mask } = run.context.masker;
    const raw = this.#transcript.text(["stdout", "stderr"]);
    const filter = run.context.masker.textFilter();
    filter(this.#transcript.consumed, false);
    const output = mask(filter(plain && this.#screen ? plainText(raw) : raw, true));
    const wanted = describePatterns(patterns, mask);
    // The end of stderr is the end of the run, and how that went is often the real news.
    const blame = this.#transcript.hasEnded("stderr") ? (await run.start()).blame : undefined;
    const cause = blame && run.error(blame);
    const headline =
      reason === "timeout"
        ? `${wanted} did not appear within ${formatDuration(timeout)}`
        : `the output ended before ${wanted} appeared${cause ? `: ${cause.message.split("\n", 1)[0]}` : ""}`;
    const latest = excerpt(output, 10, "    ", "end");
    const lines = [
      mask(headline),
      ...(latest.length > 0 ? ["  latest output:", ...latest] : ["  there was no new output"]),
    ];
    if (reason === "timeout" && !this.#screen) {
      lines.push(
        "  Its output is a pipe, so the program may be buffering it. With .pty() it prompts as on a terminal.",
      );
    }
    return new ExpectError(lines.join("\n"), reason, output, cause);
  }
}
