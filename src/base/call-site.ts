/** Where the user's code called in. V8 formats the stack only if it is read. */
export interface CallSite {
  readonly stack?: string;
}

export function callSite(): CallSite {
  const site = {};
  Error.captureStackTrace(site, callSite);
  return site;
}

type AnyFunction = (...args: never[]) => unknown;

/** Up to `limit` frames, from the caller of `above` on. */
function capture(above: AnyFunction, limit: number): CallSite {
  const { stackTraceLimit } = Error;
  const site = {};
  Error.stackTraceLimit = limit;
  Error.captureStackTrace(site, above);
  Error.stackTraceLimit = stackTraceLimit;
  return site;
}

/** For a place so deep in the library that V8's usual ten frames may not reach the user's code. */
export function deepCallSite(): CallSite {
  return capture(capture, 50);
}

/** The whole stack of the caller of `above`, innermost first. */
export function allFrames(above: AnyFunction): string[] {
  return String(capture(above, Infinity).stack).split("\n").slice(1);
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
  const frames = String(site.stack)
    .split("\n")
    .slice(1)
    .filter((frame) => !frame.endsWith("(<anonymous>)"));
  // The first frame is always the library's own, so it tells which folder the library is in.
  const home = /([^\s(]*[\\/](?:src|dist)[\\/])/.exec(frames[0] ?? "")?.[1];
  const first = home === undefined ? 0 : frames.findIndex((frame) => !frame.includes(home));
  // Bundled into the caller's own file, the library's frames cannot be told apart, and all are kept.
  const kept = first > 0 && !frames[first]?.includes("node:") ? frames.slice(first) : frames;
  const own = kept.filter((frame) => !/[ (]node:/.test(frame));
  return own.length > 0 ? own : kept;
}
