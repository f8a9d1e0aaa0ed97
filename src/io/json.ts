import { isThenable } from "../base/promise.js";
import { messageOf, show } from "../base/show.js";
import { UnreadableOutput } from "./decoder.js";

/** A validator from any library that implements Standard Schema, such as zod, valibot or arktype. */
export interface Schema<Output = unknown> {
  /** The Standard Schema properties. */
  readonly "~standard": {
    /** Checks a value. */
    readonly validate: (value: unknown) => SchemaOutcome<Output> | Promise<SchemaOutcome<Output>>;
  };
}

/** What a {@link Schema} makes of a value. */
export type SchemaOutcome<Output> =
  | (Readonly<Record<"value", Output>> & Readonly<Partial<Record<"issues", undefined>>>)
  | Readonly<Record<"issues", readonly SchemaIssue[]>>;

/** One thing that a {@link Schema} found wrong. */
export interface SchemaIssue {
  /** What is wrong. */
  readonly message: string;
  /** Where it is, as keys from the root. */
  readonly path?: readonly (PropertyKey | Readonly<Record<"key", PropertyKey>>)[] | undefined;
}

export interface JsonSource {
  readonly schema: Schema | undefined;
  /** The line that the text stands on, if it is one of many. */
  readonly line?: number;
  /** Without it, no part of the text may be shown. */
  readonly mask: ((text: string) => string) | undefined;
}

/** Parses and validates one JSON text. The result is a promise only if the schema is asynchronous. */
export function readJson(text: string, source: JsonSource): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw notJson(source.mask?.(text) ?? text, source, error);
  }
  if (!source.schema) return value;
  const settle = (outcome: SchemaOutcome<unknown>): unknown => {
    if (!outcome.issues) return outcome.value;
    const issues = outcome.issues.slice(0, 5).map((issue) => issueText(issue, value, source));
    const more = outcome.issues.length > 5 ? `; and ${outcome.issues.length - 5} more` : "";
    const where = source.line === undefined ? "" : ` at line ${source.line}`;
    throw new UnreadableOutput(`does not match the schema${where}: ${issues.join("; ")}${more}.`);
  };
  const outcome = source.schema["~standard"].validate(value);
  return isThenable(outcome) ? outcome.then(settle) : settle(outcome);
}

function issueText({ message, path = [] }: SchemaIssue, root: unknown, { mask }: JsonSource): string {
  const keys = path.map((segment) => (typeof segment === "object" ? segment.key : segment));
  const found = keys.reduce<unknown>((value, key) => (value as Record<PropertyKey, unknown> | null)?.[key], root);
  const place = keys.length > 0 ? `${keys.map(String).join(".")}: ` : "";
  // Some libraries quote the value in their message.
  if (!mask)
    return place + (found && typeof found !== "object" && message.includes(String(found)) ? "invalid" : message);
  // Masked before it is escaped or shortened, either of which would disguise a secret.
  const json = JSON.stringify(found, (_, value) => (typeof value === "string" ? mask(value) : value));
  const shown = json === undefined ? "nothing" : show(JSON.parse(json));
  return `${place}${message} (found ${shown})`;
}

function notJson(text: string, { line, mask }: JsonSource, error: unknown): UnreadableOutput {
  if (text.trim() === "") return new UnreadableOutput("is empty, where JSON was expected.");
  const offset = errorOffset(text);
  const start = text.lastIndexOf("\n", offset - 1) + 1;
  const end = text.indexOf("\n", offset);
  const found = text.slice(Math.max(start, offset - 60), end < 0 ? undefined : end);
  const number = line ?? text.slice(0, start).split("\n").length;
  // The engine's message quotes the text, unmasked and with its control characters.
  const reason = messageOf(error).replace(/(?:, (?:\.\.\.)?".*| (?:in JSON )?at position.*)$/s, "");
  const hint = adviceFor(text, line, reason);
  if (!mask) return new UnreadableOutput(`is not JSON at line ${number}, column ${offset - start + 1}.${hint}`);
  return new UnreadableOutput(`is not JSON at line ${number} (${reason}): found ${show(found)}.${hint}`);
}

function adviceFor(text: string, line: number | undefined, reason: string): string {
  if (line === undefined) return /after JSON/.test(reason) ? " For one value a line, use .jsonLines()." : "";
  if (text.includes("\r")) return ' Its lines end in a lone CR: read them with .lines({ separator: "\\r" }).';
  return line === 1 && /^\s*[[{]\s*$/.test(text) ? " For one value over several lines, use .json()." : "";
}

/** Where `text` stops being JSON. V8 often does not say, so this looks for the shortest prefix that fails before its end. */
function errorOffset(text: string): number {
  const isSoundSoFar = (length: number): boolean => {
    try {
      JSON.parse(text.slice(0, length));
      return true;
    } catch (error) {
      const message = messageOf(error);
      return /^Unexpected end/.test(message) || Number(/at position (\d+)/.exec(message)?.[1]) >= length;
    }
  };
  let [sound, broken] = [0, text.trimEnd().length];
  while (broken - sound > 1) {
    const middle = (sound + broken) >> 1;
    if (isSoundSoFar(middle)) sound = middle;
    else broken = middle;
  }
  return sound;
}
