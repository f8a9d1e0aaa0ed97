/**
 * What translated scripts need of bash at run time: its rules for statuses, subshells and expansions, and its builtins.
 * Its first use takes over the process's exit and its uncaught errors, and shares the script's environment, directory
 * and streams with the rest of the process. It also gives `cmd` and `sh`, to save an import. The exports that only the translator writes are left
 * out here; they keep working like the rest.
 *
 * @module pipewright/runtime
 */

import { useSurroundings } from "../plan/surroundings.js";
import * as everything from "./exports.js";
import { restoreRawArguments } from "./raw-bytes.js";
import { lifetime } from "./script.js";
import { place } from "./shared-process.js";
import { useLifetime } from "./shell.js";
import { useLibrary } from "./text-reader.js";

// These three depend on the runtime as a whole, so they are handed to its parts from here.
useLifetime(lifetime);
useLibrary(everything);
useSurroundings({ place, hasRawBytes: true });
// A script reads its arguments before anything else here is used.
restoreRawArguments();

export * from "./exports.js";
