import { refuse } from "../base/options.js";
import { command, pipe } from "../plan/compose.js";
import type { Settings } from "../plan/settings.js";
import type { Labels } from "../result/result.js";
import type { Program } from "./arguments.js";
import { type Arg, commandWords } from "./arguments.js";
import { descriptionOf } from "./description.js";
import { type LabelsOf, Pipeline } from "./pipeline.js";
import { requirePlan } from "./steps.js";
import type { Transform } from "./transforms.js";

/** The stages of several parts in a row: a tuple, or an array if the parts are one. */
export type JoinedLabels<Parts extends readonly unknown[], Done extends Labels = []> = Parts extends readonly [
  infer First,
  ...infer Rest,
]
  ? JoinedLabels<Rest, [...Done, ...LabelsOf<First>]>
  : Parts extends readonly []
    ? Done
    : [...Done, ...LabelsOf<Parts[number]>[number][]];

export function buildCommand(
  program: unknown,
  args: readonly unknown[],
  defaults: Settings | undefined,
): Pipeline<[undefined]> {
  return new Pipeline(command(commandWords("cmd()", program, args, defaults)), defaults);
}

/** A program and its arguments, spread from one array. */
export function cmd<Argv extends readonly string[]>(
  ...argv: Argv & (number extends Argv["length"] ? unknown : never)
): Pipeline<[undefined]>;
/**
 * One program with its arguments. No shell sees them, so nothing needs quoting.
 * The first argument may also be an array that holds the whole command.
 *
 * @example
 * ```ts
 * import { cmd } from "pipewright";
 *
 * console.log(await cmd("printf", "[%s]", "", "a b", "*").text()); // [][a b][*]
 * ```
 */
export function cmd(program: Program, ...args: readonly Arg[]): Pipeline<[undefined]>;
export function cmd(program?: unknown, ...args: readonly unknown[]): Pipeline<[undefined]> {
  return buildCommand(program, args, undefined);
}

/**
 * `a | b | c` from its parts.
 *
 * @example
 * ```ts
 * import { cmd, pipeline } from "pipewright";
 *
 * const filters = [cmd("sort"), cmd("uniq")];
 * console.log(await pipeline(cmd("printf", "b\na\nb\n"), ...filters).text());
 * ```
 */
export function pipeline<const Parts extends readonly (Pipeline | Transform)[]>(
  ...parts: Parts
): Pipeline<JoinedLabels<Parts>> {
  if (parts.length === 0) refuse("pipeline()", parts, "at least one stage");
  const defaults = descriptionOf(parts[0])?.defaults;
  const plans = parts.map((part, index) => requirePlan(`pipeline(): part ${index + 1}`, part, defaults));
  return new Pipeline(plans.length === 1 ? (plans[0] as (typeof plans)[number]) : pipe(plans), defaults);
}
