import type * as Stream from "node:stream";

/**
 * Something that most runs never need, made at its first use. Modules are loaded with `require`, because `start()` is
 * synchronous and cannot wait for `import()`. Name them literally, so that bundlers find them.
 */
export function lazy<Value>(load: () => Value): () => Value {
  let loaded: Value | undefined;
  return () => {
    if (loaded === undefined) loaded = load();
    return loaded;
  };
}

export const nodeStream: () => typeof Stream = lazy(() => require("node:stream"));

export const nodeThreads: () => typeof import("node:worker_threads") = lazy(() => require("node:worker_threads"));
