// In bash, a function sees the locals of those that call it.

import type { Access, Site } from "../analyse/flow.js";
import type { Facts } from "../analyse/index.js";
import type { VariableSymbol } from "../analyse/symbols.js";
import type { Unit } from "../ir/commands.js";
import type { Units } from "./units.js";

function isDeclaredBefore(
  { flow: { sites } }: Facts,
  { accesses: [first], owner }: VariableSymbol,
  call: Site,
): boolean {
  const items = owner?.body.kind === "list" ? owner.body.items : [];
  const isOwnLine = items.some((item) => item === first?.item && item.command.kind === "simple");
  return isOwnLine && sites.findIndex(({ item }) => item === first?.item) < sites.indexOf(call);
}

/** Whether the other mentions of a local's name are all in functions that run only below it, so that they mean it. */
export function isSeenOnlyBelow(facts: Facts, units: Units, local: VariableSymbol, others: readonly Access[]): boolean {
  const owner = local.owner as Unit;
  const isBelow = (unit: Unit, seen: readonly Unit[]): boolean =>
    unit.role === "function" &&
    unit !== owner &&
    !seen.includes(unit) &&
    units
      .callsOf(unit)
      .every((site) =>
        site.unit === owner ? isDeclaredBefore(facts, local, site) : isBelow(site.unit, [...seen, unit]),
      );
  const writers = [owner, ...others.flatMap(({ stored, unit }) => (stored ? unit : []))];
  return others.every(({ unit }) => isBelow(unit, [])) && !writers.some((unit) => units.forked.has(unit));
}
