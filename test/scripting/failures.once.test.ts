// What is shown of failed jobs, and how a body ends, in this process.
import { once } from "node:events";
import { existsSync } from "node:fs";
import { inspect } from "node:util";
import { cmd, defer, exit, fail, ParallelError, parallel, secret, service, step, tempDir } from "pipewright";
import { withFakes } from "pipewright/testing";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { Lifetime } from "../../src/run/state/lifetime.js";
import { Body } from "../../src/scripting/bodies/body.js";
import { DeferredJob } from "../../src/scripting/bodies/deferred-job.js";
import { exitCodeOf } from "../../src/scripting/exit-code.js";
import { maskError, report } from "../../src/scripting/steps/failures.js";
import { event, rejection, script } from "../support/fixtures.js";
import { hasSettled, stoppedClock } from "../support/stand-ins.js";
import { collectWarnings } from "../support/warnings.js";

/** What has been written to stderr since the last call, without times, pids and stacks. */
let shown = () => "";
beforeEach(() => {
  const written = [];
  vi.spyOn(process.stderr, "write").mockImplementation(
    (chunk, ...rest) => written.push(chunk) && (rest.at(-1)?.call?.() ?? true),
  );
  shown = () =>
    written
      .splice(0)
      .join("")
      .replace(/^ +at .*\n|pid \d+ +| +\(?[\d.]+ ?m?s\)?$/gm, "");
});

const thrower = (error) => () => Promise.reject(error);
const STOP = { why: "it is over" };
const never = () => event().happened;

describe("the error of parallel", () => {
  const errorOf = (jobs, options) =>
    rejection(parallel(jobs, { failFast: false, concurrency: 30, ...options }), ParallelError);

  test("shows twenty failures, each in a few lines", async () => {
    const { message } = await errorOf(Array(22).fill(thrower(new Error([..."abcdefg"].join("\n")))));
    expect(message.split("\n").slice(0, 8)).toEqual([
      "22 of 22 started jobs failed",
      "function 1: a",
      "b",
      "c",
      "     …",
      "f",
      "g",
      "function 2: a",
    ]);
    expect(message).toMatch(/function 20: [^:]*… and 2 more, in \.errors$/);
  });

  test("names nested jobs by their path, and the line of a function's run", async () => {
    const inner = () =>
      parallel({ c: cmd("sleep", 600), a: cmd("false"), b: { needs: ["a"], run: cmd("true") } }, { concurrency: 2 });
    const { message } = await errorOf({ inner, own: async () => await cmd("false"), plain: thrower("text") });
    expect(message.replace(/pid \d+/g, "pid").replace(/from .*/, "from HERE")).toMatchInlineSnapshot(`
      "3 of 3 started jobs failed
      inner > a: stage 1 of 1 (false) exited with code 1
        1  false   pid  exit 1
      own: stage 1 of 1 (false) exited with code 1
        1  false   pid  exit 1
        run from HERE
      plain: text
      stopped: inner > c
      skipped: inner > b"
    `);
  });

  test("is printed with the errors that have more to say, unless one holds a secret", async () => {
    const lists = async (job) => inspect(await errorOf([job])).includes("[errors]: [\n");
    secret("in-parallel");
    expect([
      await lists(cmd("false")),
      await lists(thrower(new Error("own"))),
      await lists(thrower(new Error("in-parallel"))),
    ]).toEqual([false, true, false]);
    expect(Object.assign(await errorOf([cmd("false")]), { errors: [1] }).errors).toEqual([1]);
  });

  test("counts the jobs that were stopped, and shows exactly twenty failures with no note of more", async () => {
    const jobs = [cmd("sleep", 600), cmd("false")];
    expect((await errorOf(jobs, { failFast: true })).message).toMatch(
      /^1 of 2 started pipelines failed, and 1 more stopped\n/,
    );
    expect((await errorOf(Array(20).fill(thrower("text")))).message).toMatch(/function 20: text$/);
  });

  test("names no line for a run whose error has no stack", async () => {
    const job = () => cmd("false").catch((error) => Promise.reject(Object.assign(error, { stack: undefined })));
    expect((await errorOf([job])).message).toMatch(/exit 1$/);
  });

  test("is printed with a pipeline's error that has a cause", async () => {
    const error = await errorOf([cmd("true").observe({ onStart: thrower(new RangeError("own")) })]);
    expect(inspect(error)).toContain("[cause]: RangeError: own");
  });

  test("has the first code that is not 0", async () => {
    const giveUp = (code) => () => fail("no", { code });
    const errors = [await errorOf([giveUp(0), script("exit 3"), giveUp(4)]), await errorOf([giveUp(0)]), new Error()];
    expect(errors.map(exitCodeOf)).toEqual([3, 0, 1]);
  });
});

