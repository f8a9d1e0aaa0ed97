import { callSite } from "../base/call-site.js";
import { lazy } from "../base/lazy.js";
import { checkFlag, checkOptions, refuse } from "../base/options.js";

const questions = lazy<typeof import("#questions")>(() => require("#questions"));

/** Options of {@link ask} and {@link confirm}. */
export interface QuestionOptions<Answer> {
  /** The answer for an empty line, and for the end of stdin. */
  readonly default?: Answer | undefined;
}

function checkQuestion(where: string, question: unknown): void {
  if (typeof question !== "string" || question.trim() === "") refuse(where, question, 'a question, such as "Publish?"');
}

/**
 * Shows a question on stderr, and gives one line of stdin, less the blanks at its ends. stdin may be a pipe, and what
 * follows the line is left for the next reader. At its end, with no default, it throws a {@link ScriptError}.
 *
 * @example
 * ```ts
 * import { ask } from "pipewright";
 *
 * console.log(await ask("Which tag?", { default: "latest" })); // latest
 * ```
 */
export async function ask(question: string, options: QuestionOptions<string> = {}): Promise<string> {
  checkQuestion("ask()", question);
  const { default: fallback } = checkOptions("ask()", options, ["default"]);
  if (fallback !== undefined && typeof fallback !== "string") refuse("ask() default", fallback, "text");
  return questions().askText(question, fallback, callSite());
}

/**
 * Asks as {@link ask} does, for "y", "yes", "n" or "no" in either case. Any other answer is asked for again at a terminal,
 * and elsewhere throws a {@link ScriptError}.
 *
 * @example
 * ```ts
 * import { confirm } from "pipewright";
 *
 * console.log(await confirm("Publish?", { default: false })); // false
 * ```
 */
export async function confirm(question: string, options: QuestionOptions<boolean> = {}): Promise<boolean> {
  checkQuestion("confirm()", question);
  const { default: fallback } = checkOptions("confirm()", options, ["default"]);
  checkFlag("confirm() default", fallback);
  return questions().askYesOrNo(question, fallback, callSite());
}
