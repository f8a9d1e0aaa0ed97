// `set`, `shopt`, and `source` of a file of settings.

import type { Access } from "../analyse/flow.js";
import { storedWord } from "../analyse/flow.js";
import type { Facts } from "../analyse/index.js";
import { looksInherited } from "../analyse/symbols.js";
import { logged } from "../idioms/printing.js";
import type { ActionOf } from "../ir/commands.js";
import type { Word } from "../ir/words.js";
import { hasWildcards, literalOf, wordFor } from "../ir/words.js";
import {
  assign,
  concat,
  global,
  ifElse,
  lambda,
  literal,
  member,
  method,
  ofProcess,
  reference,
  runtime,
  statement,
} from "../tree/build.js";
import { isPure } from "../tree/match.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, counts, isOn, library, obstacle } from "./context.js";
import { argumentList, plainValuesOf } from "./parameters.js";
import { isPath } from "./paths.js";
import { itemsFrom, operandFrom } from "./values.js";

/** The options that a template follows by itself, or that change nothing for one. */
const KNOWN_OPTIONS =
  /^(?:errexit|nounset|pipefail|xtrace|errtrace|functrace|inherit_errexit|nullglob|globstar|extglob|verbose|allexport)$/;

/** The call of `withDefaults` that gives the module its `sh`. */
export function defaults({ facts, output }: Context, isTraced: boolean): Expression {
  const pipeline = new Binding("p", "temporary");
  const plain = method(method(reference(pipeline), "inherit"), "likeBash");
  const hasPipes = facts.flow.sites.some(({ node }) => node.kind === "pipeline");
  const judged = hasPipes && !output.options.mayHold("pipefail") ? method(plain, "pipefail", literal(false)) : plain;
  return library("withDefaults", lambda(isTraced ? method(judged, "verbose") : judged, pipeline));
}

/** Where the place of a command does not tell whether it is traced, `sh` is replaced as the script runs. */
function tracing(context: Context, on: boolean): Statement[] {
  const { output, facts } = context;
  const { options } = output;
  const changes = options.sitesOf("xtrace");
  if (output.tracing === "all" || !options.mayHold("xtrace")) return [];
  const coversAll = changes.length === 1 && output.programs.length === 0;
  if (changes.every((site) => options.isOwnLine(site)) && (coversAll || facts.graph.units.length === 1)) {
    output.tracing = coversAll ? "all" : on;
    return [];
  }
  if (context.isInSubshell) obstacle(context, "set -x or set +x in a subshell");
  output.tracing = "by sh";
  return [statement(assign(reference(output.sh), member(defaults(context, on), "sh")))];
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
export function settingsFile(context: Context, [file, more]: readonly Word[], isRequired = false): Statement[] {
  const isNamed = file && plainValuesOf(context, file).every((shape) => !OF_CODE.test(shape));
  if (!isNamed || more || context.isInSubshell) obstacle(context, "source of code that is not there yet");
  const { facts, output, place, unit } = context;
  const { keepsSettings } = output.variables;
  if (!keepsSettings && !isOn(context, "allexport")) obstacle(context, "source both with set -a and without");
  const isLater = (each: Access): boolean => each.unit !== unit || (each.place?.line ?? 0) > place.line;
  const hidden = facts.symbols.all.find(({ name, accesses, writes }) => {
    const isSetEarlier = writes.some((each) => each.unit !== unit || !isLater(each));
    const isOwn = accesses.some(({ use }) => output.variables.homeOf(use).kind === "own");
    const isComputed = writes.every((each) => literalOf(storedWord(each) ?? []) === undefined);
    const isFolder = ({ use }: Access): boolean => isComputed && wordFor(use).every((part) => isPath(context, part));
    const isStale = (each: Access): boolean =>
      isOwn && each.reads && isLater(each) && (isSetEarlier || !each.isSet) && !isFolder(each);
    return looksInherited(name) && accesses.some(isStale);
  });
  if (hidden) obstacle(context, `source of settings that may change ${hidden.name}`);
  assume(context, "settings");
  const path = operandFrom(context, file);
  const kept = reference(output.kept.settings);
  const reading = statement(
    keepsSettings
      ? assign(kept, runtime("sourceSettings", path, kept))
      : method(global("Object"), "assign", ofProcess("env"), runtime("readSettings", path)),
  );
  if (counts(context) && !(isRequired && unit.role !== "script")) return [reading];
  if ((context.isLast && !isRequired) || !isPure(path)) obstacle(context, "source of a file that may be missing");
  const complaint = statement(logged("stderr", concat([path, ": no such file or directory"])));
  const ending = isRequired ? [statement(library("exit", literal(1)))] : [];
  return [ifElse(runtime("isFile", path), [reading], [complaint, ...ending])];
}