describe("parallel", () => {
  test("warns of jobs that a tolerated failure has left undone", async () => {
    const warnings = collectWarnings();
    await parallel({ a: cmd("false").nothrow() });
    await parallel({ a: cmd("false").nothrow(), b: { needs: ["a"], run: cmd("true") } });
    expect(warnings.map(({ message }) => message)).toEqual([expect.stringMatching(/^parallel\(\) skipped "b"/)]);
  });

  test("throws what is wrong with a job or its list, once the others are stopped", async () => {
    const unrunnable = cmd("true").retry({ attempts: 2 }).pipe("cat");
    await expect(parallel([cmd("sleep", 600), unrunnable], { concurrency: 2 })).rejects.toThrow(".retry()");
    function* list() {
      try {
        yield* [cmd("false"), cmd("true")];
      } finally {
        JSON.parse("");
      }
    }
    await expect(parallel(list(), { concurrency: 1 })).rejects.toThrow(SyntaxError);
  });

  test("starts nothing in a job that has been stopped", async () => {
    collectWarnings();
    const work = vi.fn();
    const late = async ({ signal }) => (await once(signal, "abort")) && parallel([work]);
    const { stopped } = await rejection(parallel({ late, other: () => fail("no") }, { concurrency: 2 }));
    expect([stopped, work.mock.calls]).toEqual([["late"], []]);
  });

  test("does not start, and has no result of, a service that a stopped function returns", async () => {
    const serve = vi.fn();
    const late = ({ signal }) => once(signal, "abort").then(() => service(serve));
    const { results } = await rejection(parallel({ late, other: () => fail("no") }, { concurrency: 2 }));
    expect([results[0], serve.mock.calls]).toEqual([undefined, []]);
  });

  test.each([
    ["has been stopped", ({ ready, signal }) => ready() ?? once(signal, "abort"), "deferred"],
    ["has failed", thrower(new Error("service")), "service"],
  ])(
    "fails a function whose deferred work fails after its service %s, with the first error",
    async (_, serve, first) => {
      const db = () => defer(thrower(new Error("deferred"))) ?? service(serve);
      const { errors } = await rejection(parallel({ db, user: { needs: ["db"], run() {} } }));
      expect(errors.map(({ message }) => message)).toEqual([first]);
    },
  );

  test("lets a job ask its needs for what is no job", async () => {
    const { b } = await parallel({
      a: () => 1,
      b: { needs: ["a"], run: ({ needs }) => [needs.a, needs.other, needs[Symbol.iterator]] },
    });
    expect(b).toEqual([1, undefined, undefined]);
  });

  test("names a function after its first command, or the one that failed, and counts every fate", async () => {
    const jobs = [
      async () => [await cmd("true", 1), await cmd("true", 2)],
      async () => [await cmd("true"), await cmd("false")],
      function named() {},
      thrower(1),
    ];
    await rejection(parallel(jobs, { progress: true, concurrency: 1, failFast: false }));
    expect(shown()).toMatchInlineSnapshot(`
      "[1/4] ok true 1
      [2/4] failed false
      [3/4] ok named
      [4/4] failed job 4
      [4/4] 2 failed in
      "
    `);
  });

  test("shows nothing under fakes, unless all is to be shown", async () => {
    const run = () =>
      withFakes({}, () => parallel({ a: ({ status, progress }) => status("a") ?? progress(0, 1) }, { progress: true }));
    await run();
    await parallel([({ status }) => status("with no row")]);
    expect(shown()).toBe("");
    vi.stubEnv("PIPEWRIGHT_VERBOSE", "1");
    await run();
    expect(shown()).toContain("ok");
  });
});

