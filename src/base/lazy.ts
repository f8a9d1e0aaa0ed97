import type * as Stream from "node:stream";
import { requireBuiltin } from "./modules.js";

/**
 * Something that most runs never need, made at its first use. Modules are loaded with `require`, because `start()` is
 * synchronous and cannot wait for `import()`. Name them literally, so that bundlers find them. Our own are
 * named `#part`, and listed under "imports" in package.json.
 */
export function lazy<Value>(load: () => Value): () => Value {
  let loaded: Value | undefined;
  return () => {
    if (loaded === undefined) loaded = load();
    return loaded;
  };
}

export const nodeStream: () => typeof Stream = lazy(() => requireBuiltin("node:stream"));

export const nodeThreads: () => typeof import("node:worker_threads") = lazy(() =>
  requireBuiltin("node:worker_threads"),
);
