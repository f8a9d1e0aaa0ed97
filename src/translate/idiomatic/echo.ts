// What the script itself prints.

import { escapeRegExp } from "../../base/text.js";
import type { Printing } from "../idioms/printing.js";
import { documentOf, printedBy, streamOf } from "../idioms/printing.js";
import type { Simple } from "../ir/commands.js";
import type { Word } from "../ir/words.js";
import { literalOf } from "../ir/words.js";
import { concat, global, runtime } from "../tree/build.js";
import { partsOf } from "../tree/match.js";
import type { Expression } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, obstacle } from "./context.js";
import { mayGiveUp } from "./effects.js";

export const documentIn = (context: Context, word: Word): Word =>
  documentOf(word) ?? obstacle(context, "an empty document");

/** The script's own name in a text on its usage, as the name of the module. */
function withModuleName({ facts, unit }: Context, text: Expression): Expression {
  const name = facts.program.scriptName ?? "";
  const parts = partsOf(text);
  const isUsage =
    /usage|help/i.test(unit.name) || parts.some((part) => typeof part === "string" && /usage/i.test(part));
  if (!isUsage || !/\.(?:ba)?sh$/.test(name)) return text;
  const own: Expression = runtime("basename", global("import.meta.filename"));
  const pattern = new RegExp(`(?<![\\w.-])${escapeRegExp(name)}\\b`);
  return concat(
    parts.flatMap((part): (string | Expression)[] | Expression =>
      typeof part === "string"
        ? part.split(pattern).flatMap((piece, index) => (index > 0 ? [own, piece] : piece))
        : part,
    ),
  );
}

export type Message = Printing & { readonly stream: "stdout" | "stderr" };

/** What a command prints, if that takes no program. */
export function printingOf(context: Context, command: Simple): Message | undefined {
  const stream = streamOf(context, command);
  const inside: Context = { ...context, isMessage: stream === "stderr" || context.outcome !== "output" };
  const printed = stream && printedBy(inside, command);
  const { action } = command;
  // A value that is missing would fail only `cat`.
  if (!printed || (action.kind === "call" && !context.isChecked && mayGiveUp(context, printed.text))) return undefined;
  const format = action.kind === "builtin" && action.name === "printf" ? literalOf(action.words[0]) : undefined;
  if (printed.isFormatted && /%[^%a-z]*[dif]/.test(format ?? "")) assume(context, "numbers");
  return { ...printed, stream, text: inside.isMessage ? withModuleName(context, printed.text) : printed.text };
}
