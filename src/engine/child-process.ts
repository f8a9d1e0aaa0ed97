import type * as ChildProcess from "node:child_process";
import { lazy } from "../base/lazy.js";
import { requireBuiltin } from "../base/modules.js";

/** It brings in all of `node:net`, which a run on the native engine never needs. */
export const childProcess: () => typeof ChildProcess = lazy(() => requireBuiltin("node:child_process"));

/** For a system tool that outlives the script: it has a session of its own, holds no directory, and gets only PATH. */
export const outlivingOptions = (): { detached: true; cwd: string; env: NodeJS.ProcessEnv } => ({
  detached: true,
  cwd: "/",
  env: { PATH: `/usr/bin:/bin:${process.env.PATH ?? ""}` },
});
