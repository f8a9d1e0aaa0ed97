// Watching, with the system's events and the watcher's timers in the test's hands.

import { EventEmitter, once } from "node:events";
import fs, { mkdirSync, rmSync, utimesSync } from "node:fs";
import { fail, parallel, service, tasks, within } from "pipewright";
import { withFakes } from "pipewright/testing";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { FolderEvents } from "../../src/scripting/changes/folder-events.js";
import { WatchedJob } from "../../src/scripting/changes/watched-job.js";
import { Watcher } from "../../src/scripting/changes/watcher.js";
import { event, rejection, scratch } from "../support/fixtures.js";
import { until } from "../support/processes.js";
import { hasSettled, override, stoppedClock } from "../support/stand-ins.js";
import { collectWarnings } from "../support/warnings.js";
import { captureOutput, heldTimeouts } from "./stand-ins.js";

const [QUIET, SWEEP] = [50, 2000];

let [dir, open, timeouts, pass, shown] = [];
beforeEach(() => {
  [dir, open] = [scratch({ "package.json": "{}", "src/a": "", "docs/a": "" }), new Set()];
  [timeouts, pass, shown] = [heldTimeouts(QUIET, SWEEP, 20), stoppedClock(), captureOutput()];
  vi.spyOn(fs, "watch").mockImplementation((folder, _, tell) => {
    const watcher = Object.assign(new EventEmitter(), { folder, tell, close: () => open.delete(watcher) });
    open.add(watcher);
    return watcher;
  });
});

const watcherOf = (folder) => [...open].find((each) => each.folder === dir.at(folder));
const hint = (folder, name) => watcherOf(folder).tell("change", name && Buffer.from(name));

let edits = 0;
/** Writes a file, and has the system tell of it. */
function edit(folder, name = "a") {
  dir.write(`${folder}/${name}`, "x".repeat(++edits));
  hint(folder, name);
}

describe("the events of folders", () => {
  test("name the file, or else the folder, and end with an error of their watcher", () => {
    const hints = [];
    const events = new FolderEvents((path) => hints.push(path));
    for (const name of ["src", "src", "docs"]) events.add(dir.at(name));
    hint("src", "a");
    hint("src", null);
    watcherOf("src").emit("error", new Error("gone"));
    expect([hints, [...open], events.has(dir.at("src"))]).toEqual([
      [dir.at("src/a"), dir.at("src")],
      [watcherOf("docs")],
      false,
    ]);
  });
});

