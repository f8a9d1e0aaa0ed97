import { basename } from "node:path";
import { show } from "../../base/show.js";
import type { Verdict } from "../../result/verdict.js";
import type { Frame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import type { StageFailure } from "../state/stage-failure.js";
import { runInProcess } from "./in-process.js";
import { finish } from "./lifecycle.js";

/** Ends a stage that cannot start as bash does: with a line on the stage's own stderr, and an exit code. */
export async function complainOfStart(
  frame: Frame,
  { stage, reason, exitCode }: StageFailure,
): Promise<Verdict<Stage>> {
  const { masker } = frame.context;
  const text = masker.mask(reason((value) => show(frame.context.asWritten(value))));
  const exit = await runInProcess(
    frame,
    stage,
    (fd) => fd === 2,
    async (ports) => {
      await ports.writer(2).write(Buffer.from(`${basename(process.argv[1] ?? "script")}: ${text}\n`));
      return { kind: "exited", code: exitCode };
    },
  );
  return finish(frame, stage, exit, false);
}
