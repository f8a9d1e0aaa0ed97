// Short scripts that run in a process of their own, with the package's exports in scope.
import { expect } from "vitest";
import { endings } from "./fixtures.js";
import { host } from "./host.js";
import { marked, uniqueMark } from "./processes.js";

/** `say` runs a program that prints, and `strike` one that signals the script and stays. */
const PRELUDE = `const { setTimeout } = await import("node:timers/promises"), fs = await import("node:fs");
  const { withFakes } = await import("pipewright/testing");
  const say = (text) => cmd("echo", text).stdout("inherit");
  const shell = (text) => cmd("sh", "-c", text).stdout("inherit");
  const strike = (signal = "TERM") => cmd("sh", "-c", \`sleep 600 & kill -\${signal} $PPID; wait\`);`;

export const shortScript = (engine, source) => host(engine, PRELUDE + source).timeout("55s");

/** How a script has ended, its lines of stdout with blanks between them, and its stderr. It must leave no process. */
export async function outcomeOf(script) {
  const MARK = uniqueMark();
  const result = await script.env({ MARK }).nothrow();
  expect(marked(MARK)).toEqual([]);
  return { ending: endings(result)[0], printed: result.stdout.trim().split("\n").join(" "), stderr: result.stderr };
}
