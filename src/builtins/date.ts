import { statSync } from "node:fs";
import { show } from "../base/show.js";
import { formatDate } from "./support/date-format.js";
import { parseDate, UTC, zoneOf } from "./support/dates.js";
import { Fatal, Unsupported } from "./support/errors.js";
import type { Builtin } from "./support/io.js";
import { exactIf, localeOf } from "./support/locale.js";
import { Options } from "./support/options.js";
import { bytesOf, quoted } from "./support/text.js";

const OPTIONS = {
  utc: "-u --utc --universal",
  date: "-d= --date=",
  file: "-r= --reference=",
  iso: "--iso-8601=",
  email: "-R --rfc-email",
  rfc: "--rfc-3339=",
};

const FORMATS: Readonly<Record<string, string>> = {
  "iso date": "%F",
  "iso minutes": "%FT%R%:z",
  "iso seconds": "%FT%T%:z",
  "iso ns": "%FT%T,%N%:z",
  "rfc date": "%F",
  "rfc seconds": "%F %T%:z",
  "rfc ns": "%F %T.%N%:z",
  "email ": "%a, %d %b %Y %T %z",
};

export const date: Builtin = (args, env) => {
  // The value of -I is optional, so it never takes the next word.
  const words = args.flatMap((arg) => {
    const [, utc, unit] = /^-(u?)I(.*)$/s.exec(arg === "--iso-8601" ? "-I" : arg) ?? [];
    return unit === undefined ? arg : [...(utc ? ["-u"] : []), `--iso-8601=${unit || "date"}`];
  });
  const options = new Options(words, OPTIONS);
  const [operand, extra] = options.operands;
  if (extra !== undefined) throw new Fatal(`extra operand ${quoted(extra)}`);
  if (operand?.startsWith("+") === false) throw new Unsupported("how to set the clock");
  const named = options.inOrder("iso", "rfc", "email").map(([kind, unit]) => {
    if (!Object.hasOwn(FORMATS, `${kind} ${unit}`)) throw new Unsupported(`the precision ${show(unit)}`);
    return FORMATS[`${kind} ${unit}`] as string;
  });
  const [format = "%a %b %e %T %Z %Y", second] = [...named, ...(operand ? [operand.slice(1)] : [])];
  if (second !== undefined) throw new Fatal("multiple output formats specified");
  const [zone, text, file] = [options.has("utc") ? UTC : zoneOf(env), options.value("date"), options.value("file")];
  if (text !== undefined && file !== undefined)
    throw new Fatal("the options to specify dates for printing are mutually exclusive");
  const given = text === undefined || text === "now" ? undefined : parseDate(text, () => zone);
  // What cannot be written is refused before anything runs.
  formatDate(format, given ?? 0n, zone);
  const locale = localeOf(env, "TIME");
  const wordy =
    /^C\b/.test(locale) || named.length > 0 ? undefined : /^en_US\b/.test(locale) ? /%\W?[cxXr]/ : /%\W?[aAbBhcxXrpP]/;
  const isExact = (zone.isUtc || !format.includes("Z")) && !(wordy && (!operand || wordy.test(format)));
  return exactIf(isExact, (io) => {
    const now = BigInt(Date.now()) * 1_000_000n;
    const time = given ?? (file === undefined ? now : statSync(io.path(file), { bigint: true }).mtimeNs);
    return io.write(`${bytesOf(formatDate(format, time, zone))}\n`);
  });
};
