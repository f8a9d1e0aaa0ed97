import type { Exit } from "../../engine/engine.js";
import { killedBy, SUCCESS } from "../../result/status.js";
import type { Frame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import { runInProcess } from "./in-process.js";

/** Copies stdin to stdout and to each branch and file, at the pace of the slowest. */
export function runTee(frame: Frame, stage: Stage): Promise<Exit> {
  const files = stage.plan.redirects.map(({ fd }) => fd);
  const outputs = [1, ...stage.substitutionFds, ...files];
  return runInProcess(
    frame,
    stage,
    (fd) => fd === 0 || outputs.includes(fd),
    async (ports) => {
      let listening = outputs.map((fd) => ports.writer(fd));
      for await (const chunk of ports.reader(0)) {
        const written = await Promise.all(listening.map(async (writer) => writer.write(chunk)));
        if (!written[0]) return killedBy("SIGPIPE");
        listening = listening.filter((_, index) => written[index]);
      }
      return SUCCESS;
    },
  );
}
