import type { Reader } from "./dollars.js";
import { takeExpansion } from "./dollars.js";
import { BACKSLASH, BRACES, TILDE } from "./refusals.js";
import type { Source } from "./source.js";
import type { LatePiece, Piece, WordSyntax } from "./tree.js";

/** Stands in the skeleton for anything quoted and for each value. The source itself can hold no NUL. */
const OPAQUE = "\0";

/** Literal text, the index of a value, or an expansion. */
type Atom = string | number | LatePiece;

/** A word as it was written. Only its `skeleton` can be syntax, which is how a value is kept from ever being any. */
export interface RawWord {
  readonly start: number;
  /** One character for each atom: itself if it was unquoted, else {@link OPAQUE}. */
  readonly skeleton: string;
  readonly atoms: readonly Atom[];
  readonly offsets: readonly number[];
}

export function endsWord(source: Source): boolean {
  return source.atEnd || (!source.atHole && " \t\n|&;()<>".includes(source.peek()));
}

export function readWord(reader: Reader): RawWord {
  const { source } = reader;
  const word = { start: source.position, skeleton: "", atoms: [] as Atom[], offsets: [] as number[] };
  const add = (atom: Atom, bare = false): void => {
    word.skeleton += bare ? atom : OPAQUE;
    word.atoms.push(atom);
    word.offsets.push(source.position - 1);
  };
  while (!endsWord(source)) {
    const whole = source.takeHole() ?? takeExpansion(reader, false);
    const character = whole === undefined ? (source.text[source.position++] as string) : "";
    if (whole !== undefined) add(whole);
    else if (character === "'" || character === '"') readQuoted(reader, character, add);
    else if (character !== "\\") add(character, true);
    else if (isPathSeparator(source, word.skeleton)) source.fail(BACKSLASH, source.position - 1);
    else add(source.peekRaw() === "" ? "\\" : (source.text[source.position++] as string));
  }
  return word;
}

/** Whether the backslash just taken is meant as part of a Windows path, where a shell would drop it. */
function isPathSeparator(source: Source, before: string): boolean {
  const next = source.peekRaw();
  if (/(?:^|=)[A-Z]:$/.test(before)) return /\w/.test(next) || source.hasWindowsPaths;
  return source.hasWindowsPaths && /[\p{L}\p{N}_.]/u.test(next);
}

function readQuoted(reader: Reader, quote: string, add: (atom: Atom) => void): void {
  const { source } = reader;
  const start = source.position - 1;
  // Even an empty pair of quotes makes a word, and keeps what is beside it from standing alone.
  add("");
  for (;;) {
    const next = quote === "'" ? source.peekRaw() : source.peek();
    const whole = source.takeHole() ?? (quote === '"' ? takeExpansion(reader, true) : undefined);
    if (whole !== undefined) add(whole);
    else if (next === "") source.fail(`This ${quote} is never closed.`, start);
    else if (next === quote) break;
    else if (quote === "'") add(source.text[source.position++] as string);
    else if (source.text[source.position++] !== "\\") add(next);
    else add(/[$`"\\]/.test(source.peekRaw()) ? (source.text[source.position++] as string) : "\\");
  }
  source.position++;
}

/** The length of a leading `NAME=`, or 0. */
export function assignmentPrefix({ skeleton }: RawWord): number {
  return /^[A-Za-z_]\w*\+?=/.exec(skeleton)?.[0].length ?? 0;
}

export function isGlob({ skeleton }: RawWord): boolean {
  const bracket = skeleton.indexOf("[");
  return /[*?]/.test(skeleton) || (bracket >= 0 && skeleton.includes("]", bracket + 2));
}

/** The word's text, if it holds no value. */
export function literalOf({ atoms }: RawWord): string | undefined {
  return atoms.every((atom) => typeof atom === "string") ? atoms.join("") : undefined;
}

/** An argument, or the name of a file. */
export function argumentOf(source: Source, word: RawWord): WordSyntax {
  const [first] = word.atoms;
  if (typeof first === "number" && word.atoms.length === 1) return { kind: "value", index: first };
  const [open, close] = [word.skeleton.indexOf("{"), word.skeleton.lastIndexOf("}")];
  const braced = open >= 0 ? word.skeleton.slice(open, close + 1) : "";
  const isRange = (inner: string): boolean => inner.includes("}") && inner.slice(0, inner.indexOf("}")).includes("..");
  if (braced.includes(",") || braced.split("{").some(isRange)) source.fail(BRACES, word.offsets[open]);
  // Bash expands a tilde after "=" and ":" in any word that looks like an assignment.
  const prefix = assignmentPrefix(word);
  return {
    kind: "pieces",
    pieces: piecesOf(source, word, { tildeAt: prefix, afterColons: prefix > 0, glob: isGlob(word) }),
  };
}

export interface Reading {
  readonly from?: number;
  readonly tildeAt: number;
  readonly afterColons: boolean;
  readonly glob: boolean;
  /** Nothing is split here, so an expansion needs no quotes. */
  readonly isOneWord?: boolean;
}

export function piecesOf(
  source: Source,
  word: RawWord,
  { from = 0, tildeAt, afterColons, glob, isOneWord }: Reading,
): Piece[] {
  const { skeleton, atoms } = word;
  const pieces: Piece[] = [];
  for (let index = from; index < atoms.length; index++) {
    const atom = atoms[index] as Atom;
    const mayBeHome = skeleton[index] === "~" && (index === tildeAt || (afterColons && skeleton[index - 1] === ":"));
    const kind = glob && skeleton[index] !== OPAQUE ? "wild" : "text";
    const last = pieces.at(-1);
    if (typeof atom === "number") pieces.push({ kind: "value", index: atom });
    else if (typeof atom === "object") pieces.push(isOneWord ? { ...atom, isQuoted: true } : atom);
    else if (mayBeHome && isHome(source, word, index, afterColons)) pieces.push({ kind: "home" });
    else if (last?.kind === kind) pieces[pieces.length - 1] = { kind, text: last.text + atom };
    else pieces.push({ kind, text: atom });
  }
  return pieces;
}

/** A tilde followed by anything quoted is just a tilde. */
function isHome(source: Source, { skeleton, offsets }: RawWord, index: number, endsAtColon: boolean): boolean {
  const prefix = endsAtColon ? /[^/:]*/y : /[^/]*/y;
  prefix.lastIndex = index + 1;
  const name = prefix.exec(skeleton)?.[0] ?? "";
  if (name.includes(OPAQUE)) return false;
  return name === "" || source.fail(TILDE, offsets[index]);
}
