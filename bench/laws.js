// A law with `failures` over a script of ten calls, beside the same runs of the script with stand-ins written in sh.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { cmd } from "../dist/index.js";
import { assertEquivalent } from "../dist/testing.js";

const [CALLS, RUNS] = [10, 10];
const SCRIPT = `set -e\n${Array.from({ length: CALLS }, (_, n) => `tool ${n} "$1"`).join("\n")}\n`;
const STAND_IN = '#!/bin/sh\necho "$@" >> "$LOG"\n[ "$1" != "$FAILING" ]\n';

export function failureLaw(name) {
  const folder = mkdtempSync(join(tmpdir(), "pipewright-bench-"));
  for (const each of ["project", "bin"]) mkdirSync(join(folder, each));
  writeFileSync(join(folder, "project/a.sh"), SCRIPT);
  writeFileSync(join(folder, "bin/tool"), STAND_IN, { mode: 0o755 });
  const side = cmd("bash", "a.sh");
  const asLaw = () =>
    assertEquivalent(side, side, {
      project: join(folder, "project"),
      // With output, each call fails in both ways.
      fakes: { tool: () => ({ stdout: "done\n" }) },
      failures: true,
      args: fc.tuple(fc.constantFrom("a", "b c")),
      numRuns: RUNS,
    });
  const byHand = async () => {
    const script = side.args("a").cwd(join(folder, "project")).nothrow();
    const env = { PATH: `${join(folder, "bin")}:${process.env.PATH}`, LOG: join(folder, "log") };
    for (let run = 0; run < RUNS; run++)
      for (let FAILING = -1; FAILING < CALLS; FAILING++)
        await Promise.all([script, script].map((each) => each.env({ ...env, FAILING })));
  };
  return {
    async measure() {
      const start = performance.now();
      await (name === "pipewright" ? asLaw() : byHand());
      return { ms: performance.now() - start, output: "true" };
    },
    close: () => rmSync(folder, { recursive: true }),
  };
}
