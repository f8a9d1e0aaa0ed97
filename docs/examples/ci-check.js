// Runs every check even if some fail, prints the output of those that did, and ends with a summary.
import { cmd, parallel } from "pipewright";

const names = ["lint", "typecheck", "test"];
const results = await parallel(
  names.map((name) => cmd("npm", "run", "--silent", name).stderr("stdout").timeout("10m").nothrow()),
);

for (const [index, result] of results.entries()) if (!result.ok) console.log(`--- ${names[index]}\n${result}`);
for (const [index, { ok, durationMs }] of results.entries()) {
  console.log(`${ok ? "pass" : "FAIL"} ${names[index]} (${Math.round(durationMs)} ms)`);
}
process.exitCode = results.every(({ ok }) => ok) ? 0 : 1;
