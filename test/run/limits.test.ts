import { PassThrough } from "node:stream";
import { cmd } from "pipewright";
import { describe, expect, test } from "vitest";
import { collect, endings, failure, script } from "../support/fixtures.js";

describe("the output limit", () => {
  test("stops the run and keeps an exact prefix", async () => {
    const error = await failure(cmd("seq", 1e9).limit({ output: 100_001 }));
    expect(error.message).toContain("output limit of 100001 bytes");
    expect(error.result).toMatchObject({ stoppedBy: "output", stdoutTruncated: true });
    expect(error.result.stdout === (await cmd("seq", 30_000)).stdout.slice(0, 100_001)).toBe(true);
  });

  test("allows exactly its size, and fails one byte more even from a stage that has exited", async () => {
    expect(await cmd("printf", "12345").limit({ output: 5 }).text()).toBe("12345");
    expect(await cmd("printf", "123456").limit({ output: 5 }).nothrow()).toMatchObject({ ok: false, stdout: "12345" });
  });

  test("is 256 MiB by default", async () => {
    const error = await failure(cmd("cat", "/dev/zero"));
    expect([error.result.stdoutBytes.length, error.message.includes("256MiB")]).toEqual([256 << 20, true]);
  });

  test("on a step covers that step only", async () => {
    const steps = cmd("printf", "before ").and(cmd("yes").limit({ output: 4 }).or("printf", "after"));
    expect(await steps.text()).toBe("before y\ny\nafter");
  });
});

describe("the stderr limit", () => {
  test("keeps the tail, flags the cut, and stops nothing", async () => {
    const { stages } = await script("seq 100000 >&2").limit({ stderr: 13 });
    expect(stages[0]).toMatchObject({ stderr: "99999\n100000\n", stderrTruncated: true });
  });

  test("is 8 MiB by default", async () => {
    const { stages } = await script("head -c 20971520 /dev/zero >&2");
    expect([stages[0].stderrBytes.length, stages[0].stderrTruncated]).toEqual([8 << 20, true]);
  });

  test("leaves a timeout able to end a flood", async () => {
    const error = await failure(script("yes >&2").limit({ stderr: 4 }).timeout(200));
    expect([error.result.stoppedBy, error.stage.stderrBytes.length]).toEqual(["timeout", 4]);
  });
});

describe("the idle limits", () => {
  test("stop a silent run", async () => {
    const error = await failure(cmd("sleep", 600).limit({ idle: 30 }));
    expect([error.result.stoppedBy, error.message.includes("idle limit of 30ms")]).toEqual(["idle", true]);
  });

  test("let a run go on for longer than the limit while it talks", async () => {
    const chatty = script("while :; do echo x >&2; done").limit({ idle: 500, stderr: 10 });
    expect((await chatty.timeout(1200).nothrow()).stoppedBy).toBe("timeout");
  });

  test("do not blame a program for a reader that holds it up", async () => {
    const held = cmd("yes").limit({ idle: 500 }).timeout(1200).stdout(new PassThrough());
    expect((await held.nothrow()).stoppedBy).toBe("timeout");
  });

  test("stop a run whose input source stalls", async () => {
    const error = await failure(collect(cmd("cat").input(new PassThrough()).limit({ inputIdle: 30 }).lines()));
    expect([error.result.stoppedBy, error.message.includes("inputIdle limit of 30ms")]).toEqual(["idle", true]);
  });
});

describe("the memory limit", () => {
  const hog = "(head -c 41943040 /dev/zero; sleep 600) | tail -c 41943040";

  test("adds up the whole tree", async () => {
    const error = await failure(script(`${hog} & ${hog} & ${hog} & wait`).limit({ memory: "100MiB" }));
    expect([error.result.stoppedBy, error.message.includes("memory limit of 100MiB")]).toEqual(["memory", true]);
    expect(error.result.peakMemory).toBeGreaterThan(100 << 20);
  });

  test("reports the peak only where it was asked for", async () => {
    expect((await cmd("sleep", 0.2).limit({ memory: "1GiB" })).peakMemory).toBeGreaterThan(0);
    expect(await cmd("true")).not.toHaveProperty("peakMemory");
  });
});

describe("hooks", () => {
  test("hear of each stage, of a stop and of the end", async () => {
    const heard = [];
    const result = await cmd("true")
      .and(cmd("sleep", 600).timeout(20))
      .observe({
        onStart: ({ argv, pid }) => heard.push(["start", argv[0], pid]),
        onExit: ({ argv, ok }) => heard.push(["exit", argv[0], ok]),
        onStop: (reason) => heard.push(["stop", reason]),
        onFinish: ({ exitCode }) => heard.push(["finish", exitCode]),
      })
      .nothrow();
    const [first, second] = result.stages.map(({ pid }) => pid);
    expect(heard).toEqual([
      ["start", "true", first],
      ["exit", "true", true],
      ["start", "sleep", second],
      ["stop", "timeout"],
      ["exit", "sleep", false],
      ["finish", 124],
    ]);
  });

  const throwing = () => {
    throw new Error("bad hook");
  };
  describe.each([
    ["throw", throwing],
    ["reject", async () => throwing()],
  ])("that %s", (_, hook) => {
    test("at the start stop the run", async () => {
      const error = await failure(cmd("sleep", 600).pipe("cat").observe({ onStart: hook }));
      expect([error.cause.message, endings(error.result)[0]]).toEqual(["bad hook", "SIGTERM"]);
    });

    test.each(["onExit", "onFinish"])("in %s fail the run", async (name) => {
      expect((await failure(cmd("true").observe({ [name]: hook }))).message).toContain(
        `its ${name} hook threw: bad hook`,
      );
    });

    test("in onStop do not get in the way of the stop", async () => {
      expect((await failure(cmd("sleep", 600).timeout(10).observe({ onStop: hook }))).result.stoppedBy).toBe("timeout");
    });
  });
});
