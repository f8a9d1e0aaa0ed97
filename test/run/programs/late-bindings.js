// In a worker thread: tells which calls koffi has bound when the first run has started, and which it binds after that.
import { closeSync, openSync } from "node:fs";
import { parentPort } from "node:worker_threads";

const bound = [];
const { dlopen } = process;
process.dlopen = (module, ...rest) => {
  dlopen(module, ...rest);
  const koffi = module.exports;
  const load = (path) => {
    const library = koffi.load(path);
    const func = (name, ...types) => bound.push(name) && library.func(name, ...types);
    return { func, symbol: (name) => library.symbol(name) };
  };
  module.exports = Object.create(koffi, { load: { value: load } });
};

const { cmd } = await import("../../../dist/index.js");
const fd = openSync("/dev/null", "r");
const first = cmd("cat").stdin({ fd }).start();
const atStart = bound.splice(0);
await first.wait();
await cmd("cat").input("text").pipe("cat").cwd("/").timeout("1m");
closeSync(fd);
parentPort.postMessage({ atStart, later: bound });
