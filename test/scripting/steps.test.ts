import { cmd, ParallelError, parallel, secret, step } from "pipewright";
import { describe, expect, test } from "vitest";
import { program, rejection, scratch, script } from "../support/fixtures.js";

describe("main", () => {
  test("prints a failure once, with the user's line and no other stack, and exits with its code", async () => {
    const { exitCode, stderr } = await program(`await main(() => parallel({
      packages: () => parallel({ core: cmd("sh", "-c", "echo bro''ken >&2; exit 3"), ui: { needs: ["core"], run: cmd("true") } }),
      docs: cmd("sleep", 600),
    }, { concurrency: 2 })); console.log("after")`).nothrow();
    expect([exitCode, stderr.match(/broken/g), stderr.match(/^ +at /gm)]).toEqual([3, ["broken"], ["    at "]]);
    expect(stderr).toMatch(/stopped: docs\nskipped: .*ui\n/);
    expect(stderr).not.toMatch(/triggerUncaught|\[errors\]|node:internal/);
  });

  test("gives the body's value, and leaves any other error its stack", async () => {
    const { stdout, stderr, exitCode } = await program(
      "console.log(await main(() => 7)); await main(function mine() { null.x; })",
    ).nothrow();
    expect([stdout, exitCode]).toEqual(["7\n", 1]);
    expect(stderr).toMatch(/TypeError.*\n +at mine/);
  });

  test.each(["SIGINT", "SIGTERM", "SIGHUP"])("runs finally blocks on %s, and then dies of it", async (signal) => {
    const session = program(`await main(async () => {
      try { await cmd("sh", "-c", "echo ready; exec sleep 600").echo(); }
      finally { await cmd("echo", "cleaned").echo(); }
    }); console.log("after")`)
      .nothrow()
      .open();
    await session.expect("ready");
    process.kill(session.pids[0], signal);
    const { stdout, stderr, stages } = await session.wait();
    expect([stdout, stderr, stages[0].status.signal]).toEqual(["ready\ncleaned\n", "", signal]);
  });
});

describe("step", () => {
  test("gives a result or a value, and is a span in the trace", async () => {
    const dir = scratch();
    const source = `console.log((await step("One", cmd("echo", 1))).stdout + await step("Two", () => cmd("echo", 2).text()))`;
    expect(
      await program(source)
        .env({ PIPEWRIGHT_TRACE: dir.at("trace.json") })
        .text(),
    ).toBe("1\n2");
    const trace = JSON.parse(dir.read("trace.json"));
    expect((trace.traceEvents ?? trace).map(({ name }) => name)).toEqual(expect.arrayContaining(["One", "Two"]));
  });

  test("in a trace, shares its lane with the step around it, and with none beside it", async () => {
    const dir = scratch();
    const source = `await step("Outer", () => step("Inner", () => {}));
      await Promise.all(["Left", "Right"].map((title) => step(title, cmd("true"))));`;
    await program(source).env({ PIPEWRIGHT_TRACE: dir.at("trace.json") });
    const trace = JSON.parse(dir.read("trace.json"));
    const laneOf = (title) => (trace.traceEvents ?? trace).find(({ name }) => name === title).tid;
    expect(["Outer", "Inner", "Left", "Right"].map(laneOf)).toEqual([1, 1, 1, 2]);
  });

  test("refuses a missing title, and a run that has started", async () => {
    await expect(step("", cmd("true"))).rejects.toThrow("a title");
    await expect(step("Late", Promise.resolve())).rejects.toThrow("has not been awaited or run");
  });
});

describe("jobs by name", () => {
  test.each(["needs", "after"])("refuse %s that is one name and no array", async (option) => {
    await expect(async () => await parallel({ a() {}, b: { [option]: "a", run() {} } })).rejects.toThrow(
      `${option}: expected an array of the names of other jobs`,
    );
  });

  test("start after their needs, do not count towards concurrency until then, and give results by name", async () => {
    const order = [];
    const job = (name) => () => order.push(name) && name;
    const results = await parallel(
      { c: { needs: ["a", "b"], run: job("c") }, b: { needs: ["a"], run: job("b") }, a: job("a"), d: cmd("echo", 1) },
      { concurrency: 1 },
    );
    expect([order, results.c, results.d.stdout]).toEqual([["a", "b", "c"], "c", "1\n"]);
  });

  test("are skipped when a need fails, while the others go on", async () => {
    const jobs = { a: cmd("false"), b: { needs: ["a"], run: () => 1 }, c: { needs: ["b"], run: () => 2 }, d: () => 3 };
    const { skipped, results, errors } = await rejection(parallel(jobs, { failFast: false }), ParallelError);
    expect([skipped, results[3], errors.length]).toEqual([["b", "c"], 3, 1]);
  });

  test("refuse a cycle and an unknown name before anything starts", async () => {
    let started = 0;
    const run = () => started++;
    await expect(parallel({ free: run, a: { needs: ["b"], run }, b: { needs: ["a"], run } })).rejects.toThrow(
      '"a" needs "b" needs "a"',
    );
    await expect(parallel({ free: run, a: { needs: ["typo"], run } })).rejects.toThrow(/one of free, a.*"typo"/);
    expect(started).toBe(0);
  });

  test("can form a chain of 10,000", async () => {
    const chain = Array.from({ length: 10_000 }, (_, n) => [`j${n}`, { needs: n ? [`j${n - 1}`] : [], run: () => n }]);
    expect((await parallel(Object.fromEntries(chain))).j9999).toBe(9999);
  });
});

test("result.output has stdout and stderr in the order in which they were read, masked", async () => {
  const session = script('read a; echo one; read a; echo "two $KEY" >&2; read a; echo three')
    .env({ KEY: secret("hunter2!") })
    .open();
  for (const [text, from] of [
    ["one", "stdout"],
    ["two", "stderr"],
  ]) {
    session.sendLine();
    await session.expect(text, { from });
  }
  session.sendLine();
  const result = await session.wait();
  expect([result.output, Object.keys(result).includes("output")]).toEqual(["one\ntwo ***\nthree\n", false]);
});
