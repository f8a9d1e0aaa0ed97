import type { Masker } from "../base/masker.js";
import type { Encoding } from "../plan/settings.js";
import type { ByteLog } from "./byte-log.js";
import { Decoder } from "./decoder.js";

/** Some of a stage's stderr was read when stdout had come this far. */
export interface Mark {
  /** The stage's place among all the rows of the result. */
  readonly row: number;
  readonly stdoutAt: number;
  /** How many bytes of that stderr came after it. Its start may have been dropped, so it is counted from the end. */
  readonly stderrLeft: number;
}

/** Past this many, the rest of each stderr counts as having come last. */
const MOST_MARKS = 50_000;

/** Notes the order in which outputs are read, and none of their bytes. */
export class StderrMarks {
  readonly #marks: { readonly log: ByteLog; readonly stdoutAt: number; end: number }[] = [];

  add(log: ByteLog, stdoutAt: number): void {
    const last = this.#marks.at(-1);
    if (last?.log === log && last.stdoutAt === stdoutAt) last.end = log.total;
    else if (this.#marks.length < MOST_MARKS) this.#marks.push({ log, stdoutAt, end: log.total });
  }

  /** The marks of some stages, for a stdout that begins at `offset`. */
  of(logs: () => readonly ByteLog[], offset: number): Mark[] {
    if (this.#marks.length === 0) return [];
    const rows = new Map(logs().map((log, row) => [log, row]));
    return this.#marks.flatMap(({ log, stdoutAt, end }) =>
      rows.has(log)
        ? { row: rows.get(log) as number, stdoutAt: Math.max(0, stdoutAt - offset), stderrLeft: log.total - end }
        : [],
    );
  }
}

/** stdout and each stderr as one text. A secret or a character that a turn has cut in two is kept together. */
export function interleave(
  stdout: Buffer,
  stderrs: readonly Buffer[],
  marks: readonly Mark[],
  encoding: Encoding,
  masker: Masker,
): string {
  const readerOf = (bytes: Buffer): ((end?: number) => string) => {
    const [decoder, mask] = [new Decoder({ ...encoding, lossy: true }), masker.textFilter()];
    let position = 0;
    return (end) => {
      const from = position;
      position = Math.max(from, end ?? bytes.length);
      return mask(decoder.decode(bytes.subarray(from, position), end === undefined), end === undefined);
    };
  };
  const [out, errors] = [readerOf(stdout), stderrs.map(readerOf)];
  const turns = marks.map(
    ({ row, stdoutAt, stderrLeft }) => out(stdoutAt) + errors[row]?.((stderrs[row]?.length ?? 0) - stderrLeft),
  );
  return [...turns, out(), ...errors.map((read) => read())].join("");
}
