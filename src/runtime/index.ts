/**
 * What translated scripts need of bash at run time: its rules for statuses, subshells and expansions, and its builtins.
 * Its first use takes over the process's exit and its uncaught errors. It also gives `cmd` and `sh`, to save an import.
 *
 * @module pipewright/runtime
 */
export { cmd } from "../builder/commands.js";
export { sh } from "../builder/template.js";
export { getopts, shift } from "./arguments.js";
export { setElement, sliceList, unsetElement } from "./arrays.js";
export { call, defineFunctions, describeCommand, hasCommand, type ShellFunction } from "./call.js";
export { cd, popd, pushd, pwd } from "./directories.js";
export { fields, joinFields, type Quoted, quoted, range, split } from "./fields.js";
export { background, inputFrom, kill, outputTo, wait } from "./jobs.js";
export { differs, int, toNumber, wrap } from "./numbers.js";
export { echo, format, printf, singleQuoted } from "./output.js";
export {
  escapePattern,
  escapeRegex,
  matches,
  matchesRegex,
  removePrefix,
  removeSuffix,
  replace,
  substring,
} from "./patterns.js";
export { type ReadOptions, read, readAll, readLines } from "./read.js";
export { beginRedirect, type Redirection, type Redirections, redirect, redirectScript } from "./redirect.js";
export { capture, captureChecked, exec, pipe, type Runnable, run, subshell, succeeds, time } from "./run.js";
export { refuseToStart, trap } from "./script.js";
export { type Block, type ExitStatus, exit, type ShellOption, setOptions } from "./shell.js";
export { checkStatus, lastStatus, setStatus, tested } from "./status.js";
export { exists, isDirectory, isFile, test } from "./test.js";
export {
  arrays,
  env,
  exportVariables,
  indirect,
  local,
  maps,
  optional,
  orEmpty,
  required,
  unset,
  vars,
  withEnv,
  withLocals,
} from "./variables.js";
