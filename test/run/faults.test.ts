import { readdirSync } from "node:fs";
import fc from "fast-check";
import { cmd, mapLines, readFrom } from "pipewright";
import { expect, test, vi } from "vitest";
import { currentEngine } from "../../src/engine/select.js";
import { LINUX, NATIVE, PROPERTY_TIMEOUT, programArgs, runs, scratch, script } from "../support/fixtures.js";
import { children, descriptors, marked, uniqueMark } from "../support/processes.js";
import { collectWarnings } from "../support/warnings.js";

vi.setConfig({ testTimeout: PROPERTY_TIMEOUT });

const throwing = () => {
  throw new Error("thrown");
};

const TROUBLE = [
  cmd("cat"),
  cmd("true"),
  cmd("head", "-c1"),
  script("exit 3"),
  script("kill -KILL $$"),
  cmd("yes"),
  script("yes >&2"),
  cmd("sleep", 600),
  script("trap '' TERM; sleep 600"),
  script("sleep 600 & sleep 600 & wait"),
  // It leaves an orphan, which only Linux can find.
  ...(LINUX ? [script("sleep 600 & cat")] : []),
  script("kill -STOP $$"),
  cmd("no-such-program"),
  cmd("true", "x".repeat(200_000)),
  cmd("cat").stdin({ file: "/no/such/file" }),
  mapLines((line) => line),
  mapLines(throwing),
];

// Unhandled rejections need no check of their own: Vitest fails the run on any.
test("whatever goes wrong, and whenever the run is stopped, nothing is left", async () => {
  collectWarnings();
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(...TROUBLE),
      fc
        .tuple(tie("tree"), fc.constantFrom("pipe", "pipe", "and", "or", "always", "tee"), tie("tree"))
        .map(([a, verb, b]) => a[verb](b)),
      tie("tree").map((a) => cmd("cat", readFrom(a))),
      tie("tree").map((a) => a.input("x\n".repeat(100_000))),
      fc.tuple(tie("tree"), fc.nat(20)).map(([a, time]) => a.timeout(time)),
      tie("tree").map((a) => a.ownGroup()),
    ),
  }));
  const ways = {
    timeout: (whole, time) => whole.timeout(time).run(),
    abort: (whole, time) => whole.signal(AbortSignal.timeout(time)).run(),
    stop: (whole, time) => {
      const running = whole.open();
      return new Promise((resolve) => setTimeout(resolve, time)).then(() => running.stop());
    },
  };
  const leavesNothing = async (whole, way, time) => {
    const MARK = uniqueMark();
    const before = descriptors().length;
    // The last step holds the run open until it is stopped, so that orphans are always the stop's to end.
    const held = whole.or("true").and("sleep", 600);
    const result = await ways[way](
      held.env({ MARK }).limit({ stderr: 100 }).stopWith({ killAfter: 20 }).nothrow(),
      time,
    );
    expect(result.ok).toBe(false);
    expect([children(), marked(MARK), descriptors().length]).toEqual([[], [], before]);
  };
  await fc.assert(fc.asyncProperty(tree, fc.constantFrom(...Object.keys(ways)), fc.nat(40), leavesNothing), runs(120));
});

test.each(["pipe", "spawn", "read", "write", ...(NATIVE ? ["terminal"] : [])])(
  "a failure of any one %s call releases all that was made",
  async (step) => {
    const dir = scratch();
    const last = NATIVE ? cmd("cat").pty() : cmd("cat");
    const whole = cmd("cat", "-", readFrom(cmd("true")))
      .input("x\n")
      .pipe(mapLines(String))
      .pipe(last)
      .stdout({ file: dir.at("out"), atomic: true });
    const engine = currentEngine();
    const real = engine[step];
    const before = descriptors().length;
    for (let doomed = 1; ; doomed++) {
      let calls = 0;
      vi.spyOn(engine, step).mockImplementation((...args) => {
        if (++calls !== doomed) return real(...args);
        // An engine takes over the end that it is given, whether or not it succeeds.
        if (step === "read" || step === "write") args[0].release();
        throw Object.assign(new Error("injected"), { code: "EMFILE" });
      });
      const result = await whole.nothrow();
      expect([children(), descriptors().length]).toEqual([[], before]);
      expect([result.ok, readdirSync(dir.path)]).toEqual(calls < doomed ? [true, ["out"]] : [false, []]);
      if (result.ok) return expect(doomed).toBeGreaterThan(1);
    }
  },
);

// libuv keeps a spare descriptor from its first stream on. A quick run opens no stream, so stdout's is opened first.
const limited = (source) =>
  script('ulimit -n 64; exec "$@"', process.execPath, programArgs(`process.stdout.write(""); ${source}`));

test("running out of descriptors at any point, opens and pidfds included, leaks nothing", async () => {
  const dir = scratch({ in: "x" });
  const outcomes = await limited(`
    const { openSync, closeSync, readdirSync } = await import("node:fs");
    const whole = cmd("cat").stdin({ file: "in" }).pipe("cat").pipe("cat").stdout({ file: "out" }).nothrow();
    await whole;
    const outcomes = [];
    for (let spare = 0; spare < 24; spare++) {
      const before = readdirSync("/dev/fd").length;
      const held = [];
      try { for (;;) held.push(openSync("/dev/null")); } catch {}
      for (const fd of held.splice(0, spare)) closeSync(fd);
      const { ok, stages } = await whole;
      for (const fd of held) closeSync(fd);
      const leaked = readdirSync("/dev/fd").length - before;
      outcomes.push(leaked ? "leak" : ok ? "ok" : stages.find(({ status }) => status.kind === "unstarted").status.code);
    }
    console.log(JSON.stringify(outcomes));`)
    .cwd(dir.path)
    .json();
  expect([...new Set(outcomes)]).toEqual(["EMFILE", "ok"]);
});

test("100 pipes at once under ulimit -n 64 fail with EMFILE, and the next run works", async () => {
  const { codes, leaked, next } = await limited(`
    const { readdirSync } = await import("node:fs");
    const one = cmd("echo", "x").pipe("cat").pipe("cat");
    await one;
    const before = readdirSync("/dev/fd").length;
    const codes = await Promise.all(Array.from({ length: 100 }, () => one.text().catch((error) => error.stage.status.code)));
    console.log(JSON.stringify({ codes, leaked: readdirSync("/dev/fd").length - before, next: await one.text() }));`).json();
  expect([new Set(codes), leaked, next]).toEqual([new Set(["x", "EMFILE"]), 0, "x"]);
});
