import { readFileSync } from "node:fs";
import type { CallSite } from "./call-site.js";
import { deepCallSite, placeOf } from "./call-site.js";
import { orElse } from "./errors.js";
import { MASK, stringified } from "./secret.js";
import { warn } from "./warn.js";

/** Warns if `text`, on its way to a program, holds the mask of a secret that the user's code turned into text. */
export function checkForLostSecret(where: string, text: string): void {
  const { site } = stringified;
  if (!site || !text.includes(MASK)) return;
  const use = deepCallSite();
  if (sourceLineOf(use).includes(MASK)) return;
  stringified.site = undefined;
  const message =
    `${where} holds "${MASK}", and the program gets that, not the secret that was turned into text at ${placeOf(site)}. ` +
    // biome-ignore lint/suspicious/noTemplateCurlyInString: this shows the user what to write
    "Pass the secret itself, or build the text with the secret tag, as in secret`Bearer ${token}`.";
  warn("MASKED_SECRET", message, use);
}

/** Stars that the user wrote out are the same string as a mask. Only the line that passes them tells the two apart. */
function sourceLineOf(site: CallSite): string {
  const [, file = "", line] = /\(?((?:file:|\/|\w:\\).*):(\d+):\d+\)?$/.exec(placeOf(site)) ?? [];
  const read = (): string => readFileSync(file.startsWith("file:") ? new URL(file) : file, "utf8");
  return (orElse("", read).split("\n")[Number(line) - 1] ?? "").replace(/\s\/\/.*/, "");
}
