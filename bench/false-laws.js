// node bench/false-laws.js [seeds]: how reliably the default arbitraries catch laws that look true, and how small the case is.
import { cmd } from "../dist/index.js";
import { arbFiles, assertEquivalent } from "../dist/testing.js";
import { FALSE_LAWS } from "../test/support/false-laws.js";

const seeds = Array.from({ length: Number(process.argv[2] ?? 20) }, (_, index) => index + 1);
const bash = (text) => cmd("bash", "--norc", "-c", text).env({ LC_ALL: "C" });

for (const [reason, left, right, hasFiles] of FALSE_LAWS) {
  const cases = [];
  for (const seed of seeds) {
    const report = await assertEquivalent(bash(left), bash(right), { seed, files: hasFiles && arbFiles() }).catch(
      ({ message }) => message,
    );
    if (report?.startsWith("The pipelines are not equivalent"))
      cases.push(/input: (.*?)\n {2}LC_ALL/s.exec(report)[1].replace(/\s*\n\s*/g, " "));
  }
  const longest = cases.toSorted((a, b) => b.length - a.length)[0];
  console.log(`${cases.length} of ${seeds.length}  ${reason}; the longest case: ${longest}`);
  if (cases.length < 0.95 * seeds.length) process.exitCode = 1;
}
