import { AsyncResource } from "node:async_hooks";
import type { CallSite } from "../../base/call-site.js";
import { placeOf } from "../../base/call-site.js";
import { ignore, isThenable } from "../../base/promise.js";
import { isAsyncFunction } from "../../base/types.js";
import { warn } from "../../base/warn.js";
import { descriptionOf } from "../../builder/description.js";
import type { Pipeline } from "../../builder/pipeline.js";
import { callerContext, withCallerContext } from "../../run/state/caller-context.js";
import { report } from "../steps/failures.js";
import { checkUsage, newUsage } from "../usage.js";

/** What `defer()` was given. */
export class DeferredJob {
  /** It is done at once, and so even when the clean-up is cut short. */
  readonly isInstant: boolean;
  readonly #job: Pipeline | (() => unknown);
  readonly #site: CallSite;
  readonly #context = new AsyncResource("pipewright");

  constructor(job: Pipeline | (() => unknown), site: CallSite, isInstant = false) {
    this.#job = job;
    this.#site = site;
    this.isInstant = isInstant;
  }

  get name(): string {
    return typeof this.#job === "function"
      ? `the function that was deferred at ${placeOf(this.#site)}`
      : String(this.#job);
  }

  /** Calls `action` with the fakes and the `within()` of the place where the job was deferred. */
  inContext<Value>(action: () => Value): Value {
    return this.#context.runInAsyncScope(action);
  }

  readonly run = async (): Promise<void> => {
    const [job, usage] = [this.#job, newUsage()];
    await withCallerContext({ ...callerContext(), usage }, async () => await (typeof job === "function" ? job() : job));
    checkUsage(usage, () => "A deferred function");
  };

  /** For a script that will not return to its event loop. */
  runNow(): void {
    const job = this.#job;
    try {
      const value = typeof job === "function" && !isAsyncFunction(job) ? this.inContext(job) : job;
      if (descriptionOf(value)) this.inContext(() => (value as Pipeline).runSync());
      else if (value === job || isThenable(value)) {
        if (isThenable(value)) value.then(ignore, ignore);
        const problem = "A deferred async function cannot finish, because the script is exiting";
        warn(
          "SKIPPED_CLEAN_UP",
          `${problem}. End the script with fail() or return, and not with process.exit().`,
          this.#site,
        );
      }
    } catch (error) {
      report(error);
    }
  }
}
