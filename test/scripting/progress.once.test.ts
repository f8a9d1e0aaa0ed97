// What the scheduler tells the display, and the log that comes of it.

import { once } from "node:events";
import { closeSync, fstatSync, openSync } from "node:fs";
import { batches, cmd, fail, osPipe, parallel, readFrom, secret, service, sh, ssh, step, tasks } from "pipewright";
import { withFakes } from "pipewright/testing";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { portableEngine } from "../../src/engine/portable/engine.js";
import { display } from "../../src/run/state/display.js";
import { Progress } from "../../src/scripting/steps/progress.js";
import { event, rejection, scratch, script } from "../support/fixtures.js";
import { until } from "../support/processes.js";
import { hasSettled, stoppedClock, withTraits } from "../support/stand-ins.js";
import { heldTimeouts } from "./stand-ins.js";

/** Both outputs so far, without times. */
let shown = () => "";
beforeEach(() => {
  const written = [];
  for (const stream of [process.stdout, process.stderr])
    vi.spyOn(stream, "write").mockImplementation(
      (chunk, ...rest) => written.push(chunk) && (rest.at(-1)?.call?.() ?? true),
    );
  shown = () => written.join("").replace(/(?: in)? +\(?[\d.]+ ?m?s\)?$/gm, "");
});

test("a tally counts each fate, moves a service that crashes, and begins anew after a rest", () => {
  const log = [];
  const note =
    (name) =>
    (...given) => {
      const { running, ended, total } = given.at(-1) ?? {};
      log.push(
        [
          name,
          ...given.filter((each) => typeof each === "string"),
          running,
          ended && Object.values(ended).join(""),
          total,
        ]
          .join(" ")
          .trim(),
      );
    };
  for (const name of ["started", "ended", "batchStarted", "batchEnded"])
    vi.spyOn(display().renderer(), name).mockImplementation(note(name));
  const progress = new Progress({ total: 9 });
  const [early, late, job] = ["early", "late", "job"].map((name) => progress.started(name));
  for (const each of [early, late]) progress.ended(each, "ready");
  progress.ended(job, "stopped");
  progress.skipped("a");
  progress.skipped("b", "up to date");
  progress.crashed(early);
  progress.rest();
  progress.rest();
  progress.started("again");
  progress.crashed(late);
  expect([job.isHeading, job.isQuiet, log]).toMatchInlineSnapshot(`
    [
      false,
      false,
      [
        "batchStarted 0 0000 9",
        "started 1 0000 9",
        "started 2 0000 9",
        "started 3 0000 9",
        "ended ready 2 1000 9",
        "ended ready 1 2000 9",
        "ended stopped 0 2010 9",
        "ended skipped 0 2011 9",
        "ended up to date 0 3011 9",
        "ended failed 0 2111 9",
        "batchEnded 0 2111 9",
        "batchStarted 0 0000 9",
        "started 1 0000 9",
        "ended failed",
      ],
    ]
  `);
});

describe("jobs that get no place", () => {
  test("are named after a while, again only when another joins them, and not after a rest", () => {
    const [timeouts, waiting] = [heldTimeouts(3000), vi.spyOn(display().renderer(), "waiting")];
    const progress = new Progress({ total: 3 });
    const blocking = (...keys) => progress.watchSlots(() => keys.map((key) => ({ key })));
    const named = (...keys) => blocking(...keys) ?? timeouts.fire(3000) ?? waiting.mock.lastCall?.[0].waiting;
    blocking("replaced");
    expect(timeouts.pending(3000).map((timeout) => timeout.hasRef())).toEqual([false]);
    expect([named("a", "b"), named("b"), named(undefined), named("c")]).toEqual(["a, b", "b", undefined, "c"]);
    blocking("d");
    progress.rest();
    expect([waiting.mock.calls.map(([, names]) => names), timeouts.pending(3000)]).toEqual([["a, b", "c"], []]);
  });

  test("are not named before anything has started anew after a rest", () => {
    const [timeouts, waiting] = [heldTimeouts(3000), vi.spyOn(display().renderer(), "waiting")];
    const progress = new Progress({ total: 1 });
    progress.rest();
    progress.watchSlots(() => [{ key: "a" }]);
    timeouts.fire(3000);
    expect(waiting).not.toHaveBeenCalled();
  });

  test("are not named once a place has come free", async () => {
    const [timeouts, end] = [heldTimeouts(3000), event()];
    const jobs = { db: service(() => end.happened), a() {}, b: { after: ["db"], run() {} } };
    const ended = rejection(parallel(jobs, { progress: true, concurrency: 1 }));
    await until(() => shown().includes("ok a"));
    await hasSettled(ended);
    timeouts.fire(3000);
    expect(shown()).not.toContain("waiting");
    end.fire();
    await ended;
  });

  test("are not looked for while there is a place", async () => {
    const [timeouts, end] = [heldTimeouts(3000), event()];
    const ended = parallel(
      { a: () => end.happened, b: { after: ["a"], run() {} } },
      { progress: true, concurrency: 2 },
    );
    await hasSettled(ended);
    expect(timeouts.pending(3000)).toEqual([]);
    end.fire();
    await ended;
  });
});

