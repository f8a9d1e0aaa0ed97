// Decides where each variable lives: in a TypeScript variable, or in process.env.

import type { Access } from "../analyse/flow.js";
import type { Facts } from "../analyse/index.js";
import { loopOf } from "../analyse/loop-variables.js";
import type { VariableSymbol } from "../analyse/symbols.js";
import { isSpecial, looksInherited } from "../analyse/symbols.js";
import type { Place, Unit } from "../ir/commands.js";
import { isWord } from "../ir/commands.js";
import type { Use } from "../ir/words.js";
import { literalOf } from "../ir/words.js";
import { array, binary, declare, global, literal, member } from "../tree/build.js";
import { isLiteral, mentions } from "../tree/match.js";
import type { Expression, Statement, Type } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { isSeenOnlyBelow } from "./shared-locals.js";
import type { Units } from "./units.js";

/** Of the variables that mean something to bash or the tools, those that a program finds in its environment. */
const OF_ENVIRONMENT =
  /^(?:NODE_ENV|CI|(?:LC|LD|DYLD|GREP|XZ|PIPEWRIGHT)_.*|PATH|BASH_ENV|OLDPWD|HOME|LANG|LANGUAGE|TZ|TMPDIR|TERM|SHELL|COLUMNS)$/;

export type Home =
  | { readonly kind: "own"; readonly binding: Binding; readonly isSet: boolean }
  /** `copy` is a constant with its value, if the script never changes it. */
  | { readonly kind: "environment"; readonly copy: Binding | undefined; readonly isSet: boolean }
  | { readonly kind: "refused"; readonly what: string };

export const environment = (name: string): Expression => member(member(global("process"), "env"), name);
export const orEmpty = (value: Expression): Expression => binary(value, "??", literal(""));

/** What is missing and what is empty are the same to most tests, so the value needs no `?? ""`. */
export const bare = (value: Expression): Expression =>
  value.kind === "binary" && value.operator === "??" && isLiteral(value.right, "") ? value.left : value;

export const emptyValue = (type: Type | undefined): Expression =>
  type === "map" ? { kind: "newMap", entries: [] } : type === "array" ? array([]) : literal("");

export class Variables {
  readonly #facts: Facts;
  readonly #units: Units;
  readonly #exportsAll: boolean;
  /** The mentions in `NAME=value program`, which change no variable. */
  readonly #prefixes = new Set<Use>();
  readonly #exports = new Set<Use>();
  readonly #removed = new Set<string | undefined>();
  /** The names that `read` sets in a form which the analysis does not follow. */
  readonly #asked = new Set<string | undefined>();
  readonly #homes = new Map<Use, Home>();
  /** Each binding, with the function that declares it. */
  readonly #owners = new Map<Binding, Unit>();

