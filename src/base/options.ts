import { constants } from "node:os";
import { show } from "./show.js";
import { isRecord } from "./types.js";

/** Throws the `TypeError` for a value that is not what `where` needs. */
export function refuse(where: string, value: unknown, expected: string): never {
  throw new TypeError(`${where}: expected ${expected}, but got ${show(value)}.`);
}

/** Checks that `options` is an object with none but the `known` keys. */
export function checkOptions<Options extends object>(
  where: string,
  options: Options,
  known: readonly (keyof Options & string)[],
): Options {
  if (!isRecord(options)) refuse(where, options, `an object with any of ${known.join(", ")}`);
  for (const key of Object.keys(options)) {
    if (!(known as readonly string[]).includes(key)) {
      throw new TypeError(`${where}: unknown option ${show(key)}. The options are ${known.join(", ")}.`);
    }
  }
  return options;
}

export function checkInteger(where: string, value: unknown, least: number, most?: number): number {
  if (Number.isSafeInteger(value) && (value as number) >= least && (value as number) <= (most ?? Infinity)) {
    return value as number;
  }
  return refuse(
    where,
    value,
    `a whole number ${most === undefined ? `of ${least} or more` : `from ${least} to ${most}`}`,
  );
}

/** An optional boolean. */
export function checkFlag(where: string, value: unknown, fallback = false): boolean {
  if (value === undefined) return fallback;
  return typeof value === "boolean" ? value : refuse(where, value, "true or false");
}

export function checkFunction<Callback>(where: string, value: Callback): Callback {
  return typeof value === "function" ? value : refuse(where, value, "a function");
}

export function checkSignal(where: string, value: unknown): NodeJS.Signals {
  if (typeof value === "string" && Object.hasOwn(constants.signals, value)) return value as NodeJS.Signals;
  return refuse(where, value, 'the name of a signal, such as "SIGTERM"');
}

/** The error of a synchronous verb for a part of a plan that it cannot run. */
export function needsEventLoop(verb: string, part: string): TypeError {
  return new TypeError(
    `.${verb}(): ${part} cannot work without the event loop. Leave it out, or await .${verb.replace("Sync", "")}().`,
  );
}
