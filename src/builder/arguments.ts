import { fileURLToPath } from "node:url";
import { checkForLostSecret } from "../base/lost-secret.js";
import { refuse } from "../base/options.js";
import { Secret } from "../base/secret.js";
import { show } from "../base/show.js";
import { isPromise, isRecord, isUrl } from "../base/types.js";
import type { Word } from "../plan/plan.js";
import type { Settings } from "../plan/settings.js";
import { surroundings } from "../plan/surroundings.js";
import { descriptionOf } from "./description.js";

/** An argument that is worked out when its stage starts. Made by {@link glob}, {@link readFrom} and {@link writeTo}. */
export class Expansion {
  readonly #toWord: (defaults: Settings | undefined) => Word;

  /** @internal */
  constructor(toWord: (defaults: Settings | undefined) => Word) {
    this.#toWord = toWord;
  }

  /** @internal */
  static toWord(expansion: Expansion, defaults: Settings | undefined): Word {
    return expansion.#toWord(defaults);
  }
}

/** A path, or a `file:` URL. */
export type Path = string | URL;

type AwaitItFirst = "A pipeline or promise is no argument. For its output, pass: await it.text()";

/** No value has this type. Of all that an argument can be it looks most like a promise, so the compiler prints its advice. */
export interface NotAwaited {
  /** @hidden */
  readonly then: AwaitItFirst;
  /** @hidden */
  readonly catch: AwaitItFirst;
  /** @hidden */
  readonly finally: AwaitItFirst;
  /** @hidden */
  readonly [Symbol.toStringTag]?: string;
}

/** What can be passed to a program. Arrays are spread; nothing is ever split, expanded or parsed. */
export type Arg = string | number | bigint | URL | Secret | Expansion | readonly Arg[] | NotAwaited;

/** A program, or a whole command in an array. A template is such an array too, and is told apart by `raw`. */
export type Program =
  | Path
  | (readonly string[] & {
      /** @hidden */ readonly raw?: 'This is no template tag. Write sh`git status`, or cmd("git", "status")';
    });

/** Throws unless the operating system can carry this string unchanged. */
export function checkText(where: string, text: string, shown = (): string => show(text)): string {
  if (text.includes("\0")) {
    throw new TypeError(
      `${where}: ${shown()} holds a NUL byte, which ends a string for the system. Pass such data with .input().`,
    );
  }
  if (!text.isWellFormed() && !(surroundings().hasRawBytes && !/(?![\udc80-\udcff])\p{Cs}/u.test(text))) {
    throw new TypeError(
      `${where}: ${shown()} holds half of a surrogate pair, which has no UTF-8 form. Mend it with .toWellFormed().`,
    );
  }
  return text;
}

export function toPath(where: string, value: unknown): string {
  return isUrl(value) || (typeof value === "string" && value !== "")
    ? (toPart(where, value) as string)
    : refuse(where, value, "a path or a file: URL");
}

/** A value that becomes exactly one string. */
export function toPart(where: string, value: unknown): string | Secret {
  if (typeof value === "string") {
    checkForLostSecret(where, value);
    return checkText(where, value);
  }
  if (typeof value === "bigint" || Number.isFinite(value)) return String(value);
  if (isUrl(value) && value.protocol === "file:") return checkText(where, fileURLToPath(value.href));
  if (!(value instanceof Secret)) throw new TypeError(`${where} is ${misfit(value)}`);
  checkForLostSecret(where, Secret.reveal(value));
  checkText(where, Secret.reveal(value), () => "the secret");
  return value;
}

function misfit(value: unknown): string {
  if (value === undefined || value === null || typeof value === "boolean") {
    return `${value}. Pass a string; to leave an argument out, use an array, as in flag ? ["-v"] : [].`;
  }
  if (typeof value === "number") return `${value}. Pass a finite number or a string.`;
  if (descriptionOf(value))
    return "a pipeline. For its output pass outputOf(it) or await it.text(); for a path to it, readFrom(it).";
  if (isRecord(value) && "stdoutBytes" in value) return "a Result. For its output, pass String(it), or use .text().";
  if (isPromise(value)) return "a Promise. Await it first.";
  if (isUrl(value)) return `a ${value.protocol} URL. Only file: URLs are converted; pass url.href.`;
  if (Array.isArray(value)) return "an array, where one value is needed. Join it, or let it stand alone and unquoted.";
  if (value instanceof Expansion) return "a glob or substitution, which has to be an argument of its own.";
  return `${show(value)}. Pass a string, number, bigint, file: URL or secret(), or an array of those.`;
}

/** Adds the words of one argument to `words`. */
export function addWords(
  words: Word[],
  where: string,
  value: unknown,
  defaults: Settings | undefined,
  depth = 0,
): Word[] {
  if (Array.isArray(value)) {
    if (depth > 32) throw new TypeError(`${where.split("[", 1)[0]} is an array that holds itself. Pass a flat array.`);
    for (let index = 0; index < value.length; index++)
      addWords(words, `${where}[${index}]`, value[index], defaults, depth + 1);
  } else if (value instanceof Expansion) {
    words.push(Expansion.toWord(value, defaults));
  } else {
    const part = toPart(where, value);
    words.push(typeof part === "string" ? part : { kind: "joined", parts: [part] });
  }
  return words;
}

/** `words` followed by those of `args`. */
export function withArguments(
  where: string,
  words: readonly Word[],
  args: readonly unknown[],
  defaults: Settings | undefined,
): Word[] {
  return args.reduce<Word[]>(
    (all, value, index) => addWords(all, `${where}: argument ${index + 1}`, value, defaults),
    [...words],
  );
}

/** The words of a whole command. */
export function commandWords(
  where: string,
  program: unknown,
  args: readonly unknown[],
  defaults: Settings | undefined,
): Word[] {
  if (Array.isArray(program)) {
    if ("raw" in program) throw new TypeError(`${where}: the program is an array. For a template, use sh\`…\`.`);
    if (program.length === 0) refuse(where, program, 'a program and its arguments, such as ["git", "status"]');
    return commandWords(where, toPath(`${where}: the program`, program[0]), [...program.slice(1), ...args], defaults);
  }
  const name = toPath(`${where}: the program`, program);
  return withArguments(`${where.slice(0, -1)}${JSON.stringify(name)})`, [name], args, defaults);
}
