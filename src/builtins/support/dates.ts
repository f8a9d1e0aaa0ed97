import { show } from "../../base/show.js";
import type { Environment } from "../../engine/platform/platform.js";
import { Fatal, Unsupported } from "./errors.js";
import { quoted } from "./text.js";

/** A time zone. */
export interface Zone {
  /** Its name is known to be the one that the C library gives. */
  readonly isUtc: boolean;
  /** Minutes ahead of UTC at some time. */
  offsetAt(milliseconds: number): number;
  nameAt(milliseconds: number): string;
}

export const UTC: Zone = { isUtc: true, offsetAt: () => 0, nameAt: () => "UTC" };

export function zoneOf({ TZ }: Environment): Zone {
  if (TZ !== undefined && /^(?:(?:Etc\/)?UTC|UTC0|)$/.test(TZ)) return UTC;
  if (
    TZ === undefined
      ? process.env.TZ !== undefined
      : !Intl.supportedValuesOf("timeZone").includes(TZ) && !/^[A-Z][a-z]+\/\w+$/.test(TZ)
  )
    throw new Unsupported(
      `the time zone ${TZ === undefined ? "of the system, while the script has another" : show(TZ)}`,
    );
  const partAt = (milliseconds: number, timeZoneName: "short" | "longOffset"): string =>
    new Intl.DateTimeFormat("en-US", { timeZone: TZ, timeZoneName }).formatToParts(milliseconds).at(-1)?.value ?? "";
  try {
    const offsetAt = (milliseconds: number): number => {
      const [, sign, hours = 0, minutes = 0] = /([-+−])(\d+):(\d+)/.exec(partAt(milliseconds, "longOffset")) ?? [];
      return (sign === "+" ? 1 : -1) * (60 * Number(hours) + Number(minutes)) || 0;
    };
    return partAt(0, "short") === "UTC"
      ? UTC
      : { isUtc: false, offsetAt, nameAt: (milliseconds) => partAt(milliseconds, "short") };
  } catch {
    throw new Unsupported(`the time zone ${show(TZ)}`);
  }
}

/** A time that is written as ISO 8601 or as `@seconds`, in nanoseconds. */
export function parseDate(text: string, zone: () => Zone): bigint {
  const nanoseconds = (fraction = ""): bigint => BigInt(fraction.slice(0, 9).padEnd(9, "0"));
  const [, minus, seconds, part] = /^@(-?)(\d+)(?:\.(\d+))?$/.exec(text) ?? [];
  if (seconds) return (minus ? -1n : 1n) * (BigInt(seconds) * 1_000_000_000n + nanoseconds(part));
  const [, day, time = "00:00", fraction, offset] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:(?<=:\d\d:\d\d)\.(\d+))? ?(Z|UTC|[-+]\d\d:?\d\d)?)?$/.exec(
      text,
    ) ?? [];
  if (!day) throw new Unsupported(`the date ${show(text)}, which is neither ISO 8601 nor @seconds`);
  const invalid = new Fatal(`invalid date ${quoted(text)}`);
  const written = Date.parse(`${day}T${time}${(offset ?? "Z").replace("UTC", "Z")}`);
  // JavaScript takes the 30th of February for a day in March.
  if (Number.isNaN(written) || !new Date(day).toISOString().startsWith(day) || time.startsWith("24")) throw invalid;
  const { offsetAt } = offset ? UTC : zone();
  // A local time that the clocks skip has no moment, and one that they repeat has two.
  const moments = [-86_400_000, 86_400_000].map((shift) => written - 60_000 * offsetAt(written + shift));
  const valid = new Set(moments.filter((moment) => moment + 60_000 * offsetAt(moment) === written));
  if (valid.size > 1) throw new Unsupported(`the date ${show(text)}, which comes twice in this zone`);
  const [moment] = valid;
  if (moment === undefined) throw invalid;
  return BigInt(moment) * 1_000_000n + nanoseconds(fraction);
}
