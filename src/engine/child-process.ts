import type * as ChildProcess from "node:child_process";
import { lazy } from "../base/lazy.js";
import { requireBuiltin } from "../base/modules.js";

/** It brings in all of `node:net`, which a run on the native engine never needs. */
export const childProcess: () => typeof ChildProcess = lazy(() => requireBuiltin("node:child_process"));
