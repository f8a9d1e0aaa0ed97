import { lazy } from "../../base/lazy.js";
import type { Exit } from "../../engine/engine.js";
import type { Frame } from "../state/frame.js";
import type { ResolvedCommand, Stage } from "../state/stage.js";
import { withColor } from "../wire/color.js";

import { runProgram, toProgram } from "./program.js";

export const otherStages: () => typeof import("#stages") = lazy(() => require("#stages"));

/** Runs a command as what the check found for it: a fake, a forked function, a remote command or a program. */
export function runCommand(frame: Frame, stage: Stage): Promise<Exit> {
  const { inherited, argv } = stage;
  const { program, env: plain } = stage.resolved as ResolvedCommand;
  const env = withColor(frame, stage, plain);
  if (typeof program === "function") return otherStages().runFake(frame, stage, program, env);
  if (stage.plan.kind === "command" && stage.plan.fork)
    return otherStages().runForked(frame, stage, stage.plan.fork, env);
  if (inherited.via) return otherStages().runRemotely(frame, stage, inherited.via, program);
  return runProgram(frame, stage, toProgram(program, argv.with(0, inherited.argv0 ?? (argv[0] as string)), env));
}
