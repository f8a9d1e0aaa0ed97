import type { Source } from "./source.js";
import type { RawWord } from "./words.js";

/** So many words, in all, may come of one. */
export const MOST_WORDS = 10_000;
const MOST_BRACES = 64;

const RANGE = /^(?:([-+]?\d{1,15})\.\.([-+]?\d{1,15})|([a-z])\.\.([a-z])|([A-Z])\.\.([A-Z]))(?:\.\.[-+]?(\d{1,15}))?$/;

const slice = (word: RawWord, from: number, to?: number): RawWord => ({
  start: word.start,
  skeleton: word.skeleton.slice(from, to),
  atoms: word.atoms.slice(from, to),
  offsets: word.offsets.slice(from, to),
});

/** The words that `{a,b}` and `{1..3}` give. Only the skeleton is looked at, so a value's commas and braces are text. */
export function expandBraces(source: Source, whole: RawWord): RawWord[] {
  const tooMany = (): never =>
    source.fail(
      `These braces would give more than ${MOST_WORDS} words, or there are more than ${MOST_BRACES}. Pass an array.`,
      whole.start,
    );
  const join = (a: RawWord, b: RawWord): RawWord => {
    const last = a.atoms.at(-1);
    // Bash expands braces first, and would then read a longer name.
    if (
      typeof last === "object" &&
      last.kind === "variable" &&
      !last.isQuoted &&
      /^\w/.test(b.skeleton) &&
      source.text[a.offsets.at(-1) as number] !== "}"
    )
      source.fail(
        "These braces would change the name of the variable before them. Put that in double quotes.",
        whole.start,
      );
    if (a.skeleton.endsWith("$") && b.atoms.length > 0)
      source.fail("These braces would put text after a $. Quote the $.", whole.start);
    return {
      start: a.start,
      skeleton: a.skeleton + b.skeleton,
      atoms: [...a.atoms, ...b.atoms],
      offsets: [...a.offsets, ...b.offsets],
    };
  };
  const expand = (word: RawWord): RawWord[] => {
    for (let open = word.skeleton.indexOf("{"); open >= 0; open = word.skeleton.indexOf("{", open + 1)) {
      const cuts = cutsOf(word.skeleton, open);
      const close = cuts.at(-1) as number;
      const range = cuts.length === 2 ? rangeOf(word.skeleton.slice(open + 1, close), tooMany) : undefined;
      if (cuts.length < 3 && !range) {
        // Bash may pair such a brace with a later one. That is refused when the word is read.
        if (
          cuts.length === 2 &&
          word.skeleton.slice(close).includes(",") &&
          word.skeleton.split("}").length > word.skeleton.split("{").length
        )
          return [word];
        continue;
      }
      const middles =
        range?.map((text) => ({
          start: word.start,
          skeleton: text,
          atoms: [...text],
          offsets: [...text].map(() => word.start),
        })) ?? cuts.slice(1).flatMap((cut, index) => expand(slice(word, (cuts[index] as number) + 1, cut)));
      const ends = expand(slice(word, close + 1));
      if (middles.length * ends.length > MOST_WORDS) tooMany();
      return middles.flatMap((middle) => ends.map((end) => join(join(slice(word, 0, open), middle), end)));
    }
    return [word];
  };
  if (!/\{.*(?:,|\.\.)/s.test(whole.skeleton)) return [whole];
  if (whole.skeleton.split("{").length > MOST_BRACES + 1) tooMany();
  // One that is empty and has no quotes is no word.
  return expand(whole).filter(({ atoms }) => atoms.length > 0);
}

/** Where a brace opens, where its own commas are, and where it closes; nothing if it never does. */
function cutsOf(skeleton: string, open: number): number[] {
  const cuts = [open];
  for (let at = open + 1, depth = 0; at < skeleton.length; at++) {
    if (skeleton[at] === "{") depth++;
    else if (skeleton[at] === "," && depth === 0) cuts.push(at);
    else if (skeleton[at] === "}" && depth-- === 0) return [...cuts, at];
  }
  return [];
}

function rangeOf(inside: string, tooMany: () => never): string[] | undefined {
  const [found, from, to, ...rest] = RANGE.exec(inside) ?? [];
  if (!found) return undefined;
  const letters = rest.slice(0, 4).flatMap((letter) => letter?.charCodeAt(0) ?? []);
  const [first = 0, last = 0] = letters.length > 0 ? letters : [Number(from), Number(to)];
  const step = (Number(rest[4]) || 1) * (first > last ? -1 : 1);
  const length = Math.floor((last - first) / step) + 1;
  if (length > MOST_WORDS) tooMany();
  const width = [from, to].some((end) => /^-?0\d/.test(end ?? "")) ? Math.max(from?.length ?? 0, to?.length ?? 0) : 0;
  return Array.from({ length }, (_, index) => first + index * step).map((number) =>
    letters.length > 0
      ? String.fromCharCode(number)
      : number < 0
        ? `-${String(-number).padStart(width - 1, "0")}`
        : String(number).padStart(width, "0"),
  );
}
