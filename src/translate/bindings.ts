// Decides where each variable lives. It is a TypeScript variable wherever that means the same as in bash. It is kept
// by the runtime if it is exported, comes from the environment, is changed in a subshell, or is a `local` that a called
// function sees.

import type { CodeBlock, Region, Usage, Use } from "./usage.js";
import { isInside, regionsAround } from "./usage.js";

/** Set by bash, read by the runtime, or in nearly every environment, so that a change reaches programs. */
const SHELL_NAMES =
  /^(?:PATH|HOME|IFS|PWD|OLDPWD|OPTARG|OPTIND|RANDOM|SECONDS|PIPESTATUS|BASH_\w+|LANG|LC_\w+|TMPDIR|TZ|TERM|USER|SHELL|EDITOR|PAGER)$/;

export interface Binding {
  readonly inShell: boolean;
  /** It is exported or only ever read, so it is spelled `env.NAME`. */
  readonly isEnv: boolean;
  readonly shape: "array" | "map" | undefined;
  /** The block that declares it. */
  readonly block: number;
  /** The time of the write that is its declaration. Without one, it is declared at the top of its block. */
  readonly declaredAt: number | undefined;
  readonly isConst: boolean;
  readonly isNumber: boolean;
  /** It always holds one plain word. */
  readonly isWord: boolean;
  readonly compared: boolean;
  /** It is only named by `local`, because loops and subshells have their own. */
  readonly isUnused: boolean;
}

const isRead = ({ kind }: Use): boolean => kind === "read" || kind === "change";

function groupBy<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  return groups;
}

function blocksAround(block: CodeBlock): CodeBlock[] {
  return block.parent ? [block, ...blocksAround(block.parent)] : [block];
}

export class Bindings {
  readonly #usage: Usage;
  /** By the owning region's id, and then by name. */
  readonly #owned = new Map<number, Map<string, Binding>>();
  readonly #reached = new Map<Region, Set<string>>();
  readonly #inSubshell: Set<string>;
  readonly #inBackground: Set<string>;

  constructor(usage: Usage) {
    this.#usage = usage;
    this.#inSubshell = usage.reachedBy(({ region }) => regionsAround(region).some(({ kind }) => kind === "subshell"));
    this.#inBackground = usage.reachedBy(({ region }) => regionsAround(region).some(({ concurrent }) => concurrent));
    for (const [name, uses] of groupBy(usage.uses, (use) => use.name)) this.#resolve(name, uses);
  }

  /** The variable that a name means in a region. */
  find(name: string, region: Region): Binding | undefined {
    return regionsAround(region)
      .map(({ id }) => this.#owned.get(id)?.get(name))
      .find(Boolean);
  }

  ownedBy(region: Region): ReadonlyMap<string, Binding> {
    return this.#owned.get(region.id) ?? new Map();
  }

  /** The TypeScript variables to declare at the top of a block. */
  hoistedIn(block: CodeBlock, region: Region): [string, Binding][] {
    const all = regionsAround(region).flatMap((each) => (each.kind === "loop" ? [] : [...this.ownedBy(each)]));
    return all.filter(
      ([, binding]) =>
        !binding.inShell && !binding.isUnused && binding.block === block.id && binding.declaredAt === undefined,
    );
  }

  #calledFrom(region: Region): Set<string> {
    const reached = this.#reached.get(region) ?? this.#usage.reachedBy((call) => isInside(call.region, region));
    this.#reached.set(region, reached);
    return reached;
  }

