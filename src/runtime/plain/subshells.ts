// Subshells for an idiomatic module. Its code runs in turn, so a subshell only has to put the process back afterwards.

import { orElse } from "../../base/errors.js";
import { mask } from "../../base/masker.js";
import { PipelineError } from "../../result/error.js";
import { isStopError } from "../../run/state/lifetime.js";
import { isCleanExit, ScriptError } from "../../scripting/script-error.js";
import { trimNewlines } from "../text.js";
import { folderStack } from "./folders.js";

async function restoring<Value>(body: () => Value): Promise<Awaited<Value>> {
  const [cwd, env, folders] = [orElse(".", () => process.cwd()), { ...process.env }, [...folderStack]];
  try {
    return await body();
  } finally {
    // The subshell may have removed it.
    orElse(undefined, () => process.chdir(cwd));
    for (const name of Object.keys(process.env)) if (!Object.hasOwn(env, name)) delete process.env[name];
    for (const [name, value] of Object.entries(env)) if (process.env[name] !== value) process.env[name] = value;
    folderStack.splice(0, folderStack.length, ...folders);
  }
}

/** The status of a subshell that an error has ended. A stop, and whatever bash would not have met, is thrown on. */
function statusAt(error: unknown): number {
  if (error instanceof ScriptError) {
    if (!error.isSilent) console.error(mask(error.message));
    return error.exitCode;
  }
  const isPlain = error instanceof PipelineError && !isStopError(error) && error.stage.status.kind !== "unstarted";
  if (!isPlain) throw error;
  return error.exitCode;
}

/** `( … )`: runs code, and then puts back the directory and the environment. `exit(0)` ends only that code. */
export async function inSubshell(body: () => unknown): Promise<void> {
  await restoring(body).catch((error) => {
    if (!isCleanExit(error)) throw error;
  });
}

/** Like {@link inSubshell}, but a failure ends only that code too. Gives its status. */
export function subshellStatus(body: () => unknown): Promise<number> {
  return restoring(body).then(() => 0, statusAt);
}

/** `$( … )` around code that gives its text. After a failure it gives what was printed, or with `throws` throws it on. */
export function subshellOutput(
  body: () => string | Promise<string>,
  options: {
    /** The failure counts, as in `name=$( … )` under `set -e`. */
    readonly throws?: boolean;
  } = {},
): Promise<string> {
  return restoring(body).catch((error) => {
    if (options.throws && !isCleanExit(error)) throw error;
    statusAt(error);
    return error instanceof PipelineError ? trimNewlines(error.result.stdout) : "";
  });
}
