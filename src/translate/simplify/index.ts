// The fourth stage: passes over the whole tree that make it read better. Each names the fact that allows it, and any of
// them can be left out.

import type { Facts } from "../analyse/index.js";
import type { Module } from "../tree/nodes.js";
import { constants } from "./constants.js";
import { declarations } from "./declarations.js";
import { directCalls } from "./direct-calls.js";
import { finalStatuses } from "./final-statuses.js";
import { flatBlocks } from "./flat-blocks.js";
import { loopLists } from "./loop-lists.js";
import { namedParameters, parameterNames } from "./named-parameters.js";
import { numbers } from "./numbers.js";
import { ownVariables } from "./own-variables.js";
import { plainTests } from "./plain-tests.js";
import { quickLoops } from "./quick-loops.js";
import { syncFunctions } from "./sync-functions.js";
import { typedVariables } from "./typed-variables.js";
import { unusedResults } from "./unused-results.js";
import { unusedStatuses } from "./unused-statuses.js";

export type Rewrite = (module: Module, facts: Facts) => void;

/** Each phase leaves the tree in a state that the next builds on. A rewrite is listed again where others give it more to do. */
export const PHASES = {
  /** Variables, arguments and functions leave the runtime. */
  names: [ownVariables, directCalls, namedParameters],
  /** Values get types, and what those tell is folded. */
  values: [typedVariables, numbers, plainTests, constants],
  /** `$?` goes where nothing reads it. */
  statuses: [finalStatuses, unusedStatuses, unusedResults, unusedStatuses],
  /** What the statuses stood in the way of. */
  expressions: [plainTests, numbers, constants],
  /** `await` goes where nothing has to be waited for. */
  waiting: [syncFunctions, quickLoops, syncFunctions],
  /** Blocks and declarations find their places. */
  layout: [loopLists, flatBlocks, parameterNames, declarations],
} as const satisfies Record<string, readonly Rewrite[]>;

export const REWRITES: readonly Rewrite[] = Object.values(PHASES).flat();

/** These have nothing to do in a script without functions. */
const OF_FUNCTIONS: readonly Rewrite[] = [directCalls, namedParameters, parameterNames, syncFunctions];

export function simplify(module: Module, facts: Facts, rewrites = REWRITES): void {
  const hasFunctions = facts.graph.definitions.size > 0 || module.body.some(({ kind }) => kind === "library");
  for (const rewrite of rewrites) if (hasFunctions || !OF_FUNCTIONS.includes(rewrite)) rewrite(module, facts);
}
