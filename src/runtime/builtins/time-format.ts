import { cmd } from "../../builder/commands.js";

/** `printf '%(format)T'`. -1 is now, and -2 the script's start. date knows the script's time zone and locale. */
export function formatTime(format: string, seconds: bigint): string {
  const relative = seconds === -1n ? 0 : seconds === -2n ? process.uptime() : undefined;
  const time = String(relative === undefined ? seconds : Math.floor(Date.now() / 1000 - relative));
  if (format === "%s") return time;
  const shape = `+${format || "%X"}`;
  // The second form is that of BSD.
  const { stdout } = cmd("date", "-d", `@${time}`, shape)
    .or(cmd("date", "-r", time, shape))
    .runSync();
  return stdout.slice(0, -1);
}
