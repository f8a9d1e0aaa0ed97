import type { ParsedScript } from "unbash";
import type { List, SourceSpan } from "../ir/commands.js";
import type { Word } from "../ir/words.js";
import type { KnownValues } from "./known-values.js";
import type { SourceFile } from "./source-file.js";

/** What lowering has to know of the whole script. It is gathered as it goes, and it starts again if that mattered. */
export class Survey {
  readonly functions = new Set<string>();
  readonly maps = new Set<string>();
  readonly references = new Set<string>();
  /** The names of the files that the script writes. */
  readonly outputs = new Set<string>();
  /** How often each variable is written. */
  readonly writes = new Map<string, number>();
  hasExtglob = false;
  /** Something was decided that the rest of the script could change. */
  isNeeded = false;
}

/** The values that have been put into the text of a trap or an `eval`, each as a name that the text does not have. */
export interface Insertions {
  readonly marker: RegExp;
  /** Set once one of them is used as something other than a part of a variable's name. */
  hasData: boolean;
}

/** What holds for all of one script. */
export interface Lowering {
  /** From the round before, if there was one. */
  readonly known: Survey;
  readonly survey: Survey;
  readonly values: KnownValues;
  /** The script's absolute path. */
  readonly path: string | undefined;
  readonly sourced: Map<string, SourceSpan>;
  /** The script is for `sh`, which stops at some errors that bash goes on from. */
  readonly isForSh: boolean;
  /** The files that are to become modules of their own. */
  readonly libraries: ReadonlySet<string>;
  /** `paths` are the absolute ones that the word may stand for, if those are known. */
  readonly moduleFor:
    | ((end: string, paths: readonly string[] | undefined, isByShell: boolean) => string | undefined)
    | undefined;
  /** The text is known only at run time, and so is all that it would include. */
  readonly isRuntime: boolean;
  /** How many characters have been included, and how many values inserted. */
  readonly counts: { included: number; inserted: number };
  lowerScript(context: Context, script: ParsedScript): List;
}

/** What holds at one place in it. */
export interface Context {
  readonly shared: Lowering;
  readonly file: SourceFile;
  /** The file that the text is in, for BASH_SOURCE. */
  readonly path: string | undefined;
  /** Inside included text: the line of the script that includes it. */
  readonly line?: number | undefined;
  /** What to add to a line of `file` for `$LINENO`. In a trap only the runtime knows it. */
  readonly lineOffset: number | undefined;
  readonly functionName?: string | undefined;
  readonly insertions?: Insertions | undefined;
  readonly library?: string | undefined;
  /** How many texts it is included in. */
  readonly depth: number;
}

export function placeOf(context: Context, { pos, end }: { pos: number; end: number }): SourceSpan {
  const line = context.file.lineAt(pos);
  return {
    line: context.line ?? line,
    ownLine: line + (context.lineOffset ?? 0),
    text: context.file.text.slice(pos, end),
  };
}

/** Thrown where an inserted value would have to be syntax. */
export class NeedsRuntime extends Error {}

/** A name with inserted values in it, as a word. */
export function computedName({ insertions }: Context, name: string): Word | undefined {
  const pieces = insertions ? name.split(insertions.marker) : [];
  if (pieces.length < 2) return undefined;
  return pieces.map((piece, index) =>
    index % 2 === 0
      ? { kind: "text", text: piece, quoted: true }
      : { kind: "inserted", id: Number(piece), quotes: "name", quoted: true },
  );
}

/** A name that has to be written out. */
export function plainName(context: Context, name: string): string {
  if (computedName(context, name)) throw new NeedsRuntime();
  return name;
}
