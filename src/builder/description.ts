import { type CallSite, callSite } from "../base/call-site.js";
import type { Plan } from "../plan/plan.js";
import { type Settings, underlay } from "../plan/settings.js";
import { surroundings } from "../plan/surroundings.js";
import { noteBuilt, noteUsed } from "../run/state/caller-context.js";

/** What a pipeline object holds. */
export interface Description {
  readonly plan: Plan;
  /** From `withDefaults`. They stay apart from the plan until it runs, so that they end up outermost. */
  readonly defaults: Settings | undefined;
  /** Where it was built. `await` calls `then` with no caller on the stack, so that is too late to ask. */
  readonly site: CallSite;
}

const descriptions = new WeakMap<object, Description>();

export function describe(pipeline: object, plan: Plan, defaults: Settings | undefined): void {
  const site = callSite();
  descriptions.set(pipeline, { plan, defaults, site });
  noteBuilt(site);
}

/** `undefined` for anything but a pipeline. */
export function descriptionOf(value: unknown): Description | undefined {
  return descriptions.get(value as object);
}

/** The plan with its defaults in place. Default targets for the `claimed` descriptors give way to a verb that needs them. */
export function withOwnDefaults({ plan, defaults }: Description, claimed: readonly number[] = []): Plan {
  if (!defaults) return plan;
  const io = Object.fromEntries(Object.entries(defaults.io ?? {}).filter(([fd]) => !claimed.includes(Number(fd))));
  return { ...plan, settings: { ...underlay({ ...defaults, io }, plan.settings), explicit: plan.settings } };
}

/** The plan as it is to run now. */
export function wholePlan(description: Description, claimed: readonly number[] = []): Plan {
  noteUsed();
  return surroundings().place(withOwnDefaults(description, claimed));
}

/** The plan as a part of a larger one, which already has `outerDefaults`. */
export function partPlan(
  part: Description,
  outerDefaults: Settings | undefined,
  claimed: readonly number[] = [],
): Plan {
  return part.defaults === outerDefaults ? part.plan : withOwnDefaults(part, claimed);
}
