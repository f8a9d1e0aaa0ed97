import { codeOf } from "../base/errno.js";
import { Fatal, Unsupported } from "./support/errors.js";
import type { Builtin, Input } from "./support/io.js";
import { reasonOf } from "./support/io.js";
import { exactIf, localeOf } from "./support/locale.js";
import { Options, toSize } from "./support/options.js";
import { bytesOf } from "./support/text.js";

const NOTHING = Buffer.alloc(0);

interface Difference {
  /** How many bytes and whole lines are the same. */
  readonly bytes: number;
  readonly lines: number;
  /** The input that ends there, if one does. */
  readonly shorter: 0 | 1 | undefined;
}

export const cmp: Builtin = (args, env) => {
  const options = new Options(args, { silent: "-s --quiet --silent", most: "-n= --bytes=" }, 2);
  const [first, second = "-", ...skips] = options.operands;
  if (first === undefined) throw new Fatal("missing operand", 2);
  if (skips.length > 0) throw new Unsupported("how to skip bytes");
  const limit = options.value("most");
  if (limit !== undefined && !/^\d/.test(limit)) throw new Fatal(`invalid --bytes value '${limit}'`, 2);
  const most = limit === undefined ? Number.POSITIVE_INFINITY : toSize(limit, "number of bytes");
  const [locale, isSilent] = [localeOf(env, "MESSAGES"), options.has("silent")];
  return exactIf(isSilent || /^(?:C\b|en_)/.test(locale), async (io) => {
    let found: Difference | undefined;
    try {
      found = await io.withInput(first, (a) =>
        io.withInput(second, async (b) => (first === second ? undefined : compare(a, b, most))),
      );
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      if (!isSilent) await io.say(`${first} or ${second}: ${reasonOf(error)}`);
      return 2;
    }
    if (!found || isSilent) return Number(found !== undefined);
    if (found.shorter !== undefined) await io.say(`EOF on ${[first, second][found.shorter]} after byte ${found.bytes}`);
    else
      await io.write(
        bytesOf(
          `${first} ${second} differ: ${locale === "C" ? "char" : "byte"} ${found.bytes + 1}, line ${found.lines + 1}\n`,
        ),
      );
    return 1;
  });
};

async function compare(first: Input, second: Input, most: number): Promise<Difference | undefined> {
  let [a, b]: [Buffer, Buffer] = [NOTHING, NOTHING];
  for (let [bytes, lines] = [0, 0]; bytes < most; ) {
    if (a.length === 0) a = (await first.read()) ?? NOTHING;
    if (b.length === 0) b = (await second.read()) ?? NOTHING;
    const length = Math.min(a.length, b.length, most - bytes);
    if (length === 0) return a.length === b.length ? undefined : { bytes, lines, shorter: a.length === 0 ? 0 : 1 };
    const same = a.compare(b, 0, length, 0, length) === 0 ? length : a.findIndex((byte, at) => byte !== b[at]);
    for (let at = a.indexOf(10); at >= 0 && at < same; at = a.indexOf(10, at + 1)) lines++;
    bytes += same;
    if (same < length) return { bytes, lines, shorter: undefined };
    [a, b] = [a.subarray(length), b.subarray(length)];
  }
  return undefined;
}
