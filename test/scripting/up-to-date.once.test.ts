// When a success is put on record, what it rests on, and how little is read to find that it still holds.
import crypto from "node:crypto";
import fs, { readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { cmd, fail, parallel, within } from "pipewright";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { Fingerprints } from "../../src/scripting/changes/fingerprints.js";
import { outputsOf } from "../../src/scripting/changes/job-files.js";
import { ReadFiles } from "../../src/scripting/changes/read-files.js";
import { stateOf } from "../../src/scripting/changes/snapshot.js";
import { StateFile } from "../../src/scripting/changes/state-file.js";
import { UnchangedWork } from "../../src/scripting/changes/unchanged-work.js";
import { hashVariables } from "../../src/scripting/changes/variables.js";
import { readJobs } from "../../src/scripting/steps/read-jobs.js";
import { scratch } from "../support/fixtures.js";
import { hasSettled, override } from "../support/stand-ins.js";
import { collectWarnings } from "../support/warnings.js";
import { captureOutput, heldTimeouts } from "./stand-ins.js";

const CACHE = "node_modules/.cache/pipewright";
const OTHER_SCRIPT = `${process.ppid} ${hostname()} id`;
const run = cmd("true");

let [dir, clock] = [];
beforeEach(() => {
  dir = scratch({ "package.json": "{}", "src/a": "a", "src/b": "b", "build.js": "" });
  override(process, { argv: ["node", dir.at("build.js")] });
  // No file is then so recent that its times cannot be trusted.
  clock = vi.spyOn(Date, "now").mockReturnValue(Date.now() + 60_000);
});

const inProject = (action) => within({ cwd: dir.path }, action);
const entriesOf = (jobs) => Object.fromEntries(readJobs("", "", jobs)[0].names);
const recordPath = () => dir.at(CACHE, readdirSync(dir.at(CACHE)).sort()[0].replace(".lock", ""));
const touch = (name) => utimesSync(dir.at(name), 1, 1);

/** One script's jobs. `start` gives "ran" or why not, and `action` stands for what the job does. */
function scriptOf(jobs, options = {}) {
  const [entries, work] = [entriesOf(jobs), inProject(() => new UnchangedWork(options, {}))];
  async function start(name, action = () => {}, hasServed = false) {
    const attempt = {
      inputs() {},
      hasServed: () => hasServed,
      skip: (why) => ({ how: why }),
      run: async () => ({ fate: "ok", how: "ran", ...(await action()) }),
    };
    return (await work.start(entries[name], attempt)).how;
  }
  return { start, plan: (name) => work.plan(entries[name]) };
}

const CHECK = { a: { run, inputs: ["src/*"] } };
const BUILD = { a: { run, inputs: ["src/*"], outputs: ["dist/*"] } };
const writing =
  (...names) =>
  () => {
    for (const name of names) dir.write(name, "made");
  };

/** The project's files that are opened to be hashed during `action`. */
async function readDuring(action) {
  const open = vi.spyOn(fs, "openSync").mockClear();
  await action();
  const paths = open.mock.calls.map(([path]) => String(path).replace(`${dir.path}/`, ""));
  return paths.filter((path) => !path.startsWith(CACHE));
}

describe("a job that is up to date", () => {
  test.each(["src/a", "package.json", "data"])(
    "reads %s once after it was touched, and no other file",
    async (name) => {
      dir.write("data", "");
      const { start } = scriptOf(BUILD);
      await start("a", () =>
        cmd("true")
          .stdin({ file: dir.at("data") })
          .then(writing("dist/a")),
      );
      const look = () => readDuring(async () => expect(await start("a")).toBe("up to date"));
      expect(await look()).toEqual([]);
      touch(name);
      expect([await look(), await look(), readdirSync(dir.at(CACHE)).length]).toEqual([[name], [], 1]);
    },
  );

  test("leaves its record alone, and does not parse the list of its inputs", async () => {
    const { start } = scriptOf(CHECK);
    await start("a");
    const [rename, parse] = [vi.spyOn(fs, "renameSync"), vi.spyOn(JSON, "parse")];
    await start("a");
    expect([rename.mock.calls, parse.mock.calls.filter(([text]) => text.includes("src/a"))]).toEqual([[], []]);
  });

  test("records that its inputs are no longer recent", async () => {
    const { start } = scriptOf(CHECK);
    const later = Date.now();
    clock.mockReturnValue(0);
    await start("a");
    clock.mockReturnValue(later);
    await start("a");
    expect(await readDuring(() => start("a"))).toEqual([]);
  });

  test("is not so once an input that was recent has another text", async () => {
    const { start } = scriptOf(CHECK);
    clock.mockReturnValue(0);
    await start("a");
    dir.write("src/a", "A");
    expect(await start("a")).toBe("ran");
  });

  test("does not write its record while another script holds the lock", async () => {
    const { start } = scriptOf(CHECK);
    await start("a");
    const before = readFileSync(recordPath());
    writeFileSync(`${recordPath()}.lock`, OTHER_SCRIPT);
    touch("src/a");
    expect([await start("a"), readFileSync(recordPath())]).toEqual(["up to date", before]);
  });

  test("does not bring back a record that another script has taken back meanwhile", async () => {
    const { start } = scriptOf(CHECK);
    await start("a");
    const { lock } = StateFile.prototype;
    vi.spyOn(StateFile.prototype, "lock").mockImplementation(function () {
      return this.forget() ?? lock.call(this);
    });
    touch("src/a");
    expect([await start("a"), readdirSync(dir.at(CACHE))]).toEqual(["up to date", []]);
  });
});

describe("a run leaves no record", () => {
  const takeLock = () => writeFileSync(`${recordPath()}.lock`, "");
  test.each([
    ["if an input is removed meanwhile", () => rmSync(dir.at("src/b"))],
    ["if an input is touched meanwhile", () => touch("src/b")],
    ["if another script has taken its lock", takeLock],
    ["if it is stopped", () => ({ fate: "stopped" })],
    ["if it has served", () => {}, true],
  ])("%s", async (_, action, ...[hasServed]) => {
    const { start, plan } = scriptOf(CHECK);
    await start("a", action, hasServed === true);
    expect(plan("a")).toBe("no success of it is on record");
  });

  test("of the last one's either, if it has lost an output and its lock", async () => {
    collectWarnings();
    const { start, plan } = scriptOf(BUILD);
    await start("a", writing("dist/a", "dist/b"));
    rmSync(dir.at("dist/b"));
    await start("a", takeLock);
    expect(plan("a")).toBe("no success of it is on record");
  });
});

test.each([
  ["it is forced", { force: true }, () => {}],
  ["an input has changed", {}, writing("src/a")],
])("an output that is not made again is given up if %s", async (_, options, change) => {
  await scriptOf(BUILD).start("a", writing("dist/a", "dist/b"));
  rmSync(dir.at("dist/b"));
  change();
  await scriptOf(BUILD, options).start("a");
  expect(scriptOf(BUILD).plan("a")).toBeUndefined();
});

test.each([
  ["a build", BUILD, false],
  ["a check", CHECK, true],
])("an input that is saved during a job is made newest only for one with outputs: %s", async (_, jobs, isKept) => {
  await scriptOf(jobs).start("a", () => writing("src/a", "dist/a")() ?? touch("src/a"));
  expect(statSync(dir.at("src/a")).mtimeMs === 1000).toBe(isKept);
});

describe("a job that needs another", () => {
  const needing = (need) => ({ need, b: { run, inputs: ["src/b"], needs: ["need"] } });

  test.each([
    ["declares nothing", { run }, false],
    ["has served, whatever its outputs", { run, outputs: ["dist/*"] }, true],
    ["has inputs and has served", { run, inputs: ["src/a"] }, true],
    ["has inputs alone", { run, inputs: ["src/a"] }, false],
  ])("which %s is up to date until that runs again", async (_, need, hasServed) => {
    const { start } = scriptOf(needing(need));
    await start("need", undefined, hasServed);
    const before = [await start("b"), await start("b")];
    await start("need", writing("src/a")(), hasServed);
    expect([...before, await start("b")]).toEqual(["ran", "up to date", "ran"]);
  });

  test("stays up to date when that makes the same again", async () => {
    const { start } = scriptOf(needing({ run, inputs: ["src/a"], outputs: ["dist/*"] }));
    const round = async () => [await start("need", writing("dist/a")), await start("b")];
    await round();
    dir.write("src/a", "other");
    expect(await round()).toEqual(["ran", "up to date"]);
  });

  test("does not follow a need of that which makes nothing", async () => {
    const jobs = { first: run, ...needing({ run, outputs: ["dist/*"], needs: ["first"] }) };
    const round = async ({ start }) => [await start("first"), await start("need"), await start("b")].at(-1);
    expect([await round(scriptOf(jobs)), await round(scriptOf(jobs))]).toEqual(["ran", "up to date"]);
  });
});

describe("a change to the script", () => {
  const code = () => {};
  const reasonAfter = async (before, change, after = before) => {
    await scriptOf({ a: { ...CHECK.a, run: before } }).start("a");
    change();
    return scriptOf({ a: { ...CHECK.a, run: after } })
      .plan("a")
      ?.replace(dir.path, ".");
  };

  test.each([
    ["a function", code, '"./build.js" has changed'],
    ["a pipeline", run, undefined],
  ])("counts only for a job with code: %s", async (_, work, reason) =>
    expect(await reasonAfter(work, writing("build.js"))).toBe(reason),
  );

  test.each([
    ["function", code, () => 1],
    ["pipeline", run, run.args("a")],
  ])("is named as one of its %s", async (kind, before, after) => {
    expect(await reasonAfter(before, () => {}, after)).toBe(`its ${kind} has changed`);
  });

  test.each([
    ["a function of a script without a file", code, "missing.js", "its function has changed"],
    ["a pipeline of such a script", run, "missing.js", undefined],
    ["a function of a script with a file", code, "build.js", undefined],
  ])("in Node's arguments counts only for code that is in them: %s", async (_, work, name, reason) => {
    process.argv[1] = dir.at(name);
    expect(await reasonAfter(work, () => override(process, { execArgv: ["-e", "other"] }))).toBe(reason);
  });
});

test("inputs that a watcher has seen are taken as they are, with no warning of its globs", () => {
  const [{ a }, warnings] = [entriesOf({ a: { run, inputs: ["none"] } }), collectWarnings()];
  const seen = new Map([["src/a", stateOf(dir.at("src/a"))]]);
  const { now } = inProject(() => new Fingerprints({}, {}, String)).of(a, undefined, seen);
  expect([now.inputs() === seen, seen.get("src/a")[7].length, warnings]).toEqual([true, 22, []]);
});

test("a file that a job reads counts as it was at first, unless it is one of its outputs", () => {
  const reads = new ReadFiles(new Map(), outputsOf({ outputs: ["src/b"] }, dir.path));
  for (const name of ["src/a", "src/b"]) reads.file(dir.at(name));
  dir.write("src/a", "longer");
  reads.file(dir.at("src/a"));
  expect([...reads.lasting].map(([path, [, size]]) => [path, size])).toEqual([[dir.at("src/a"), 1]]);
});

test.each([
  [5000, true],
  [5001, false],
])("a file that was changed at %ims is recent a second later, as times in whole seconds are: %s", (ctimeMs, is) => {
  vi.spyOn(fs, "lstatSync").mockReturnValue(Object.assign(statSync(dir.at("src/a")), { ctimeMs }));
  clock.mockReturnValue(6000);
  expect(stateOf(dir.at("src/a"))[6]).toBe(is);
});

describe("the lock of a job", () => {
  test("is waited for while it is being written", async () => {
    const [shown, { start }] = [captureOutput(), scriptOf(CHECK, { force: true })];
    await start("a");
    const lock = `${recordPath()}.lock`;
    writeFileSync(lock, "");
    clock.mockReturnValue(statSync(lock).mtimeMs);
    const [timeouts, work] = [heldTimeouts(50), vi.fn()];
    const started = start("a", work);
    timeouts.fire(50);
    expect([await hasSettled(started), work.mock.calls]).toEqual([false, []]);
    rmSync(lock);
    timeouts.fire(50);
    expect([await started, shown()]).toEqual(["ran", 'Waiting for another script, which is running "a" too.\n']);
  });

  test("is not waited for after a stop, and the job is shown as skipped", async () => {
    const shown = captureOutput();
    const check = (more) =>
      inProject(() => parallel({ ...CHECK, ...more }, { force: true, progress: true, concurrency: 2 }));
    await check();
    writeFileSync(`${recordPath()}.lock`, OTHER_SCRIPT);
    await expect(check({ b: () => fail("no") })).rejects.toMatchObject({ stopped: ["a"] });
    expect(shown()).toContain("[2/2] skipped a\n");
  });

  test("is renewed while it is held, without keeping the script alive, and leaves no hook", () => {
    const [timeouts, hooks] = [heldTimeouts(5000), process.listenerCount("exit")];
    const lock = new StateFile(dir.at("state")).lock();
    for (const _ of "12") {
      touch("state.lock");
      expect(timeouts.pending(5000).map((timeout) => timeout.hasRef())).toEqual([false]);
      timeouts.fire(5000);
      expect(statSync(dir.at("state.lock")).mtimeMs).not.toBe(1000);
    }
    lock.release();
    expect([timeouts.pending(5000), process.listenerCount("exit")]).toEqual([[], hooks]);
  });
});

test("an error in looking at a job's inputs is thrown, once the other jobs are stopped", async () => {
  vi.spyOn(Fingerprints.prototype, "of").mockImplementation(() => JSON.parse(""));
  const after = vi.fn();
  const jobs = { other: cmd("sleep", 600), ...CHECK, b: { needs: ["a"], run: after } };
  await expect(inProject(() => parallel(jobs, { concurrency: 2 }))).rejects.toThrow(SyntaxError);
  expect(after).not.toHaveBeenCalled();
});

test("a file that is removed between the listing of its folder and the look at it is left out", () => {
  const { lstatSync } = fs;
  vi.spyOn(fs, "lstatSync").mockImplementation((path, options) => lstatSync(path.replace(/src.b$/, "gone"), options));
  const files = outputsOf({ outputs: ["src/*"] }, dir.path);
  files.look();
  expect([...files.look().keys()]).toEqual(["src/a"]);
});

test("a record counts for nothing where it could not be removed", async () => {
  const { start, plan } = scriptOf(CHECK);
  await start("a");
  vi.spyOn(fs, "accessSync").mockImplementation(() => fs.statSync(dir.at("missing")));
  expect(plan("a")).toBe("no success of it is on record");
});

test("a variable is hashed once, until a thousand others have been", () => {
  const many = Object.fromEntries(Array.from({ length: 1001 }, (_, index) => [`A${index}`, ""]));
  hashVariables(many, [], dir.path);
  const hash = vi.spyOn(crypto, "createHash");
  const countFor = (env) => hash.mockClear() && hashVariables(env, [], dir.path) && hash.mock.calls.length;
  expect([countFor({ A0: "" }), countFor({ A0: "" })]).toEqual([1, 0]);
});
