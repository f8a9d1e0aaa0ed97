// Decides where each variable lives: in a TypeScript variable, or in process.env.

import type { Access, Position, Site } from "../analyse/flow.js";
import type { Facts } from "../analyse/index.js";
import { loopOf } from "../analyse/loop-variables.js";
import type { VariableSymbol } from "../analyse/symbols.js";
import { earlyReads, isSpecial, looksInherited } from "../analyse/symbols.js";
import type { Item, List, Unit } from "../ir/commands.js";
import { declaredUse } from "../ir/commands.js";
import { forks } from "../ir/walk.js";
import type { Use } from "../ir/words.js";
import { literalOf } from "../ir/words.js";
import { declare, emptyValue, global, literal, member, orEmpty } from "../tree/build.js";
import { isLiteral, mentions } from "../tree/match.js";
import type { Expression, Statement, Type } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { isSeenOnlyBelow } from "./shared-locals.js";
import type { ShellOptions } from "./shell-options.js";
import type { Units } from "./units.js";

/** The variables that are in every environment. */
const ALWAYS_EXPORTED = /^(?:PATH|OLDPWD|HOME)$/;

/** Those that mean something to bash or the tools, and that callers commonly export. */
const OFTEN_EXPORTED =
  /^(?:NODE_(?:ENV|OPTIONS)|CI|DEBUG|(?:LC|LD|DYLD|GREP|XZ|PIPEWRIGHT)_.*|BASH_ENV|LANG|LANGUAGE|TZ|TMPDIR|TERM|SHELL|COLUMNS|USER|EDITOR|PAGER|CFLAGS|CC|CXX|JAVA_HOME|GOPATH|(?:https?|no)_proxy|(?:HTTPS?|NO)_PROXY|npm_config_.*)$/;

/** Whether only bash gives a variable its meaning. */
const isOfBash = (name: string): boolean =>
  isSpecial(name) && !ALWAYS_EXPORTED.test(name) && !OFTEN_EXPORTED.test(name);

export type Home =
  | { readonly kind: "own"; readonly binding: Binding; readonly isSet: boolean }
  /** `copy` is a constant with its value, if the script never changes it. */
  | { readonly kind: "environment"; readonly copy: Binding | undefined; readonly isSet: boolean }
  /** The script never sets it, but a file of settings may. */
  | { readonly kind: "setting"; readonly isSet: false }
  | { readonly kind: "refused"; readonly what: string };

export const environment = (name: string): Expression => member(member(global("process"), "env"), name);

/** What is missing and what is empty are the same to most tests, so the value needs no `?? ""`. */
export const bare = (value: Expression): Expression =>
  value.kind === "binary" && value.operator === "??" && isLiteral(value.right, "") ? value.left : value;

export class Variables {
  readonly #facts: Facts;
  readonly #units: Units;
  readonly #exportsAll: boolean;
  /** The script reads settings, which `set -a` does not export. */
  readonly keepsSettings: boolean;
  /** The mentions in `NAME=value program`, which change no variable. */
  readonly #prefixes = new Set<Use>();
  readonly #exports = new Set<Use | undefined>();
  readonly #removed: ReadonlySet<string | undefined>;
  /** The names that `read` sets in a form which the analysis does not follow. */
  readonly #asked: ReadonlySet<string | undefined>;
  /** Those for which the script tells being unset from being empty. */
  readonly #tellsUnset: (name: string) => boolean;
  /** The variables of the module whose new values go into the environment too, if they are there. */
  readonly passedOn = new Map<Binding, string>();
  readonly #homes = new Map<Use, Home>();
  /** Each binding, with the function that declares it. */
  readonly #owners = new Map<Binding, Unit>();

