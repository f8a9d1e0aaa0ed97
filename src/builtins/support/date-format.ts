import { show } from "../../base/show.js";
import type { Zone } from "./dates.js";
import { Unsupported } from "./errors.js";

const DAYS = ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];
const MONTHS = [
  "January",
  "February",
  "March",
  "April",
  "May",
  "June",
  "July",
  "August",
  "September",
  "October",
  "November",
  "December",
];
const DAY = 86_400_000;

const COMPOUNDS: Readonly<Record<string, string>> = {
  c: "%a %b %e %H:%M:%S %Y",
  D: "%m/%d/%y",
  F: "%Y-%m-%d",
  r: "%I:%M:%S %p",
  R: "%H:%M",
  T: "%H:%M:%S",
  x: "%m/%d/%y",
  X: "%H:%M:%S",
};

/** Text, or a number with its usual width and padding. */
type Field = string | readonly [value: number, width: number, padding?: " "];

/** A time in nanoseconds, as `strftime` writes it in the C locale. */
export function formatDate(format: string, time: bigint, zone: Zone): string {
  const fraction = ((time % 1_000_000_000n) + 1_000_000_000n) % 1_000_000_000n;
  const seconds = Number((time - fraction) / 1_000_000_000n);
  if (!(Math.abs(seconds) < 6e10)) throw new Unsupported("a date so far from today");
  const offset = zone.offsetAt(1000 * seconds);
  const local = new Date(1000 * seconds + 60_000 * offset);
  const [year, weekday, hour] = [local.getUTCFullYear(), local.getUTCDay(), local.getUTCHours()];
  const dayOfYear = (date: Date): number => Math.floor((Number(date) - Date.UTC(date.getUTCFullYear(), 0, 1)) / DAY);
  // An ISO week belongs to the year of its Thursday.
  const thursday = new Date(Number(local) + (3 - ((weekday + 6) % 7)) * DAY);
  const [dayName, monthName] = [DAYS[weekday] as string, MONTHS[local.getUTCMonth()] as string];
  const two = (value: number): string => String(Math.trunc(Math.abs(value))).padStart(2, "0");
  const fields: Readonly<Record<string, Field>> = {
    "%": "%",
    a: dayName.slice(0, 3),
    A: dayName,
    b: monthName.slice(0, 3),
    h: monthName.slice(0, 3),
    B: monthName,
    C: [Math.floor(year / 100), 2],
    d: [local.getUTCDate(), 2],
    e: [local.getUTCDate(), 2, " "],
    g: [thursday.getUTCFullYear() % 100, 2],
    G: [thursday.getUTCFullYear(), 4],
    H: [hour, 2],
    I: [hour % 12 || 12, 2],
    j: [dayOfYear(local) + 1, 3],
    k: [hour, 2, " "],
    l: [hour % 12 || 12, 2, " "],
    m: [local.getUTCMonth() + 1, 2],
    M: [local.getUTCMinutes(), 2],
    n: "\n",
    p: hour < 12 ? "AM" : "PM",
    P: hour < 12 ? "am" : "pm",
    q: [Math.floor(local.getUTCMonth() / 3) + 1, 1],
    s: [seconds, 1],
    S: [local.getUTCSeconds(), 2],
    t: "\t",
    u: [weekday || 7, 1],
    U: [Math.floor((dayOfYear(local) + 7 - weekday) / 7), 2],
    V: [Math.floor(dayOfYear(thursday) / 7) + 1, 2],
    w: [weekday, 1],
    W: [Math.floor((dayOfYear(local) + 7 - ((weekday + 6) % 7)) / 7), 2],
    y: [year % 100, 2],
    Y: [year, 4],
    z: `${offset < 0 ? "-" : "+"}${two(offset / 60)}${two(offset % 60)}`,
    ":z": `${offset < 0 ? "-" : "+"}${two(offset / 60)}:${two(offset % 60)}`,
  };
  return format.replace(/%([-_0^]?)(\d*)(:z|.)/gs, (text, flag: string, width: string, letter: string) => {
    const compound = COMPOUNDS[letter];
    const field =
      letter === "Z" ? zone.nameAt(1000 * seconds) : compound ? formatDate(compound, time, zone) : fields[letter];
    if (letter === "N" && !flag)
      return String(fraction)
        .padStart(9, "0")
        .padEnd(Number(width), "0")
        .slice(0, Number(width || 9));
    if (typeof field === "object" && (field[0] >= 0 || !width))
      return String(field[0]).padStart(
        flag === "-" ? 0 : Number(width || field[1]),
        flag === "_" ? " " : flag === "0" ? "0" : (field[2] ?? "0"),
      );
    if (typeof field !== "string" || width || /[-_0]/.test(flag) || (flag && /[P%]/.test(letter)))
      throw new Unsupported(`the format ${show(text)}`);
    return flag ? field.toUpperCase() : field;
  });
}
