import type { Exit, Writer } from "../../engine/engine.js";
import { killedBy, SUCCESS } from "../../result/status.js";
import type { TaskFrame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import { runInProcess } from "./in-process.js";

/** Copies stdin to stdout and to each of `branches`, at the pace of the slowest. */
export function runTee(frame: TaskFrame, stage: Stage, branches: readonly number[]): Promise<Exit> {
  return runInProcess(frame, stage, {
    outputs: [1, ...branches],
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
