import { lazy } from "../../base/lazy.js";
import type { BuiltinWork } from "../../builtins/support/io.js";
import type { Exit } from "../../engine/engine.js";
import type { Executable } from "../../engine/platform/platform.js";
import { StartFailure } from "../../engine/start-failure.js";
import { checkNames } from "../check/arguments.js";
import { builtins } from "../check/builtin-choice.js";
import type { Frame } from "../state/frame.js";
import type { BuiltinChoice, ResolvedCommand, Stage } from "../state/stage.js";
import { StageFailure } from "../state/stage-failure.js";
import { withColor } from "../wire/color.js";
import { runProgram, toProgram } from "./program.js";

export const otherStages: () => typeof import("#stages") = lazy(() => require("#stages"));

/** Runs a command as what the check found for it: a built-in, a fake, a forked function, a remote command or a program. */
export function runCommand(frame: Frame, stage: Stage, execute: (frame: Frame) => Promise<unknown>): Promise<Exit> {
  const { inherited, argv } = stage;
  const { program: chosen, env: plain, guard } = stage.resolved as ResolvedCommand;
  if (chosen instanceof StartFailure) throw StageFailure.of(stage, chosen).isolate();
  const program = "orProgram" in chosen ? settleBuiltin(frame, stage, chosen, plain) : chosen;
  if ("job" in program) return builtins().runBuiltin(frame, stage, program.job, execute);
  let env = withColor(frame, stage, plain);
  if (typeof program === "function") return otherStages().runFake(frame, stage, program, env);
  if (guard?.firstInPath.length) env = otherStages().withGuard(guard, env);
  if (stage.plan.kind === "command" && stage.plan.fork)
    return otherStages().runForked(frame, stage, stage.plan.fork, env);
  if (inherited.via) return otherStages().runRemotely(frame, stage, inherited.via, program);
  return runProgram(frame, stage, toProgram(program, argv.with(0, inherited.argv0 ?? (argv[0] as string)), env));
}

function settleBuiltin(
  { context }: Frame,
  { argv, inherited }: Stage,
  { orProgram }: BuiltinChoice,
  env: ResolvedCommand["env"],
): Executable | { readonly job: BuiltinWork } {
  const job = builtins().prepareBuiltin(argv, env ?? process.env);
  const program = typeof job === "function" && !job.yieldsToProgram ? undefined : orProgram();
  if (!program && typeof job === "function") return { job };
  if (!program) throw builtins().refusal(argv[0] as string, job as Error);
  checkNames(context, inherited, argv);
  return program;
}
