// Shell text that is known only at run time. The translator turns it into code, if it holds only simple commands.

import { lazy } from "../base/lazy.js";
import { shorten } from "../base/show.js";
import type { ExitStatus } from "./shell.js";
import { abort, complain } from "./shell.js";
import type { ArrayItem } from "./store.js";

const reader = lazy<typeof import("#reader")>(() => require("#reader"));

const AsyncFunction = (async () => 0).constructor as FunctionConstructor;

/** What such code may call, by name. */
export type Library = Readonly<Record<string, unknown>>;

let library: Library = {};

export function useLibrary(exports: Library): void {
  library = exports;
}

function compile<Result>(
  text: string,
  where: string,
  form: "commands" | "file" | "words" | "items",
): Promise<Result> | undefined {
  const { code, imports, refusal, syntaxError } = reader().compileText(text, form);
  if (syntaxError) return void complain(`${where}: ${syntaxError}`);
  if (refusal) {
    const limit = "Text that is known only at run time may hold only simple commands and assignments";
    abort(`${where}: ${refusal} ${limit}, so nothing of this was run: ${shorten(text, 200)}`);
  }
  return new AsyncFunction(...imports, code)(...imports.map((name) => library[name]));
}

/** `eval`, `source` and `trap` for such text. */
export async function runText(
  text: string,
  where: string,
  form: "commands" | "file" = "commands",
): Promise<ExitStatus> {
  return (await compile<ExitStatus>(text, where, form)) ?? 2;
}

/** @hidden `eval set -- "$text"`: the words that text stands for, with its quotes and expansions. */
export async function readWords(text: string): Promise<string[]> {
  return (await compile<string[]>(text, "eval", "words")) ?? abort("eval: the text is no list of words");
}

/** The elements of `( … )`. */
export async function readItems(text: string): Promise<ArrayItem[]> {
  return (await compile<ArrayItem[]>(text, "declare", "items")) ?? abort("declare: the text is no list of elements");
}

/**
 * A value that stands in the text of a trap or an `eval`, in these quotes. One that bash would read as code is refused.
 * @hidden
 */
export function asData(value: string, quotes: "none" | "single" | "double" | "name"): string {
  const code = { none: /[\n"#$&'();<>\\`{|]|^~/, single: /'/, double: /["$\\`]/, name: /\W/ }[quotes];
  return code.test(value)
    ? abort(`${JSON.stringify(value)} would be read as code here, and code in a value is never run`)
    : value;
}
