// A variable as the place that the module reads or writes.

import type { Use } from "../ir/words.js";
import { reference } from "../tree/build.js";
import type { Expression } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, obstacle } from "./context.js";
import type { Home } from "./variables.js";
import { environment } from "./variables.js";

export function homeOf(context: Context, use: Use): Exclude<Home, { kind: "refused" }> {
  const home = context.output.variables.homeOf(use);
  return home.kind === "refused" ? obstacle(context, home.what) : home;
}

/** The place that a variable is written to. */
export function targetOf(context: Context, use: Use): Expression {
  const { facts, output } = context;
  const home = homeOf(context, use);
  if (facts.readOnly.has(use.name)) obstacle(context, `${use.name}, which may be read-only by then`);
  if (home.kind === "own" || output.variables.isExportedEarly(use)) assume(context, "variables");
  if (home.kind === "own") return reference(home.binding);
  return context.isInSubshell
    ? obstacle(context, `exporting ${use.name} from this place in a subshell`)
    : environment(use.name);
}

/** The same for a variable that a word names. There is none if nothing reads it. */
export function targetNamed(context: Context, name: string): Expression | undefined {
  const { facts, output } = context;
  const home = output.variables.homeNamed(name, context.unit);
  if (home?.kind === "refused") obstacle(context, home.what);
  if (context.isInSubshell || facts.readOnly.has(name)) obstacle(context, `changing ${name} in this place`);
  if (home?.kind === "own") assume(context, "variables");
  return home && (home.kind === "own" ? reference(home.binding) : environment(name));
}
