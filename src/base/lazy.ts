import { createRequire } from "node:module";
import type * as Stream from "node:stream";

/**
 * A dependency that most runs never need, loaded at its first use. It goes through `require`
 * because `start()` is synchronous and cannot wait for `import()`.
 */
export function lazy<Module>(name: string): () => Module {
  let loaded: Module | undefined;
  return () => {
    loaded ??= createRequire(import.meta.url)(name) as Module;
    return loaded;
  };
}

/** Importing `node:stream` as a module also loads its promise API, which a plain run never needs. */
export const nodeStream: () => typeof Stream = lazy("node:stream");
