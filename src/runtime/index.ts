/**
 * What translated scripts need of bash at run time: its rules for statuses, subshells and expansions, and its builtins.
 * Its first use takes over the process's exit and its uncaught errors, and shares the script's environment, directory
 * and streams with the rest of the process. It also gives `cmd` and `sh`, to save an import. The exports that only the translator writes are left
 * out here; they keep working like the rest.
 *
 * | Bash | Runtime |
 * | --- | --- |
 * | `a \| b` | `run(pipeline)`, or `pipe(…)` if a stage is translated code |
 * | `if a` | `succeeds(a)`, inside which no failure ends the script |
 * | `$(a)`, `x=$(a)` | `capture(a)`, and `captureChecked(a)` where a failure counts |
 * | `( … )`, `a &`, `exec a`, `time a` | `subshell`, `background`, `exec`, `time` |
 * | `{ …; } > f`, `exec > f` | `redirect`, `redirectScript`. |
 * | `<(a)`, `>(a)` | `inputFrom`, `outputTo` |
 * | `$?` | `lastStatus()`. `setStatus` sets it, and `checkStatus` also applies `errexit`. |
 * | `"$@"` as a command | `call` or `invoke`, which find functions through `defineFunctions` |
 * | `read`, `while read`, `mapfile` | `readLine`, `readFields` or `read`; `readLines`; `readAll` |
 * | `echo`, `printf`, `cd`, `pushd`, `wait`, `kill`, `trap`, `exit`, `shift`, `getopts`, `test`, `declare` | The same names |
 * | Any other builtin | `builtin("umask", "022")` |
 *
 * | Name | Meaning |
 * | --- | --- |
 * | `env.X` | Reads a variable, which is `""` if it is not set, or an error under `nounset`. Setting it exports it. |
 * | `vars.x` | The same variables, but setting one does not export it |
 * | `optional.X` | The same, with `undefined` for one that is not set |
 * | `elements`, `element`, `setArray`, `setItem` | The same as arrays. `arrays.x` and `maps.x` give them as an array and a Map. |
 * | `params()` | `"$@"`, where the runtime has to keep it |
 * | `indirect(name, args)` | `${!name}`: a variable, one element, or a positional parameter |
 * | `withScope`, `local`, `withEnv` | `local` with bash's dynamic scope, and `X=1 function` |
 * | `split(x)`, `` fields`…` ``, `quoted` | Unquoted words: splitting at IFS, and globs |
 * | `matches`, `matchesRegex`, `removePrefix`, `removeSuffix`, `replace`, `substring` | Patterns and the `${…}` operators |
 * | `setElement`, `unsetElement`, `sliceList` | Arrays with gaps, and indexes that count from the end |
 * | `int`, `wrap`, `toNumber` | Arithmetic, which uses `bigint` because bash counts in 64 bits |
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
