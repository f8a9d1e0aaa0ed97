import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { orElse } from "../../base/errors.js";
import { STARTING_DIRECTORY, statOf } from "../../base/paths.js";
import type { Exit } from "../../engine/engine.js";
import { ByteLog } from "../../io/byte-log.js";
import type { Sink } from "../../io/sink.js";
import type { Fork } from "../../plan/plan.js";
import { directoryOf } from "../check/paths.js";
import { SharedEntry } from "../state/fd-table.js";
import type { Frame } from "../state/frame.js";
import type { ResolvedCommand, Stage } from "../state/stage.js";
import { outputPipe } from "../wire/capture.js";
import { feed } from "../wire/feed.js";
import { FORKED_PROGRAM } from "./forked-program.js";
import { runProgram } from "./program.js";

/** The script's own flags that decide which modules Node can load. A flag such as --inspect must not be passed on. */
const LOADER_FLAG = /^(?:--(?:import|require|loader|experimental-loader|conditions)|-r|-C)(?:=|$)/;
const FEATURE_FLAG = /^--(?:(?:no-)?(?:experimental-)?(?:strip|transform)-types|no-warnings|enable-source-maps)$/;

function loaderFlags(): string[] {
  return process.execArgv.flatMap((flag, index, all) => {
    const previous = all[index - 1] ?? "";
    if (LOADER_FLAG.test(previous) && !previous.includes("=")) return anchored(previous, flag);
    if (LOADER_FLAG.test(flag)) return flag.replace(/(?<==).*/s, (value) => anchored(flag, value));
    return FEATURE_FLAG.test(flag) ? flag : [];
  });
}

/** The function's own Workers and forks get the flag too, and would resolve a relative path in the stage's directory. */
function anchored(flag: string, value: string): string {
  if (!/^\.\.?[\\/]/.test(value)) return value;
  const path = resolve(STARTING_DIRECTORY, value);
  return /^(?:--require|-r)/.test(flag) ? path : pathToFileURL(path).href;
}

/** Runs a function in a Node process of its own. */
export function runForked(frame: Frame, stage: Stage, fork: Fork, env: ResolvedCommand["env"]): Promise<Exit> {
  const { context, scope, fds } = frame;
  let argsFd = 3;
  while (fds.get(argsFd) || fds.get(argsFd + 1)) argsFd++;
  const thrown = new ByteLog();
  const sink: Sink = { write: (chunk) => void thrown.push(chunk), end: () => undefined };
  fds.set(argsFd, SharedEntry.of(feed(frame, fork.args)));
  fds.set(argsFd + 1, SharedEntry.of(outputPipe(context, { scope, sink, blame: "its error could not be read" })));
  const flags = loaderFlags();
  // Node looks for a package that such a flag names from the directory that it starts in.
  const startIn = flags.length > 0 || process.env.NODE_OPTIONS ? STARTING_DIRECTORY : undefined;
  const isThere = startIn !== undefined && statOf(startIn) !== undefined;
  const directory = isThere ? [directoryOf(context, stage.inherited)] : [];
  const args = [fork.url, fork.exportName, String(argsFd), String(argsFd + 1), ...directory];
  const argv = [process.execPath, ...flags, "-e", FORKED_PROGRAM, "--", ...args];
  return runProgram(frame, stage, { file: process.execPath, argv, env, startIn: isThere ? startIn : undefined }).then(
    (exit) => {
      context.outputs.catchUp(scope);
      const facts: Partial<Error> | undefined = orElse(undefined, () => JSON.parse(String(thrown.bytes())));
      return facts ? { ...exit, status: { kind: "threw", error: rebuildError(facts) } } : exit;
    },
  );
}

function rebuildError({ name, message, stack, ...rest }: Partial<Error>): Error {
  return Object.defineProperties(Object.assign(new Error(message), rest), {
    name: { value: name },
    stack: { value: stack },
  });
}
