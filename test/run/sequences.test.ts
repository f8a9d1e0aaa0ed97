import { existsSync } from "node:fs";
import { cmd } from "pipewright";
import { describe, expect, test } from "vitest";
import { endings, failure, LINUX, rejection, scratch, script } from "../support/fixtures.js";
import { isAlive } from "../support/processes.js";
import { collectWarnings } from "../support/warnings.js";

const [yes, no] = [cmd("echo", "y"), script("echo n; exit 3")];

describe("a sequence", () => {
  test.each([
    ["y && y", yes.and(yes), [0, 0], 0],
    ["n && y", no.and(yes), [3, "skipped"], 3],
    ["y || n", yes.or(no), [0, "skipped"], 0],
    ["n || y", no.or(yes), [3, 0], 0],
    ["n && y || y", no.and(yes).or(yes), [3, "skipped", 0], 0],
    ["n && (y || y)", no.and(yes.or(yes)), [3, "skipped", "skipped"], 3],
    ["n, always y", no.always(yes), [3, 0], 3],
    ["y, always n", yes.always(no), [0, 3], 3],
    ["n, always false", no.always("false"), [3, 1], 3],
    ["missing || y", cmd("no-such-program").or(yes), ["ENOENT", 0], 0],
    ["missing, always y", cmd("no-such-program").always(yes), ["ENOENT", 0], 127],
  ])("%s keeps a place for every stage", async (_, steps, expected, exitCode) => {
    const result = await steps.nothrow();
    expect([endings(result), result.exitCode, result.ok]).toEqual([expected, exitCode, exitCode === 0]);
  });

  test("blames the failure that counts, not one that was recovered from", async () => {
    expect((await failure(no.or(yes).and("false"))).stage.argv).toEqual(["false"]);
  });

  test("checks each step only when its turn comes", async () => {
    const dir = scratch({ source: "#!/bin/sh\necho made" });
    expect(
      await cmd("mkdir", "new").and("cp", "source", "new/tool").and(cmd("./tool").cwd("new")).cwd(dir.path).text(),
    ).toBe("made");
  });

  test("is a stage whose steps share its input and output", async () => {
    const header = script("read first; echo $first").and("sort", "-r");
    expect(await cmd("seq", 4).pipe(header).pipe("paste", "-s", "-").text()).toBe("1\t4\t3\t2");
  });

  test("ends where its reader has finished, as in bash", async () => {
    expect(endings(await cmd("yes").and("false").pipe("head", "-n1"))).toEqual(["SIGPIPE", "skipped", 0]);
  });

  test("keeps the order of steps that have limits of their own", async () => {
    const steps = [1, 2, 3, 4, 5, 6].map((n) => (n % 2 ? cmd("echo", n) : cmd("echo", n).limit({ output: 9 })));
    expect(await steps.reduce((all, step) => all.and(step)).text()).toBe("1\n2\n3\n4\n5\n6");
  });

  test("can have thousands of steps", async () => {
    const steps = Array(3000)
      .fill(cmd("false"))
      .reduce((all, step) => all.or(step), cmd("true"));
    expect((await steps).stages).toHaveLength(3001);
  });

  test("nests 256 deep, and is refused past that before anything starts", async () => {
    const dir = scratch();
    const nested = (depth) =>
      Array.from({ length: depth }).reduce((all) => all.or("false").cwd("."), cmd("touch", dir.at("ran")));
    for (const depth of [257, 5000]) {
      expect((await rejection(nested(depth).text(), TypeError)).message).toContain("nested more than 256 deep");
      expect(() => String(nested(depth))).toThrow("nested more than 256 deep");
    }
    expect(existsSync(dir.at("ran"))).toBe(false);
    expect((await nested(256)).stages).toHaveLength(257);
    expect(existsSync(dir.at("ran"))).toBe(true);
  });
});

describe("a stopped sequence", () => {
  const stuck = cmd("sleep", 600);

  test("starts no further step but its clean-up", async () => {
    const result = await stuck.or(yes).always("echo", "cleaned").and(yes).start().stop();
    expect([endings(result), result.stdout]).toEqual([["SIGTERM", "skipped", 0, "skipped"], "cleaned\n"]);
  });

  test("gives clean-up killAfter to finish", async () => {
    collectWarnings();
    const result = await stuck.always(stuck).stopWith({ killAfter: 50 }).start().stop();
    expect(endings(result)).toEqual(["SIGTERM", "SIGKILL"]);
  });

  test.runIf(LINUX)("also ends what its clean-up leaves in the background", async () => {
    const { stdout } = await stuck.always(script("sleep 600 & echo $!")).start().stop();
    expect([Number(stdout) > 0, isAlive(Number(stdout))]).toEqual([true, false]);
  });

  test("lets clean-up that is under way finish", async () => {
    const file = scratch().at("go");
    await cmd("mkfifo", file);
    const session = cmd("true").always(script('echo cleaning; cat "$1"', file)).open();
    await session.expect("cleaning");
    const stopping = session.stop();
    await cmd("echo", "done").stdout({ file });
    expect(await stopping).toMatchObject({ stoppedBy: "stop", stdout: "cleaning\ndone\n" });
  });
});