describe("the report at a script's end", () => {
  async function reportOf(work, change = (error) => error) {
    const error = change(await rejection(step("Build", work)));
    shown();
    report(error);
    report(error);
    return shown();
  }

  test("has the whole output once, and says what is missing of it", async () => {
    expect(await reportOf(script("echo out; echo error >&2; exit 1"))).toMatchInlineSnapshot(`
      "
      Output of Build:
        | out
        | error

      stage 1 of 1 (sh) exited with code 1
        1  sh -c 'echo out; echo error >&2; exit 1' sh   exit 1
      "
    `);
    const notes = async (pipeline) =>
      (await reportOf(pipeline)).match(/stdout is not text|only a part of stdout|only the end of stderr/g);
    const binary = script("printf 'a\\0'; echo error >&2; exit 1");
    expect([await notes(binary), await notes(() => binary.bytes())]).toEqual([["stdout is not text"], null]);
    expect(await notes(script("seq 9 >&2; seq 9").limit({ output: 4, stderr: 4 }))).toEqual([
      "only a part of stdout",
      "only the end of stderr",
    ]);
  });

  test("keeps a message that the script has changed, and the stack of what its own code threw", async () => {
    expect(await reportOf(cmd("false"), (error) => Object.assign(error, { message: "changed", stack: "" }))).toBe(
      "\nchanged\n",
    );
    const causing = (cause) => reportOf(cmd("true").observe({ onStart: thrower(cause) }));
    expect(await causing(new RangeError("own"))).toContain("\n\nRangeError: own");
    expect(await causing(new DOMException("own", "AbortError"))).not.toContain("\n\nDOMException");
    expect(await reportOf(thrower(new RangeError("own")))).toBe("RangeError: own\n");
    expect(await reportOf(() => fail("Alone."))).toBe("Alone.\n");
  });

  test("has the output of a failure that the script gives up after, unless a step has succeeded since", async () => {
    const giveUp = (between) => async () => {
      await rejection(step("First", script("echo its output; exit 1")));
      await between?.();
      report(await rejection((async () => fail("no"))()));
      return shown().includes("its output\n");
    };
    expect([await giveUp()(), await giveUp(() => step("Second", () => {}))()]).toEqual([true, false]);
  });

  const FIRST = script("echo its output; exit 1");
  const caught = (work) => rejection((async () => work())());

  test.each([
    ["an error of the script's own", () => new Error("own"), true],
    ["the failure of a run outside any step", () => caught(() => cmd("false")), false],
    ["the failure of another step", () => caught(() => step("Second", cmd("false"))), false],
  ])(
    "has the output of an earlier failed step only for an error from outside the library: %s",
    async (_, make, hasOutput) => {
      await rejection(step("First", FIRST));
      report(await make());
      expect(shown().includes("| its output\n")).toBe(hasOutput);
    },
  );

  test("of an error that wraps a failure has that one's output, once, and not that of the latest", async () => {
    const cause = await rejection(step("First", FIRST));
    await rejection(step("Second", script("echo other; exit 1")));
    for (const message of ["a", "b", "c"]) report(new Error(message, message === "c" ? {} : { cause }));
    expect(shown().match(/^Output of .*/gm)).toEqual(["Output of First:"]);
  });

  test("has no heading for output that is blank, and no stdout that is data or not text", async () => {
    const failing = (text) => script('printf "$1"; exit 1', text);
    for (const work of [failing(" \\n"), () => failing("data").text(), failing("a\\0")])
      expect(await reportOf(work)).not.toContain("Output of");
  });

  test("names the script's line, and has the stack of each job's own error once", async () => {
    const jobs = { a: FIRST, b: thrower(new RangeError("own")), c: thrower("text"), d: () => fail("no") };
    const error = await rejection(parallel(jobs, { failFast: false, concurrency: 1 }));
    const write = process.stderr.write.mockClear();
    report(error);
    expect(String(write.mock.lastCall[0])).toMatch(/d: no\n {4}at .*failures\.once\.test\.ts:\d+:\d+\)?\n\nRangeError/);
    expect(shown()).toMatchInlineSnapshot(`
      "
      Output of a:
        | its output

      4 of 4 started jobs failed
      a: stage 1 of 1 (sh) exited with code 1
        1  sh -c 'echo its output; exit 1' sh   exit 1
      b: own
      c: text
      d: no

      RangeError: own
      "
    `);
  });

  test("has no stack for a cause that is one of the library's errors", async () => {
    const cause = await caught(() => fail("inner"));
    expect(await reportOf(cmd("true").observe({ onStart: thrower(cause) }))).not.toContain("\nScriptError");
  });

  test("tells of a thrown text each time", () => {
    for (const _ of "12") report("text");
    expect(shown()).toBe("'text'\n'text'\n");
  });

  test.each([
    ["a few short lines", "seq 10", false],
    ["many lines", "seq 11", true],
    ["a long line", "printf %0600d 1", true],
  ])("repeats the output of a tolerated failure only if it was cut: %s", async (_, text, isRepeated) => {
    await parallel({ a: script(`${text}; exit 1`).nothrow() }, { progress: true });
    expect(shown()).toMatch(/^ {2}\| [01]/m);
    report(new Error("own"));
    expect(shown().includes("Output of a:")).toBe(isRepeated);
  });

  test("follows a tolerated failure that has printed nothing with no empty line", async () => {
    await step("Quiet", cmd("false").nothrow());
    expect(shown()).toMatch(/failed Quiet\n$/);
  });

  test("that Node makes of an uncaught failure has the output before it, and not in it", async () => {
    const error = await rejection(step("First", FIRST));
    process.emit("uncaughtExceptionMonitor", error);
    expect([shown().includes("| its output"), error.stack.includes("| its output")]).toEqual([true, false]);
  });

  test("that Node makes of another error has no secret, and may have no stack", async () => {
    const cause = await rejection(step("First", FIRST));
    secret("in-uncaught");
    const errors = [new Error("in-uncaught"), Object.assign(new Error("own", { cause }), { stack: undefined })];
    for (const error of errors) process.emit("uncaughtExceptionMonitor", error);
    expect([errors[0].stack.split("\n")[0], errors[1].stack]).toEqual(["Error: ***", undefined]);
  });

  test("masks an error with all that it is made of", () => {
    const inner = new Error("of-an-error", { cause: "no error" });
    secret("of-an-error");
    const bare = Object.assign(new AggregateError([]), { errors: undefined, stack: undefined });
    maskError(new AggregateError([new Error("outer", { cause: inner }), bare]));
    expect([inner.message, inner.stack.includes("of-an-error"), bare.stack]).toEqual(["***", false, undefined]);
  });
});