describe("the log of jobs", () => {
  const logOf = (jobs) =>
    parallel(jobs, { progress: true, concurrency: 1, failFast: false })
      .catch(String)
      .then(() => shown().trim().split("\n"));
  const db = (end) => service(async ({ ready, signal }) => ready() ?? end(signal));

  test("has a row for a group, and one for a service when it is ready", async () => {
    const jobs = { db: db((signal) => once(signal, "abort")), a: { needs: ["db"], run() {} }, all: { needs: ["a"] } };
    expect(await logOf(jobs)).toMatchInlineSnapshot(`
      [
        "[1/3] ready db",
        "[2/3] ok a",
        "[3/3] ok all",
        "[3/3] done",
      ]
    `);
  });

  test("has a service that crashes once more, as failed", async () => {
    const crash = event();
    const a = ({ signal }) => crash.fire() ?? once(signal, "abort");
    const jobs = { db: db(() => crash.happened.then(() => fail("no"))), a: { needs: ["db"], run: a } };
    expect(await logOf(jobs)).toMatchInlineSnapshot(`
      [
        "[1/2] ready db",
        "[1/2] failed db",
        "[2/2] stopped a",
        "[2/2] 1 failed",
      ]
    `);
  });

  test("names a pipeline by its label, and a function by the first step in it", async () => {
    expect(await logOf([cmd("true").as("Labelled"), () => step("Inner", () => {})])).toMatchInlineSnapshot(`
      [
        "[1/2] ok Labelled",
        "start Inner",
        "  start Inner",
        "  ok Inner",
        "[2/2] ok Inner",
        "[2/2] done",
      ]
    `);
  });

  test("has no lines of a tolerated failure in a job without a row", async () => {
    await step("Outer", () => parallel([script("echo out; exit 1").nothrow()]));
    expect(shown()).not.toContain("| out");
  });

  test("has the lines of a service that does not last, if all is to be shown", async () => {
    vi.stubEnv("PIPEWRIGHT_VERBOSE", "1");
    const jobs = { db: service(script("echo up; exec sleep 600"), { ready: "up" }), a: { needs: ["db"], run() {} } };
    expect(await logOf(jobs)).toContain("[db] up");
  });

  test("says once which services are left, and only when all of them are ready", async () => {
    const [second, end] = [event(), event()];
    const late = service(({ ready, signal }) => second.happened.then(ready).then(() => once(signal, "abort")));
    const ended = rejection(parallel({ a: db(() => end.happened), late }, { progress: true }));
    await until(() => shown().includes("ready a"));
    await hasSettled(ended);
    expect(shown()).not.toContain("Running");
    second.fire();
    await until(() => shown().includes("Running"));
    end.fire();
    await ended;
    expect(shown().match(/^Running.*/gm)).toEqual(['Running "a", "late" until the script is stopped.']);
  });
});

describe("tasks in a log", () => {
  const say = (text) => script(`echo ${text}; echo ${text}! >&2`);
  const run = (jobs, line, cwd) => withFakes({}, () => tasks(jobs, { argv: line.split(" "), cwd }), { progress: true });

  test.each([
    ["a pipeline", say("a"), "a a!"],
    ["one that refuses an echo", say("a").echo(false), ""],
    ["what a function returns", () => say("a"), "a a!"],
    ["what an async function returns", async () => (await say("b")) && say("a"), "a a! b!"],
    ["a result that it has awaited", async () => await say("a"), "a a!"],
    ["an empty result", async () => await cmd("true"), ""],
    ["what it reads", () => say("a").then(({ stdout }) => stdout), "a!"],
    ["what it calls then() of for a failure alone", () => say("a").then(undefined, String), "a a!"],
    ["what it reads as data", () => say("a").text(), "a!"],
    ["the jobs inside it", () => parallel([say("a")]), "a!"],
  ])("show what is due of %s", async (_, work, expected) => {
    await run({ task: work }, "task");
    expect(
      shown()
        .split("\n")
        .filter((line) => /^(?:[ab]!?|)$/.test(line))
        .sort()
        .join(" ")
        .trim(),
    ).toBe(expected);
  });

  test.each([
    ["--verbose", "", /^\[task\] a$/m],
    ["-j1", "1", /^\[task\] a$/m],
    ["--quiet", "1", /^$/],
  ])("with %s and PIPEWRIGHT_VERBOSE=%s", async (flag, value, expected) => {
    vi.stubEnv("PIPEWRIGHT_VERBOSE", flag === "--quiet" ? "" : value);
    await run({ task: () => parallel([say("a")], { progress: flag === "--quiet" }) }, `task ${flag}`);
    expect(shown()).toMatch(expected);
  });

  test.each([
    ["", 'Running "db" until the script is stopped.'],
    [" --quiet", ""],
  ])("say%s that only a service is left: %s", async (flag, line) => {
    const [dir, up] = [scratch(), event()];
    const db = service(script("echo up; until [ -e over ]; do sleep 0.01; done").cwd(dir.path), { ready: "up" });
    const ended = rejection(run({ db, user: { needs: ["db"], run: () => up.fire() } }, `db user${flag}`));
    await up.happened;
    await cmd("true");
    await until(() => shown().includes(line));
    expect(shown().match(/^\[db\].*|^Running.*/gm) ?? []).toEqual(line ? ["[db]   up", line] : []);
    dir.write("over", "");
    expect((await ended).message).toContain("ended by itself");
  });
});

