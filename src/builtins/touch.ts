import { closeSync, openSync, type PathLike, statSync, utimesSync } from "node:fs";
import { codeOf } from "../base/errno.js";
import { show } from "../base/show.js";
import { Fatal, needOwnTimeZone, Unsupported } from "./support/errors.js";
import { lookUp, systemFailure, withoutTrailingSlashes } from "./support/files.js";
import type { Builtin } from "./support/io.js";
import { Options } from "./support/options.js";
import { quoted } from "./support/text.js";

const OPTIONS = {
  access: "-a",
  modification: "-m",
  existingOnly: "-c --no-create",
  reference: "-r= --reference=",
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
  if (stamp ?? date) needOwnTimeZone(env);
  const given = stamp === undefined ? (date === undefined ? undefined : fromDate(date)) : fromStamp(stamp);
  const both = options.has("access") === options.has("modification");
  return async (io) => {
    const model = reference === undefined ? undefined : statSync(io.path(reference));
    for (const name of names) {
      await io.attempt(
        () => `cannot touch ${quoted(name)}`,
        () => {
          const path = io.path(name);
          if (isMissing(path)) {
            if (/[\\/]$/.test(name) && lookUp(io, withoutTrailingSlashes(name), true)) throw systemFailure("ENOTDIR");
            if (options.has("existingOnly")) return;
            closeSync(openSync(path, "a"));
          }
          const old = statSync(path);
          const time = (key: "atimeMs" | "mtimeMs", chosen: boolean): Date | number => {
            const milliseconds = both || chosen ? (model?.[key] ?? given ?? Date.now()) : old[key];
            // Node takes a negative number to mean now.
            return milliseconds < 0 ? new Date(milliseconds) : milliseconds / 1000 + 5e-7;
          };
          utimesSync(path, time("atimeMs", options.has("access")), time("mtimeMs", options.has("modification")));
        },
      );
    }
  };
};

/** With `throwIfNoEntry`, newer versions of Node also keep quiet about a path that leads through a file. */
function isMissing(path: PathLike): boolean {
  try {
    statSync(path);
    return false;
  } catch (error) {
    if (codeOf(error) === "ENOENT") return true;
    throw error;
  }
}

/** `[[CC]YY]MMDDhhmm[.ss]` */
function fromStamp(text: string): number {
  const [, year, month, day, hour, minute, second = "00"] =
    /^(\d{4}|\d\d)?(\d\d)(\d\d)(\d\d)(\d\d)(?:\.(\d\d))?$/.exec(text) ?? [];
  const full = year?.length === 2 ? `${Number(year) < 69 ? 20 : 19}${year}` : (year ?? new Date().getFullYear());
  return checked(text, `${full}-${month}-${day}`, `${hour}:${minute}:${second}`);
}

function fromDate(text: string): number {
  if (/^@-?\d+(?:\.\d+)?$/.test(text)) return Number(text.slice(1)) * 1000;
  const [, day, time = "00:00", zone = ""] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|UTC|[-+]\d\d:?\d\d)?)?$/.exec(text) ?? [];
  if (!day) throw new Unsupported(`the date ${show(text)}, which is neither ISO 8601 nor @seconds`);
  return checked(text, day, time + zone.replace("UTC", "Z"));
}

function checked(text: string, day: string, time: string): number {
  const milliseconds = Date.parse(`${day}T${time}`);
  // JavaScript takes the 30th of February for a day in March.
  if (Number.isNaN(milliseconds) || !new Date(day).toISOString().startsWith(day))
    throw new Fatal(`invalid date format ${quoted(text)}`);
  return milliseconds;
}