describe("a watcher", () => {
  function watching(...globs) {
    const [entries, told] = [globs.map((glob) => ({ key: glob, watch: [glob] })), []];
    const listener = {
      restingFor: vi.fn(() => 10_000),
      hasServices: () => false,
      changed: (due, message) => told.push(`${due.map(({ key }) => key)} ${message}`),
      failed: ({ message }) => told.push(`failed ${message}`),
    };
    const watcher = new Watcher(entries, dir.path, {}, listener);
    const after = (length) => timeouts.fire(length) ?? told.splice(0);
    return { watcher, entries, listener, after, [Symbol.dispose]: () => watcher.close() };
  }

  test("tells only the jobs whose files differ, and each change once", () => {
    using watch = watching("src", "docs");
    edit("src");
    expect(watch.after(QUIET)).toEqual(["src Changed: src/a"]);
    edit("docs");
    expect(watch.after(QUIET)).toEqual(["docs Changed: docs/a"]);
    hint("docs", "a");
    expect(watch.after(QUIET)).toEqual([]);
  });

  test("sets no timer for a file that no job watches", () => {
    using _ = watching("src/*.ts");
    edit("src", "a.log");
    expect(timeouts.pending(QUIET)).toEqual([]);
  });

  test("waits for quiet after each event, but for no more than a second", () => {
    using watch = watching("src");
    edit("src");
    edit("src", "b");
    expect(timeouts.pending(QUIET)).toHaveLength(1);
    pass(980);
    edit("src", "c");
    expect([watch.after(QUIET), watch.after(20)]).toEqual([[], ["src Changed: src/a and 2 more"]]);
    edit("src");
    expect(timeouts.pending(QUIET)).toHaveLength(1);
  });

  test("gives a run that starts the changes which it has only heard of, and tells of them no more", () => {
    using watch = watching("src");
    const changed = () => watch.watcher.starting(watch.entries[0], false).changed;
    edit("src");
    expect([changed(), watch.after(QUIET)]).toEqual([[], []]);
    edit("src", "b");
    expect([changed(), watch.after(QUIET)]).toEqual([["src/b"], []]);
  });

  test("looks only at the path of an event, and at all of them for the folder itself", () => {
    using watch = watching("src");
    dir.write("src/unheard", "");
    edit("src");
    expect(watch.after(QUIET)).toEqual(["src Changed: src/a"]);
    hint("src", "a");
    expect(watch.after(QUIET)).toEqual([]);
    hint("", null);
    expect(watch.after(QUIET)).toEqual(["src Changed: src/a and 1 more"]);
  });

  test("looks at all of a job's files when a folder above them has an event", () => {
    using watch = watching("src", "../none");
    dir.write("src/unheard", "");
    hint("..", null);
    expect(watch.after(QUIET)).toEqual(["src Changed: src/unheard"]);
  });

  test("watches anew a folder that an event names", () => {
    using watch = watching("src");
    const [top, old] = [watcherOf(""), watcherOf("src")];
    hint("", "src");
    watch.after(QUIET);
    expect([open.has(top), open.has(old), open.size]).toEqual([true, false, 2]);
  });

  test("finds in a sweep what no event has told of, and then watches all folders anew", () => {
    using watch = watching("src");
    const old = [...open];
    expect([watch.after(SWEEP), old.filter((each) => open.has(each))]).toEqual([[], old]);
    dir.write("src/unheard", "");
    expect(watch.after(SWEEP)).toEqual(["src Changed: src/unheard"]);
    expect([old.filter((each) => open.has(each)), open.size]).toEqual([[], 2]);
  });

  test("leaves to a gathering what a sweep would find meanwhile", () => {
    using watch = watching("src");
    edit("src");
    expect([watch.after(SWEEP), watch.after(QUIET)]).toEqual([[], ["src Changed: src/a"]]);
  });

  test("passes on what is thrown in one of its timers", () => {
    using watch = watching("src");
    watch.listener.changed = () => fail("broken");
    edit("src");
    expect(watch.after(QUIET)).toEqual(["failed broken"]);
    dir.write("src/unheard", "");
    expect(watch.after(SWEEP)).toEqual(["failed broken"]);
  });

  test("leaves no timer and no folder watched", () => {
    const { watcher } = watching("src");
    edit("src");
    watcher.close();
    expect([timeouts.pending(QUIET), timeouts.pending(SWEEP), open.size]).toEqual([[], [], 0]);
  });

  test.each([
    ["a sweep", SWEEP],
    ["a gathering", QUIET],
  ])("says once, at %s, that the script has changed", (_, length) => {
    const script = dir.write("build.js", "");
    override(process, { argv: ["node", script] });
    using watch = watching("src");
    const look = () => (length === QUIET && edit("src")) || (watch.after(length) && shown());
    expect(look()).toBe("");
    utimesSync(script, 1, 1);
    const line = `"${script}" has changed, but its old code is still running. Start the script again.\n`;
    expect([look(), look()]).toEqual([line, line]);
  });

  test("warns of a glob that matches nothing at a job's first start", () => {
    const warnings = collectWarnings();
    using watch = watching("none/*");
    watch.watcher.starting(watch.entries[0], false);
    expect(warnings.map(({ message }) => message)).toEqual([
      `The glob "none/*" in watch of "none/*" matches no file in "${dir.path}".`,
    ]);
  });

  test.each([
    ["a change at rest comes between", [0, 0, 0, 10_000, 0, 0, 0], 0],
    ["they go on after that", [0, 10_000, 0, 0, 0, 0], 1],
  ])("counts the changes during runs anew if %s", (_, rests, count) => {
    const warnings = collectWarnings();
    using watch = watching("src");
    for (const rest of rests) {
      watch.watcher.starting(watch.entries[0], false);
      watch.listener.restingFor.mockReturnValueOnce(rest).mockReturnValue(rest === 0 ? 10_000 : 0);
      // The first event for a file says when it has changed.
      edit("src", `loop${count}`);
      edit("src", `loop${count}`);
      watch.after(QUIET);
    }
    expect(warnings).toHaveLength(count);
  });

  test("gives a job's first run no changes, though some were told before it", () => {
    using watch = watching("src");
    edit("src");
    watch.after(QUIET);
    expect(watch.watcher.starting(watch.entries[0], false).changed).toEqual([]);
  });
});

test("a watched job forgets the files of a folder that is gone, from the top too", () => {
  const job = new WatchedJob({ watch: ["src", "docs"] }, dir.path, () => {});
  rmSync(dir.at("src"), { recursive: true });
  mkdirSync(dir.at("src"));
  expect([job.look(), [...job.changed], [...job.seen.keys()]]).toEqual([true, ["src/a"], ["src", "docs", "docs/a"]]);
});

