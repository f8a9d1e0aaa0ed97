// Compiles text that turns up while a script runs, as after `eval`. The runtime loads this part when it first needs it.

import { ShellSyntaxError } from "../syntax/source.js";
import { analyse } from "./analyse/index.js";
import { emitText } from "./emit/index.js";
import type { List } from "./ir/commands.js";
import { holdsOnlySimpleCommands } from "./ir/walk.js";
import { lower } from "./lower/index.js";
import { importsOf, printBody } from "./print/index.js";

export interface CompiledText {
  /** The body of an async function, whose parameters are `imports`. */
  readonly code: string;
  readonly imports: readonly string[];
  /** Why it may not be run. */
  readonly refusal?: string;
  readonly syntaxError?: string;
}

const NOTHING = { code: "", imports: [] };

/** `"words"` are the arguments of a command, and `"items"` the elements of an array in their parentheses. */
export function compileText(text: string, form: "commands" | "file" | "words" | "items"): CompiledText {
  try {
    const program = lower({ words: `words ${text}`, items: `items=${text}` }[form as string] ?? text, {
      isRuntime: true,
    });
    const { items } = program.main.body as List;
    if (!holdsOnlySimpleCommands(program.main))
      return { ...NOTHING, refusal: "This has a loop, a condition, a function or a group." };
    const command = items[0]?.command;
    const isOne =
      items.length === 1 && command?.kind === "simple" && command.env.length + command.redirections.length === 0;
    if ((form === "words" || form === "items") && !isOne)
      return { ...NOTHING, refusal: "This is more than a list of words." };
    const { module, holes } = emitText(analyse(program), form);
    return holes[0]
      ? { ...NOTHING, refusal: holes[0].reason }
      : { code: printBody(module), imports: importsOf(module) };
  } catch (error) {
    if (error instanceof ShellSyntaxError)
      return { ...NOTHING, syntaxError: `syntax error: ${error.message.split("\n", 1)[0]}` };
    throw error;
  }
}
