// `[[ text =~ regex ]]`.

import { escapeRegExp } from "../../base/text.js";
import { ANY, isConstant } from "../analyse/values.js";
import { regexOf } from "../idioms/patterns.js";
import type { Word } from "../ir/words.js";
import { assign, global, isFilled, method, reference, runtime } from "../tree/build.js";
import type { Expression } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, attempt, obstacle } from "./context.js";
import { textFrom } from "./values.js";

const CLASSES: Readonly<Record<string, string>> = { digit: "0-9", space: "\\s", xdigit: "0-9A-Fa-f", blank: " \\t" };

/** A regular expression that is written out, and means the same in JavaScript. */
function regexFrom(context: Context, pattern: Word): Expression {
  const source = pattern
    .map((part) => {
      const [text = ANY, other] = context.facts.values.of([part]);
      if (other !== undefined || !isConstant(text)) obstacle(context, "a computed regular expression");
      return part.quoted ? escapeRegExp(text) : text;
    })
    .join("");
  const isOdd = /\\[\w<>`']|\[\^?\]|\[[^\]]*\\|\[[.=]|\(\?|[*+?}][*+?]|\{,|[^ -~]/.test(source) || source === "";
  const plain = source.replace(/\[:(\w+):\]/g, (_, name) => CLASSES[name] ?? obstacle(context, `the class ${name}`));
  if (isOdd || !isRegex(plain)) obstacle(context, "this regular expression");
  return global(`/${new RegExp(plain).source}/${/(?<!\\)\./.test(plain) ? "s" : ""}`);
}

function isRegex(source: string): boolean {
  try {
    return Boolean(new RegExp(source));
  } catch {
    return false;
  }
}

export function regexTest(context: Context, text: Expression, pattern: Word): Expression {
  const keepsGroups = context.facts.symbols.named("BASH_REMATCH").length > 0;
  if (!keepsGroups && pattern.every(({ quoted }) => quoted))
    return method(text, "includes", textFrom(context, pattern));
  const regex = keepsGroups ? undefined : attempt(context, () => regexFrom(context, pattern));
  if (regex) return method(regex, "test", text);
  if (keepsGroups && context.isInSubshell) obstacle(context, "=~ in a subshell, where BASH_REMATCH is read");
  if (!pattern.every((part) => part.quoted || part.kind === "text")) assume(context, "regexes");
  const groups = runtime("findMatch", text, regexOf(context, pattern));
  return isFilled(keepsGroups ? assign(reference(context.output.kept.match), groups) : groups);
}