  #resolve(name: string, uses: readonly Use[]): void {
    const usage = this.#usage;
    const forced =
      SHELL_NAMES.test(name) || usage.shellVariables.has(name) || usage.indirect || usage.options.has("allexport");
    const loopOver = (use: Use): boolean =>
      regionsAround(use.region).some((each) => each.kind === "loop" && each.names.has(name));
    const functionOf = (use: Use): Region | undefined =>
      regionsAround(use.region).find((each) => each.kind === "function" && each.names.has(name));
    const isSeenByCallee = (region: Region, free: readonly Use[]): boolean =>
      free.some((use) => this.#calledFrom(region).has(use.region.inFunction ?? ""));
    const outsideLoops = uses.filter((use) => !functionOf(use) && !loopOver(use));
    const owns = (region: Region): boolean => {
      if (region.kind === "script" || region.kind === "function")
        return region.kind === "script" || region.names.has(name);
      const inside = uses.filter((use) => isInside(use.region, region));
      if (
        forced ||
        isSeenByCallee(region, region.kind === "loop" ? uses.filter((use) => !functionOf(use)) : outsideLoops)
      )
        return false;
      if (region.kind === "loop") {
        if (!region.names.has(name) || inside.length === 0 || inside.some(({ shape }) => shape)) return false;
        const local = functionOf(inside[0] as Use);
        // A function's loop over a name that is not local also changes the variable of whoever calls it.
        const leaks = region.inFunction !== undefined && !local;
        const last = inside.reduce((latest, { time = 0 }) => Math.max(latest, time), 0);
        const leadsHere = (outer: Region): boolean =>
          isInside(region, outer) || (leaks && this.#calledFrom(outer).has(region.inFunction as string));
        const seesIt = (use: Use): boolean => {
          const loop = regionsAround(use.region).find((each) => each.kind === "loop" && each.names.has(name));
          const owner = loop ?? (leaks ? functionOf(use) : undefined);
          return owner ? leadsHere(owner) : functionOf(use) === local && (leaks || (use.time ?? 0) <= last);
        };
        return !uses.some((use) => isRead(use) && !isInside(use.region, region) && seesIt(use));
      }
      return (
        inside.some(({ kind }) => kind === "write") &&
        inside.every((use) => use.kind !== "inherit" && (!isRead(use) || (use.time ?? 0) > region.start))
      );
    };
    const known = new Map<Region, boolean>();
    const ownerOf = (use: Use): Region =>
      regionsAround(use.region).find((region) =>
        known.set(region, known.get(region) ?? owns(region)).get(region),
      ) as Region;
    const groups = groupBy(uses, ownerOf);
    const globals = [...groups].find(([region]) => region.kind === "script")?.[1] ?? [];
    const readsOuter = (own: readonly Use[]): boolean =>
      own.find((use) => use.kind !== "inherit")?.declares === undefined || own.some((use) => use.kind === "inherit");
    const shared = [...groups]
      .filter(([region, own]) => region.kind === "function" && (isSeenByCallee(region, globals) || readsOuter(own)))
      .map(([region]) => region);
    for (const [region, own] of groups) {
      const inShell = forced || (shared.length > 0 && (region.kind === "script" || region.kind === "function"));
      const owned = this.#owned.get(region.id) ?? new Map();
      this.#owned.set(region.id, owned.set(name, this.#bind(name, region, own, inShell)));
    }
  }

  /** The reads of a global that can come before any write. */
  #earlyReads(name: string, uses: readonly Use[]): Use[] {
    const unsure = uses.filter((use) => isRead(use) && use.time === undefined);
    if (unsure.every(({ region }) => region.inFunction === undefined)) return unsure;
    const early = new Set<string>();
    for (let size = -1; size < early.size; ) {
      size = early.size;
      for (const { callee, region, assigned } of this.#usage.calls) {
        if (assigned.has(name) || (region.inFunction !== undefined && !early.has(region.inFunction))) continue;
        for (const each of callee === undefined ? this.#usage.functions.keys() : [callee]) early.add(each);
      }
    }
    return unsure.filter(({ region }) => region.inFunction === undefined || early.has(region.inFunction));
  }

  #bind(name: string, owner: Region, uses: readonly Use[], forced: boolean): Binding {
    const isGlobal = owner.kind === "script";
    const writes = uses.filter(({ kind }) => kind === "write");
    const changes = uses.filter(({ kind }) => kind === "write" || kind === "change");
    const unsure = uses.filter((use) => isRead(use) && use.time === undefined);
    const early = isGlobal ? this.#earlyReads(name, uses) : unsure;
    const shape = this.#usage.maps.has(name) ? "map" : uses.find((use) => use.shape)?.shape;
    const common = uses
      .map((use) => blocksAround(use.block).filter(({ isLoopHead }) => !isLoopHead))
      .reduce((kept, next) => kept.filter((block) => next.includes(block)))[0] as CodeBlock;
    const home = uses[0]?.region.inFunction;
    const isRecursive =
      home !== undefined && this.#usage.reachedBy(({ region }) => region.inFunction === home).has(home);
    const isConfined =
      home !== undefined &&
      uses.every(({ region }) => region.inFunction === home) &&
      unsure.length === 0 &&
      !isRecursive;
    const keepsItsValue =
      early.length > 0 || (isGlobal && !isConfined && uses.every(({ region }) => region.inFunction !== undefined));
    const first = uses.find(
      (use) => use.kind !== "inherit" && (!isGlobal || isConfined || use.region.inFunction === undefined),
    );
    const block = keepsItsValue ? owner.block : common;
    const isDeclaration =
      first?.kind === "write" && first.statement && first.block === block && (early.length === 0 || first.declares);
    const isConst =
      writes.length === 1 && first?.declares !== "empty" && (isDeclaration === true || owner.kind === "loop");
    const crosses = (use: Use, isBorder: (region: Region) => boolean, callees: Set<string>): boolean =>
      regionsAround(use.region).some((region) => isBorder(region) && region !== owner && isInside(region, owner)) ||
      (isGlobal && !isConfined && callees.has(use.region.inFunction ?? ""));
    const comesFromEnvironment = isGlobal && !shape && name === name.toUpperCase() && early.length > 0;
    const tellsUnset =
      !shape && early.some(({ guard }) => guard === "presence" || (!guard && this.#usage.options.has("nounset")));
    const inShell =
      forced ||
      changes.length === 0 ||
      comesFromEnvironment ||
      tellsUnset ||
      (uses.some(({ kind }) => kind === "inherit") && !isConst) ||
      changes.some((use) => crosses(use, ({ kind }) => kind === "subshell", this.#inSubshell)) ||
      ((!isConst || shape !== undefined) &&
        uses.some((use) => crosses(use, ({ concurrent }) => concurrent, this.#inBackground)));
    const values = writes.filter(({ declares }) => declares !== "empty").map(({ value }) => value);
    const isPlain = !inShell && !shape && early.length === 0 && values.length > 0;
    return {
      inShell,
      isEnv:
        this.#usage.exported.has(name) ||
        changes.length === 0 ||
        (SHELL_NAMES.test(name) && !/^(?:IFS|OPT|SECONDS)/.test(name)),
      shape,
      block: block.id,
      declaredAt: isDeclaration ? first.time : undefined,
      isConst,
      isNumber:
        isPlain &&
        values.includes("arithmetic") &&
        values.every((value) => value === "digits" || value === "arithmetic"),
      isWord:
        isPlain && values.every(Boolean) && !this.#usage.uses.some((use) => use.name === "IFS" && use.kind === "write"),
      isUnused: uses.every(({ declares }) => declares === "empty"),
      compared: uses.some(({ compared }) => compared),
    };
  }
}
