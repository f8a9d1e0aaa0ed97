import type { CallSite } from "../../base/call-site.js";
import { callSites, pointAt } from "../../base/call-site.js";
import { mask } from "../../base/masker.js";
import { ignore } from "../../base/promise.js";
import { show } from "../../base/show.js";
import { borrowTerminal } from "../../base/terminal-use.js";
import { screen } from "../../display/screen.js";
import { FileDescriptor } from "../../engine/file-descriptor.js";
import { owner } from "../../engine/owner/owner.js";
import { isTerminal, stdinIsTerminal } from "../../engine/parent/terminal.js";
import { Input } from "../../io/input.js";
import type { Request, Stoppable } from "../../run/state/lifetime.js";
import { errorFor, isCleanUp } from "../../run/state/lifetime.js";
import { currentLifetime, script, whileInterrupted } from "../../run/supervise/script.js";
import { ScriptError } from "../script-error.js";

/** A longer line is no answer, and may have no end. */
const LONGEST_ANSWER = 65_536;

const requestAt = (site: CallSite): Request => ({ origin: callSites.areDeep ? { site } : undefined });

/** Gives a function that rejects once the calling code has been stopped, unless that code is clean-up. */
export function stopCheck(site: CallSite, request = requestAt(site)): () => Promise<undefined> {
  const lifetime = currentLifetime();
  return async () => {
    owner().catchUp();
    await whileInterrupted();
    const stop = lifetime.refusalOf(request);
    if (!stop) return undefined;
    lifetime.refused(request, stop);
    await lifetime.refusals.pace();
    await script.whileUnheard();
    throw pointAt(errorFor(stop), site);
  };
}

/** Questions take turns, so that each gets its own line. */
let lastTurn: Promise<unknown> = Promise.resolve();

/** Shows a prompt, and gives the answer. That is `undefined` at the end of stdin. */
type Prompter = (prompt: string) => Promise<string | undefined>;

async function converse<Answer>(site: CallSite, dialogue: (prompt: Prompter) => Promise<Answer>): Promise<Answer> {
  const lifetime = currentLifetime();
  const waiting: Stoppable = {
    ...requestAt(site),
    halt: ignore,
    unfinished: () => [],
    get isBusy() {
      return isCleanUp(this);
    },
  };
  const check = stopCheck(site, waiting);
  await check();
  const turn = lastTurn.then(() => dialogue((prompt) => readAnswer(prompt, check)));
  lastTurn = turn.catch(ignore);
  lifetime.add(waiting);
  try {
    return await turn;
  } finally {
    lifetime.remove(waiting);
  }
}

async function readAnswer(prompt: string, check: () => Promise<undefined>): Promise<string | undefined> {
  await check();
  const input = new Input(FileDescriptor.borrowed(0));
  const giveBack = borrowTerminal();
  let isEchoed = false;
  try {
    await screen.writeLines("stderr", `${mask(prompt)} `);
    const isOver = (bytes: Buffer): boolean => bytes.at(-1) === 0x0a || bytes.length > LONGEST_ANSWER;
    const isAtEnd = (await input.fill(isOver, false, check)) !== 0;
    // Ctrl-C ends the program that feeds a pipe too, and that end must not pass for an answer.
    await check();
    isEchoed = !isAtEnd && stdinIsTerminal() && isTerminal(2);
    if (input.buffer.length > LONGEST_ANSWER)
      throw new ScriptError(`The answer to ${show(prompt)} is longer than 64KiB.`, 1);
    return isAtEnd && input.buffer.length === 0 ? undefined : input.buffer.toString().trim();
  } finally {
    if (isEchoed) screen.noteTyped("\n");
    else await screen.write("stderr", Buffer.from("\n"));
    giveBack();
  }
}

function unanswered(question: string, example: string, site: CallSite): never {
  const fix = `Pipe one in, as with "echo ${example} |", or give the question a default`;
  throw pointAt(new ScriptError(`There is no answer to ${show(question)}, because stdin has ended. ${fix}.`, 1), site);
}

export function askText(question: string, fallback: string | undefined, site: CallSite): Promise<string> {
  return converse(site, async (prompt) => {
    const answer = await prompt(fallback ? `${question.trimEnd()} [${fallback}]` : question.trimEnd());
    return answer || (fallback ?? answer ?? unanswered(question, "answer", site));
  });
}

export function askYesOrNo(question: string, fallback: boolean | undefined, site: CallSite): Promise<boolean> {
  const choices = fallback === undefined ? "y/n" : fallback ? "Y/n" : "y/N";
  return converse(site, async (prompt) => {
    for (;;) {
      const answer = await prompt(`${question.trimEnd()} [${choices}]`);
      if (!answer && fallback !== undefined) return fallback;
      if (answer === undefined) unanswered(question, "yes", site);
      if (/^(?:y|yes|n|no)$/i.test(answer)) return /^y/i.test(answer);
      if (!stdinIsTerminal())
        throw pointAt(
          new ScriptError(`The answer to ${show(question)} has to be yes or no, but is ${show(answer)}.`, 1),
          site,
        );
    }
  });
}