  constructor(facts: Facts, units: Units, options: ShellOptions) {
    [this.#facts, this.#units, this.#exportsAll] = [facts, units, options.exportsAll()];
    this.keepsSettings = units.uses("source") && !options.mayHold("allexport");
    const tested = new Set<string>();
    this.#tellsUnset = (name) => options.mayHold("nounset") || tested.has(name);
    for (const { node } of facts.flow.sites) {
      const { source, operator } = node.kind === "parameter" ? node : {};
      if (source?.kind === "variable" && operator?.kind === "default" && !operator.ifEmpty) tested.add(source.use.name);
      if (node.kind === "simple") for (const { target } of node.env) this.#prefixes.add(target as Use);
    }
    const wordsOf = (name: string): (string | undefined)[] =>
      facts.flow
        .builtins(name)
        .flatMap(({ node }) => [name === "read" ? "REPLY" : undefined, ...node.action.words.map(literalOf)]);
    [this.#removed, this.#asked] = [new Set(wordsOf("unset")), new Set(wordsOf("read"))];
    for (const { action } of facts.flow.actions("declare").map(({ node }) => node))
      if (action.builtin === "export" || action.flags.includes("-x"))
        for (const each of action.operands) this.#exports.add(declaredUse(each));
  }

  homeOf(use: Use): Home {
    if (!this.#homes.has(use)) this.#settle(this.#facts.symbols.of(use));
    return this.#homes.get(use) as Home;
  }

  /** The home of a variable that a command of `unit` names in a word. There is none if it has no other mention. */
  homeNamed(name: string, unit: Unit): Home | undefined {
    const symbols = this.#facts.symbols.named(name).filter((each) => this.#accessesOf(each).length > 0);
    const symbol = symbols.find(({ owner }) => owner === unit) ?? symbols.find(({ owner }) => !owner);
    if (!symbol && symbols.length > 0)
      return { kind: "refused", what: `the local ${name}, which another function may set` };
    const access = symbol && this.#accessesOf(symbol).at(-1);
    return access && this.homeOf(access.use);
  }

  /** Gives some mentions a variable that the module sets for them. */
  give(accesses: readonly Access[], binding: Binding, owner: Unit): void {
    this.#owners.set(binding, owner);
    for (const { use } of accesses) this.#homes.set(use, { kind: "own", binding, isSet: true });
  }

  #accessesOf({ accesses }: VariableSymbol): Access[] {
    return accesses.filter(({ use, unit }) => !this.#prefixes.has(use) && this.#units.live.has(unit));
  }

  isOwnAnywhere(name: string): boolean {
    const accesses = this.#facts.symbols.named(name).flatMap((symbol) => this.#accessesOf(symbol));
    return accesses.some(({ use }) => {
      const home = this.homeOf(use);
      return home.kind !== "environment" || home.copy !== undefined || !home.isSet;
    });
  }

  /** Whether a local is kept with the variable of its name that the functions below it see. */
  isShared(use: Use): boolean {
    return this.#sharedWith(this.#facts.symbols.of(use)) !== undefined;
  }

  #sharedWith({ name }: VariableSymbol): VariableSymbol[] | undefined {
    const symbols = this.#facts.symbols.named(name).filter((each) => this.#accessesOf(each).length > 0);
    const [outer, local] = [symbols.find(({ owner }) => !owner), symbols.find(({ owner }) => owner)];
    const isOne =
      outer &&
      local &&
      symbols.length === 2 &&
      isSeenOnlyBelow(this.#facts, this.#units, local, this.#accessesOf(outer));
    return isOne ? symbols : undefined;
  }

  isPassedOn(target: Expression): boolean {
    return target.kind === "reference" && this.passedOn.has(target.binding);
  }

  isOnlyInEnvironment(name: string): boolean {
    const accesses = this.#facts.symbols.named(name).flatMap((symbol) => this.#accessesOf(symbol));
    return !isOfBash(name) && accesses.every(({ use }) => this.homeOf(use).kind === "environment");
  }

  /** Whether a program may run while a variable has this value and is not exported yet. */
  #isSeenEarly(write: Access, exports: readonly Access[]): boolean {
    const { sites } = this.#facts.flow;
    const indexOf = ({ item }: Position): number => sites.findIndex((site) => site.item === item);
    const listOf = ({ item }: Position): unknown =>
      sites.find(({ node }) => node.kind === "list" && node.items.includes(item as Item))?.node;
    const isSure = (each: Access): boolean =>
      each.item?.command.kind === "simple" &&
      (listOf(each) === listOf(write) || (each.unit.body as List).items?.includes(each.item));
    const startsProgram = ({ node, item, subshell }: Site): boolean =>
      item !== write.item &&
      subshell === write.subshell &&
      (forks(node) || (node.kind === "simple" && node.action.kind === "call"));
    return !exports.some((each) => {
      if (each === write) return true;
      if (!isSure(each)) return false;
      if (each.unit !== write.unit)
        return (
          each.unit.role === "script" &&
          !sites.slice(0, indexOf(each)).some((site) => site.unit === each.unit && startsProgram(site))
        );
      return !sites.slice(indexOf(write), indexOf(each)).some(startsProgram);
    });
  }

  #settle(symbol: VariableSymbol): void {
    const { name, owner } = symbol;
    const shared = this.#sharedWith(symbol);
    const accesses = (shared ?? [symbol]).flatMap((each) => this.#accessesOf(each));
    const writes = accesses.filter(({ stored }) => stored);
    // bash passes no array on to a program.
    const isArray = accesses.some((each) => each.isArray);
    const isGlobal = !owner && !shared && !isSpecial(name);
    const exports = isArray ? [] : accesses.filter(({ use }) => this.#exports.has(use));
    const isAlways = (isGlobal && !isArray && this.#exportsAll) || ALWAYS_EXPORTED.test(name);
    // Programs must not get a value before bash lets them, so until then the module keeps it.
    const isLate = !isAlways && exports.length > 0 && writes.some((write) => this.#isSeenEarly(write, exports));
    const isExported = isAlways || (exports.length > 0 && !isLate);
    const what =
      (shared && isExported) || ((shared || owner) && isLate)
        ? `exporting the local ${name}`
        : isLate && exports.some(({ stored, isSet }) => !stored && !isSet)
          ? `exporting ${name}, which may not be set by then`
          : this.#problemWith(shared ? { ...symbol, owner: undefined } : symbol, accesses, isExported);
    if (what) for (const { use } of accesses) this.#homes.set(use, { kind: "refused", what });
    else if (shared?.some((each) => each.owner && each.accesses[0]?.stored) && !this.#removed.has(name)) {
      const type = this.#typeOf(name, accesses);
      const binding = this.#binding(name, this.#facts.program.main, emptyValue(type), type);
      for (const { use } of accesses) this.#homes.set(use, { kind: "own", binding, isSet: true });
    } else if (
      shared ||
      (!isExported && (this.#asked.has(name) || (this.#removed.has(name) && (owner || writes.length > 0))))
    )
      this.#settleUnsure(
        shared ? undefined : owner,
        accesses,
        !shared && !owner && looksInherited(name) && name !== "REPLY",
      );
    else if (this.keepsSettings && !owner && writes.length === 0 && !ALWAYS_EXPORTED.test(name)) {
      const isPlain = !isExported && !this.#removed.has(name);
      const home: Home = isPlain
        ? { kind: "setting", isSet: false }
        : { kind: "refused", what: `changing the setting ${name}` };
      for (const { use } of accesses) this.#homes.set(use, home);
    } else if (!owner && (isExported || writes.length === 0)) {
      const isConstant =
        writes.length === 0 && name !== "OLDPWD" && !this.#removed.has(name) && !this.#units.uses("source");
      const copy = isConstant ? this.#binding(name, this.#facts.program.main, orEmpty(environment(name))) : undefined;
      for (const { use, isSet } of accesses)
        this.#homes.set(use, {
          kind: "environment",
          copy,
          isSet: isSet && writes.length > 0 && !this.#removed.has(name),
        });
    } else for (const group of isLate ? [accesses] : this.#groupsOf(accesses)) this.#settleOwn(symbol, group);
    if (isLate || (!isArray && !owner && OFTEN_EXPORTED.test(name)))
      for (const home of accesses.map(({ use }) => this.#homes.get(use)))
        if (home?.kind === "own") this.passedOn.set(home.binding, name);
  }

  #problemWith(symbol: VariableSymbol, accesses: readonly Access[], isExported: boolean): string | false {
    const { symbols, program } = this.#facts;
    const { forked } = this.#units;
    const { name, owner } = symbol;
    const isDummy = name === "_" && accesses.every(({ reads }) => !reads);
    if (isOfBash(name) && !isDummy && name !== "REPLY") return `$${name}`;
    if (program.references.has(name) || (program.maps.has(name) && !this.#facts.isDeclaredMap(symbol)))
      return `${name}, which is no plain variable or array`;
    if (isExported && (owner || accesses.some(({ isArray }) => isArray))) return `exporting the local or array ${name}`;
    const outer = symbols.named(name).find((each) => !each.owner);
    // What a subshell sets before it reads it is its own.
    const isApart = ({ unit, reads, isSet }: Access): boolean =>
      unit.role === "function" && (isSet || !reads) && this.#units.callsOf(unit).every(({ subshell }) => subshell);
    const ofOuter = outer ? this.#accessesOf(outer) : [];
    const users = new Set(
      ofOuter.every(isApart) && ofOuter.some(({ stored }) => stored) ? [] : ofOuter.map(({ unit }) => unit),
    );
    const handlers = this.#facts.graph.handlers;
    if (owner && [...this.#units.reachedFrom([owner, ...handlers])].some((unit) => users.has(unit)))
      return `the local ${name}, which another function or a trap may see`;
    const staysInside = (group: readonly Access[]): boolean =>
      group.every(({ stored, subshell, unit }) => {
        if (!stored || !(subshell || (!owner && forked.has(unit)))) return true;
        const isInside = (each: Access): boolean => each.unit === unit && (!subshell || each.around.includes(subshell));
        return group.every((each) => isInside(each) && (each.isSet || !each.reads));
      });
    return (
      !isExported && !this.#groupsOf(accesses).every(staysInside) && `${name}, which a subshell changes for itself`
    );
  }

  /** For a variable that is set or removed where the analysis does not see it, so that no mention is sure of a value. */
  #settleUnsure(owner: Unit | undefined, accesses: readonly Access[], isInherited: boolean): void {
    const { name } = (accesses[0] as Access).use;
    const type = this.#typeOf(name, accesses);
    const unit = owner ?? this.#facts.program.main;
    const binding = this.#unsureBinding(name, unit, type, isInherited && type === "string");
    for (const { use } of accesses) this.#homes.set(use, { kind: "own", binding, isSet: false });
  }

  #typeOf(name: string, accesses: readonly Access[]): Type {
    return this.#facts.program.maps.has(name) ? "map" : accesses.some((each) => each.isArray) ? "array" : "string";
  }

  #settleOwn({ name, owner }: VariableSymbol, accesses: readonly Access[]): void {
    const { main } = this.#facts.program;
    const type = this.#typeOf(name, accesses);
    const isArray = type !== "string";
    const unsure = accesses.filter(({ reads, isSet }) => reads && !isSet);
    const units = new Set(accesses.map(({ unit }) => unit));
    const early = isArray ? [] : earlyReads(accesses).filter((each) => unsure.includes(each));
    const isSure = unsure.length === early.length;
    const isInherited = !owner && !isArray && (early.length > 0 || looksInherited(name));
    const [only = main] = units;
    const unit = owner ?? (isSure && units.size === 1 && only.role === "function" ? only : main);
    const binding = isSure
      ? this.#binding(name, unit, undefined, type)
      : this.#unsureBinding(name, unit, type, isInherited);
    if (early.length > 0 && !owner) this.passedOn.set(binding, name);
    // A function may set it before the script does.
    binding.isHoisted ||= unit === main && accesses.some((each) => each.stored && each.unit !== main);
    for (const each of accesses) {
      const home: Home =
        isSure && early.includes(each)
          ? { kind: "environment", copy: undefined, isSet: false }
          : { kind: "own", binding, isSet: each.isSet };
      this.#homes.set(each.use, home);
    }
  }

  /** For a variable that may be read before it is set. */
  #unsureBinding(name: string, owner: Unit, type: Type, isInherited: boolean): Binding {
    const mayBeUnset = type === "string" && this.#tellsUnset(name);
    const outside = isInherited ? environment(name) : literal(undefined);
    const initial = mayBeUnset ? outside : isInherited ? orEmpty(outside) : emptyValue(type);
    const binding = Object.assign(this.#binding(name, owner, initial, type), { mayBeUnset });
    if (isInherited) this.passedOn.set(binding, name);
    return binding;
  }

  #binding(name: string, owner: Unit, initial: Expression | undefined, type: Type = "string"): Binding {
    const binding = new Binding(name, "variable", type);
    [binding.initial, binding.isHoisted] = [initial, initial !== undefined];
    this.#owners.set(binding, owner);
    return binding;
  }

  /** The declarations that `code` needs of a function's variables, or of the script's. */
  declarationsFor(unit: Unit, code: readonly Statement[]): Statement[] {
    return [...this.#owners]
      .filter(([binding, owner]) => owner === unit && mentions(code, binding))
      .map(([binding]) => declare(binding, binding.initial ?? literal(undefined), false));
  }

  /** A variable is a new one in each loop over it, or in each function, if it means nothing outside those. */
  #groupsOf(accesses: readonly Access[]): (readonly Access[])[] {
    const by = (keys: readonly unknown[]): Access[][] =>
      [...new Set(keys)].map((key) => accesses.filter((_, index) => keys[index] === key));
    if (accesses.some(({ reads, isSet }) => reads && !isSet)) return [accesses];
    const loops = accesses.map(loopOf);
    if (!loops.includes(undefined)) return by(loops);
    const groups = by(accesses.map(({ unit }) => unit));
    const users = groups.map(([first]) => (first as Access).unit);
    const startsAnew = ([first]: readonly Access[]): boolean => {
      const { unit, item, reads, subshell } = first as Access;
      const isOwnLine =
        unit.body.kind === "list" && unit.body.items.some((each) => each === item && each.command.kind === "simple");
      const callsOther = users.some((other) => other !== unit && this.#units.reachedFrom([unit]).has(other));
      return unit.role === "function" && !reads && !subshell && isOwnLine && !callsOther;
    };
    return groups.every(startsAnew) ? groups : [accesses];
  }
}
