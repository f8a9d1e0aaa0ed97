// What the tests of the engine share.

import { execFileSync } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { afterEach, onTestFinished } from "vitest";
import { COMPILED } from "../support/compiled-source.js";
import { event, scratch } from "../support/fixtures.js";

export const failing = (code) => () => {
  throw Object.assign(new Error(code), { code });
};

/** An object whose methods only log their calls. */
export const logging = (log, ...names) =>
  Object.fromEntries(names.map((name) => [name, (...given) => void log.push([name, ...given].join(" ").trim())]));

/** A listener for a reader, which logs each chunk and the end. */
export function listener(more?) {
  const [log, ended] = [[], event()];
  const end = (error) => ended.fire(log.push(error ? `end ${error.code ?? error}` : "end"));
  return { log, ended: ended.happened, data: (chunk) => log.push(String(chunk)), end, ...more };
}

export const closeAll = ({ read, write, retire }) => [read.release(), write.release(), retire()];

export function newFifo() {
  const path = scratch().at("fifo");
  execFileSync("mkfifo", [path]);
  return path;
}

const toClose = [];

/** A descriptor that lasts as long as the test. */
export function openForTest(path, flags: string | number = "r") {
  toClose.push(openSync(path, flags));
  return toClose.at(-1);
}

// Unlike `onTestFinished`, this comes before the check for leaks.
afterEach(() => {
  for (const fd of toClose.splice(0)) closeSync(fd);
});

/** Timers for `freshEngine` that never fire by themselves. `timers` has those that are pending, and `fire` ends the first of them. */
export function manualTimers() {
  const timers = [];
  class Timer {
    keepsAlive = true;
    constructor(wait, action) {
      timers.push(Object.assign(this, { wait, action }));
    }
    keepAlive = (keepsAlive) => Object.assign(this, { keepsAlive });
    cancel = () => void (timers.includes(this) && timers.splice(timers.indexOf(this), 1));
  }
  const setImmediate = (action, value) => new Timer("now", () => action(value));
  return {
    timers,
    replaced: { "../base/timer": { Timer, setImmediate, clearImmediate: (timer) => timer?.cancel() } },
    waits: () => timers.map(({ wait }) => wait),
    fire: () => void timers.shift().action(),
  };
}

const require = createRequire(import.meta.url);

/**
 * Gives a function that loads modules of `src/engine` anew for this test, so that they remember nothing of the system.
 * They see the exports in `replaced`, which is keyed by module, in place of the real ones.
 */
export function freshEngine(replaced = {}) {
  const pathOf = (name) => join(COMPILED, "src/engine", `${name}.js`);
  const isOwn = (path) =>
    path.startsWith(join(COMPILED, "src/engine/")) || Object.keys(replaced).map(pathOf).includes(path);
  const forget = () => {
    const entries = Object.entries(require.cache).filter(([path]) => isOwn(path));
    for (const [path] of entries) delete require.cache[path];
    return Object.fromEntries(entries);
  };
  const originals = forget();
  onTestFinished(() => {
    forget();
    Object.assign(require.cache, originals);
  });
  const load = (name) => require(pathOf(name));
  for (const [name, exports] of Object.entries<object>(replaced)) {
    const real = load(name);
    require.cache[pathOf(name)].exports = { ...real, ...exports };
  }
  return load;
}
