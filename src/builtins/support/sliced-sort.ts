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

const FEW = 64;

/** Sorts lines by their bytes, with no comparisons until few are left: they are dealt into piles by one byte after another. */
export async function sortBytewise(io: Io, lines: readonly string[]): Promise<string[]> {
  const sorted: string[] = [];
  /** The next is last. The lines of a pile are the same up to its depth. */
  const piles: (readonly [lines: readonly string[], depth: number])[] = [[lines, 0]];
  let moves = 0;
  for (let next = piles.pop(); next; next = piles.pop()) {
    const [pile, depth] = next;
    const byByte: string[][] = [];
    for (const line of pile.length > FEW ? pile : pile.toSorted()) {
      if (pile.length <= FEW || line.length === depth) sorted.push(line);
      else {
        const byte = line.charCodeAt(depth);
        byByte[byte] ??= [];
        byByte[byte].push(line);
      }
      const pause = ++moves % RUN === 0 ? io.pause() : undefined;
      if (pause) await pause;
    }
    for (const each of byByte.reverse()) if (each) piles.push([each, depth + 1]);
  }
  return sorted;
}