test("batches count a secret and a substitution, and leave a missing program to the run", () => {
  const files = Array.from({ length: 60 }, () => "f".repeat(100_000));
  const sizeOfFirst = (command) => String(batches(command, files)[0]).length - String(command).length;
  const long = secret("s".repeat(100_000));
  expect(sizeOfFirst(cmd("missing")) - sizeOfFirst(cmd("missing", long))).toBeGreaterThan(90_000);
  expect(batches(cmd("cat", readFrom(cmd("true"))), ["a"])).toHaveLength(1);
});

test("batches for another machine leave room for what a command line needs, where the system has one", () => {
  const [command, files] = [cmd("a").via(ssh("host")), Array(20_000).fill("file")];
  const count = () => batches(command, files).length;
  expect([count(), withTraits({ hasCommandLines: true }) ?? count()]).toEqual([1, 3]);
});

test("osPipe() is refused where there are no kernel pipes", () => {
  vi.stubEnv("PIPEWRIGHT_ENGINE", "portable");
  vi.spyOn(portableEngine, "lacks").mockReturnValue("no pipes");
  expect(osPipe).toThrow("osPipe() cannot be used: no pipes.");
});

test("osPipe() closes each end once, and not another file that has got its number", () => {
  const pipe = osPipe();
  pipe.closeWrite();
  expect(() => fstatSync(pipe.writeFd)).toThrow("EBADF");
  closeSync(pipe.readFd);
  const others = [openSync("/dev/null"), openSync("/dev/null")];
  pipe.close();
  expect(others).toContain(pipe.readFd);
  for (const fd of others) closeSync(fd);
});

describe("a step's row", () => {
  test("has the status and the count that its function sets", async () => {
    const started = vi.spyOn(display().renderer(), "started");
    const count = vi.spyOn(display().Activity.prototype, "setProgress");
    await step("a", ({ status, progress }) => status("half") ?? progress(0, 2));
    expect([started.mock.lastCall[0].status, count.mock.calls]).toEqual(["half", [[0, 2]]]);
  });

  test.each([
    ["both outputs of a run", (p) => p, ["error\n false", "out\n false"]],
    ["no stdout that is data", (p) => p.text(), ["error\n false"]],
    ["that data is on the screen, but not what it is", (p) => p.echo().text(), ["error\n true", "undefined true"]],
    ["what is grouped as not yet shown", (p) => p.echo({ grouped: true }), ["error\n false", "out\n false"]],
  ])("hears %s", async (_, use, expected) => {
    const printed = vi.spyOn(display().Activity.prototype, "printed");
    await step("a", () => use(script("echo out; echo error >&2")));
    expect(printed.mock.calls.map(([chunk, isShown]) => `${chunk} ${isShown}`).sort()).toEqual(expected);
  });

  test("has a bar only for a file on stdin that is not empty", async () => {
    const dir = scratch({ in: "abc", empty: "" });
    const [began, ended] = ["readingBegan", "readingEnded"].map((name) => vi.spyOn(display().Activity.prototype, name));
    await step("a", sh`true < empty && true 3< in && true < /dev/null && true < in`.cwd(dir.path));
    expect([began.mock.calls.map(([, size]) => size), ended.mock.calls.length]).toEqual([[3], 1]);
  });
});

test.each([
  ["GitHub, for output that is not data", "1", "run", true],
  ["GitHub, for data", "1", "text", false],
  ["another system", "", "run", false],
])("whether a program's request to mask a value is heeded on %s", async (name, GITHUB_ACTIONS, verb, isHeeded) => {
  vi.stubEnv("GITHUB_ACTIONS", GITHUB_ACTIONS);
  const value = `masked-on-${name.replace(/\W/g, "")}`;
  await cmd("echo", `::add-mask::${value}`)[verb]();
  expect(String(await cmd("echo", value)) !== value).toBe(isHeeded);
});

test("a task does not show what it reads through a bound function", async () => {
  const task = () => script("echo read").then(String.bind());
  await withFakes({}, () => tasks({ task }, { argv: ["task"] }), { progress: true });
  expect(shown()).not.toMatch(/^read$/m);
});

test("many quick jobs let the event loop turn", async () => {
  const [pass, seen] = [stoppedClock(), []];
  setImmediate(() => seen.push("turn"));
  await parallel([1, 2, 3], (item) => pass(3) ?? seen.push(item), { concurrency: 3 });
  expect(seen).toEqual([1, "turn", 2, 3]);
});
