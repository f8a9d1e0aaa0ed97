import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { isWorkerThread } from "../parent/real-process.js";
import { loadKoffi } from "./koffi.js";

/** A C function that gives a number. */
export type Call = (...values: unknown[]) => number;

/**
 * Turns C prototypes into functions. Each is bound at its first use, which throws if the system lacks it. A worker thread
 * binds them all at once, because koffi aborts the process if the thread is terminated in the middle of binding.
 * `null` stands for the process's own symbols, which are those of glibc and musl alike.
 */
export function bind<Name extends string>(path: string | null, prototypes: Record<Name, string>): Record<Name, Call> {
  const [library, isEager] = [loadKoffi().load(path), isWorkerThread()];
  const calls = {} as Record<Name, Call>;
  for (const key of Object.keys(prototypes) as Name[]) {
    const bindNow = (): Call => {
      // koffi's own parser refuses the `$` that some of Apple's names have.
      const [, result, name, parameters] = /^(.+?) ?([\w$]+)\((.*)\)$/.exec(prototypes[key]) as unknown as Parts;
      calls[key] = library.func(name, result, parameters ? parameters.split(", ") : []);
      return calls[key];
    };
    calls[key] = (...values) => bindNow()(...values);
    if (isEager) orElse(undefined, bindNow);
  }
  return calls;
}

type Parts = [whole: string, result: string, name: string, parameters: string];

/** Calls that are looked for at their first use. They are `null` where koffi cannot be used, or `make` says so. */
export function optional<Calls>(make: () => Calls | null): () => Calls | null {
  return lazy(() => orElse(null, make));
}

/** The error number of the last call. No other call may come between. */
export function errno(): number {
  return loadKoffi().errno();
}
