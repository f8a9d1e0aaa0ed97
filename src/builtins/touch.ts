import { type BigIntStats, closeSync, lstatSync, lutimesSync, openSync, statSync, utimesSync } from "node:fs";
import { codeOf } from "../base/errno.js";
import { touchNow } from "../engine/touch-now.js";
import { parseDate, zoneOf } from "./support/dates.js";
import { Fatal, Unsupported } from "./support/errors.js";
import { fileTime, lookUp, systemFailure, withoutTrailingSlashes } from "./support/files.js";
import type { Builtin } from "./support/io.js";
import { Options } from "./support/options.js";
import { quoted } from "./support/text.js";

const OPTIONS = {
  access: "-a",
  modification: "-m",
  existingOnly: "-c --no-create",
  reference: "-r= --reference=",
  link: "-h --no-dereference",
  stamp: "-t=",
  date: "-d= --date=",
};

export const touch: Builtin = (args, env) => {
  const options = new Options(args, OPTIONS);
  const [names, reference, stamp, date] = [
    options.required(),
    options.value("reference"),
    options.value("stamp"),
    options.value("date"),
  ];
  if (names.includes("-")) throw new Unsupported('the operand "-"');
  if ([reference, stamp, date].filter((each) => each !== undefined).length > 1)
    throw new Unsupported("two sources of the time");
  const text = stamp === undefined ? date : asIso(stamp);
  const given = text === undefined ? undefined : parseDate(text, () => zoneOf(env));
  const [both, follows] = [options.has("access") === options.has("modification"), !options.has("link")];
  return async (io) => {
    const look = (name: string): BigIntStats => (follows ? statSync : lstatSync)(io.path(name), { bigint: true });
    const model = reference === undefined ? undefined : look(reference);
    const isNow = both && !model && given === undefined;
    for (const name of names) {
      await io.attempt(
        () => `cannot touch ${quoted(name)}`,
        () => {
          const path = io.path(name);
          if (isMissing(() => look(name))) {
            if (/[\\/]$/.test(name) && lookUp(io, withoutTrailingSlashes(name), true)) throw systemFailure("ENOTDIR");
            if (options.has("existingOnly")) return;
            if (!follows) throw systemFailure("ENOENT");
            closeSync(openSync(path, "a"));
            if (isNow) return;
          }
          if (isNow && follows && touchNow(path)) return;
          const [old, now] = [look(name), BigInt(Date.now()) * 1_000_000n];
          const time = (key: "atimeNs" | "mtimeNs", chosen: boolean): Date | number =>
            fileTime(both || chosen ? (model?.[key] ?? given ?? now) : old[key]);
          (follows ? utimesSync : lutimesSync)(
            path,
            time("atimeNs", options.has("access")),
            time("mtimeNs", options.has("modification")),
          );
        },
      );
    }
  };
};

/** With `throwIfNoEntry`, newer versions of Node also keep quiet about a path that leads through a file. */
function isMissing(look: () => unknown): boolean {
  try {
    look();
    return false;
  } catch (error) {
    if (codeOf(error) === "ENOENT") return true;
    throw error;
  }
}

/** `[[CC]YY]MMDDhhmm[.ss]` */
function asIso(text: string): string {
  const [, year, month, day, hour, minute, second = "00"] =
    /^(\d{4}|\d\d)?(\d\d)(\d\d)(\d\d)(\d\d)(?:\.(\d\d))?$/.exec(text) ?? [];
  const full = year?.length === 2 ? `${Number(year) < 69 ? 20 : 19}${year}` : (year ?? new Date().getFullYear());
  if (!month) throw new Fatal(`invalid date format ${quoted(text)}`);
  return `${full}-${month}-${day}T${hour}:${minute}:${second}`;
}
