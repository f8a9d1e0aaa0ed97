// Which tasks take the arguments after "--".
import { withArguments } from "../../builder/arguments.js";
import { descriptionOf } from "../../builder/description.js";
import type { Pipeline } from "../../builder/pipeline.js";
import type { Plan } from "../../plan/plan.js";
import { Service } from "../service.js";
import { membersOf } from "../steps/job-order.js";
import type { Entry } from "../steps/job-source.js";
import { mayRead } from "./context-use.js";

type Work = Entry["work"];

const isOneCommand = (plan: Plan | undefined): plan is Extract<Plan, { kind: "command" }> =>
  plan?.kind === "command" && !plan.fork;

/** The programs that remove or overwrite whatever files they are given, as a task named "clean" does. */
const DESTRUCTIVE =
  /^(?:\S*[\\/])?(?:rm|rmdir|unlink|shred|truncate|mv|cp|rimraf|premove|del|del-cli|trash|shx|git clean) /;

function isDestructive(work: Work): boolean {
  const plan = descriptionOf(work)?.plan;
  const words = isOneCommand(plan) ? plan.words.filter((word) => typeof word === "string") : [];
  return DESTRUCTIVE.test(`${words.slice(words[0] === "npx" ? 1 : 0).join(" ")} `);
}

/** `clean test -- a.spec.ts` must not remove that file. So such a command gets them only if it is all that is named. */
export function takersOf(named: readonly Entry[]): Entry[] {
  const members = membersOf(named);
  return members.filter(({ work }) => takesArguments(work) && (members.length === 1 || !isDestructive(work)));
}

function takesArguments(work: Work): boolean {
  if (typeof work === "function") return mayRead(work, "args");
  if (work instanceof Service) return "plan" in work.description && isOneCommand(work.description.plan);
  return isOneCommand(descriptionOf(work)?.plan);
}

/** One command gets them at its end, as under npm. */
export function withTaskArguments(work: Work, args: readonly string[]): Work {
  if (args.length === 0 || typeof work === "function") return work;
  if (!(work instanceof Service)) return takesArguments(work) ? (work as Pipeline).args(args) : work;
  const { description } = work;
  if (!("plan" in description) || !isOneCommand(description.plan)) return work;
  const words = withArguments("tasks()", description.plan.words, args, undefined);
  return new Service({ ...description, plan: { ...description.plan, words } });
}
