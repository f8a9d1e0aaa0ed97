// `set`, `shopt`, and `source` of a file of settings.

import type { Facts } from "../analyse/index.js";
import type { ActionOf } from "../ir/commands.js";
import type { Word } from "../ir/words.js";
import { hasWildcards } from "../ir/words.js";
import { assign, global, lambda, literal, member, method, reference, runtime, statement } from "../tree/build.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, library, obstacle, ofProcess } from "./context.js";
import { argumentList, plainValuesOf } from "./parameters.js";
import { itemsFrom, operandFrom } from "./values.js";

/** The options that a template follows by itself, or that change nothing for one. */
const KNOWN_OPTIONS =
  /^(?:errexit|nounset|pipefail|xtrace|errtrace|functrace|inherit_errexit|nullglob|globstar|extglob|verbose|allexport)$/;

/** The call of `withDefaults` that gives the module its `sh`. */
export function defaults(isTraced: boolean): Expression {
  const pipeline = new Binding("p", "temporary");
  const inheriting = method(reference(pipeline), "inherit");
  return library("withDefaults", lambda(isTraced ? method(inheriting, "verbose") : inheriting, pipeline));
}

/** Where the place of a command does not tell whether it is traced, `sh` is replaced as the script runs. */
function tracing(context: Context, on: boolean): Statement[] {
  const { output, facts } = context;
  const { options } = output;
  const changes = [...options.sitesOf("xtrace", true), ...options.sitesOf("xtrace", false)];
  if (output.tracing === "all" || !options.mayHold("xtrace")) return [];
  const coversAll = changes.length === 1 && output.programs.length === 0;
  if (changes.every((site) => options.isOwnLine(site)) && (coversAll || facts.graph.units.length === 1)) {
    output.tracing = coversAll ? "all" : on;
    return [];
  }
  if (context.isInSubshell) obstacle(context, "set -x or set +x in a subshell");
  output.tracing = "by sh";
  return [statement(assign(reference(output.sh), member(defaults(on), "sh")))];
}

/** Whether any argument of the script is written as a pattern. */
const hasPatterns = ({ flow }: Facts): boolean =>
  flow.sites.some(({ node }) => {
    const holder = node.kind === "simple" ? node.action : node;
    return (
      ("words" in holder && holder.words?.some(hasWildcards)) || (node.kind === "arrayItem" && hasWildcards(node.word))
    );
  });

export function settings(context: Context, { options, words }: ActionOf<"set">): Statement[] {
  const changes = options.flatMap(([name, on]) => {
    if (!KNOWN_OPTIONS.test(name) && (name !== "noglob" || hasPatterns(context.facts)))
      obstacle(context, `the option ${name}`);
    if (name === "allexport") assume(context, "variables");
    return name === "xtrace" ? tracing(context, on) : [];
  });
  if (!words) return changes;
  if (context.isInSubshell && context.leaves === "callback") obstacle(context, "setting the arguments in a subshell");
  const args = argumentList(context);
  return [
    ...changes,
    statement(method(args, "splice", literal(0), member(args, "length"), ...itemsFrom(context, words))),
  ];
}

/** The names of files that hold code, and not only settings. */
const OF_CODE = /(?:\.\w*sh|rc|profile|activate|\0)$/;

/** `source` of a file that is read when the script runs. */
export function settingsFile(context: Context, [file, more]: readonly Word[]): Statement[] {
  const isNamed = file && plainValuesOf(context, file).every((shape) => !OF_CODE.test(shape));
  if (!isNamed || more || context.isInSubshell) obstacle(context, "source of code that is not there yet");
  assume(context, "settings");
  return [
    statement(
      method(global("Object"), "assign", ofProcess("env"), runtime("readSettings", operandFrom(context, file))),
    ),
  ];
}