describe("a body", () => {
  const bodyOf = (options) => new Body({ name: () => "the body", parent: new Lifetime(), ...options });
  const failing = (message) => () => Promise.reject(new Error(message));
  const fateOf = ({ fate, error }) => `${fate} ${error?.message ?? ""}`.trim();

  test.each([
    ["succeeds", {}, () => {}, false, "failed deferred", ""],
    ["fails", {}, failing("own"), false, "failed own", "Error: deferred\n"],
    ["is stopped", {}, () => {}, true, "stopped It is over.", "Error: deferred\n"],
    ["ends at its stop", { endsAtStop: true }, () => {}, true, "failed deferred", ""],
    ["ends at its stop, and fails", { endsAtStop: true }, failing("own"), true, "failed own", "Error: deferred\n"],
  ])("that %s, and whose deferred function fails", async (_, options, code, isStopped, fate, said) => {
    const body = bodyOf(options);
    const outcome = body.run(() => defer(failing("deferred")) ?? code());
    if (isStopped) body.halt(STOP);
    expect([fateOf(await outcome), shown()]).toEqual([fate, said]);
  });

  test("is refused under a stopped parent, and takes nothing deferred after its end", async () => {
    const parent = bodyOf();
    const [work, late] = [vi.fn(), event()];
    const { value: path } = await withFakes({}, async () => {
      const { later } = await step("a", () => ({ later: late.happened.then(tempDir) }));
      late.fire();
      return later;
    });
    expect([path, existsSync(path)]).toEqual([expect.stringContaining("pipewright-"), false]);
    parent.halt(STOP);
    await expect(bodyOf({ parent }).call(work)).rejects.toThrow("It is over.");
    expect(work).not.toHaveBeenCalled();
  });

  test("takes the first uncaught error for its own, and shows those after it", async () => {
    const [body, end] = [bodyOf(), event()];
    const outcome = body.run(() => end.happened.then(failing("third")));
    for (const message of ["first", "second"]) body.failWith(new Error(message));
    end.fire();
    expect([fateOf(await outcome), shown()]).toEqual(["failed first", "Error: second\nError: third\n"]);
  });

  test("shows a failed clean-up only after a stop, once, and also if it comes late", async () => {
    const [body, end, own] = [bodyOf(), event(), new Error("own")];
    const outcome = body.run(() => end.happened.then(thrower(own)));
    body.cleanUpFailed(new Error("early"));
    body.halt(STOP);
    for (const error of [own, new Error("other")]) body.cleanUpFailed(error);
    end.fire();
    await outcome;
    body.cleanUpFailed(new Error("late"));
    expect(shown()).toBe("Error: other\nError: late\n");
  });

  test("that exec() has left runs that only if its clean-up has succeeded", async () => {
    const ending = async (error) => {
      const body = Object.assign(bodyOf({ code: never }), { finale: vi.fn() });
      const outcome = body.run(never);
      body.abandon();
      if (error) body.cleanUpFailed(error);
      return [fateOf(await outcome), body.finale.mock.calls.length];
    };
    expect([await ending(), await ending(new Error("clean-up"))]).toEqual([
      ["ok", 1],
      ["failed clean-up", 0],
    ]);
    const ours = bodyOf();
    ours.abandon();
    expect(ours.isAbandoned).toBe(false);
  });

  test("that waits for nothing is failed when the event loop is empty, the innermost first", async () => {
    const outer = bodyOf({ code: never });
    const inner = bodyOf({ parent: outer, code: never });
    const outcomes = [outer, inner].map((body) => body.run(never));
    expect(outer.idle()).toBe(true);
    expect([fateOf(await outcomes[1]), await hasSettled(outcomes[0])]).toEqual([
      "failed The body waits for a promise that nothing is left to settle.",
      false,
    ]);
    expect([outer.idle(), outer.idle(), (await outcomes[0]).error.exitCode, outer.idle()]).toEqual([
      true,
      false,
      13,
      false,
    ]);
  });

  const withCleanUp = async () => {
    try {
      await never();
    } finally {
      String();
    }
  };

  test.each([
    ["has no clean-up", never, false, undefined],
    ["has clean-up", withCleanUp, false, "is waiting for something that goes on. Pass its signal"],
    ["keeps asking", withCleanUp, true, "keeps asking for work. Let its catch block"],
  ])("that is stopped and %s is left in the end", async (name, code, isEndless, warning) => {
    const [warnings, pass, body] = [collectWarnings(), stoppedClock(), bodyOf({ code, name: () => name })];
    const outcome = body.run(code);
    body.halt(STOP);
    expect(await hasSettled(outcome)).toBe(false);
    if (isEndless) vi.spyOn(body.refusals, "areEndless", "get").mockReturnValue(true);
    else pass(25_001);
    body.noteChange();
    expect(fateOf(await outcome)).toBe("stopped It is over.");
    body.exiting(false);
    expect(warnings.map(({ message }) => message)).toEqual(warning ? [expect.stringContaining(warning)] : []);
  });

  test.each([
    [true, ["instant"], 0],
    [false, ["instant", "plain"], 1],
  ])("at an exit that is cut short (%s) runs what it can", async (isCutShort, ran, count) => {
    const [log, warnings, end] = [[], collectWarnings(), event()];
    const body = bodyOf({ code: withCleanUp, onExit: () => log.push("exit") });
    const outcome = body.run(() => end.happened);
    body.defer(new DeferredJob(() => log.push("plain"), {}));
    body.defer(new DeferredJob(() => log.push("instant"), {}, true));
    expect(body.unfinished()).toEqual(["the body", expect.stringContaining("the function that was deferred")]);
    body.exiting(isCutShort);
    expect([log, warnings.length]).toEqual([["exit", ...ran], count]);
    end.fire();
    await outcome;
    expect(body.unfinished()).toEqual([]);
  });

  test("shows at an exit what a deferred function throws, and warns of one that gives a promise", () => {
    const warnings = collectWarnings();
    for (const job of [() => JSON.parse(""), failing("unheard"), () => 1]) new DeferredJob(job, {}).runNow();
    expect([shown(), warnings.length]).toEqual(["SyntaxError: Unexpected end of JSON input\n", 1]);
  });
});

test("a value that is no error passes the hook for uncaught ones as it is", async () => {
  await rejection(step("a", cmd("false")));
  const own = Object.assign(new Error("own"), { stack: undefined });
  for (const thrown of [undefined, "text", own]) process.emit("uncaughtExceptionMonitor", thrown);
  expect(own.stack).toBeUndefined();
});

test.each([
  ["fail()", () => fail("no"), { exitCode: 1, isSilent: false }],
  ["exit()", () => exit(3), { exitCode: 3, isSilent: true }],
])("the error of %s starts at the script's line", async (_, giveUp, fields) => {
  const error = await rejection(step("a", giveUp));
  expect([error.name, error.stack.split("\n")[1]]).toEqual(["ScriptError", expect.stringContaining("failures.once")]);
  expect({ exitCode: error.exitCode, isSilent: error.isSilent }).toEqual(fields);
});
