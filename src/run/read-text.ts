import type { CallSite } from "../base/call-site.js";
import { pointAt } from "../base/call-site.js";
import { lazy } from "../base/lazy.js";
import { printable } from "../base/printable.js";
import { shorten } from "../base/show.js";
import { decodeAll, UnreadableOutput } from "../io/decoder.js";
import type { Plan } from "../plan/plan.js";
import { OutputError } from "../result/output-error.js";
import { Run } from "./run.js";
import { StdoutSink } from "./state/stdout-sink.js";
import { stageAt } from "./state/task.js";

const rendering = lazy<typeof import("#render")>(() => require("#render"));

export type Mask = (text: string) => string;

/** Names the command in an error about its output. */
export function explainOutput(error: unknown, plan: Plan, mask: Mask, site: CallSite): unknown {
  if (!(error instanceof UnreadableOutput)) return error;
  const command = printable(shorten(rendering().render(plan), 200));
  return pointAt(new OutputError(mask(`The output of \`${command}\` ${error.message}`)), site);
}

/** @internal */
export function explained(run: Run, error: unknown): unknown {
  return explainOutput(error, run.task.plan, run.context.masker.mask, run.site);
}

/** @internal In a step, stdout that the script reads is never shown, since it may be a token that is no secret yet. */
export const maskOfData = ({ context }: Run): Mask | undefined => (context.activity ? undefined : context.masker.mask);

/** Runs to the end of stdout, decodes it strictly and hands it to `convert`. */
export async function readText<Value>(
  plan: Plan,
  site: CallSite,
  convert: (text: string, mask: Mask | undefined) => Value,
): Promise<Awaited<Value>> {
  const run = new Run(plan, site, new StdoutSink(true));
  const { stdoutBytes, ok } = await run.result();
  const { encoding } = stageAt(run.task, 1).inherited;
  try {
    // A run that was stopped under `.nothrow()` may end in the middle of a character.
    return await convert(decodeAll(stdoutBytes, encoding, ok), maskOfData(run));
  } catch (error) {
    throw explained(run, error);
  }
}
