// How a body ends: the time that its programs get, what it defers, and what is said of clean-up that is not done.
import { existsSync, readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { endings, scratch, share } from "../support/fixtures.js";
import { ENGINES, hostArgs, NODE } from "../support/host.js";
import { marked, uniqueMark, until } from "../support/processes.js";
import { outcomeOf, shortScript } from "../support/scripts.js";
import { onTerminal } from "../support/terminal.js";

const saying = (text) => (text === "" ? "" : expect.stringMatching(text));

/** A row is a name, a script, how it ends, what it prints, and a pattern for its stderr. */
function table(rows) {
  const onEngines = rows.flatMap(([name, ...rest]) => share(ENGINES, name).map((engine) => [name, engine, ...rest]));
  test.each(onEngines)("%s (%s engine)", async (_, engine, source, ending, printed, stderr = /^/) => {
    expect(await outcomeOf(shortScript(engine, source))).toEqual({ ending, printed, stderr: saying(stderr) });
  });
}

const DATABASE = `const db = cmd("sh", "-c", 'trap "sleep 1; echo flushed; exit" TERM; kill $PPID; while :; do sleep 0.02; done')
  .stdout("inherit");`;

describe("a program has the whole of its killAfter", () => {
  table(
    [
      ["when it was only started", "db.start(); await setTimeout(600_000)"],
      ["in Promise.all", 'await Promise.all([db, cmd("sleep", 600)])'],
      ["beside a run with clean-up", 'db.start(); await cmd("sleep", 600).always(cmd("true"))'],
    ].map(([name, body]) => [name, `${DATABASE} await main(async () => { ${body} })`, "SIGTERM", "flushed"]),
  );
});

describe("clean-up", () => {
  table([
    [
      "in .always() may take longer than killAfter",
      'await main(() => strike().always(shell("sleep 0.5; echo done")).stopWith({ killAfter: 100 }))',
      "SIGTERM",
      "done",
      "",
    ],
    [
      "that fails is shown, though nothing is left to catch its error",
      'await main(() => Promise.allSettled([strike().finally(() => shell("echo broken >&2; exit 4"))]))',
      "SIGTERM",
      "",
      /exit 4\n +\| broken/,
    ],
    [
      "in .always() that fails is shown",
      'await main(() => strike().always(shell("echo broken >&2; exit 4")))',
      "SIGTERM",
      "",
      /\| broken/,
    ],
    [
      "is cut short by a second SIGINT, and what is left is named",
      `await main(async () => { defer(cmd("echo", "never")); try { await strike("INT"); }
        finally { await shell("sleep 0.3; kill -INT $PPID; exec sleep 600"); } })`,
      "SIGINT",
      "",
      /cut short. Left undone:\n {2}sh -c .*\n {2}echo never/,
    ],
    [
      "goes on through a second SIGTERM",
      'await main(() => strike().finally(() => shell("sleep 0.3; kill $PPID; sleep 0.2; echo done")))',
      "SIGTERM",
      "done",
    ],
    [
      "that a timer starts is refused, with the fix",
      `await main(() => strike().finally(() => new Promise((resolve) => {
        globalThis.setTimeout(() => { say("late").finally(() => resolve()).catch(() => {}); }); })))`,
      "SIGTERM",
      "",
      /defer\(\)/,
    ],
    [
      "follows a poll that swallows its refusals, and ends by itself",
      `await main(async () => { try { process.kill(process.pid);
        for (let tries = 0; tries < 15; tries++) { await say("on").catch(() => {}); await setTimeout(260); }
      } finally { await say("unlock"); } })`,
      "SIGTERM",
      "unlock",
    ],
    [
      "follows a step that fails before it is awaited",
      `await main(async () => { const early = step("A", shell("exit 7"));
        try { await cmd("sleep", 600); await early; } finally { await say("unlock"); } })`,
      7,
      "unlock",
      /^(?!.*node:internal).*exit 7/s,
    ],
    [
      "that another job's process.exit() cuts off is named, with the failure",
      `await main(() => parallel({ async c() { try { await setTimeout(5000); } finally { await say("c"); } },
        b: () => cmd("sleep", 600).catch(() => process.exit(1)), a: shell("exit 7") }, { concurrency: 3 }))`,
      1,
      "",
      /^(?=.*exit 7)(?=.*middle of the job "c")/s,
    ],
    [
      "that a handler's process.exit() cuts off is named",
      'process.on("SIGTERM", () => process.exit(127)); await main(() => strike().finally(() => say("a")))',
      127,
      "",
      /middle of main/,
    ],
    [
      "after main is said not to run",
      'try { await main(() => shell("exit 7")); } finally { await say("a"); }',
      7,
      "",
      /Move it inside/,
    ],
    [
      "between a catch and a throw is refused, with the fix",
      'await main(async () => { let failure; try { await strike(); } catch (error) { failure = error; } await say("undo"); throw failure; })',
      "SIGTERM",
      "",
      /defer\(\)/,
    ],
    [
      "runs in a task whose sibling fails",
      `await tasks({ lint: shell("exit 3"), test: async () => { try { await cmd("sleep", 600); } finally { await say("down"); } },
        all: { needs: ["lint", "test"] } }, { argv: ["all", "-j", "2"] })`,
      3,
      "down",
    ],
    [
      "runs in each branch before the error of one goes on",
      `const branch = async (run, name) => { try { await run; } finally { await say(name); } };
      await step("Both", () => Promise.all([branch(shell("exit 3"), "a"), branch(cmd("sleep", 600), "b")])).catch(() => console.log("caught"))`,
      0,
      "a b caught",
    ],
    [
      "is not waited for on account of another run, or of its time limit",
      `const branch = (run, name) => run.finally(() => say(name));
      let begin, running;
      const starting = new Promise((resolve) => (begin = resolve)).then(() => void (running = cmd("sleep", 600).timeout("1h").start()));
      await step("Both", async () => {
        begin();
        await starting;
        await Promise.all([branch(shell("exit 3"), "a"), branch(cmd("sleep", 600), "b")]);
      }).catch(() => running.stop())`,
      0,
      "a b",
      /^(?!.*left undone)/s,
    ],
  ]);

  test("has 30 seconds after a signal", async () => {
    const quickClock = `const real = globalThis.setTimeout;
      (await import("node:module")).createRequire("/")("node:timers").setTimeout = globalThis.setTimeout = (call, delay) => real(call, delay > 20_000 && delay <= 30_000 ? 500 : delay);`;
    const source = `${quickClock} await main(() => strike().finally(() => cmd("sleep", 600)))`;
    expect(await outcomeOf(shortScript(ENGINES[0], source))).toMatchObject({
      ending: "SIGTERM",
      stderr: saying(/did not finish within 30s. Left undone:\n {2}sleep 600/),
    });
  });
});

describe("a body that keeps asking for refused work", () => {
  const counted =
    'let tries = 0; defer(() => console.log(tries < 10_000 ? "calm" : tries)); process.kill(process.pid);';
  table(
    [
      ["by await", 'await say("on")'],
      ["synchronously", 'say("on").runSync()'],
    ].map(([name, work]) => [
      `${name} neither spins nor holds up the end`,
      `await main(async () => { ${counted} for (;;) try { tries++; ${work}; } catch {} })`,
      "SIGTERM",
      "calm",
    ]),
  );
});

describe("only the outermost main ends the process", () => {
  const outer = (inner) => `await main(async () => { try { await ${inner}; } finally { await say("outer"); } })`;
  table([
    ["with main inside, after a signal", outer("main(() => strike())"), "SIGTERM", "outer", ""],
    ["with tasks inside, after a signal", outer('tasks({ a: strike() }, { argv: ["a"] })'), "SIGTERM", "outer"],
    ["with main inside, after a failure", outer('main(() => shell("exit 3"))'), 3, "outer"],
    ["with tasks inside, after a failure", outer('tasks({ a: shell("exit 3") }, { argv: ["a"] })'), 3, "outer"],
    [
      "also if it starts from a step that has ended",
      `let end; const late = new Promise((resolve) => (end = resolve));
      await step("A", () => void late.then(() => main(() => shell("exit 3")))); end()`,
      3,
      "",
    ],
  ]);
});

describe("an uncaught error in a job that is being stopped", () => {
  const jobs = `parallel({
    a() {
      defer(say("clean"));
      return cmd("sleep", 600).finally(() => new Promise((end) => setImmediate(() => { end(); throw new Error("boom"); })));
    },
    b: cmd("false"),
  }, { concurrency: 2 }).catch(() => {})`;
  table([
    ["ends the script after the job's clean-up", `await ${jobs}`, 1, "clean", /boom/],
    [
      "is left to the script's own listener, which hears it once",
      `process.on("uncaughtException", () => console.log("heard")); await main(() => ${jobs})`,
      0,
      "heard clean",
      "",
    ],
  ]);
});

describe("defer", () => {
  table([
    [
      "runs the last first, when the innermost body ends",
      `await main(async () => { defer(say("d")); await step("In", () => { defer(say("b")); defer(async () => { await say("a"); }); });
        await say("c"); })`,
      0,
      "a b c d",
    ],
    [
      "fails a body that had succeeded, and the rest still runs",
      'await main(() => { defer(say("a")); defer(shell("exit 4")); }); console.log("on")',
      4,
      "a",
    ],
    [
      "leaves a failed body its error, and shows its own",
      'await main(async () => { defer(shell("exit 4")); await shell("exit 3"); })',
      3,
      "",
      /exit 4.*exit 3/s,
    ],
    [
      "runs though the body waits on a timer",
      'await main(async () => { defer(say("a")); process.kill(process.pid); await setTimeout(600_000); })',
      "SIGTERM",
      "a",
      "",
    ],
    [
      "runs though the body waits for what never comes",
      'await main(async () => { defer(say("a")); await new Promise(() => {}); })',
      13,
      "a",
      /nothing is left to settle/,
    ],
    ["runs after process.exit()", 'await main(() => { defer(say("a")); process.exit(5); })', 5, "a", ""],
    [
      "runs after an uncaught error",
      'await main(async () => { defer(say("a")); setImmediate(() => { throw new Error("boom"); }); await cmd("sleep", 600); })',
      1,
      "a",
      /boom/,
    ],
    [
      "says that an async function cannot run after process.exit()",
      "await main(() => { defer(async () => {}); process.exit(5); })",
      5,
      "",
      /SKIPPED_CLEAN_UP/,
    ],
  ]);
});

describe("tempDir", () => {
  test.each([
    ["succeeds", "", 0],
    ["fails", 'await shell("exit 3")', 3],
    ["is signalled", "await strike()", "SIGTERM"],
    ["exits", "process.exit(5)", 5],
  ])("is private, and gone when the body %s", async (_, end, ending) => {
    const dir = scratch();
    const source = `await main(async () => { const path = tempDir(); console.log(fs.statSync(path).mode & 0o777, path);
      await shell("mkdir a; touch a/b; chmod 500 a").cwd(path); ${end} })`;
    const outcome = await outcomeOf(shortScript(ENGINES[0], source).env({ TMPDIR: dir.path }));
    expect(outcome).toMatchObject({ ending, printed: expect.stringContaining(`${0o700} ${dir.path}/`) });
    expect(readdirSync(dir.path)).toEqual([]);
  });
});

describe.each(ENGINES)("on the %s engine", (engine) => {
  test("a signal to the whole group is no plain failure", async () => {
    const source = `await main(async () => { cmd("sleep", 600).start();
      try { await shell("kill -TERM -$PPID; sleep 600").nothrow(); await say("publish"); } finally { await say("clean"); } })`;
    const tries = Array.from({ length: 6 }, () => outcomeOf(shortScript(engine, source).ownGroup()));
    for (const outcome of await Promise.all(tries))
      expect(outcome).toMatchObject({ ending: "SIGTERM", printed: "clean" });
  });

  test("a stage that is such a script finishes its own clean-up after a SIGINT to the group", async () => {
    const inner = `await main(() => cmd("sh", "-c", "kill -INT 0; sleep 600")
      .finally(() => cmd("sh", "-c", "sleep 0.5; echo inner").stdout("inherit")))`;
    const source = `await main(() => cmd(...${JSON.stringify([NODE, ...hostArgs(inner)])}).stdout("inherit").finally(() => say("outer")))`;
    const outcome = await outcomeOf(shortScript(engine, source).ownGroup());
    expect(outcome).toMatchObject({ ending: "SIGINT", printed: "inner outer" });
  });

  test("a service with no killAfter is not killed with its script", async () => {
    const [dir, MARK] = [scratch(), uniqueMark()];
    const source = `const db = cmd("sh", "-c", 'trap "sleep 0.5; touch flushed; exit" TERM; exec 2>&-; echo up; while :; do sleep 0.02; done');
      await service(db.cwd(${JSON.stringify(dir.path)}).stopWith({ killAfter: Infinity }), { ready: "up" }).use(() => process.kill(process.pid, "SIGKILL"))`;
    await shortScript(engine, source).env({ MARK }).nothrow();
    await until(() => marked(MARK).length === 0);
    expect(existsSync(dir.at("flushed"))).toBe(true);
  });

  test("a spinner that reads Ctrl-C from a raw terminal stops the programs at once", async () => {
    const source = `process.stdin.setRawMode(true).on("data", () => process.emit("SIGINT"));
      await main(() => shell("echo working; exec sleep 600").stopWith({ killAfter: "10m" }))`;
    await using terminal = onTerminal(shortScript(engine, source).nothrow());
    await terminal.expect("working").then(() => terminal.send("\x03"));
    expect(endings(await terminal.wait())).toEqual(["SIGINT"]);
  });

  test("a second Ctrl-C at a terminal cuts the clean-up short", async () => {
    const source = `await main(async () => { try { await shell("echo working; exec sleep 600"); } finally { await cmd("sleep", 600); } })`;
    await using terminal = onTerminal(shortScript(engine, source).nothrow());
    for (const cue of ["working", "Cleaning up"]) await terminal.expect(cue).then(() => terminal.send("\x03"));
    const result = await terminal.wait();
    expect([endings(result), result.output]).toEqual([["SIGINT"], saying(/Left undone:\s+sleep 600/)]);
  });
});
