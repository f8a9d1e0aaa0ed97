import type { CallSite } from "../base/call-site.js";
import { pointAt } from "../base/call-site.js";
import { excerpt } from "../base/show.js";
import { now, sleep } from "../base/timer.js";
import { formatDuration } from "../base/units.js";
import { ExpectError } from "./expect-error.js";
import type { Connection } from "./open.js";

/** Milliseconds without output after which a program is taken to be waiting at its prompt. */
const QUIET = 200;
const POLL_INTERVAL = 5;

/**
 * Waits until a password can be typed. Programs print their prompt first and turn echo off after it, which throws
 * away what has been typed by then.
 */
export async function untilPasswordPrompt(
  { run, transcript, keyboard }: Connection,
  timeout: number,
  site: CallSite,
): Promise<void> {
  const startedAt = now();
  let heardAt = startedAt;
  const unlisten = transcript.listen(() => {
    heardAt = now();
  });
  const fail = (reason: "timeout" | "eof", problem: string): never => {
    const output = run.context.masker.mask(transcript.text(["stdout", "stderr"]));
    const message = [`sendPassword(): ${problem}, so nothing was sent`, ...excerpt(output, 10, "    ", "end")].join(
      "\n",
    );
    throw pointAt(new ExpectError(message, reason, output, undefined), site);
  };
  try {
    for (; ; await sleep(POLL_INTERVAL)) {
      if (transcript.hasEnded("stdout")) fail("eof", "the output ended before a password was asked for");
      // Echo that was never on tells nothing.
      const modes = keyboard?.echo ? [...run.context.terminals][0]?.inputModes() : undefined;
      // ssh and line editors keep the terminal raw throughout, and then its echo tells nothing either.
      if (!modes?.echoes && (modes?.editsLines || now() - heardAt >= QUIET)) return;
      if (now() - startedAt < timeout) continue;
      const problem = modes?.echoes ? "the terminal's echo was still on" : "the output had not gone quiet";
      fail("timeout", `${problem} after ${formatDuration(timeout)}`);
    }
  } finally {
    unlisten();
  }
}
