import type { Command, Operator, Plan, Word } from "./plan.js";
import { NO_SETTINGS, override, type Settings } from "./settings.js";
import type { Part, Text } from "./text.js";

/** The fields of a plan on which nothing is set. */
export const BARE = { settings: NO_SETTINGS, redirects: [] } as const;

export function command(words: readonly Word[]): Command {
  return { kind: "command", words, assignments: [], ...BARE };
}

function isBare(plan: Plan): boolean {
  return plan.settings === NO_SETTINGS && plan.redirects.length === 0 && !(plan.kind === "pipe" && plan.subshell);
}

/** Pipes with nothing set on them are flattened, so that a long chain is not a deep tree. */
export function pipe(parts: readonly Plan[]): Plan {
  return {
    kind: "pipe",
    parts: parts.flatMap((part) => (part.kind === "pipe" && isBare(part) ? part.parts : part)),
    ...BARE,
  };
}

export function sequence(left: Plan, operator: Operator, right: Plan): Plan {
  const start = left.kind === "sequence" && isBare(left) ? left : { parts: [left], operators: [] };
  return {
    ...start,
    kind: "sequence",
    parts: [...start.parts, right],
    operators: [...start.operators, operator],
    ...BARE,
  };
}

/** Whether a `cd` or an `export` inside the plan has an effect after it. As in bash, each stage of a longer pipe is a subshell. */
export function affectsLaterSteps(plan: Plan): boolean {
  if (plan.kind === "pipe" && (plan.subshell || plan.parts.length > 1)) return false;
  return "parts" in plan ? plan.parts.some(affectsLaterSteps) : plan.kind === "cd" || plan.kind === "export";
}

/** Confines any `cd` or `export` to the plan. */
export function subshell(plan: Plan): Plan {
  return affectsLaterSteps(plan) ? { kind: "pipe", parts: [plan], subshell: true, ...BARE } : plan;
}

export function withSettings(plan: Plan, settings: Settings): Plan {
  return { ...plan, settings: override(plan.settings, settings) };
}

/** Labels the last stage. */
export function withLabel(plan: Plan, label: string): Plan {
  if (plan.kind !== "pipe" && plan.kind !== "sequence") return { ...plan, label };
  return {
    ...plan,
    parts: plan.parts.map((part, index, { length }) => (index === length - 1 ? withLabel(part, label) : part)),
  };
}

export function joined(parts: readonly Part[]): Text {
  return parts.every((part) => typeof part === "string") ? parts.join("") : { kind: "joined", parts };
}
