import { Masker } from "../base/masker.js";
import { Secret } from "../base/secret.js";
import type { Plan, Substitution, Target, Word } from "./plan.js";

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
  return [...argumentSubstitutions(plan), ...plan.redirects.map(({ target }) => target).filter(isSubstitution)];
}

function isSubstitution(item: Word | Target): item is Substitution {
  return typeof item !== "string" && item.kind === "substitution";
}

/** The secrets that one plan holds, not counting its parts. */
function secretsOf(plan: Plan): Secret[] {
  const words: Word[] = plan.kind === "command" ? [...plan.words, ...plan.assignments.map(([, value]) => value)] : [];
  if (plan.kind === "cd") words.push(plan.directory);
  for (const target of targetsOf(plan)) {
    if (target.kind === "file") words.push(target.path);
    if ("text" in target) words.push(target.text);
  }
  const found: unknown[] = Object.values(plan.settings.env ?? {});
  if (plan.kind === "command" && plan.fork) found.push(...plan.fork.secrets);
  for (const word of words) if (typeof word !== "string" && "parts" in word) found.push(...word.parts);
  return found.filter((item) => item instanceof Secret);
}

/** A plan and every plan within it. */
export function everyPlan(plan: Plan): Plan[] {
  const inner = [
    ...("parts" in plan ? plan.parts : []),
    ...substitutionsOf(plan).map((substitution) => substitution.plan),
  ];
  return [plan, ...inner.flatMap(everyPlan)];
}

/** Hides every secret that the plans hold. */
export function maskerFor(plans: readonly Plan[]): Masker {
  const masker = new Masker();
  for (const secret of plans.flatMap(everyPlan).flatMap(secretsOf)) masker.add(secret);
  return masker;
}
