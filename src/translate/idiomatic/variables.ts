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
import { binary, declare, global, literal, member } from "../tree/build.js";
import { mentions } from "../tree/match.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import type { Units } from "./units.js";

/** Of the variables that mean something to bash or the tools, those that a program finds in its environment. */
const OF_ENVIRONMENT =
  /^(?:(?:LC|LD|DYLD|GREP|XZ|PIPEWRIGHT)_.*|PATH|HOME|LANG|LANGUAGE|TZ|TMPDIR|TERM|SHELL|COLUMNS)$/;

export type Home =
  | { readonly kind: "own"; readonly binding: Binding; readonly isSet: boolean }
  /** `copy` is a constant with its value, if the script never changes it. */
  | { readonly kind: "environment"; readonly copy: Binding | undefined; readonly isSet: boolean }
  | { readonly kind: "refused"; readonly what: string };

export const environment = (name: string): Expression => member(member(global("process"), "env"), name);
export const orEmpty = (value: Expression): Expression => binary(value, "??", literal(""));

export class Variables {
  readonly #facts: Facts;
  readonly #units: Units;
  /** The mentions in `NAME=value program`, which change no variable. */
  readonly #prefixes = new Set<Use>();
  readonly #exports = new Set<Use>();
  readonly #removed = new Set<string | undefined>();
  readonly #homes = new Map<Use, Home>();
  /** Each binding, with the function that declares it. */
  readonly #owners = new Map<Binding, Unit>();

  constructor(facts: Facts, units: Units) {
    [this.#facts, this.#units] = [facts, units];
    for (const { node } of facts.flow.sites) {
      if (node.kind !== "simple") continue;
      const { action, env } = node;
      for (const { target } of env) this.#prefixes.add(target as Use);
      if (action.kind === "builtin" && action.name === "unset")
        for (const word of action.words) this.#removed.add(literalOf(word));
      if (action.kind === "declare" && (action.builtin === "export" || action.flags.includes("-x")))
        for (const each of action.operands) if (!isWord(each) && !isWord(each.target)) this.#exports.add(each.target);
    }
  }

  homeOf(use: Use): Home {
    if (!this.#homes.has(use)) this.#settle(this.#facts.symbols.of(use));
    return this.#homes.get(use) as Home;
  }

  #accessesOf({ accesses }: VariableSymbol): Access[] {
    return accesses.filter(({ use, unit }) => !this.#prefixes.has(use) && this.#units.live.has(unit));
  }

  /** Whether the script reads it, other than by exporting it. */
  isRead(use: Use): boolean {
    return this.#facts.symbols.of(use).accesses.some((each) => each.reads && !this.#exports.has(each.use));
  }

  isOnlyInEnvironment(name: string): boolean {
    const accesses = this.#facts.symbols.named(name).flatMap((symbol) => this.#accessesOf(symbol));
    return accesses.every(({ use }) => this.homeOf(use).kind === "environment");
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
    const accesses = this.#accessesOf(symbol);
    const writes = accesses.filter(({ stored }) => stored);
    const isExported = accesses.some(({ use }) => this.#exports.has(use)) || OF_ENVIRONMENT.test(name);
    const what = this.#problemWith(symbol, accesses, isExported);
    if (what) for (const { use } of accesses) this.#homes.set(use, { kind: "refused", what });
    else if (!owner && (isExported || writes.length === 0)) {
      const isConstant = writes.length === 0 && !this.#removed.has(name);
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
    if (isSpecial(name) && !isDummy && !OF_ENVIRONMENT.test(name)) return `$${name}`;
    if (program.maps.has(name) || program.references.has(name)) return `${name}, which is no plain variable or array`;
    if (isExported && (owner || accesses.some(({ isArray }) => isArray))) return `exporting the local or array ${name}`;
    const outer = symbols.named(name).find((each) => !each.owner);
    const users = new Set((outer ? this.#accessesOf(outer) : []).map(({ unit }) => unit));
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

  #settleOwn({ name, owner }: VariableSymbol, accesses: readonly Access[]): void {
    const { main } = this.#facts.program;
    const isArray = accesses.some((each) => each.isArray);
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
    const empty: Expression = isArray ? { kind: "array", items: [] } : literal("");
    const [only = main] = units;
    const unit = owner ?? (isSure && units.size === 1 && only.role === "function" ? only : main);
    const binding = this.#binding(name, unit, isSure ? undefined : isInherited ? orEmpty(environment(name)) : empty);
    if (isArray) binding.type = "array";
    for (const each of accesses) {
      const home: Home =
        isSure && early.includes(each)
          ? { kind: "environment", copy: undefined, isSet: false }
          : { kind: "own", binding, isSet: each.isSet };
      this.#homes.set(each.use, home);
    }
  }

  #binding(name: string, owner: Unit, initial: Expression | undefined): Binding {
    const binding = new Binding(name, "variable", "string");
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
