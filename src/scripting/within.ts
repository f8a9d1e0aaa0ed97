import type { CallSite } from "../base/call-site.js";
import { checkFunction, checkOptions } from "../base/options.js";
import { isThenable } from "../base/promise.js";
import type { Path } from "../builder/arguments.js";
import { toPath } from "../builder/arguments.js";
import { descriptionOf } from "../builder/description.js";
import type { Variables, VariablesIn } from "../builder/settings.js";
import { toEnv } from "../builder/settings.js";
import { overlayEnv } from "../plan/settings.js";
import { resolveIn } from "../run/check/paths.js";
import { callerContext, withCallerContext } from "../run/state/caller-context.js";
import { parentAt } from "../run/state/place.js";
import { Service } from "./service.js";
import { checkUsage, newUsage } from "./usage.js";

/** Options of {@link within}. */
export interface WithinOptions<Env = Variables> {
  /** The directory. A relative one nests in that of the call around. */
  readonly cwd?: Path | undefined;
  /** Variables over those of the call around, or over `process.env`. `undefined` removes one. */
  readonly env?: Env | undefined;
}

/**
 * Calls `body`, and gives its value. Every run, `glob().files()` and `which()` that it reaches, now or later, has this
 * directory and these variables. The process is not changed, so calls can run side by side, and `node:fs` is not moved.
 *
 * For a run, the two stand in for those of the process. So `.cleanEnv()` drops the variables, and `.via()` sends neither
 * to the other machine. A translated script has a directory and variables of its own, and warns if it is run inside.
 *
 * @example
 * ```ts
 * import { cmd, within } from "pipewright";
 *
 * await within({ cwd: "src", env: { NODE_ENV: "production" } }, async () => {
 *   console.log(await cmd("ls").text()); // a.js
 * });
 * ```
 */
export function within<Value, Env extends Variables | VariablesIn<Env> = Variables>(
  options: WithinOptions<Env>,
  body: () => Value,
): Value extends PromiseLike<infer Result> ? Promise<Result> : Value;
export function within(options: WithinOptions, body: () => unknown): unknown {
  const { cwd, env = {} } = checkOptions("within()", options, ["cwd", "env"]);
  checkFunction("within()", body);
  const outer = callerContext();
  const directory = cwd === undefined ? undefined : resolveIn(parentAt(outer.place).cwd, toPath("within() cwd", cwd));
  const changes = { ...(directory !== undefined && { PWD: directory }), ...toEnv(env, "within() env") };
  const place = { cwd: directory ?? outer.place?.cwd, env: overlayEnv(outer.place?.env, changes) };
  const usage = newUsage();
  const checked = (value: unknown): unknown => {
    if (!(value instanceof Service)) checkUsage(usage, () => "The body of within()");
    return value;
  };
  return withCallerContext({ ...outer, place, usage }, () => {
    const value = body();
    // A pipeline runs when it is awaited, which has to be in here.
    if (!isThenable(value)) return checked(value);
    const promise = Promise.resolve(value).then(checked);
    carried.set(promise, pipelineSiteOf(value));
    return promise;
  });
}

const carried = new WeakMap<object, CallSite | undefined>();

/** @internal Where a pipeline was built, also if it has been returned through `within()`. */
export const pipelineSiteOf = (value: unknown): CallSite | undefined =>
  descriptionOf(value)?.site ?? carried.get(value as object);
