import { deferred } from "../../base/promise.js";
import type { Exit } from "../../engine/engine.js";
import { Copy } from "../../io/copy.js";
import { markSpent, openSource } from "../../io/source.js";
import type { FunctionStage } from "../../plan/plan.js";
import { killedBy, SUCCESS } from "../../result/status.js";
import type { Frame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import { runInProcess } from "./in-process.js";

/** A generator cannot be killed, so one that is stuck in an `await` is left behind after this long. */
const CLEAN_UP_TIME = 250;

/** Runs the caller's function between two pipes. */
export async function runFunction(frame: Frame, stage: Stage, { body, singleUse }: FunctionStage): Promise<Exit> {
  const { context, scope } = frame;
  const { encoding, outputLimit: longestLine } = stage.inherited;
  let copy: Copy | undefined;
  let [idle, complete] = [false, false];
  const exit = await runInProcess(
    frame,
    stage,
    (fd) => fd <= 1,
    async (ports) => {
      const [input, output, { signal }] = [ports.reader(0), ports.writer(1), ports];
      if (context.interceptor?.dry) return SUCCESS;
      if (singleUse) markSpent(singleUse);
      copy = new Copy(openSource(body(input, { signal, encoding, longestLine, lentInput: input.lent })), output, {
        encoding,
      });
      complete = await copy.done.finally(() => {
        idle = !signal.aborted;
      });
      return complete ? SUCCESS : killedBy("SIGPIPE");
    },
  );
  if (!copy || complete) return exit;
  // Its `finally` blocks belong to the run. Paused at a `yield`, it gets as long as a process would.
  const timeUp = deferred();
  context.timer(
    scope,
    idle ? stage.stopWith.killAfter : Math.min(CLEAN_UP_TIME, stage.stopWith.killAfter),
    timeUp.resolve,
  );
  await Promise.race([copy.cancel(), timeUp.promise]);
  return exit;
}
