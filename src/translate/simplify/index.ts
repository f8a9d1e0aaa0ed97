// The fourth stage: rewrites that make the tree read better. Each names the fact that allows it, and any of them can
// be left out.

import type { Facts } from "../analyse/index.js";
import type { Module } from "../tree/nodes.js";
import { booleanFunctions } from "./boolean-functions.js";
import { consoleOutput } from "./console-output.js";
import { constants } from "./constants.js";
import { declarations } from "./declarations.js";
import { directCalls } from "./direct-calls.js";
import { finalStatuses } from "./final-statuses.js";
import { flatBlocks } from "./flat-blocks.js";
import { joinedLists } from "./joined-lists.js";
import { lineLoops } from "./line-loops.js";
import { namedParameters } from "./named-parameters.js";
import { numbers } from "./numbers.js";
import { ownArguments } from "./own-arguments.js";
import { ownVariables } from "./own-variables.js";
import { pathFunctions } from "./path-functions.js";
import { plainCommands } from "./plain-commands.js";
import { plainPatterns } from "./plain-patterns.js";
import { plainTests } from "./plain-tests.js";
import { quickLoops } from "./quick-loops.js";
import { stringFunctions } from "./string-functions.js";
import { switches } from "./switches.js";
import { syncFunctions } from "./sync-functions.js";
import { testedAssignments } from "./tested-assignments.js";
import { typedVariables } from "./typed-variables.js";
import { unusedResults } from "./unused-results.js";
import { unusedStatuses } from "./unused-statuses.js";
import { wholeWords } from "./whole-words.js";

export type Rewrite = (module: Module, facts: Facts) => void;

/** Each phase leaves the tree in a state that the next builds on. A rewrite is listed again where others give it more to do. */
export const PHASES = {
  /** Variables and arguments leave the runtime, and get types. */
  variables: [wholeWords, joinedLists, ownVariables, ownArguments, typedVariables, numbers],
  /** Commands that need no shell become calls and expressions. */
  commands: [
    plainCommands,
    directCalls,
    stringFunctions,
    pathFunctions,
    plainPatterns,
    plainTests,
    constants,
    consoleOutput,
  ],
  /** `$?` goes where nothing reads it. */
  statuses: [finalStatuses, unusedStatuses, booleanFunctions, unusedResults, unusedStatuses],
  /** What the statuses stood in the way of. */
  expressions: [lineLoops, testedAssignments, plainTests, namedParameters, numbers, constants],
  /** `await` goes where nothing has to be waited for. */
  waiting: [syncFunctions, quickLoops, syncFunctions],
  /** Blocks and declarations find their places. */
  layout: [switches, flatBlocks, declarations],
} as const satisfies Record<string, readonly Rewrite[]>;

export const REWRITES: readonly Rewrite[] = Object.values(PHASES).flat();

/** These have nothing to do in a script without functions. */
const OF_FUNCTIONS: readonly Rewrite[] = [
  directCalls,
  stringFunctions,
  booleanFunctions,
  namedParameters,
  syncFunctions,
];

export function simplify(module: Module, facts: Facts, rewrites = REWRITES): void {
  const hasFunctions = facts.graph.definitions.size > 0 || module.body.some(({ kind }) => kind === "library");
  for (const rewrite of rewrites) if (hasFunctions || !OF_FUNCTIONS.includes(rewrite)) rewrite(module, facts);
}
