import { formatSize } from "../../base/units.js";
import type { Exit } from "../../engine/engine.js";
import { ByteLog } from "../../io/byte-log.js";
import { ChunkEncoder } from "../../io/encoding.js";
import { killedBy } from "../../result/status.js";
import { directoryOf } from "../start/paths.js";
import type { Prepared, TaskFrame } from "../state/frame.js";
import type { FakeProgram } from "../state/interceptor.js";
import type { Stage } from "../state/stage.js";
import { runInProcess } from "./in-process.js";

/** Runs a fake in the place of a program. */
export function runFake(frame: TaskFrame, stage: Stage, fake: FakeProgram, env: Prepared["env"]): Promise<Exit> {
  const { run } = frame;
  const { around, argv } = stage;
  const cwd = around.via ? (around.cwd ?? ".") : directoryOf(run, around);
  const answer = fake({ argv, cwd, env: env ?? { ...process.env }, mask: run.masker.mask });
  return runInProcess(frame, stage, {
    outputs: [1, 2],
    sparesStdin: true,
    async run({ input, outputs: [stdout, stderr] }) {
      const stdin = new ByteLog();
      for await (const chunk of input) {
        stdin.push(chunk);
        if (stdin.length > around.outputLimit)
          throw new Error(`a fake reads all its input, and got over ${formatSize(around.outputLimit)}`);
      }
      const reply = await answer(stdin.bytes());
      const encoder = new ChunkEncoder(around.encoding);
      const written = await stdout?.write(encoder.encode(reply.stdout));
      await stderr?.write(encoder.encode(reply.stderr));
      return written || reply.stdout.length === 0 ? { kind: "exited", code: reply.code } : killedBy("SIGPIPE");
    },
  });
}
