// The programs that the shapes run. One of them, or a pause, brings about the stop at the point that is asked for.
import { appendFileSync, existsSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { cmd } from "pipewright";

export const { CAUSE, POINT } = process.env;
export const log = (line) => appendFileSync("log", `${line}\n`);

/** A sibling or a service ends when there is a file "strike". The file "stopped" is made when the body is stopped. */
const STRIKE = CAUSE === "signal" ? "kill $PPID" : "touch strike";
export const untilFile = (name) => `until [ -e ${name} ]; do sleep 0.01; done`;

export async function strike() {
  if (CAUSE === "signal") process.kill(process.pid);
  else writeFileSync("strike", "");
  // Deno hands a signal over from another thread, at a time of its own.
  if (CAUSE === "signal" && !process.versions.deno) return;
  while (!existsSync("stopped")) await setTimeout(2);
}

export const first = () =>
  cmd("sh", "-c", POINT === "during" ? `sleep 600 & ${STRIKE}; wait` : "true").observe({ onStart: () => log("first") });

export const pause = () => (POINT === "between" ? strike() : undefined);

/** The stop comes only with the clean-up, so all work runs. */
const isDue = () => POINT === "clean-up";

export const next = () => cmd("true").observe({ onStart: () => log("next") });
next.isDue = isDue;
next.afterStop = async () => {
  while (!isDue() && !existsSync("stopped")) await setTimeout(2);
  await next();
};

export const clean = (name) => {
  const meetsStop = POINT === "clean-up" && name === "a" ? `${STRIKE}; ${untilFile("stopped")}; sleep 0.2;` : "";
  return cmd("sh", "-c", `${meetsStop} echo "clean $0" >> log`, name);
};
