// Decides which mentions of a variable can share one TypeScript variable, and what that then needs.

import { callsUnknown } from "../analyse/calls.js";
import { Effect } from "../analyse/effects.js";
import type { Access } from "../analyse/flow.js";
import type { Facts } from "../analyse/index.js";
import { loopOf } from "../analyse/loop-variables.js";
import type { VariableSymbol } from "../analyse/symbols.js";
import { looksInherited } from "../analyse/symbols.js";
import type { List, Loop } from "../ir/commands.js";
import { contains } from "../ir/walk.js";

export interface Group {
  readonly symbol: VariableSymbol;
  readonly accesses: readonly Access[];
  /** It lives only as long as one loop, subshell or call. */
  readonly isPrivate: boolean;
  /** Programs would get its value if a variable of its name came from the environment. */
  readonly isSeen: boolean;
}

export class Grouper {
  readonly #facts: Facts;
  /** What the script does from each of its commands on. */
  readonly #laterEffects: number[];

  constructor(facts: Facts) {
    this.#facts = facts;
    const { items } = facts.program.main.body as List;
    const ofTraps = facts.effects.of(facts.graph.handlers.map(({ body }) => body));
    this.#laterEffects = [...items.map((item) => facts.effects.of(item)), ofTraps];
    for (let index = items.length - 1; index >= 0; index--)
      this.#laterEffects[index] = (this.#laterEffects[index] ?? 0) | (this.#laterEffects[index + 1] ?? 0);
  }

  /** None if the runtime has to keep the variable. */
  groupsOf(symbol: VariableSymbol): Group[] {
    const { accesses, writes, owner, name } = symbol;
    if (symbol.isShared || writes.length === 0 || this.#facts.mayRefuse((writes[0] as Access).use)) return [];
    const effects = owner
      ? this.#facts.effects.of(owner.body)
      : (this.#laterEffects[Math.min(...new Set(writes.map((write) => this.#firstAffected(write))))] ?? 0);
    const isSeen = (effects & Effect.startsOther) !== 0;
    const mustShow = isSeen && (looksInherited(name) || (effects & Effect.showsEnvironment) !== 0);
    const byLoop = mustShow ? undefined : this.#byLoop(accesses);
    const isOwn = owner !== undefined || writes.every(({ subshell }) => subshell);
    if (mustShow && isOwn) return [];
    const groups = byLoop?.map((each) => ({ symbol, accesses: each, isPrivate: true, isSeen })) ?? [
      { symbol, accesses, isPrivate: isOwn, isSeen },
    ];
    return groups.every((group) => this.#staysInOneShell(group, byLoop !== undefined)) ? groups : [];
  }

  /** The first of the script's commands whose programs may see what is written. */
  #firstAffected({ unit, top, item, around }: Access): number {
    if (unit.role !== "script") return 0;
    const own = (this.#facts.program.main.body as List).items[top];
    const action = own === item && own?.command.kind === "simple" ? own.command.action : undefined;
    return around.length === 0 && action?.kind === "assignments" && action.assignments.length === 1 ? top + 1 : top;
  }

  /** The accesses of each loop, if the variable means nothing outside its loops. */
  #byLoop(accesses: readonly Access[]): Access[][] | undefined {
    const { graph } = this.#facts;
    const loops = new Map<Loop, Access[]>();
    for (const access of accesses) {
      const loop = loopOf(access);
      if (!loop || (access.reads && !access.isSet)) return undefined;
      loops.set(loop, [...(loops.get(loop) ?? []), access]);
    }
    const users = new Set(accesses.map(({ unit }) => unit));
    const set = graph.setOf(users);
    const callsUser = (loop: Loop): boolean =>
      contains(
        loop,
        (node) =>
          node.kind === "simple" &&
          (callsUnknown(node.action) ||
            graph.calleesOf(node.action).some((unit) => users.has(unit) || graph.reachesAny(unit, set))),
      );
    const isDisturbed =
      !accesses[0]?.isLocal &&
      [...users].some(({ role }) => role !== "script") &&
      ([...users].some(({ role }) => role === "handler") || [...loops.keys()].some(callsUser));
    return isDisturbed ? undefined : [...loops.values()];
  }

  /** A subshell has a copy of each variable, and a TypeScript variable is not copied. */
  #staysInOneShell({ symbol, accesses }: Group, isOfLoop: boolean): boolean {
    const facts = this.#facts;
    const writes = accesses.filter(({ stored }) => stored);
    const [{ subshell, unit, loops }] = writes as [Access];
    if (writes.some((write) => write.subshell !== subshell)) return false;
    if (
      subshell &&
      !accesses.every((each) => each.unit === unit && each.around.includes(subshell) && (each.isSet || !each.reads))
    )
      return false;
    const outlivesCall = !symbol.owner && !isOfLoop && !subshell;
    if (outlivesCall && writes.some((write) => facts.forked.has(write.unit))) return false;
    const readsLate = accesses.some(
      (each) => (each.isConcurrent && each.subshell !== subshell) || (outlivesCall && facts.concurrent.has(each.unit)),
    );
    const isSetOnce =
      writes.length === 1 &&
      (isOfLoop ? loops.at(-1)?.kind === "for" : loops.length === 0 && (!outlivesCall || unit.role === "script"));
    return !readsLate || (isSetOnce && accesses.every((each) => each.isSet || !each.reads));
  }
}
