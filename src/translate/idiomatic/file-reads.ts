// `$(< file)`, which is `$(cat < file)` but for one rule.

import { fileReadBy } from "../idioms/reading.js";
import type { Action, Command } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import { text } from "../ir/words.js";
import type { Context } from "./context.js";
import { obstacle } from "./context.js";

/** The call of a program that the script does not name itself. */
export const programCall = (words: readonly string[]): Action => ({
  kind: "call",
  name: words[0],
  words: words.map((word) => [text(word)]),
  skipsFunctions: true,
});

/** The commands of a substitution. */
export function withCat(body: Command): Command {
  const command = unwrap(body);
  return command.kind === "simple" && fileReadBy(command) ? { ...command, action: programCall(["cat"]) } : body;
}

/** Under `set -e`, a file that cannot be opened ends bash, even in an argument or a condition. */
export function endsScript(context: Context, body: Command): boolean {
  if (!fileReadBy(unwrap(body)) || !context.output.options.mayHold("errexit")) return false;
  return context.isTested ? obstacle(context, "$(< file) in a condition under set -e") : context.isChecked;
}
