import { StartFailure } from "../../engine/start-failure.js";
import type { Failure } from "../../result/verdict.js";
import type { Stage } from "./stage.js";

/** A failed start, with the stage that is blamed for it. */
export class StageFailure extends StartFailure {
  readonly stage: Stage;
  /** The other stages of the pipe run all the same, as they do in a shell after a failed redirection. */
  isolated = false;

  private constructor(stage: Stage, { code, reason, exitCode }: StartFailure) {
    super(code, reason, exitCode);
    this.stage = stage;
  }

  /** Blames `stage` for an error, unless another stage is blamed already. */
  static of(stage: Stage, error: unknown): StageFailure {
    return error instanceof StageFailure ? error : new StageFailure(stage, StartFailure.from(error));
  }

  isolate(): this {
    this.isolated = true;
    return this;
  }
}

/** Whether a failure is a program's own answer, which is all that bash goes on after. */
export const isPlainFailure = ({ stage }: Failure<Stage>): boolean =>
  stage?.status.kind === "exited" || stage?.status.kind === "signaled";
