// What one pass over the script records, for the next to decide by.

/** A part of the script that can have variables of its own. */
export interface Region {
  readonly id: number;
  readonly kind: "script" | "function" | "subshell" | "loop";
  readonly parent: Region | undefined;
  /** The function that it is in. */
  readonly inFunction: string | undefined;
  /** The clock when it began. */
  readonly start: number;
  /** A function's `local` names, or a loop's variables. */
  readonly names: Set<string>;
  readonly block: CodeBlock;
  /** It runs in the background, beside what follows it. */
  readonly concurrent: boolean;
}

/** A pair of braces in the output. */
export interface CodeBlock {
  readonly id: number;
  readonly parent: CodeBlock | undefined;
  /** The head of a loop, which has no room for other declarations. */
  readonly isLoopHead?: boolean;
}

export interface UseDetails {
  /** `inherit` is the read in `X=${X:-default}`, and `change` alters an array in place. */
  readonly kind: "read" | "inherit" | "write" | "change";
  readonly shape?: "array" | "map" | undefined;
  /** A read that is no error under `set -u`; with `"presence"`, it tells an unset variable from an empty one. */
  readonly guard?: "default" | "presence" | undefined;
  /** The write is a statement of its own, and so can be the declaration. */
  readonly statement?: boolean;
  /** The write is `local name`, with or without a value. */
  readonly declares?: "with value" | "empty" | undefined;
  readonly value?: "word" | "digits" | "arithmetic" | undefined;
  readonly compared?: boolean;
}

export interface Use extends UseDetails {
  readonly name: string;
  readonly region: Region;
  readonly block: CodeBlock;
  /** The clock at a write; for a read, at the last write that is sure to have come before it. */
  readonly time: number | undefined;
}

export interface Call {
  /** `undefined` for a computed name, which may be any function's. */
  readonly callee: string | undefined;
  readonly region: Region;
  readonly assigned: ReadonlyMap<string, number>;
  readonly hasArguments: boolean;
  /** `set -e` may be off, or without effect. */
  readonly lenient: boolean;
  readonly redirected: boolean;
}

export interface FunctionFacts {
  /** Where it is defined; more than one place means that it is redefined. */
  readonly definitions: Set<string>;
  conditional: boolean;
  /** Its first statement reads `$?`. */
  readsStatus: boolean;
  /** The variables that it is sure to have set when it returns. */
  assigns: ReadonlySet<string>;
}

export class Usage {
  readonly uses: Use[] = [];
  readonly calls: Call[] = [];
  readonly functions = new Map<string, FunctionFacts>();
  /** Variables that must be kept by the runtime: they are exported, unset or reached by name. */
  readonly shellVariables = new Set<string>();
  /** Commands that are used before a function of that name is defined. */
  readonly usedEarly = new Set<string>();
  readonly exported = new Set<string>();
  readonly maps = new Set<string>();
  readonly integers = new Set<string>();
  /** Options that are switched on somewhere, and as `-name` those that are switched off. */
  readonly options = new Set<string>();
  /** The regions that change their positional parameters, and those that read them. */
  readonly changesArguments = new Set<number>();
  readonly readsArguments = new Set<number>();
  /** Some variable is reached by a computed name. */
  indirect = false;
  /** Some command is looked for by a computed name. */
  looksUpFunctions = false;
  redirectsScript = false;
  hasJobs = false;

  /** The functions that some calls can lead to. */
  reachedBy(chosen: (call: Call) => boolean): Set<string> {
    const reached = new Set<string>();
    for (let size = -1; size < reached.size; ) {
      size = reached.size;
      for (const call of this.calls) {
        if (!chosen(call) && !reached.has(call.region.inFunction ?? "")) continue;
        for (const name of call.callee === undefined ? this.functions.keys() : [call.callee]) reached.add(name);
      }
    }
    return reached;
  }
}

export function regionsAround(region: Region): Region[] {
  return region.parent ? [region, ...regionsAround(region.parent)] : [region];
}

export function isInside(inner: Region, outer: Region): boolean {
  return inner === outer || (inner.parent !== undefined && isInside(inner.parent, outer));
}
