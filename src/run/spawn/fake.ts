import { formatSize } from "../../base/units.js";
import type { Exit } from "../../engine/engine.js";
import { ByteLog } from "../../io/byte-log.js";
import { ChunkEncoder } from "../../io/encoding.js";
import { killedBy } from "../../result/status.js";
import { directoryOf } from "../check/paths.js";
import type { Frame } from "../state/frame.js";
import type { FakeProgram } from "../state/interceptor.js";
import type { ResolvedCommand, Stage } from "../state/stage.js";
import { runInProcess } from "./in-process.js";

/** Runs a fake in the place of a program. */
export function runFake(frame: Frame, stage: Stage, fake: FakeProgram, env: ResolvedCommand["env"]): Promise<Exit> {
  const { context } = frame;
  const { inherited, argv } = stage;
  const cwd = inherited.via ? (inherited.cwd ?? ".") : directoryOf(context, inherited);
  const answer = fake({ argv, cwd, env: env ?? { ...process.env }, mask: context.masker.mask });
  return runInProcess(frame, stage, {
    outputs: [1, 2],
    sparesStdin: true,
    async run({ input, outputs: [stdout, stderr] }) {
      const stdin = new ByteLog();
      for await (const chunk of input) {
        stdin.push(chunk);
        if (stdin.length > inherited.outputLimit)
          throw new Error(`a fake reads all its input, and got over ${formatSize(inherited.outputLimit)}`);
      }
      const reply = await answer(stdin.bytes());
      const encoder = new ChunkEncoder(inherited.encoding);
      const written = await stdout?.write(encoder.encode(reply.stdout));
      await stderr?.write(encoder.encode(reply.stderr));
      return written || reply.stdout.length === 0 ? { kind: "exited", code: reply.code } : killedBy("SIGPIPE");
    },
  });
}