describe("jobs that are watched", () => {
  /** Runs `start` beside a job that fails when the test is over. */
  function watching(start) {
    const end = event();
    const jobs = { watch: () => within({ cwd: dir.path }, start), end: () => end.happened.then(() => fail("over")) };
    const ended = rejection(withFakes({}, () => parallel(jobs, { concurrency: 2 }), { progress: true }));
    const stop = () => end.fire() ?? ended;
    return { stop, [Symbol.asyncDispose]: stop };
  }
  const rests = (count) => until(() => shown().split("Watching for changes.").length > count);
  const change = (folder) => edit(folder) ?? timeouts.fire(QUIET);

  test("are counted from nothing after each rest, and a failure is shown once", async () => {
    const run = vi.fn().mockImplementationOnce(() => fail("Broken."));
    const jobs = { build: { watch: "src", run }, test: { needs: ["build"], run() {} }, other() {} };
    await using watch = watching(() => parallel(jobs, { watch: true, progress: true, concurrency: 1 }));
    await rests(1);
    change("src");
    await rests(2);
    expect(shown()).toMatchInlineSnapshot(`
      "[1/3] failed build
      [2/3] skipped test
      Broken.
      [3/3] ok other
      [3/3] 1 failed
      Watching for changes.
      Changed: src/a
      [1/2] ok build
      [2/2] ok test
      [2/2] done
      Watching for changes.
      "
    `);
    expect([(await watch.stop()).errors.length, open.size]).toEqual([1, 0]);
  });

  test("show a failure while another still runs", async () => {
    const jobs = { a: { watch: "src", run: () => fail("Broken.") }, b: ({ signal }) => once(signal, "abort") };
    await using _ = watching(() => parallel(jobs, { watch: true, concurrency: 2 }));
    await until(() => shown() !== "");
    expect(shown()).toBe("Broken.\n");
  });

  test.each([
    ["without progress", (jobs) => parallel(jobs, { watch: true })],
    ["under --quiet", (jobs) => tasks(jobs, { argv: ["a", "--watch", "--quiet"] })],
  ])("say nothing %s", async (_, start) => {
    const run = vi.fn();
    await using _watch = watching(() => start({ a: { watch: "src", run } }));
    await until(() => run.mock.calls.length === 1);
    change("src");
    await until(() => run.mock.calls.length === 2);
    await hasSettled(event().happened);
    expect([shown(), run.mock.lastCall[0].changed]).toEqual(["", ["src/a"]]);
  });

  test("see what a need has written, though no event has told of it", async () => {
    const run = vi.fn();
    const jobs = {
      build: { watch: "src", run: () => dir.write("docs/a", String(edits)) },
      serve: { needs: ["build"], watch: "docs", run },
    };
    await using _ = watching(() => parallel(jobs, { watch: true, progress: true }));
    await rests(1);
    change("src");
    await rests(2);
    expect(run.mock.calls.map(([{ changed }]) => changed)).toEqual([[], ["docs/a"]]);
  });

  test.each([
    ["at once", 0, false, 1],
    ["after a second", 1000, false, 0],
    ["after a second, beside a service", 1000, true, 1],
  ])(
    "are taken to trigger themselves only by changes that follow closely: %s",
    async (name, time, hasService, count) => {
      const warnings = collectWarnings();
      const db = service(({ ready, signal }) => ready() ?? once(signal, "abort"));
      const jobs = { [name]: { watch: "src", run() {} }, ...(hasService && { db }) };
      await using _ = watching(() => parallel(jobs, { watch: true, progress: true }));
      for (const round of [1, 2, 3, 4]) {
        await rests(round);
        pass(time);
        change("src");
      }
      expect(warnings).toHaveLength(count);
    },
  );

  test("end with an error that the watcher has met", async () => {
    const run = vi.fn();
    const ended = within({ cwd: dir.path }, () => parallel({ a: { watch: "src", run } }, { watch: true }));
    await until(() => run.mock.calls.length > 0);
    vi.spyOn(WatchedJob.prototype, "look").mockImplementation(() => JSON.parse(""));
    change("src");
    await expect(ended).rejects.toThrow(SyntaxError);
  });

  test("do not start if the first look fails", async () => {
    const run = vi.fn();
    vi.spyOn(fs, "lstatSync").mockImplementation(() => JSON.parse(""));
    const ended = within({ cwd: dir.path }, () => parallel({ a: { watch: "src", run } }, { watch: true }));
    await expect(ended).rejects.toThrow(SyntaxError);
    expect(run).not.toHaveBeenCalled();
  });
});
