import { once } from "node:events";
import { cmd, mapLines, PipelineError } from "pipewright";
import { fromZx, toZx } from "pipewright/zx";
import { describe, expect, test } from "vitest";
import { $ as loud, ProcessOutput } from "zx";
import { endings, failure, rejection, script } from "../support/fixtures.js";
import { collectWarnings } from "../support/warnings.js";

const $ = loud({ quiet: true });

describe("fromZx", () => {
  test("feeds a pipeline, whether the process is running, halted or finished", async () => {
    const finished = $`seq 2`;
    await finished;
    for (const source of [$`seq 2`, $({ halt: true })`seq 2`, finished])
      expect(await fromZx(source).pipe("sort", "-r").text()).toBe("2\n1");
  });

  test("carries zx's failure over, unless zx was told not to throw", async () => {
    const error = await failure(fromZx($`echo part; echo why >&2; exit 3`).pipe("cat"));
    expect([endings(error.result), error.cause.exitCode, error.result.stdout]).toEqual([["threw", 0], 3, "part\n"]);
    expect(error.message).toContain("why");
    expect(await fromZx($`exit 3`.nothrow()).succeeds()).toBe(true);
  });

  test("kills the process when the pipeline ends first", async () => {
    const warnings = collectWarnings();
    const [endless, silent] = [$`while :; do echo y; sleep 0.01; done`, $`sleep 600`];
    expect(await fromZx(endless).pipe("head", "-n1").text()).toBe("y");
    await failure(fromZx(silent).pipe("cat").timeout(50));
    for (const source of [endless, silent]) expect((await rejection(source, ProcessOutput)).ok).toBe(false);
    // A newer Node warns of the way in which zx itself starts `ps`.
    expect(warnings.filter((warning) => !String(warning).includes("shell option"))).toEqual([]);
  });
});

describe("toZx", () => {
  test("takes a zx process's output, and can be piped on", async () => {
    const { stdout, stderr } = await $`seq 100000`.pipe(
      toZx(script("echo note >&2; sort -rn").pipe("head", "-n2")).quiet(),
    );
    expect([stdout, stderr]).toEqual(["100000\n99999\n", "note\n"]);
    expect((await $`echo ab`.pipe(toZx(mapLines((line) => line + line))).pipe($`rev`)).stdout).toBe("baba\n");
  });

  test("is stopped when zx aborts it", async () => {
    const ours = toZx(script("echo ready; exec sleep 600")).quiet().run();
    await once(ours.stdout, "data");
    ours.abort();
    expect((await rejection(ours, ProcessOutput)).ok).toBe(false);
  });

  test("carries failures over in both directions", async () => {
    const ours = await rejection($`echo x`.pipe(toZx(script("cat; exit 4")).quiet()), ProcessOutput);
    expect([ours.exitCode, ours.cause instanceof PipelineError]).toEqual([4, true]);
    const theirs = await rejection($`exit 5`.pipe(toZx(cmd("sleep", 600))), ProcessOutput);
    expect(theirs.exitCode).toBe(5);
    expect((await rejection($`echo x`.pipe(toZx(cmd("no-such-program"))), ProcessOutput)).exitCode).toBe(127);
  });
});
