export { cmd } from "../builder/commands.js";
export { sh } from "../builder/template.js";
export { exitCodeOf } from "../scripting/exit-code.js";
export { getopts, noMoreOptions, shift, takeOptions } from "./arguments.js";
export { elementAt, setElement, sliceList, unsetElement } from "./arrays.js";
export { type Declared, type Declaring, declare } from "./builtins/declare.js";
export { hasCommand } from "./builtins/describe.js";
export { cd, popd, pushd, pwd } from "./builtins/directories.js";
export { kill, wait } from "./builtins/job-control.js";
export { echo, echoText, format, printf } from "./builtins/printing.js";
export { attributesOf, declarationOf } from "./builtins/show-variables.js";
export { builtin, call, defineFunctions, fileText, invoke, printFile, sourceOrExit } from "./call.js";
export { sortsBefore } from "./collation.js";
export {
  type FieldValue,
  fields,
  home,
  type Joined,
  joined,
  joinFields,
  type Quoted,
  quoted,
  range,
  split,
  splitWords,
} from "./fields.js";
export { reexport, warnIfInherited } from "./inherited.js";
export { background, inputFrom, lastJob, outputTo } from "./jobs.js";
export { beginEnv, beginParams, local, withEnv, withScope } from "./locals.js";
export { differs, divide, power, remainder, toNumber, wrap } from "./numbers.js";
export type { ShellOption } from "./options.js";
export {
  escapePattern,
  escapeRegex,
  escapeReplacement,
  findMatch,
  lowerCase,
  matches,
  matchesRegex,
  regexStatus,
  removePrefix,
  removeSuffix,
  replace,
  upperCase,
  withMatch,
} from "./patterns.js";
export { type AskOptions, ask, inputLines } from "./plain/ask.js";
export { chdir, type MoveOptions, popDir, pushDir } from "./plain/folders.js";
export { pidOf, waitFor } from "./plain/jobs.js";
export { checkStop } from "./plain/loops.js";
export { readSettings, sourceSettings } from "./plain/settings-file.js";
export { inSubshell, subshellOutput, subshellStatus } from "./plain/subshells.js";
export { expandPattern, missing, passOn, toInteger, trimBlanks, withEscapes } from "./plain/words.js";
export { type ReadOptions, read, readAll, readFields, readLine, readLines } from "./read.js";
export {
  beginRedirect,
  type Redirection,
  type Redirections,
  type RedirectPath,
  redirect,
  redirectScript,
} from "./redirect.js";
export { capture, captureChecked, pipe, type Runnable, run, subshell, succeeds, time } from "./run.js";
export { exec, refuseToStart, skipExitTrap, type TrapEvent, trap } from "./script.js";
export {
  abort,
  type Block,
  complain,
  type ExitStatus,
  exit,
  failLine,
  type ShellFunction,
  setOptions,
} from "./shell.js";
export { atLine, locateScript, osType, pathBeside, runningScript } from "./special-variables.js";
export { splitLine } from "./split-line.js";
export {
  attempt,
  attemptAsync,
  beginCondition,
  checkSignals,
  checkStatus,
  checkTest,
  lastStatus,
  setNegated,
  setStatus,
  skipLine,
  statusBeforeTrap,
  statusFrom,
  succeed,
  tested,
  toStatus,
} from "./status.js";
export type { ArrayItem, Subscript } from "./store.js";
export { exists, isDirectory, isFile, test, testStatus } from "./test.js";
export { basename, dirname, expandBackslashes, lengthOf, singleQuoted, substring, trimNewlines } from "./text.js";
export { asData, readWords } from "./text-reader.js";
export {
  arrays,
  element,
  elements,
  env,
  exportVariables,
  indirect,
  indirectList,
  int,
  isSet,
  keptInModule,
  maps,
  nameIn,
  optional,
  orEmpty,
  params,
  required,
  setArray,
  setItem,
  setLoopVariable,
  setVariable,
  subscripts,
  targetOf,
  unset,
  variableNames,
  vars,
  withGaps,
} from "./variables.js";
