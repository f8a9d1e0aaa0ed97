import { callSite } from "../../base/call-site.js";
import { ignore } from "../../base/promise.js";
import { FileDescriptor } from "../../engine/file-descriptor.js";
import { stopCheck } from "../../scripting/bodies/question.js";
import { recordFrom } from "../read.js";

/** The options of {@link ask}. */
export interface AskOptions {
  /** Stop after this many characters, without waiting for Enter. */
  readonly length?: number;
  /** A terminal does not show what is typed. */
  readonly isSilent?: boolean;
}

/**
 * `read -r -p prompt`: the next line of stdin, or `undefined` at its end. The prompt is shown only if stdin is a terminal.
 * What follows the line is left for the next reader. Under `main`, a signal makes it reject.
 */
export async function ask(prompt = "", options: AskOptions = {}): Promise<string | undefined> {
  const { text, status } = await recordFrom(
    FileDescriptor.borrowed(0),
    { ...options, prompt },
    stopCheck(callSite()),
    (shown) => process.stderr.write(shown),
  );
  return status === 0 ? text : undefined;
}

/** `while read -r`: the lines of stdin. It reads no further than each, so a program in the loop may take the rest. */
export async function* inputLines(
  options: {
    /** A last line without its line end counts too. */
    readonly unterminated?: boolean;
  } = {},
): AsyncGenerator<string> {
  const site = callSite();
  for (;;) {
    const { text, status } = await recordFrom(FileDescriptor.borrowed(0), {}, stopCheck(site), ignore);
    if (status !== 0 && !(options.unterminated && text !== "")) return;
    yield text;
  }
}
