// Which tasks take the arguments after "--".
import { withArguments } from "../../builder/arguments.js";
import { descriptionOf } from "../../builder/description.js";
import type { Pipeline } from "../../builder/pipeline.js";
import type { Plan } from "../../plan/plan.js";
import { Service } from "../service.js";
import type { Entry } from "../steps/job-source.js";

type Work = Entry["work"];

const isOneCommand = (plan: Plan | undefined): plan is Extract<Plan, { kind: "command" }> =>
  plan?.kind === "command" && !plan.fork;

/** A function has no use for them if it has no parameter, or picks other parts out of its context. */
function readsArguments(job: (context: never) => unknown): boolean {
  const [, head, picked = ""] = /^([\w\s$]*\(\s*(?:\{([^{}()]*)\}\s*)?\))/.exec(String(job)) ?? [];
  return head === undefined || /\bargs\b|\.\.\./.test(picked) || /\[native code\]|\barguments\b/.test(String(job));
}

export function takesArguments(work: Work): boolean {
  if (typeof work === "function") return readsArguments(work);
  if (work instanceof Service) return "plan" in work.description && isOneCommand(work.description.plan);
  return isOneCommand(descriptionOf(work)?.plan);
}

/** One command gets them at its end, as under npm. */
export function withTaskArguments(work: Work, args: readonly string[]): Work {
  if (args.length === 0 || typeof work === "function" || !takesArguments(work)) return work;
  if (!(work instanceof Service)) return (work as Pipeline).args(args);
  const { description } = work;
  if (!("plan" in description) || !isOneCommand(description.plan)) return work;
  const words = withArguments("tasks()", description.plan.words, args, undefined);
  return new Service({ ...description, plan: { ...description.plan, words } });
}
