import { Masker } from "../base/masker.js";
import { Secret } from "../base/secret.js";
import type { Plan, Substitution, Target, Word } from "./plan.js";
import { isLate, type LatePart, type Output } from "./text.js";

/** The targets of one plan: its settings', then its redirections'. */
function targetsOf({ settings, redirects }: Plan): Target[] {
  return [...Object.values(settings.io ?? {}), ...redirects.map(({ target }) => target)];
}

/** The substitutions among a stage's arguments. A tee's branches are such, as in `tee >(a)`. */
export function argumentSubstitutions(plan: Plan): Substitution[] {
  if (plan.kind === "tee")
    return plan.branches.map((branch) => ({ kind: "substitution", direction: "write", plan: branch }));
  return plan.kind === "command" ? plan.words.filter(isSubstitution) : [];
}

/** Every substitution of one plan, in the order that they start. */
export function substitutionsOf(plan: Plan): Substitution[] {
  if (isOnlyText(plan)) return [];
  return [...argumentSubstitutions(plan), ...plan.redirects.map(({ target }) => target).filter(isSubstitution)];
}

function isSubstitution(item: Word | Target): item is Substitution {
  return typeof item !== "string" && item.kind === "substitution";
}

/** Most plans are, and every run asks several things of each. */
function isOnlyText(plan: Plan): boolean {
  if (plan.settings.io || plan.redirects.length > 0) return false;
  return (
    "parts" in plan ||
    (plan.kind === "command" && plan.assignments.length === 0 && plan.words.every((word) => typeof word === "string"))
  );
}

/** The parts of all words of one plan, in the order that they are worked out. */
function partsOf(plan: Plan): unknown[] {
  if (isOnlyText(plan)) return [];
  const words: Word[] = plan.kind === "command" ? [...plan.words] : plan.kind === "cd" ? [plan.directory] : [];
  if ("assignments" in plan) for (const [, value] of plan.assignments) words.push(value);
  for (const target of targetsOf(plan)) {
    if (target.kind === "file") words.push(target.path);
    if ("text" in target) words.push(target.text);
  }
  return words.flatMap((word): readonly unknown[] => (typeof word !== "string" && "parts" in word ? word.parts : []));
}

/** The variables and command substitutions of one plan, not counting its parts. */
export function latePartsOf(plan: Plan): LatePart[] {
  return partsOf(plan).filter(isLate);
}

export function outputsOf(plan: Plan): Output[] {
  return latePartsOf(plan).filter((part) => part.kind === "output");
}

export function outputPlan({ plan }: Output): Plan {
  return plan as Plan;
}

/** The secrets that one plan holds, not counting its parts. */
function secretsOf(plan: Plan): Secret[] {
  const ofFork = (plan.kind === "command" && plan.fork?.secrets) || [];
  return [...Object.values(plan.settings.env ?? {}), ...ofFork, ...partsOf(plan)].filter(
    (item) => item instanceof Secret,
  );
}

/** A plan and every plan within it. */
export function everyPlan(plan: Plan): Plan[] {
  const inner = [
    ...("parts" in plan ? plan.parts : []),
    ...substitutionsOf(plan).map((substitution) => substitution.plan),
    ...outputsOf(plan).map(outputPlan),
  ];
  return [plan, ...inner.flatMap(everyPlan)];
}

/** Hides every secret that the plans hold. */
export function maskerFor(plans: readonly Plan[]): Masker {
  const masker = new Masker();
  for (const secret of plans.flatMap(everyPlan).flatMap(secretsOf)) masker.add(secret);
  return masker;
}
