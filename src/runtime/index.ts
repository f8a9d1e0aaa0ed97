/**
 * What translated scripts need of bash at run time: its rules for statuses, subshells and expansions, and its builtins.
 * Its first use takes over the process's exit and its uncaught errors, and shares the script's environment, directory
 * and streams with the rest of the process. It also gives `cmd` and `sh`, to save an import.
 *
 * @module pipewright/runtime
 */

import * as everything from "./exports.js";
import { allowRawBytes } from "./raw-bytes.js";
import { library } from "./text-reader.js";

Object.assign(library, everything);
// A script reads its arguments, and builds its first command, before anything else here is used.
allowRawBytes();

export * from "./exports.js";
