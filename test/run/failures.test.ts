import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { cmd, exited, pipeline, signaled } from "pipewright";
import { match } from "ts-pattern";
import { describe, expect, test } from "vitest";
import { endings, failure, LINUX, NATIVE, scratch, script, THROUGH_SYNC } from "../support/fixtures.js";
import { collectWarnings } from "../support/warnings.js";

const POSITIONS = [0, 1, 2];
const around = (position, stage) => pipeline(...POSITIONS.map((index) => (index === position ? stage : cmd("true"))));

describe.each(POSITIONS)("the stage at position %i", (position) => {
  test.each([
    ["exits with a code", "exit 3", 3, 3, "exited with code 3"],
    ["is killed", "kill -KILL $$", "SIGKILL", 137, "was killed by SIGKILL"],
    ["is terminated", "kill -TERM $$", "SIGTERM", 143, "was killed by SIGTERM"],
  ])("fails the run when it %s", async (_, text, ending, exitCode, words) => {
    const error = await failure(around(position, script(`echo cause >&2; ${text}`)));
    expect(endings(error.result)).toEqual(POSITIONS.map((index) => (index === position ? ending : 0)));
    expect(error.result).toMatchObject({ ok: false, exitCode });
    expect(error.stage).toBe(error.result.stages[position]);
    expect(error.message).toContain(`stage ${position + 1} of 3 (sh) ${words}\n`);
    expect(error.message).toContain("| cause");
  });

  test.each([
    ["is not found", () => cmd("no-such-program"), "ENOENT", 127, /program "no-such-program" was not found in PATH/],
    ["is not at its path", (dir) => cmd(dir.at("gone")), "ENOENT", 127, /was not found at ".*gone"/],
    ["is not executable", (dir) => cmd(dir.write("x", "#!/bin/sh", 0o644)), "EACCES", 126, /not executable. Run chmod/],
    ["is a directory", (dir) => cmd(dir.path), "EISDIR", 126, /is a directory/],
    ["lacks its interpreter", (dir) => cmd(dir.write("x", "#!/no/such\n")), "ENOENT", 127, /interpreter.*"\/no\/such"/],
    ["has CRLF line ends", (dir) => cmd(dir.write("x", "#!/usr/bin/env sh\r\n")), "ENOENT", 127, /CRLF/],
    ["has no #! line", (dir) => cmd(dir.write("x", "echo hi", 0o755)), "ENOEXEC", 126, /no #! line/],
    ["starts with a BOM", (dir) => cmd(dir.write("x", "\ufeff#!/bin/sh", 0o755)), "ENOEXEC", 126, /byte-order mark/],
    [
      "has no directory",
      (dir) => cmd("true").cwd(dir.at("no")),
      "ENOENT",
      1,
      /working directory ".*no" does not exist/,
    ],
    ["has a file as directory", (dir) => cmd("true").cwd(dir.write("f", "")), "ENOTDIR", 1, /is not a directory/],
    [
      "cannot open its input",
      (dir) => cmd("true").stdin({ file: dir.at("no") }),
      "ENOENT",
      1,
      /file ".*no".*for reading/,
    ],
    ["cannot open its output", (dir) => cmd("true").stderr({ file: dir.at("a/b") }), "ENOENT", 1, /for writing/],
  ])("starts nothing and truncates nothing when it %s", async (_, make, code, exitCode, reason) => {
    collectWarnings();
    const dir = scratch({ out: "precious" });
    const error = await failure(around(position, make(dir)).stdout({ file: dir.at("out") }));
    expect(endings(error.result)).toEqual(POSITIONS.map((index) => (index === position ? code : "skipped")));
    expect(error.result.exitCode).toBe(exitCode);
    expect(error.stage.status.reason).toMatch(reason);
    expect(error.message).toMatch(reason);
    expect(error.result.stages.map(({ pid }) => pid)).toEqual([undefined, undefined, undefined]);
    expect(dir.read("out")).toBe("precious");
  });

  test("stops those already started when its argument list is too long", async () => {
    const stages = POSITIONS.map((index) =>
      index === position ? cmd("true", "x".repeat(3 << 20)) : cmd("sleep", 600),
    );
    const error = await failure(pipeline(...stages));
    expect(endings(error.result)).toEqual(
      POSITIONS.map((index) => ["SIGTERM", "E2BIG", "skipped"][Math.sign(index - position) + 1]),
    );
    expect(error.result.exitCode).toBe(126);
    expect(error.message).toMatch(/argument list is too long.*\.input\(\)/);
    expect(error.message.length).toBeLessThan(1000);
  });
});

describe("a PipelineError", () => {
  test("lays out every stage, and blames the leftmost real failure", async () => {
    const error = await failure(cmd("yes").pipe(script("echo cause >&2; exit 2")).pipe("false"));
    expect(error.message.replace(/pid \d+ +/g, "pid N  ")).toBe(
      [
        "stage 2 of 3 (sh) exited with code 2",
        "  1  yes                                 pid N  SIGPIPE (its reader finished)",
        "  2  sh -c 'echo cause >&2; exit 2' sh   pid N  exit 2",
        "     | cause",
        "  3  false                               pid N  exit 1",
      ].join("\n"),
    );
    expect([error.name, error.result.exitCode]).toEqual(["PipelineError", 1]);
  });

  test.skipIf(THROUGH_SYNC)("points at the caller's line, however the run was asked for", async () => {
    for (const error of [
      await failure(cmd("false")),
      await failure(cmd("false").text()),
      await failure(cmd("false").start().wait()),
    ]) {
      expect(error.stack.split("\n").find((line) => line.startsWith("    at "))).toContain("failures.test.ts");
    }
  });

  test("keeps the partial output, and shows stdout where stderr is silent", async () => {
    const error = await failure(script("echo partial; exit 1"));
    expect(error.result.stdout).toBe("partial\n");
    expect(error.message).toMatch(/stdout:\n +\| partial$/);
  });

  test("escapes control characters", async () => {
    const { message } = await failure(script("printf '\\033[2Jgone\\007' >&2; exit 1", "\x1b[31m\n"));
    expect(message.replaceAll("\n", "")).not.toMatch(/\p{Cc}/u);
    expect(message).toContain("| \\x1b[2Jgone\\x07");
  });

  test("says how to pass a command line, a builtin or a local script", async () => {
    const dir = scratch({ tool: "#!/bin/sh" });
    expect((await failure(cmd("git status"))).message).toContain("Give each argument separately");
    expect((await failure(cmd("cd", "/"))).message).toContain("shell builtin");
    expect((await failure(cmd("tool").cwd(dir.path))).message).toContain('write "./tool"');
  });

  test.runIf(NATIVE)("explains a binary that the kernel refuses", async () => {
    const file = scratch().write("x", readFileSync("/bin/true").subarray(0, 8), 0o755);
    expect((await failure(cmd(file))).message).toContain("is not a binary that this machine can run");
  });
});

describe("what counts as success", () => {
  test("accept replaces the default, and the innermost wins", async () => {
    expect((await cmd("echo", "a").pipe(cmd("grep", "x").accept(0, 1))).exitCode).toBe(0);
    expect((await failure(cmd("true").accept(1))).result.exitCode).toBe(1);
    expect((await failure(cmd("false").accept(0).pipe("false").accept(1))).stage.argv).toEqual(["false"]);
  });

  test("nothrow resolves with the failure, and on a part covers only that part", async () => {
    expect(await script("exit 3").pipe("sort").nothrow()).toMatchObject({ ok: false, exitCode: 3 });
    expect((await cmd("false").nothrow().pipe("cat")).ok).toBe(false);
    expect((await failure(cmd("false").nothrow().pipe(script("exit 2")))).stage.status.code).toBe(2);
    expect(endings(await cmd("no-such-program").nothrow())).toEqual(["ENOENT"]);
  });

  test("succeeds answers yes or no, but throws for a program that cannot start", async () => {
    expect([await cmd("true").succeeds(), await cmd("false").succeeds()]).toEqual([true, false]);
    await failure(cmd("no-such-program").succeeds());
  });

  // A Mac has no /dev/full.
  test.runIf(LINUX)("a full disk is a failure", async () => {
    expect((await failure(cmd("echo", "x").stdout({ file: "/dev/full" }))).message).toContain("No space left");
    expect((await failure(cmd("echo", "x").tee({ file: "/dev/full" }))).message).toContain("ENOSPC");
  });

  test("statuses can be matched with ts-pattern", async () => {
    const { stages } = await cmd("yes").pipe("false").pipe("true").nothrow();
    const name = ({ status }) =>
      match(status)
        .with(exited(0), () => "fine")
        .with(signaled("SIGKILL"), () => "killed")
        .with(exited(), () => "failed")
        .with(signaled(), () => "signalled")
        .run();
    expect(stages.map(name)).toEqual(["signalled", "failed", "fine"]);
  });

  test("lookups are never stale", async () => {
    const dir = scratch({ "late/tool": "#!/bin/sh\necho late" });
    mkdirSync(dir.at("early"));
    const tool = cmd("tool").env({ PATH: `${dir.at("early")}:${dir.at("late")}` });
    expect(await tool.text()).toBe("late");
    expect(existsSync(dir.write("early/tool", "#!/bin/sh\necho early"))).toBe(true);
    expect(await tool.text()).toBe("early");
  });
});
