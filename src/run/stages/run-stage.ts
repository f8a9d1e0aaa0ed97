import type { Exit } from "../../engine/engine.js";
import type { Verdict } from "../../result/verdict.js";
import type { Prepared, TaskFrame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import { runFake } from "./fake.js";
import { runFunction } from "./function.js";
import { finish } from "./lifecycle.js";
import { runProgram } from "./program.js";
import { runRemotely } from "./remote.js";
import { runTee } from "./tee.js";

/** Runs a stage whose descriptors are all in place. `branches` are those that a tee copies to. */
export function runStage(frame: TaskFrame, stage: Stage, branches: readonly number[]): Promise<Verdict<Stage>> {
  const readersCanLeave = frame.fds.readersCanLeave();
  return start(frame, stage, branches).then((exit) => finish(frame, stage, exit, readersCanLeave()));
}

function start(frame: TaskFrame, stage: Stage, branches: readonly number[]): Promise<Exit> {
  const { plan, around, argv } = stage;
  if (plan.kind === "function") return runFunction(frame, stage, plan);
  if (plan.kind === "tee") return runTee(frame, stage, branches);
  const { program, env } = frame.launch.prepared.get(stage) as Prepared;
  if (typeof program === "function") return runFake(frame, stage, program, env);
  if (around.via) return runRemotely(frame, stage, around.via, program);
  return runProgram(frame, stage, { file: program, argv: argv.with(0, around.argv0 ?? (argv[0] as string)), env });
}
