// The script may be busy while its runs go on, and may close a descriptor as soon as a run has it.
import { spawnSync } from "node:child_process";
import { closeSync, openSync, readSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { cmd, forked, mapLines } from "pipewright";
import { withFakes } from "pipewright/testing";
import { describe, expect, test } from "vitest";
import { NATIVE, scratch, script } from "../support/fixtures.js";
import { isAlive } from "../support/processes.js";

const LIMIT = 100;

/** Blocks until the stages have ended, and their limit has passed. */
function blockPast(running) {
  while (running.pids.some((pid) => pid && isAlive(pid))) spawnSync("true");
  spawnSync("sleep", [String((2 * LIMIT) / 1000)]);
  return running;
}

describe("what has ended while the loop was blocked is collected before a limit fires", () => {
  async function* slowInput() {
    yield await setTimeout(LIMIT / 2, "in\n");
  }

  test.each([
    ["a timeout", (p) => p.timeout(LIMIT)],
    ["a timeout for each try", (p) => p.timeout(LIMIT).retry({ attempts: 2 })],
    ["a timeout for all tries", (p) => p.retry({ attempts: 2 }).timeout(LIMIT)],
    ["a timeout of a pipe", (p) => p.pipe("true").timeout(LIMIT)],
    ["AbortSignal.timeout", (p) => p.signal(AbortSignal.timeout(LIMIT))],
    ["an idle limit", (p) => p.limit({ idle: LIMIT })],
    ["a limit on idle input", (p) => p.input(slowInput()).limit({ inputIdle: LIMIT })],
    ["limits on sizes", (p) => p.limit({ memory: "1GiB", output: 1, stderr: 1 })],
    ["linger", (p) => p.linger(LIMIT)],
  ])("%s", async (_, limited) => {
    const dir = scratch();
    const result = await blockPast(limited(script("echo >> count").cwd(dir.path)).start()).wait();
    expect([result.ok, result.attempts, result.outputLeftOpen, dir.read("count")]).toEqual([true, 1, false, "\n"]);
  });

  test("the timeout of expect", async () => {
    const session = cmd("echo", "ready").open();
    const found = session.expect("ready", { timeout: LIMIT });
    blockPast(session);
    expect([(await found).before, (await session.wait()).ok]).toEqual(["", true]);
  });

  test("but no later step starts once the time is up", async () => {
    // From a check phase, so that timers come before the poll in which the first step's end is heard.
    await new Promise(setImmediate);
    const { stoppedBy, stages } = await blockPast(cmd("true").and("true").timeout(LIMIT).nothrow().start()).wait();
    expect([stoppedBy, stages[1].status.kind]).toEqual(["timeout", "skipped"]);
  });
});

describe("a descriptor that is closed right after start() still serves", () => {
  const module = () => scratch().write("copy.mjs", "export default (chunks) => chunks;");

  test.each([
    ["a program", () => cmd("cat")],
    ["a built-in", () => cmd("cat").builtins("prefer")],
    ["a function", () => mapLines(String)],
    ["a forked function", () => forked(module())],
    ["a fake", () => cmd("faked")],
    ["a tee", () => cmd("cat").tee({ file: "/dev/null" })],
    ["a later step", () => cmd("true").and("cat")],
    ["a spooled program", () => cmd("cat").stdout("spool").pipe("cat")],
    ...(NATIVE ? [["a terminal", () => script("stty -onlcr; head -n1").pty({ echo: false })]] : []),
  ])("%s", async (_, make) => {
    const dir = scratch({ own: "skip own\n", other: "other\n" });
    const pipeline = make();
    await withFakes({ faked: ({ stdin }) => ({ stdout: stdin }) }, async () => {
      const fds = [openSync(dir.at("own"), "r"), openSync(dir.at("out"), "w")];
      readSync(fds[0], Buffer.alloc(5));
      const running = pipeline.stdin({ fd: fds[0] }).stdout({ fd: fds[1] }).start();
      for (const fd of fds) closeSync(fd);
      const others = fds.map(() => openSync(dir.at("other"), "r+"));
      await running.wait().finally(() => others.map((fd) => closeSync(fd)));
    });
    expect([dir.read("out"), dir.read("other")]).toEqual(["own\n", "other\n"]);
  });
});
