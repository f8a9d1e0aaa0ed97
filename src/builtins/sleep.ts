import { Fatal } from "./support/errors.js";
import type { Builtin } from "./support/io.js";
import { Options } from "./support/options.js";
import { quoted } from "./support/text.js";

const SECONDS: Readonly<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 86_400 };

export const sleep: Builtin = (args) => {
  const times = new Options(args, {}).required().map((text) => {
    const [, number, unit] = /^\s*\+?((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf(?:inity)?)([smhd]?)$/.exec(text) ?? [];
    if (!number) throw new Fatal(`invalid time interval ${quoted(text)}`);
    return Number(number.replace(/inf.*/, "Infinity")) * (SECONDS[unit || "s"] as number);
  });
  return (io) => io.sleep(1000 * times.reduce((sum, time) => sum + time));
};
