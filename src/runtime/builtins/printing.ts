import { echoed } from "../../builtins/echo.js";
import type { Formatted } from "../../builtins/support/formatter.js";
import { formatBytes } from "../../builtins/support/formatter.js";
import { OPTIONS_OF } from "../../syntax/builtin-options.js";
import { writeFd } from "../output.js";
import { complain, currentShell } from "../shell.js";
import { parseReference, store } from "../store.js";
import { decode, trimNewlines } from "../text.js";
import type { ShellBuiltin } from "./builtin.js";
import { fail, optionsOf, runBuiltin, statusOfStep } from "./builtin.js";
import { formatTime } from "./time-format.js";

const echoBuiltin: ShellBuiltin = (words) => {
  const all = currentShell().options.has("xpg_echo") ? ["-e", ...words] : words;
  return writeFd(1, all[0]?.startsWith("-") ? echoed(all, "bash") : `${all.join(" ")}\n`);
};

function formatLoudly(template: string, values: readonly string[]): Formatted {
  const formatted = formatBytes(template, values, "bash", formatTime);
  for (const complaint of formatted.complaints) complain(`printf: ${complaint}`);
  return formatted;
}

const asValue = (bytes: Buffer): string => decode(bytes).split("\0", 1)[0] as string;

const printfBuiltin: ShellBuiltin = async (words) => {
  const [options, [template, ...values]] = optionsOf(words, OPTIONS_OF.printf);
  const name = options.get("v");
  const variable =
    name === undefined ? undefined : (parseReference(name) ?? fail(`\`${name}': not a valid identifier`, 2));
  const { bytes, status } = formatLoudly(template ?? fail("usage: printf [-v var] format [arguments]", 2), values);
  if (variable) return statusOfStep("printf", () => store(variable, asValue(bytes))) || status;
  return (await writeFd(1, currentShell().batching > 0 ? decode(bytes) : bytes)) || status;
};

export const PRINTING_BUILTINS = { echo: echoBuiltin, printf: printfBuiltin };

/** `echo`, with its options `-n`, `-e` and `-E`. */
export function echo(...words: readonly string[]): Promise<number> {
  return runBuiltin("echo", echoBuiltin, words);
}

/** `printf`. */
export function printf(...words: readonly string[]): Promise<number> {
  return runBuiltin("printf", printfBuiltin, words);
}

/** `$(echo …)`, for words that may be options. */
export function echoText(...words: readonly string[]): string {
  return trimNewlines(decode(echoed(words, "bash")).replaceAll("\0", ""));
}

/** What `printf` would print, as for `printf -v`. */
export function format(template: string, ...values: readonly string[]): string {
  return asValue(formatLoudly(template, values).bytes);
}
