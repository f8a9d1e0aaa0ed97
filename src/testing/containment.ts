// Ends a translated script with the body that runs it, so that its exit is not the process's and its trap is faked too.

import type { CallSite } from "../base/call-site.js";
import { takeExitCode } from "../engine/owner/exit.js";
import type { Containment, ScriptEnd } from "../run/state/interceptor.js";
import { asCleanUp } from "../run/supervise/script.js";
import { Body } from "../scripting/bodies/body.js";
import { isCleanExit, ScriptError } from "../scripting/script-error.js";

type Outcome<Value> = { readonly value: Value } | { readonly error: unknown };

/** A body that calls `exit(0)` has succeeded, with no value. */
async function outcomeOf<Value>(body: () => Value): Promise<Outcome<Awaited<Value>>> {
  try {
    return { value: await body() };
  } catch (error) {
    return isCleanExit(error) ? { value: undefined as Awaited<Value> } : { error };
  }
}

/** Finishes the scripts that a body has run, and gives their status. `exitCode` is the process's from before the body. */
async function endScripts(
  { endings }: Containment,
  outcome: Outcome<unknown>,
  exitCode: typeof process.exitCode,
): Promise<number> {
  let end: ScriptEnd = { error: "error" in outcome ? outcome.error : undefined, status: takeExitCode(exitCode) };
  for (const finish of endings) end = await asCleanUp(() => finish(end));
  if (end.error !== undefined) throw end.error;
  return end.status;
}

const exitError = (status: number): ScriptError => new ScriptError(`The script exited with code ${status}.`, status);

/** The body's value or error. A script's `exit` with a failure is an error, and the status of its last line is left as it set it. */
export async function runContained<Value>(body: () => Value, containment: Containment): Promise<Awaited<Value>> {
  const before = process.exitCode;
  const outcome = await outcomeOf(body);
  if (containment.endings.length > 0) {
    const status = await endScripts(containment, outcome, before);
    if (status !== 0 && "error" in outcome) throw exitError(status);
    if (status !== 0) process.exitCode = status;
  } else if ("error" in outcome) throw outcome.error;
  return ("value" in outcome ? outcome.value : undefined) as Awaited<Value>;
}

/** Throws what a body throws. A script in it may also end with a status, or leave one in `process.exitCode`. */
export async function runToEnd(body: () => unknown, containment: Containment): Promise<void> {
  const before = process.exitCode;
  const outcome = await outcomeOf(body);
  const status = await endScripts(containment, outcome, before);
  if (status === 0 && "error" in outcome && outcome.error === undefined)
    throw new Error("The body has thrown undefined.");
  if (status !== 0) throw exitError(status);
}

/** Calls `work` as the body that stands in for the whole script. `code` is the user's function, which it calls. */
export function asSandboxBody<Value>(
  name: string,
  code: unknown,
  site: CallSite,
  work: () => Value,
): Promise<Awaited<Value>> {
  return new Body({ name: () => name, code, site, isSandbox: true }).call(work) as Promise<Awaited<Value>>;
}
