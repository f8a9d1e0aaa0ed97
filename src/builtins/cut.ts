import { Fatal } from "./support/errors.js";
import type { Builtin } from "./support/io.js";
import { Options } from "./support/options.js";
import { bytesOf, linesOf, quoted } from "./support/text.js";

const OPTIONS = {
  bytes: "-b= --bytes= -c= --characters=",
  fields: "-f= --fields=",
  delimiter: "-d= --delimiter=",
  onlyDelimited: "-s --only-delimited",
  complement: "--complement",
  joiner: "--output-delimiter=",
  zero: "-z --zero-terminated",
  always: "-n",
};

/** From 0, and without its end. */
type Range = [start: number, end: number];

/** In order, and with those that overlap joined. */
function rangesOf(list: string, isComplement: boolean): Range[] {
  const given = list.split(/[, \t]/).map((item): Range => {
    const [, from, dash, to] = /^(\d*)(-?)(\d*)$/.exec(item) ?? [];
    const [first, last] = [Number(from || 1), Number(dash ? to || Number.POSITIVE_INFINITY : from)];
    if (!(from || to) || first < 1 || last < first)
      throw new Fatal(`invalid range ${quoted(item)}; positions are numbered from 1`);
    return [first - 1, last];
  });
  const ranges: Range[] = [];
  for (const range of given.sort((a, b) => a[0] - b[0])) {
    const last = ranges.at(-1);
    if (last && range[0] < last[1]) last[1] = Math.max(last[1], range[1]);
    else ranges.push(range);
  }
  if (!isComplement) return ranges;
  const gaps = [0, ...ranges.map(([, end]) => end)].map(
    (start, index): Range => [start, ranges[index]?.[0] ?? Number.POSITIVE_INFINITY],
  );
  return gaps.filter(([start, end]) => start < end);
}

export const cut: Builtin = (args) => {
  const options = new Options(args, OPTIONS);
  const [list, ...more] = options.inOrder("bytes", "fields");
  if (!list || more.length > 0) throw new Fatal("give exactly one list of bytes, characters or fields");
  const byFields = list[0] === "fields";
  if (!byFields && options.last("delimiter", "onlyDelimited")) throw new Fatal("-d and -s make sense only with fields");
  const delimiter = bytesOf(options.value("delimiter") ?? "\t") || "\0";
  if (delimiter.length > 1) throw new Fatal("the delimiter must be a single character");
  const [ranges, end, given] = [
    rangesOf(list[1], options.has("complement")),
    options.has("zero") ? "\0" : "\n",
    options.value("joiner"),
  ];
  const joiner = given === undefined ? (byFields ? delimiter : "") : bytesOf(given) || "\0";
  const dropsPlainLines = options.has("onlyDelimited");
  const select = (line: string): string => {
    if (byFields && !line.includes(delimiter)) return dropsPlainLines ? "" : line + end;
    const fields = byFields ? line.split(delimiter) : undefined;
    return (
      ranges
        .flatMap(([from, to]) => fields?.slice(from, to) ?? (from < line.length ? line.slice(from, to) : []))
        .join(joiner) + end
    );
  };
  return (io) =>
    io.eachInput(options.operands, async (input) => {
      // Fields that are lines make the whole input one record.
      const record: string[] = [];
      for await (const lines of linesOf(input, end)) {
        if (byFields && delimiter === end) for (const line of lines) record.push(line);
        else await io.write(lines.map(select).join(""));
      }
      if (record.length > 0) await io.write(ranges.flatMap(([from, to]) => record.slice(from, to)).join(joiner) + end);
    });
};
