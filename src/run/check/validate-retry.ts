import { fstatSync } from "node:fs";
import { orElse } from "../../base/errors.js";
import { everyPlan, substitutionsOf } from "../../plan/contents.js";
import type { Plan, Target } from "../../plan/plan.js";
import { singleUseStreams } from "./single-use.js";

/** What surrounds a task that a second try could not have again, if anything. */
export interface Unrepeatable {
  readonly stdin?: string | undefined;
  readonly stdout?: string | undefined;
}

const PIPE = "a pipe";
const INHERITED = "the script's own stdin";

/** Refuses `.retry()` wherever input cannot be replayed or output taken back. `natural` is what is wrong with the stdout that `"capture"` would return to. */
export function validateRetries(plan: Plan, outside: Unrepeatable, natural: string | undefined): void {
  const { io = {}, retry } = plan.settings;
  const redirected = (fd: number): Target | undefined =>
    plan.redirects.findLast((each) => each.fd === fd)?.target ?? io[fd];
  const [input, output] = [redirected(0), redirected(1)];
  // What this task opens itself is opened anew for each of its tries, but only once for tries further in.
  const here = (once: boolean): Unrepeatable => ({
    stdin: input ? inputProblem(input, once) : outside.stdin,
    stdout:
      output?.kind === "capture" || output?.kind === "spool"
        ? natural
        : output
          ? outputProblem(output, once)
          : outside.stdout,
  });
  if (retry) refuseRetry(here(false), plan);
  const forParts = here(true);
  const descend = (inner: Plan, fed: boolean, feeds: boolean): void =>
    validateRetries(
      inner,
      { stdin: fed ? PIPE : forParts.stdin, stdout: feeds ? PIPE : forParts.stdout },
      feeds ? PIPE : natural,
    );
  const parts = "parts" in plan ? plan.parts : [];
  const piped = plan.kind === "pipe";
  for (const [index, part] of parts.entries()) descend(part, piped && index > 0, piped && index < parts.length - 1);
  for (const substitution of substitutionsOf(plan))
    descend(substitution.plan, substitution.direction === "write", substitution.direction === "read");
}

function refuseRetry({ stdin, stdout }: Unrepeatable, plan: Plan): void {
  const stream = everyPlan(plan).some((inner) => singleUseStreams(inner).length > 0) ? "a stream" : undefined;
  if (stdin ?? stream) {
    const fix =
      stdin === INHERITED
        ? 'If it needs no input, add .stdin("null")'
        : "Retry the whole pipeline, with a string, bytes or a file as input";
    throw new TypeError(`.retry(): it reads ${stdin ?? stream}, which cannot be replayed. ${fix}.`);
  }
  if (stdout) {
    throw new TypeError(
      `.retry(): it writes to ${stdout}, where a failed try cannot be taken back. Retry the whole pipeline, and capture its output or send it to a file.`,
    );
  }
}

function inputProblem(target: Target, once: boolean): string | undefined {
  // A terminal or the null device has nothing that a failed try could use up.
  if (target.kind === "inherit") return orElse(true, () => fstatSync(0).isCharacterDevice()) ? undefined : INHERITED;
  if (target.kind === "fd") return "an open descriptor";
  return once && target.kind !== "null" ? "the input of a larger pipeline" : undefined;
}

function outputProblem(target: Target, once: boolean): string | undefined {
  if (target.kind === "file")
    return target.mode === "append" ? "the end of a file" : once ? "the file of a larger pipeline" : undefined;
  // What goes to the screen is shown rather than kept.
  return ["null", "inherit", "copy"].includes(target.kind) ? undefined : "a stream, descriptor or callback";
}
