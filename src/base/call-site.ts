import type * as Vm from "node:vm";
import { lazy } from "./lazy.js";
import { requireBuiltin } from "./modules.js";

/** Where the user's code called in. V8 formats the stack only if it is read, which only {@link traceOf} may do. */
export interface CallSite {
  readonly stack?: unknown;
}

/** A stack, innermost frame first. */
export interface StackTrace {
  /** As Node would print them, with source maps applied. */
  readonly lines: readonly string[];
  /** V8's own record, with the positions in the code that really runs. Bun has none. */
  readonly frames: readonly NodeJS.CallSite[] | undefined;
}

/** V8's usual number of frames, and enough to reach from a run to the body that it is in. */
const [FEW_FRAMES, MANY_FRAMES] = [10, 100];

/** While bodies run, a stop has to be able to tell where each run stands. */
export const callSites = { areDeep: false };

/** Under `--frozen-intrinsics`, only another context has an `Error` whose settings can be changed. */
const realm = lazy((): Pick<typeof globalThis, "Error" | "Object"> => {
  if (!Object.isFrozen(Error)) return globalThis;
  return requireBuiltin<typeof Vm>("node:vm").runInNewContext("({ Error, Object })");
});

function capture(limit: number): CallSite {
  const { Error: errors, Object: objects } = realm();
  const { stackTraceLimit } = errors;
  const site = new objects();
  errors.stackTraceLimit = limit + 1;
  // Bun drops the frame of a function that ends with a call, so the caller's could not be named here.
  errors.captureStackTrace(site, capture);
  errors.stackTraceLimit = stackTraceLimit;
  return site;
}

export function callSite(): CallSite {
  return capture(callSites.areDeep ? MANY_FRAMES : FEW_FRAMES);
}

/** For a place so deep in the library that the usual frames may not reach the user's code. */
export function deepCallSite(): CallSite {
  return capture(MANY_FRAMES);
}

const traces = new WeakMap<CallSite, StackTrace>();

export function traceOf(site: CallSite): StackTrace {
  const trace = traces.get(site) ?? read(site);
  traces.set(site, trace);
  return trace;
}

function read(site: CallSite): StackTrace {
  const errors = realm().Error;
  const [own, format] = [errors.prepareStackTrace, Error.prepareStackTrace];
  let frames: NodeJS.CallSite[] | undefined;
  // The script's own formatter is what applies source maps, but it may give anything.
  errors.prepareStackTrace = (error, given) => {
    frames = given;
    const text: unknown = format?.(error, given);
    return typeof text === "string" && /\n\s+at /.test(text) ? text : ["", ...given].join("\n    at ");
  };
  try {
    const lines = String(site.stack).split("\n").slice(1);
    return { lines, frames };
  } finally {
    errors.prepareStackTrace = own;
  }
}

/** Replaces the frames of `error`, which come from the event loop, with the caller's. */
export function pointAt<Failure extends Error>(error: Failure, site: CallSite): Failure {
  error.stack = [`${error.name}: ${error.message}`, ...callerFrames(site)].join("\n");
  return error;
}

/** The user's line, as in "deploy (file:///app/build.js:3:7)". */
export function placeOf(site: CallSite): string {
  return (callerFrames(site)[0] ?? "").replace(/^\s*at (?:async )?/, "");
}

function callerFrames(site: CallSite): string[] {
  // Built-in functions such as `Array.map` have frames with no place.
  const frames = traceOf(site).lines.filter((frame) => !frame.endsWith("(<anonymous>)"));
  // The first frame is always the library's own, so it tells which folder the library is in.
  const home = /([^\s(]*[\\/](?:src|dist)[\\/])/.exec(frames[0] ?? "")?.[1];
  const first = home === undefined ? 0 : frames.findIndex((frame) => !frame.includes(home));
  // Bundled into the caller's own file, the library's frames cannot be told apart, and all are kept.
  const kept = first > 0 && !frames[first]?.includes("node:") ? frames.slice(first) : frames;
  const own = kept.filter((frame) => !/[ (]node:/.test(frame));
  return (own.length > 0 ? own : kept).slice(0, FEW_FRAMES);
}
