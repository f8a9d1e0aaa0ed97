import { cmd, ParallelError, parallel } from "pipewright";
import { describe, expect, test } from "vitest";
import { event, program, rejection, script } from "../support/fixtures.js";
import { isAlive } from "../support/processes.js";

describe("parallel", () => {
  test("gives results in order, and reads a lazy list only as places come free", async () => {
    let [taken, finished, mostAhead] = [0, 0, 0];
    // The event loop turns between starts, so the first jobs are held until every place is taken.
    const full = event();
    function* jobs() {
      while (taken < 60) {
        mostAhead = Math.max(mostAhead, ++taken - finished);
        if (taken === 5) full.fire();
        yield cmd("printf", taken).observe({ onFinish: () => full.happened.then(() => finished++) });
      }
    }
    const results = await parallel(jobs(), { concurrency: 5 });
    expect(results.map(({ stdout }) => Number(stdout))).toEqual(Array.from({ length: 60 }, (_, index) => index + 1));
    expect([mostAhead, await parallel([])]).toEqual([5, []]);
  });

  test("stops the rest at the first failure, and blames only that", async () => {
    const error = await rejection(
      parallel([cmd("sleep", 600), script("echo why >&2; exit 3"), cmd("true")], { concurrency: 2 }),
      ParallelError,
    );
    expect(error.results.map(({ stoppedBy, exitCode }) => stoppedBy ?? exitCode)).toEqual(["stop", 3]);
    expect(error.errors.map(({ result }) => result.exitCode)).toEqual([3]);
    expect(error.message).toMatch(/^1 of 2 started pipelines failed, and 1 more stopped\npipeline 2: .*\| why/s);
  });

  test("without failFast finishes all, and reports every failure but those under nothrow", async () => {
    const jobs = [script("exit 1"), cmd("true"), script("exit 2").nothrow(), cmd("no-such-program")];
    const error = await rejection(parallel(jobs, { failFast: false }), ParallelError);
    expect(error.errors.map(({ result }) => result.exitCode)).toEqual([1, 127]);
    expect(error.results.map(({ ok }) => ok)).toEqual([false, true, false, false]);
  });

  test("leaves nothing running when the list itself goes wrong", async () => {
    function* broken() {
      yield cmd("sleep", 600);
      throw new Error("no more");
    }
    await expect(parallel(broken(), { concurrency: Number.POSITIVE_INFINITY })).rejects.toThrow("no more");
    await expect(parallel([cmd("sleep", 600), "ls"], { concurrency: 2 })).rejects.toThrow(
      "item 2: expected a pipeline",
    );
  });
});

describe("progress", () => {
  const source = (second) =>
    `await parallel([cmd("true").as("lint"), ${second}], { progress: true, concurrency: 1 }).catch(() => {})`;

  test("is plain lines in a log", async () => {
    const { stages } = await program(source('cmd("false")'));
    expect(stages[0].stderr.replace(/[\d.]+m?s/g, "T")).toBe(
      "[1/2] ok lint (T)\n[2/2] failed false (T)\n[2/2] 1 failed in T\n",
    );
  });
});

describe("parallel with functions", () => {
  test("gives their values beside the results of pipelines", async () => {
    const [result, text, other] = await parallel([cmd("echo", 1), () => cmd("echo", 2).text(), () => cmd("echo", 3)]);
    expect([result.stdout, text, other.stdout]).toEqual(["1\n", "2", "3\n"]);
  });

  test("a failure aborts the signal, and stops pipelines that never heard of it", async () => {
    const started = event();
    const seen = {};
    const slow = async ({ signal }) => {
      seen.signal = signal;
      await parallel([
        () =>
          cmd("sleep", 600)
            .observe({ onStart: ({ pid }) => started.fire(pid) })
            .nothrow(),
      ]);
      await cmd("sleep", 600).nothrow();
    };
    const thrown = new RangeError("mine");
    const called = event();
    const failing = () => Promise.all([started.happened, called.happened]).then(() => Promise.reject(thrown));
    const stuck = () => new Promise(() => called.fire());
    const error = await rejection(parallel([slow, failing, stuck], { concurrency: 3 }), ParallelError);
    expect([error.errors, seen.signal.aborted, isAlive(await started.happened)]).toEqual([[thrown], true, false]);
    expect(error.message).toBe("1 of 3 started jobs failed, and 2 more stopped\nfailing: mine\nstopped: slow, stuck");
  });
});

test("a ParallelError's errors can be replaced, as any AggregateError's can", async () => {
  const error = await rejection(parallel([cmd("false")]), ParallelError);
  expect(Object.assign(error, { errors: [] }).errors).toEqual([]);
});
