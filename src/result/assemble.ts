import { inspect } from "node:util";
import { show } from "../base/show.js";
import { trimLineEnds } from "../base/text.js";
import { isError } from "../base/types.js";
import type { Result, StageResult } from "./result.js";
import type { Status } from "./status.js";
import { rowsOf } from "./table.js";

/** How a run turns its bytes into text, and hides its secrets. */
export interface Presentation {
  decode(bytes: Buffer): string;
  mask(text: string): string;
}

/** Larger output is decoded only if it is read: it may be binary, or too long for a string. */
const DECODED_AT_ONCE = 65_536;

/** Sets the text of an output and, out of sight of logs, its bytes. */
function withOutput<Holder extends object>(
  holder: Holder,
  name: "stdout" | "stderr",
  bytes: Buffer,
  { decode }: Pick<Presentation, "decode">,
): Holder {
  let text: string | undefined;
  if (bytes.length > DECODED_AT_ONCE) Object.defineProperty(holder, name, { get: () => (text ??= decode(bytes)) });
  else if (bytes.length > 0) Object.assign(holder, { [name]: decode(bytes) });
  return Object.defineProperty(holder, `${name}Bytes`, { value: bytes });
}

/** Makes the plain-data {@link StageResult}. */
export function assembleStage(facts: Omit<StageResult, "stderr">, presentation: Presentation): StageResult {
  const { argv, label, cwd, pid, status, ok, cpu, stderrBytes, stderrTruncated, durationMs, nested } = facts;
  const stage = {
    argv,
    ...(label !== undefined && { label }),
    cwd,
    pid,
    ...(facts.builtin && { builtin: true }),
    status: status.kind === "threw" ? printableThrow(status, presentation) : status,
    ok,
    stderr: "",
    stderrTruncated,
    durationMs,
    ...(cpu && { cpu }),
    nested,
  };
  // The bytes are masked already, but only where a secret was written in UTF-8.
  const decode = (bytes: Buffer): string => presentation.mask(presentation.decode(bytes));
  return withOutput(stage, "stderr", stderrBytes, { decode }) as StageResult;
}

/** Makes the plain-data {@link Result}. `stdout` holds the real output; only its printed forms are masked. */
export function assembleResult(
  facts: Omit<Result, "stdout" | "stderr" | "output" | "stage" | "toString">,
  presentation: Presentation,
  output: (result: Result) => string,
): Result {
  const { ok, exitCode, stdoutBytes, ...rest } = facts;
  const result = withOutput({ ok, exitCode, stdout: "", ...rest }, "stdout", stdoutBytes, presentation);
  const printed = (describe: typeof maskedError): object => ({
    ...result,
    stdout: presentation.mask(result.stdout),
    ...("error" in result && { error: describe(result.error, presentation) }),
  });
  return Object.defineProperties(result, {
    stage: { value: (label: string) => findStage(result.stages, label) },
    stderr: { get: () => rowsOf(result.stages).reduce((text, { stage }) => text + stage.stderr, "") },
    output: { get: () => output(result as Result) },
    toString: { value: () => trimLineEnds(presentation.mask(result.stdout)) },
    toJSON: { value: () => printed(errorText) },
    [inspect.custom]: { value: (depth: number, options: object) => printResult(printed(maskedError), depth, options) },
  }) as Result;
}

/** `console.log` stops two levels down, which would show each status as `[Object]`. */
function printResult(fields: object, depth: number | null, options: object): string {
  return inspect(fields, { ...options, depth: depth === null ? null : depth + 4 });
}

/** The one stage with this label. */
export function findStage<Stage extends { readonly label?: string | undefined }>(
  stages: readonly Stage[],
  label: string,
): Stage {
  const [found, another] = stages.filter((stage) => stage.label !== undefined && stage.label === label);
  if (found && !another) return found;
  if (found) throw new TypeError(`stage(): several stages are labelled ${show(label)}. Give each its own with .as().`);
  const labels = stages.flatMap((stage) => (stage.label === undefined ? [] : [show(stage.label)]));
  const known = labels.length > 0 ? `The labels are ${labels.join(", ")}.` : "Label one with .as().";
  throw new TypeError(`stage(): no stage is labelled ${show(label)}. ${known}`);
}

/** The error itself, or its masked text if printing it would show a secret. */
export function maskedError(error: unknown, { mask }: Pick<Presentation, "mask">): unknown {
  const printed = inspect(error, { depth: 8 });
  return mask(printed) === printed ? error : mask(printed);
}

function errorText(error: unknown, { mask }: Pick<Presentation, "mask">): string {
  return mask(isError(error) ? String(error) : inspect(error));
}

function printableThrow({ kind, error }: Status & { kind: "threw" }, presentation: Presentation): Status {
  return Object.defineProperties(
    { kind, error },
    {
      toJSON: { value: () => ({ kind, error: errorText(error, presentation) }) },
      [inspect.custom]: { value: () => ({ kind, error: maskedError(error, presentation) }) },
    },
  );
}
