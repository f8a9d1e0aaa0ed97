import { outputPlan, outputsOf, substitutionsOf } from "./contents.js";
import type { Plan } from "./plan.js";

/** Starting and rendering recurse, and Node's default stack runs out at a few times this depth. */
const DEEPEST = 256;

/** Refuses a plan that could overflow the stack with some of its stages already started. */
export function checkDepth(plan: Plan, depth = 0): void {
  if (depth > DEEPEST) {
    throw new TypeError(
      `This pipeline is nested more than ${DEEPEST} deep. Put settings on each step or once on the whole chain, or await the steps in a loop.`,
    );
  }
  if ("parts" in plan) for (const part of plan.parts) checkDepth(part, depth + 1);
  for (const substitution of substitutionsOf(plan)) checkDepth(substitution.plan, depth + 1);
  for (const output of outputsOf(plan)) checkDepth(outputPlan(output), depth + 1);
}
