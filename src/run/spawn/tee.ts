import type { Exit } from "../../engine/engine.js";
import type { Writer } from "../../engine/handles.js";
import { killedBy, SUCCESS } from "../../result/status.js";
import type { Frame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import { runInProcess } from "./in-process.js";

/** Copies stdin to stdout and to each branch and file, at the pace of the slowest. */
export function runTee(frame: Frame, stage: Stage): Promise<Exit> {
  const files = stage.plan.redirects.map(({ fd }) => fd);
  return runInProcess(frame, stage, {
    outputs: [1, ...stage.substitutionFds, ...files],
    async run({ input, outputs }) {
      let listening: readonly Writer[] = outputs;
      for await (const chunk of input) {
        const written = await Promise.all(listening.map(async (writer) => writer.write(chunk)));
        if (!written[0]) return killedBy("SIGPIPE");
        listening = listening.filter((_, index) => written[index]);
      }
      return SUCCESS;
    },
  });
}
