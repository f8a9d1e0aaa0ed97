// Ends a translated script with the body that runs it, so that its exit is not the process's and its trap is faked too.

import type { CallSite } from "../base/call-site.js";
import { takeExitCode } from "../engine/owner/exit.js";
import type { Containment, ScriptEnd } from "../run/state/interceptor.js";
import { asCleanUp } from "../run/supervise/script.js";
import { Body } from "../scripting/bodies/body.js";
import { ScriptError } from "../scripting/script-error.js";

/** Finishes the scripts that a body has run. `exitCode` is the process's from before the body. */
export async function endScripts(
  { endings }: Containment,
  error: unknown,
  exitCode: typeof process.exitCode,
): Promise<ScriptEnd> {
  let end: ScriptEnd = { error, status: takeExitCode(exitCode) };
  for (const finish of endings) end = await asCleanUp(() => finish(end));
  return end;
}

/** Whether an error comes from `exit(0)`, with which a script succeeds. */
export const isCleanExit = (error: unknown): boolean =>
  error instanceof ScriptError && error.isSilent && error.exitCode === 0;

export const exitError = (status: number): ScriptError =>
  new ScriptError(`The script exited with code ${status}.`, status);

/** The body's value or error. A script's `exit` with a failure is an error, and the status of its last line is left as it set it. */
export async function runContained<Value>(body: () => Value, containment: Containment): Promise<Awaited<Value>> {
  const before = process.exitCode;
  let outcome: { readonly value: Awaited<Value> } | { readonly error: unknown };
  try {
    outcome = { value: await body() };
  } catch (error) {
    if (isCleanExit(error)) outcome = { value: undefined as Awaited<Value> };
    else if (containment.endings.length === 0) throw error;
    else outcome = { error };
  }
  if (containment.endings.length > 0) {
    const { error, status } = await endScripts(containment, "error" in outcome ? outcome.error : undefined, before);
    if (error !== undefined) throw error;
    if (status !== 0 && "error" in outcome) throw exitError(status);
    if (status !== 0) process.exitCode = status;
  }
  return ("value" in outcome ? outcome.value : undefined) as Awaited<Value>;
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
