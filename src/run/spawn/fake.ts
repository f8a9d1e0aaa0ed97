import { delimiter } from "node:path";
import { formatSize } from "../../base/units.js";
import type { Exit } from "../../engine/engine.js";
import type { Environment } from "../../engine/platform/platform.js";
import { mergeVariables } from "../../engine/platform/variables.js";
import { ByteLog } from "../../io/byte-log.js";
import { ChunkEncoder } from "../../io/encoding.js";
import { killedBy } from "../../result/status.js";
import { variableOf } from "../check/environment.js";
import { DEFAULT_PATH } from "../check/lookup.js";
import { directoryOf } from "../check/paths.js";
import type { Frame } from "../state/frame.js";
import type { FakeProgram } from "../state/interceptor.js";
import { OPEN_INPUTS } from "../state/interceptor.js";
import type { ResolvedCommand, Stage } from "../state/stage.js";
import { runInProcess } from "./in-process.js";

/** Runs a fake in the place of a program. */
export function runFake(frame: Frame, stage: Stage, fake: FakeProgram, env: ResolvedCommand["env"]): Promise<Exit> {
  const { context } = frame;
  const { inherited, argv } = stage;
  const cwd = inherited.via ? (inherited.cwd ?? ".") : directoryOf(context, inherited);
  const answer = fake({
    argv,
    cwd,
    env: env ?? { ...process.env },
    accept: inherited.accept,
    mask: context.masker.mask,
  });
  return runInProcess(
    frame,
    stage,
    (fd) => fd <= 2,
    async (ports) => {
      const [stdout, stderr] = [ports.writer(1), ports.writer(2)];
      const stdin = new ByteLog();
      // The script's own stdin is left unread.
      const isSpared = ports.get(0)?.traits.borrowed && ports.get(0)?.fd === 0;
      for await (const chunk of isSpared ? [] : ports.reader(0)) {
        stdin.push(chunk);
        if (stdin.length > inherited.outputLimit)
          throw new Error(`a fake reads all its input, and got over ${formatSize(inherited.outputLimit)}`);
      }
      const reply = await answer(stdin.bytes());
      const encoder = new ChunkEncoder(inherited.encoding);
      const written = await stdout.write(encoder.encode(reply.stdout));
      await stderr.write(encoder.encode(reply.stderr));
      return written || reply.stdout.length === 0 ? { kind: "exited", code: reply.code } : killedBy("SIGPIPE");
    },
  );
}

/** A real program's environment, in which it finds the stand-ins of a test. */
export function withGuard(
  { firstInPath, variables = {} }: NonNullable<ResolvedCommand["guard"]>,
  env: Environment = process.env,
): Environment {
  const path = [...firstInPath, variableOf(env, "PATH") ?? DEFAULT_PATH].join(delimiter);
  const inputs = [variables[OPEN_INPUTS], env[OPEN_INPUTS]].join(" ");
  const open = OPEN_INPUTS in variables ? { [OPEN_INPUTS]: inputs } : {};
  return mergeVariables([...Object.entries({ ...env, ...variables, ...open }), ["PATH", path]]);
}
