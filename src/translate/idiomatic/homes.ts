// A variable as the place that the module reads or writes.

import { looksInherited } from "../analyse/symbols.js";
import type { Use } from "../ir/words.js";
import { reference } from "../tree/build.js";
import type { Expression } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, isOn, obstacle } from "./context.js";
import type { Home } from "./variables.js";
import { environment } from "./variables.js";

export function homeOf(context: Context, use: Use): Exclude<Home, { kind: "refused" }> {
  const home = context.output.variables.homeOf(use);
  return home.kind === "refused" ? obstacle(context, home.what) : home;
}

/** The place that a variable is written to. */
export function targetOf(context: Context, use: Use): Expression {
  const { facts } = context;
  const home = homeOf(context, use);
  if (facts.readOnly.has(use.name)) obstacle(context, `${use.name}, which may be read-only by then`);
  return placeOf(context, home, use.name);
}

function placeOf(context: Context, home: Home, name: string): Expression {
  if (home.kind !== "own") return environment(name);
  if (isOn(context, "allexport")) obstacle(context, "set -a that is on for only some variables");
  const target = reference(home.binding);
  if (looksInherited(name) && !context.output.variables.isPassedOn(target)) assume(context, "variables");
  return target;
}

/** The same for a variable that a word names. There is none if nothing reads it. */
export function targetNamed(context: Context, name: string): Expression | undefined {
  const { facts, output } = context;
  const home = output.variables.homeNamed(name, context.unit);
  if (home?.kind === "refused") obstacle(context, home.what);
  if (context.isInSubshell || facts.readOnly.has(name)) obstacle(context, `changing ${name} in this place`);
  return home && placeOf(context, home, name);
}
