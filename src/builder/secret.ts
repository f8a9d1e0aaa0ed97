import { knownSecrets } from "../base/known-secrets.js";
import { checkForLostSecret } from "../base/lost-secret.js";
import { Secret } from "../base/secret.js";
import { display } from "../run/state/display.js";

/**
 * A secret made of text and other secrets. The program gets all of it, and only the secrets are hidden.
 * If no value is a secret, every value is hidden; with no values, the text is.
 */
export function secret(literals: TemplateStringsArray, ...values: readonly (Secret | string | number)[]): Secret;
/**
 * Marks a string that must reach the program but no log: it is `***` in messages, `argv`, stderr and `String(pipeline)`.
 *
 * @example
 * ```ts
 * import { cmd, secret } from "pipewright";
 *
 * const token = secret("hunter2");
 * console.log(String(cmd("curl", "-H", secret`Bearer ${token}`))); // curl -H 'Bearer '***
 * ```
 */
export function secret(value: string): Secret;
export function secret(value: unknown, ...values: readonly unknown[]): Secret {
  if (Array.isArray(value) && "raw" in value) return fromTemplate(value, values);
  if (typeof value !== "string") throw new TypeError(`secret(): expected a string, but got ${kindOf(value)}.`);
  return registered(value);
}

/** A value is not shown even when it is wrong. */
function kindOf(value: unknown): string {
  return value === undefined || value === null ? String(value) : `a ${typeof value}`;
}

function fromTemplate(literals: readonly (string | undefined)[], values: readonly unknown[]): Secret {
  if (literals.includes(undefined)) throw new TypeError("secret`…`: a backslash starts no valid escape. Double it.");
  if (values.length === 0) return registered(literals[0] as string);
  const hidesAll = !values.some((value) => value instanceof Secret);
  const pieces = [literals[0] as string];
  for (const [index, value] of values.entries()) {
    if (!(value instanceof Secret) && typeof value !== "string" && !Number.isFinite(value))
      throw new TypeError(`secret\`…\`: value ${index + 1} is ${kindOf(value)}. Pass a secret, a string or a number.`);
    if (typeof value === "string") checkForLostSecret(`secret\`…\`: value ${index + 1}`, value);
    const [first, ...rest] =
      value instanceof Secret ? Secret.piecesOf(value) : hidesAll ? ["", String(value), ""] : [String(value)];
    pieces.push(`${pieces.pop()}${first}`, ...rest);
    pieces.push(`${pieces.pop()}${literals[index + 1]}`);
  }
  return registered(pieces);
}

function registered(pieces: string | readonly string[]): Secret {
  const made = new Secret(pieces);
  for (const value of Secret.hiddenIn(made))
    if (knownSecrets.add(value) && process.env.GITHUB_ACTIONS) display().announceSecret(value);
  return made;
}
