import { orElse } from "../base/errors.js";
import { refuse } from "../base/options.js";
import { quote } from "../base/quote.js";
import { show } from "../base/show.js";
import type { ArgumentSpace } from "../engine/platform/argument-space.js";
import { argumentSpace } from "../engine/platform/argument-space.js";
import { platform } from "../engine/platform/current.js";
import { LONGEST_STRING } from "../engine/platform/platform.js";
import { displayWord } from "../plan/display-word.js";
import type { Command } from "../plan/plan.js";
import { remoteArgv } from "../plan/remote.js";
import { isLate } from "../plan/text.js";
import { changesOf, environmentOf, searchPathOf, textOf } from "../run/check/environment.js";
import { findProgram } from "../run/check/lookup.js";
import { directoryOf } from "../run/check/paths.js";
import { callerContext } from "../run/state/caller-context.js";
import { parentAt } from "../run/state/place.js";
import { createTask } from "../run/state/task.js";

/** Deals `paths` into as few runs as `command` can take after its own arguments. */
export function splitArguments(command: Command, paths: readonly string[]): string[][] {
  const { room, costOf } = spaceLeftBy(command);
  const runs: string[][] = [];
  let left = 0;
  for (const path of paths) {
    const cost = costOf(path);
    if (cost > room)
      throw new TypeError(
        `batches(): ${show(path)} does not fit in a command even alone. Shorten it, the command or its environment.`,
      );
    if (cost > left) {
      runs.push([]);
      left = room;
    }
    runs.at(-1)?.push(path);
    left -= cost;
  }
  return runs;
}

function spaceLeftBy(command: Command): ArgumentSpace {
  const { inherited } = createTask(command);
  const parent = parentAt(callerContext().place);
  const directory = directoryOf(parent, inherited);
  const argv = command.words.flatMap((word) => {
    if (typeof word === "string" || (word.kind === "joined" && !word.parts.some(isLate)))
      return textOf(word, parent, inherited);
    if (word.kind === "substitution") return "/dev/fd/1023";
    return refuse(
      "batches()",
      displayWord(word),
      "no pattern, variable or substitution in the command itself, since its length is not known yet",
    );
  });
  if (inherited.via) {
    // The far side gets the whole command as one string, and the client that as one argument.
    const line = remoteArgv(inherited.via, {
      argv,
      cwd: inherited.cwd,
      env: changesOf(command, parent, inherited),
      cleanEnv: inherited.cleanEnv,
    });
    const { room, costOf } = argumentSpace(line, process.env, undefined);
    const lineRoom = LONGEST_STRING - 1 - Buffer.byteLength(line.at(-1) as string);
    return {
      room: Math.min(room, lineRoom),
      costOf: (path) => (platform.hasCommandLines ? costOf : Buffer.byteLength)(` ${quote(path)}`),
    };
  }
  const env = environmentOf(command, parent, inherited) ?? process.env;
  // A program that is not there yet is left for the run to report.
  const executable = orElse(undefined, () =>
    findProgram(argv[0] as string, { directory, searchPath: searchPathOf(env, parent), env, strict: false }),
  );
  return argumentSpace(argv, env, executable);
}
