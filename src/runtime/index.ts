/**
 * What translated scripts need of bash at run time: its rules for statuses, subshells and expansions, and its builtins.
 * Its first use takes over the process's exit and its uncaught errors, and shares the script's environment, directory
 * and streams with the rest of the process. It also gives `cmd` and `sh`, to save an import.
 *
 * @module pipewright/runtime
 */
import { ambient } from "../base/ambient.js";
import * as everything from "./exports.js";
import { library } from "./text-reader.js";

Object.assign(library, everything);
// A script's first command is built before anything else here is used.
ambient.hasRawBytes = true;

export * from "./exports.js";
