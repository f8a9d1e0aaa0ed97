import { lazy } from "../base/lazy.js";
import { ignore } from "../base/promise.js";
import { warn } from "../base/warn.js";
import { onProcessEnd } from "../engine/owner/owner.js";
import type { Blame } from "../result/error.js";
import { PipelineError } from "../result/error.js";
import type { Run } from "./run.js";

/** A handle that has been collected can never be asked. */
const abandoned = lazy(() => new FinalizationRegistry<UnheardFailure>((failure) => failure.tell()));

/** Warns of the failure of a started run if nobody asks for its result, at the latest when the script ends. */
export class UnheardFailure {
  readonly #run: Run;
  #blame: Blame | undefined;
  #isOver = false;
  readonly #unhook: () => void;

  constructor(run: Run, handle: object) {
    this.#run = run;
    this.#unhook = run.context.interceptor?.sealed ? ignore : onProcessEnd(() => this.tell());
    run.onError = () => this.dismiss();
    void run.start().then(({ blame }) => {
      this.#blame = blame;
      // A run that the script stopped, through parallel() or a signal of its own, is no news to it.
      const isExpected = blame?.stopCause?.reason === "stop" || blame?.stopCause?.reason === "abort";
      if (!blame || isExpected) this.dismiss();
      else if (!this.#isOver) run.context.reads?.unheardFailures.add(this);
    });
    abandoned().register(handle, this, this);
  }

  /** Somebody has asked for the result, or has said that it does not matter. */
  dismiss(): void {
    if (!this.#isOver) this.#run.context.reads?.unheardFailures.delete(this);
    this.#end();
  }

  #end(): void {
    this.#isOver = true;
    this.#unhook();
    abandoned().unregister(this);
  }

  /** Warns if the run has failed. */
  tell(): void {
    const message = this.#blame ? new PipelineError(this.#blame).message : this.#failedStart();
    if (this.#isOver || !message) return;
    this.#end();
    const fix = "To handle that, call wait() or onExit() on the handle; to ignore it, add .nothrow()";
    warn(
      "UNHEARD_FAILURE",
      `A started run failed, and nobody asked for its result. ${fix}.\n${message}`,
      this.#run.site,
    );
  }

  /** The script may end before the run has had the turn in which it reports. */
  #failedStart(): string | undefined {
    const { stages } = this.#run;
    if (stages.some((stage) => stage.isRunning)) return undefined;
    const { status } = stages.find((stage) => stage.status.kind === "unstarted" && !stage.inherited.nothrow) ?? {};
    return status?.kind === "unstarted" ? status.reason : undefined;
  }
}
