// Which jobs some names lead to, and in which order they are due.
import type { Entry } from "./job-source.js";

/** Jobs in rounds. One starts only when all of the rounds before have ended or are ready. */
export interface Order {
  readonly roundOf: ReadonlyMap<Entry, number>;
  /** Those whose failure keeps the rounds after theirs from starting. */
  readonly gates: readonly Entry[];
}

/** All that can be reached from some things, and those themselves. */
export function reachable<Item>(starts: Iterable<Item>, next: (item: Item) => Iterable<Item>): Set<Item> {
  const reached = new Set(starts);
  for (const item of reached) for (const further of next(item)) reached.add(further);
  return reached;
}

/** The jobs that a group stands for, through the groups inside it. Any other job stands for itself. */
export const membersOf = (entries: Iterable<Entry>): Entry[] =>
  [...reachable(entries, ({ work, needs }) => (work ? [] : needs))].filter(({ work }) => work);

/** For each name, what has to run for it and has not for one before it. Each job follows those that it waits for, as listed. */
function sharesOf(named: readonly Entry[]): Entry[][] {
  const [chosen, seen] = [reachable(named, ({ needs }) => needs), new Set<Entry>()];
  return named.map((head) => {
    const share: Entry[] = [];
    const visit = (entry: Entry): [Entry, Entry[]] => {
      seen.add(entry);
      return [entry, [...(entry.after ?? []).filter((each) => chosen.has(each)), ...entry.needs].reverse()];
    };
    // A chain of jobs may be longer than the call stack.
    for (const path = seen.has(head) ? [] : [visit(head)]; path.length > 0; ) {
      const [entry, left] = path.at(-1) as [Entry, Entry[]];
      const next = left.pop();
      if (!next) {
        path.pop();
        share.push(entry);
      } else if (!seen.has(next)) path.push(visit(next));
    }
    return share;
  });
}

export function orderOf(
  named: readonly Entry[],
  how: Record<"isSideBySide" | "isOneByOne" | "keepsGoing", boolean>,
): Order {
  const shares = sharesOf(named);
  const rounds = how.isOneByOne ? shares.flat().map((entry) => [entry]) : how.isSideBySide ? [shares.flat()] : shares;
  return {
    roundOf: new Map(rounds.flatMap((round, index) => round.map((entry) => [entry, index] as const))),
    gates: how.isSideBySide || how.keepsGoing ? [] : shares.flatMap((share) => share.slice(-1)),
  };
}