  constructor(facts: Facts, units: Units, exportsAll: boolean) {
    [this.#facts, this.#units, this.#exportsAll] = [facts, units, exportsAll];
    for (const { node } of facts.flow.sites) {
      if (node.kind !== "simple") continue;
      const { action, env } = node;
      for (const { target } of env) this.#prefixes.add(target as Use);
      if (action.kind === "builtin" && action.name === "unset")
        for (const word of action.words) this.#removed.add(literalOf(word));
      if (action.kind === "builtin" && action.name === "read")
        for (const name of ["REPLY", ...action.words.map(literalOf)]) this.#asked.add(name);
      if (action.kind === "declare" && (action.builtin === "export" || action.flags.includes("-x")))
        for (const each of action.operands) if (!isWord(each) && !isWord(each.target)) this.#exports.add(each.target);
    }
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

  /** Whether the script reads it, other than by exporting it. */
  isRead(use: Use): boolean {
    return this.#facts.symbols.of(use).accesses.some((each) => each.reads && !this.#exports.has(each.use));
  }

  isOnlyInEnvironment(name: string): boolean {
    const accesses = this.#facts.symbols.named(name).flatMap((symbol) => this.#accessesOf(symbol));
    const isOfBash = isSpecial(name) && !OF_ENVIRONMENT.test(name);
    return !isOfBash && accesses.every(({ use }) => this.homeOf(use).kind === "environment");
  }

  /** Whether programs would get this value before bash lets them. */
  isExportedEarly(use: Use): boolean {
    const accesses = this.#accessesOf(this.#facts.symbols.of(use));
    const [own, first] = [this.#facts.accessOf(use), accesses.find((each) => this.#exports.has(each.use))];
    if (!first || OF_ENVIRONMENT.test(use.name) || this.#exports.has(use)) return false;
    const lineOf = ({ place }: Access): number => (place as Place).ownLine;
    return own.unit !== first.unit || lineOf(first) > lineOf(own) + 1;
  }

  #settle(symbol: VariableSymbol): void {
    const { name, owner } = symbol;
    const shared = this.#sharedWith(symbol);
    const accesses = (shared ?? [symbol]).flatMap((each) => this.#accessesOf(each));
    const writes = accesses.filter(({ stored }) => stored);
    // bash passes no array on to a program.
    const isArray = accesses.some((each) => each.isArray);
    const isGlobal = !owner && !shared && !isSpecial(name);
    const isOpen = isGlobal && (this.#exportsAll || (this.#units.uses("source") && looksInherited(name)));
    const isExported =
      (!isArray && (isOpen || accesses.some(({ use }) => this.#exports.has(use)))) || OF_ENVIRONMENT.test(name);
    const what =
      shared && isExported
        ? `exporting the local ${name}`
        : this.#problemWith(shared ? { ...symbol, owner: undefined } : symbol, accesses, isExported);
    if (what) for (const { use } of accesses) this.#homes.set(use, { kind: "refused", what });
    else if (
      shared ||
      (!isExported && (this.#asked.has(name) || (this.#removed.has(name) && (owner || writes.length > 0))))
    )
      this.#settleUnsure(
        shared ? undefined : owner,
        accesses,
        !shared && !owner && looksInherited(name) && name !== "REPLY",
      );
    else if (!owner && (isExported || writes.length === 0)) {
      const isConstant = writes.length === 0 && !this.#removed.has(name) && !this.#units.uses("source");
      const copy = isConstant ? this.#binding(name, this.#facts.program.main, orEmpty(environment(name))) : undefined;
      for (const { use, isSet } of accesses)
        this.#homes.set(use, { kind: "environment", copy, isSet: isSet && !this.#removed.has(name) });
    } else for (const group of this.#groupsOf(accesses)) this.#settleOwn(symbol, group);
  }

  #problemWith(symbol: VariableSymbol, accesses: readonly Access[], isExported: boolean): string | false {
    const { symbols, program } = this.#facts;
    const { forked } = this.#units;
    const { name, owner } = symbol;
    const isDummy = name === "_" && accesses.every(({ reads }) => !reads);
    if (isSpecial(name) && !isDummy && name !== "REPLY" && !OF_ENVIRONMENT.test(name)) return `$${name}`;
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
    const handlers = [...this.#units.live].filter(({ role }) => role === "handler");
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
    const initial = isInherited && type === "string" ? orEmpty(environment(name)) : emptyValue(type);
    const binding = this.#binding(name, owner ?? this.#facts.program.main, initial, type);
    for (const { use } of accesses) this.#homes.set(use, { kind: "own", binding, isSet: false });
  }

  #typeOf(name: string, accesses: readonly Access[]): Type {
    return this.#facts.program.maps.has(name) ? "map" : accesses.some((each) => each.isArray) ? "array" : "string";
  }

  #settleOwn({ name, owner }: VariableSymbol, accesses: readonly Access[]): void {
    const { main } = this.#facts.program;
    const type = this.#typeOf(name, accesses);
    const isArray = type !== "string";
    const first = accesses.findIndex(({ stored }) => stored);
    const unsure = accesses.filter(({ reads, isSet }) => reads && !isSet);
    const units = new Set(accesses.map(({ unit }) => unit));
    const setOnlyByScript = accesses.every(({ stored, unit }) => !stored || unit === main);
    // As in `NAME=${NAME:-default}`, these can only mean the environment.
    const early = unsure.filter(
      (each) =>
        setOnlyByScript && !isArray && each.unit === main && each.loops.length === 0 && accesses.indexOf(each) < first,
    );
    const isSure = unsure.length === early.length;
    const isInherited = !owner && !isArray && (early.length > 0 || looksInherited(name));
    const [only = main] = units;
    const unit = owner ?? (isSure && units.size === 1 && only.role === "function" ? only : main);
    const binding = this.#binding(
      name,
      unit,
      isSure ? undefined : isInherited ? orEmpty(environment(name)) : emptyValue(type),
      type,
    );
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
