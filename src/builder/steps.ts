import { refuse } from "../base/options.js";
import { isUrl } from "../base/types.js";
import { BARE, command } from "../plan/compose.js";
import type { Plan, Redirect, Tee } from "../plan/plan.js";
import type { Settings } from "../plan/settings.js";
import { commandWords } from "./arguments.js";
import { descriptionOf, partPlan } from "./description.js";
import { fileOutput } from "./targets.js";
import { transformPlan } from "./transforms.js";

/** The plan of a pipeline or transform, or `undefined` if the value is neither. */
export function planOf(value: unknown, defaults: Settings | undefined): Plan | undefined {
  const description = descriptionOf(value);
  return description ? partPlan(description, defaults) : transformPlan(value);
}

export function requirePlan(where: string, value: unknown, defaults: Settings | undefined): Plan {
  return (
    planOf(value, defaults) ??
    refuse(where, value, 'a pipeline, such as cmd("sort"), or a function or stream to use as a stage')
  );
}

/** What follows `.pipe`, `.and` and the like: a program with arguments, a pipeline or a transform. */
export function stepPlan(where: string, step: unknown, args: readonly unknown[], defaults: Settings | undefined): Plan {
  if (typeof step === "string" || isUrl(step) || Array.isArray(step))
    return command(commandWords(where, step, args, defaults));
  const plan = planOf(step, defaults);
  if (!plan)
    refuse(
      where,
      step,
      "a program, a pipeline, a function, a Duplex or a TransformStream (for a Writable, use .stdout())",
    );
  if (args.length > 0)
    throw new TypeError(
      `${where}: arguments can follow only the name of a program. Add them with .args(), or chain another call.`,
    );
  return plan;
}

export function teePlan(outputs: readonly unknown[], defaults: Settings | undefined): Tee {
  if (outputs.length === 0) refuse(".tee()", outputs, "at least one pipeline or { file }");
  const branches: Plan[] = [];
  const redirects: Redirect[] = [];
  for (const [index, output] of outputs.entries()) {
    const where = `.tee(): output ${index + 1}`;
    const branch = planOf(output, defaults);
    if (branch) branches.push(branch);
    else if (typeof output !== "object" || output === null || !("file" in output))
      refuse(where, output, "a pipeline, a transform or { file }");
    // Far above any descriptor that a surrounding pipeline could have set.
    else redirects.push({ fd: 2000 + index, target: fileOutput(where, output) });
  }
  return { ...BARE, kind: "tee", branches, redirects };
}
