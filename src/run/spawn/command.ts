import type { Exit } from "../../engine/engine.js";
import type { Frame } from "../state/frame.js";
import type { ResolvedCommand, Stage } from "../state/stage.js";
import { runFake } from "./fake.js";
import { runProgram } from "./program.js";
import { runRemotely } from "./remote.js";

/** Runs a command as what the check found for it: a fake, a remote command or a program. */
export function runCommand(frame: Frame, stage: Stage): Promise<Exit> {
  const { inherited, argv } = stage;
  const { program, env } = stage.resolved as ResolvedCommand;
  if (typeof program === "function") return runFake(frame, stage, program, env);
  if (inherited.via) return runRemotely(frame, stage, inherited.via, program);
  return runProgram(frame, stage, { file: program, argv: argv.with(0, inherited.argv0 ?? (argv[0] as string)), env });
}
