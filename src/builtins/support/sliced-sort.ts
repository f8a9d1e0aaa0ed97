import type { Io } from "./io.js";

const RUN = 2048;

/** A stable sort that lets the event loop turn: short runs are sorted at once, and then merged. */
export async function sortInSlices<Item>(
  io: Io,
  items: readonly Item[],
  compare: (a: Item, b: Item) => number,
): Promise<Item[]> {
  if (items.length <= RUN) return items.toSorted(compare);
  const half = items.length >> 1;
  const left = await sortInSlices(io, items.slice(0, half), compare);
  await io.pause();
  return mergeInSlices(io, left, await sortInSlices(io, items.slice(half), compare), compare);
}

export async function mergeInSlices<Item>(
  io: Io,
  left: readonly Item[],
  right: readonly Item[],
  compare: (a: Item, b: Item) => number,
): Promise<Item[]> {
  const merged = new Array<Item>(left.length + right.length);
  for (let l = 0, r = 0; l + r < merged.length; ) {
    const takesLeft = r === right.length || (l < left.length && compare(left[l] as Item, right[r] as Item) <= 0);
    merged[l + r] = (takesLeft ? left[l++] : right[r++]) as Item;
    if ((l + r) % RUN === 0) await io.pause();
  }
  return merged;
}

const FEW = 12;

/** The first place, from `start` on, at which some lines differ or one of them ends. */
function firstDifference(lines: readonly string[], start: number): number {
  const first = lines[0] as string;
  let shared = first.slice(start);
  for (let index = 1; index < lines.length && shared !== ""; index++) {
    const line = lines[index] as string;
    if (line.slice(start, start + shared.length) === shared) continue;
    let length = 0;
    while (line.charCodeAt(start + length) === shared.charCodeAt(length)) length++;
    shared = shared.slice(0, length);
  }
  return start + shared.length;
}

/** Sorts lines by their bytes, with no comparisons until few are left: they are dealt into piles by one byte after another. */
export async function sortBytewise(io: Io, lines: readonly string[]): Promise<string[]> {
  const sorted: string[] = [];
  /** The next is last. The lines of a pile are the same up to its depth. */
  const piles: (readonly [lines: string[], depth: number])[] = [[[...lines], 0]];
  let moves = 0;
  for (let next = piles.pop(); next; next = piles.pop()) {
    const [pile, known] = next;
    if (pile.length <= FEW) for (const line of pile.sort()) sorted.push(line);
    const byByte: string[][] = [];
    const depth = pile.length > FEW ? firstDifference(pile, known) : 0;
    for (let start = 0; pile.length > FEW && start < pile.length; start += RUN) {
      deal(pile.slice(start, start + RUN), depth, byByte, sorted);
      if (pile.length > RUN) await io.pause();
    }
    for (let byte = byByte.length - 1; byte >= 0; byte--)
      if (byByte[byte]) piles.push([byByte[byte] as string[], depth + 1]);
    moves += pile.length;
    if (moves < RUN) continue;
    moves = 0;
    await io.pause();
  }
  return sorted;
}

function deal(lines: readonly string[], depth: number, byByte: string[][], ended: string[]): void {
  for (const line of lines) {
    if (line.length === depth) ended.push(line);
    else {
      const byte = line.charCodeAt(depth);
      byByte[byte] ??= [];
      byByte[byte].push(line);
    }
  }
}
