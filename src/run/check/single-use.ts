import { isSingleUse } from "../../io/source.js";
import type { Plan } from "../../plan/plan.js";

/** The streams of one task that a run uses up. */
export function singleUseStreams(plan: Plan): object[] {
  const input = plan.settings.io?.[0];
  const inputs = input?.kind === "input" && isSingleUse(input.data) ? [input.data] : [];
  return plan.kind === "function" && plan.singleUse ? [...inputs, plan.singleUse] : inputs;
}
