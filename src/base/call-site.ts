/** Where the user's code called in. V8 formats the stack only if it is read. */
export interface CallSite {
  readonly stack?: string;
}

export function callSite(): CallSite {
  const site = {};
  Error.captureStackTrace(site, callSite);
  return site;
}

/** Replaces the frames of `error`, which come from the event loop, with the caller's. */
export function pointAt<Failure extends Error>(error: Failure, site: CallSite): Failure {
  const frames = String(site.stack).split("\n").slice(1);
  // The first frame is always the library's own, so it tells which folder the library is in.
  const home = /([^\s(]*[\\/](?:src|dist)[\\/])/.exec(frames[0] ?? "")?.[1];
  const first = home === undefined ? 0 : frames.findIndex((frame) => !frame.includes(home));
  // Bundled into the caller's own file, the library's frames cannot be told apart, and all are kept.
  const kept = first > 0 && !frames[first]?.includes("node:") ? frames.slice(first) : frames;
  const own = kept.filter((frame) => !/[ (]node:/.test(frame));
  error.stack = [`${error.name}: ${error.message}`, ...(own.length > 0 ? own : kept)].join("\n");
  return error;
}
