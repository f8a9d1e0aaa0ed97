import { readdirSync } from "node:fs";
import { cmd, glob, mapLines, parallel, readFrom, secret, sh } from "pipewright";
import { dryRun, withFakes } from "pipewright/testing";
import { describe, expect, test, vi } from "vitest";
import { currentEngine } from "../../src/engine/select.js";
import { collect, endings, failure, scratch } from "../support/fixtures.js";

describe("withFakes", () => {
  test("mixes fake and real stages, and records each call", async () => {
    const docker = ({ args, stdin }) => ({ stdout: `${args} ${stdin}`, stderr: "note" });
    const build = cmd("echo", "in")
      .pipe(cmd("/opt/docker", "login", secret("pw")).cwd("/nowhere").env({ A: "1" }))
      .pipe("rev");
    const { value, calls } = await withFakes({ docker }, () => build);
    expect([value.stdout, value.stages[1].stderr, value.stages[1].pid]).toEqual(["ni wp,nigol\n", "note", undefined]);
    expect(calls).toMatchObject([
      { argv: ["/opt/docker", "login", "***"], cwd: "/nowhere", env: { A: "1" }, stdin: "in\n" },
    ]);
  });

  test("a fake's code is judged like a program's, and a fake that throws fails its stage", async () => {
    const fakes = { git: async () => ({ code: 1, stderr: "dirty" }), bad: () => ({ status: 1 }) };
    await withFakes(fakes, async () => {
      expect((await failure(cmd("git"))).message).toMatch(/exited with code 1.*\| dirty/s);
      expect(await cmd("git").accept(1).succeeds()).toBe(true);
      expect((await failure(cmd("bad"))).message).toContain('unknown option "status"');
    });
  });

  test("concurrent bodies see only their own fakes, in callbacks too", async () => {
    const body = async () => {
      const seen = [];
      await cmd("echo").stdout({ onLine: async () => seen.push(await cmd("whoami").text()) });
      seen.push(
        ...(await collect(
          cmd("echo")
            .pipe(mapLines(() => cmd("whoami").text()))
            .lines(),
        )),
      );
      return [...seen, (await parallel([cmd("whoami")]))[0].stdout];
    };
    const as = (stdout) => withFakes({ whoami: () => ({ stdout }) }, body);
    const [a, b, real] = await Promise.all([as("a"), as("b"), cmd("whoami").text()]);
    expect([a.value, b.value, a.calls.length]).toEqual([["a", "a", "a"], ["b", "b", "b"], 3]);
    expect(real).toBe(await cmd("id", "-un").text());
  });

  test("hold for a generator that the body returns", async () => {
    async function* names() {
      yield await cmd("whoami").text();
      yield* cmd("whoami").lines();
    }
    const { value, calls } = await withFakes({ whoami: () => ({ stdout: "fake" }) }, names);
    expect([await collect(value), calls.length]).toEqual([["fake", "fake"], 2]);
  });

  test.each(["return", "throw"])("hold for the clean-up of such a generator at %s()", async (method) => {
    async function* names() {
      try {
        yield "first";
      } finally {
        yield await cmd("whoami").text();
      }
    }
    const { value } = await withFakes({ whoami: () => ({ stdout: "fake" }) }, names);
    await value.next();
    expect(await value[method](new Error("Enough."))).toEqual({ value: "fake", done: false });
  });

  test("strict refuses what has no fake, before anything starts", async () => {
    const error = await failure(withFakes({ git() {} }, () => cmd("git").pipe("toString"), { strict: true }));
    expect([endings(error.result), error.message.includes("`toString` has no fake")]).toEqual([
      ["skipped", "EPERM"],
      true,
    ]);
  });
});

describe("dryRun", () => {
  test("starts nothing, writes nothing, and lists what would have run", async () => {
    const dir = scratch({ keep: "old" });
    const spawn = vi.spyOn(currentEngine(), "spawn");
    const touched = vi.fn();
    const { value, calls } = await dryRun(async () => {
      await sh`mkdir out && no-such-compiler ${glob("out/*.c")} > keep 2> errors`.cwd(dir.path);
      await cmd("diff", readFrom(cmd("date")))
        .input("in")
        .pipe(mapLines(touched))
        .tee({ file: "copy", atomic: true })
        .cwd(dir.at("out"))
        .pty();
      return cmd("git", "tag").text();
    });
    expect(calls.map(({ command }) => command)).toEqual([
      "mkdir out",
      "no-such-compiler 'out/*.c'",
      "date",
      "diff /dev/fd/63",
      "git tag",
    ]);
    expect([value, readdirSync(dir.path), dir.read("keep"), spawn.mock.calls, touched.mock.calls]).toEqual([
      "",
      ["keep"],
      "old",
      [],
      [],
    ]);
  });

  test("takes answers from fakes around it", async () => {
    const { value } = await withFakes({ git: () => ({ stdout: "v1" }) }, () =>
      dryRun(async () => cmd("publish", await cmd("git").text())),
    );
    expect(value.calls.map(({ argv }) => argv)).toEqual([["git"], ["publish", "v1"]]);
  });
});
