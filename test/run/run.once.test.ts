// One run as its lifetime and its handle see it: how it is stopped, refused and reported.
import { readdirSync } from "node:fs";
import threads from "node:worker_threads";
import { cmd, mapLines, PipelineError, parse, sh } from "pipewright";
import { describe, expect, test, vi } from "vitest";
import { callSite } from "../../src/base/call-site.js";
import { descriptionOf } from "../../src/builder/description.js";
import { FileDescriptor } from "../../src/engine/file-descriptor.js";
import { Run } from "../../src/run/run.js";
import { callerContext, withCallerContext } from "../../src/run/state/caller-context.js";
import { Lifetime } from "../../src/run/state/lifetime.js";
import { StdoutSink } from "../../src/run/state/stdout-sink.js";
import { activeRuns } from "../../src/run/supervise/active-runs.js";
import { script as root } from "../../src/run/supervise/script.js";
import { writeEvents } from "../../src/run/supervise/trace.js";
import { UnheardFailure } from "../../src/run/unheard-failure.js";
import { endings, event, failure, rejection, scratch, script } from "../support/fixtures.js";
import { until } from "../support/processes.js";
import { hasSettled, override, pendingTimers, withTraits } from "../support/stand-ins.js";
import { collectWarnings } from "../support/warnings.js";

const STOP = { why: "it is over" };
const SIGNAL = { why: "of a signal", signal: "SIGTERM" };
const sleeper = cmd("sleep", 600);
const firstLine = ({ message }) => message.split("\n")[0];

/** A run in a lifetime of its own, whose failed clean-ups are noted. */
function runOf(pipeline, context = {}) {
  const failures = [];
  const body = Object.assign(new Lifetime(), { cleanUpFailed: (error) => failures.push(firstLine(error)) });
  const make = () => new Run(descriptionOf(pipeline).plan, callSite(), new StdoutSink(false));
  const run = withCallerContext({ ...callerContext(), body }, make);
  Object.assign(run.context, context);
  return { run, body, failures };
}

describe("a run that is stopped with its lifetime", () => {
  test.each([
    [STOP, "stop", "was stopped, because it is over"],
    [SIGNAL, "abort", "was interrupted by SIGTERM"],
  ])("by %j fails even under .nothrow()", async (stop, stoppedBy, message) => {
    const { run, body, failures } = runOf(sleeper.nothrow());
    const started = run.start();
    await body.halt(stop);
    const { result, blame, defect } = await started;
    expect([result.stoppedBy, blame.stopCause.message, defect === blame]).toEqual([stoppedBy, message, true]);
    expect([failures, body.children.size, activeRuns.size]).toEqual([[], 0, 0]);
  });

  test("keeps the script alive until it has ended", async () => {
    for (const stop of [({ run }) => run.stop(), ({ body }) => body.halt(STOP)]) {
      const made = runOf(sleeper);
      const [started, keepAlive] = [made.run.start(), vi.spyOn(made.run.context, "keepAlive")];
      await Promise.all([stop(made), started]);
      expect(keepAlive.mock.calls).toEqual([[true]]);
    }
  });

  test.each([
    [STOP, undefined],
    [SIGNAL, "abort"],
  ])("by %j just after its end is stopped by %s", async (stop, stoppedBy) => {
    const { run, body } = runOf(cmd("true"));
    run.context.activity = { printed() {}, runEnded: () => body.halt(stop) };
    expect((await run.start()).result.stoppedBy).toBe(stoppedBy);
  });

  test("tells of an .always() step that fails, unless that is tolerated", async () => {
    const { run, body, failures } = runOf(sleeper.always(cmd("false").nothrow()).always(script("exit 3")));
    const started = run.start();
    expect(run.unfinished()).toEqual([run.name]);
    body.halt(STOP);
    expect(run.unfinished()).toEqual([`the .always() of ${run.name}`]);
    await started;
    expect([failures, run.unfinished(), run.context.failedCleanUps.length]).toEqual([
      [expect.stringContaining("code 3")],
      [],
      1,
    ]);
  });

  test("notes no stage for an .always() step whose time was up before it began", async () => {
    const { run } = runOf(cmd("true").always(cmd("true").signal(AbortSignal.abort())));
    expect([(await run.start()).result.stoppedBy, run.context.failedCleanUps]).toEqual(["abort", []]);
  });

  test("gives its .always() steps as long as they need", async () => {
    const last = script("sleep 0.03; echo done").stopWith({ killAfter: 1 });
    const { run, body } = runOf(sleeper.always(last));
    const started = run.start();
    body.halt(STOP);
    expect((await started).result.stdout).toBe("done\n");
  });

  test.each([
    ["work", true, PipelineError],
    ["retried", true, TypeError],
    ["retried", false, PipelineError],
  ])("as %s (halted: %s) throws what a loop of retries would give up at", async (standing, isHalted, type) => {
    const { run, body } = runOf(cmd("false"));
    run.standing = standing;
    if (isHalted) body.halt(STOP);
    expect((await rejection(run.result(), type)).name).toBe(type === TypeError ? "AbortError" : "PipelineError");
  });

  test.each([{ detached: true }, { isService: true }, { isOfShell: () => true }])(
    "goes on if it is %o",
    async (context) => {
      const { run, body } = runOf(sleeper, context);
      void run.start();
      await body.halt(STOP);
      expect([run.scope.stopping, run.isBusy, run.unfinished()]).toEqual([false, false, []]);
      await run.stop();
    },
  );

  test("is waited for, though clean-up that was only started is not", async () => {
    const [awaited, { run, body }] = [runOf(sleeper).run, runOf(sleeper, { needsPids: true })];
    const started = run.start();
    expect([awaited.hasBegun, run.hasBegun, awaited.isBusy, run.isBusy]).toEqual([false, true, true, false]);
    body.halt(STOP);
    expect(run.isBusy).toBe(true);
    await started;
  });
});

describe("a run that is asked for after a stop", () => {
  test("starts nothing, lets go of its stdin, and says why", async () => {
    const [{ run, body }, close] = [runOf(cmd("true").nothrow()), vi.fn()];
    const ended = vi.spyOn(run.context.stdout, "end");
    body.halt(STOP);
    const started = run.start(new FileDescriptor(-1, close));
    expect([close.mock.calls, ended.mock.calls, body.refusals.pending, activeRuns.size]).toEqual([[[]], [[]], 1, 0]);
    const { result, blame } = await started;
    expect([endings(result), blame.stopCause.message]).toEqual([
      ["skipped"],
      "was not started, because it is over. If it is meant as clean-up, give it to defer()",
    ]);
  });

  test.each([
    ["at once if it is work", "work", {}, "skipped"],
    ["a turn later if that is unsure", "unsure", {}, 0],
    ["at once if it has a handle", "unsure", { needsPids: true }, "skipped"],
    ["by a translated script's own rules", "work", { isOfShell: () => true }, 0],
  ])("is judged %s", async (_, standing, context, ending) => {
    const { run, body } = runOf(cmd("true"), context);
    run.standing = standing;
    body.refusalOf = (child) => (child.standing ? STOP : undefined);
    expect(endings((await run.start()).result)).toEqual([ending]);
  });

  test.each([
    ["clean-up", 1],
    ["work", 0],
  ])("as %s has its lifetime hear of %i failures", async (standing, count) => {
    const { run, failures } = runOf(cmd("false"));
    run.standing = standing;
    await failure(run.result());
    expect(failures).toHaveLength(count);
  });
});

test.each([
  ["waits for signals that are on their way", {}, false],
  ["starts at once if its pids are wanted", { needsPids: true }, true],
])("in a body that cannot ask for signals, a run %s", async (_, context, hasPid) => {
  const { run } = runOf(cmd("true"), context);
  override(root, { openBodies: 1 });
  const started = run.start();
  root.openBodies = 0;
  expect(run.stages[0].child !== undefined).toBe(hasPid);
  await started;
});

describe("under fakes", () => {
  const decide = () => undefined;

  test("a run that can start nothing ends with no turn of the event loop, even beside another", async () => {
    const other = sleeper.start();
    const { run } = runOf(sh`export A=1`, { interceptor: { sealed: true, decide } });
    const turn = new Promise((resolve) => setImmediate(resolve, "turn"));
    expect(await Promise.race([run.start().then(() => "run"), turn])).toBe("run");
    await other.stop();
  });

  test("what a run leaves in its groups has time to end, until the run is stopped", async () => {
    const [exited, interceptor] = [event(), { stopsLeftovers: true, graceForLeftovers: 3_600_000, decide }];
    const leaver = script("sleep 600 >&- 2>&- &").ownGroup();
    const { run } = runOf(cmd("true").and(leaver).observe({ onFinish: exited.fire }), { interceptor });
    const started = run.start();
    await exited.happened;
    expect(await hasSettled(started)).toBe(false);
    expect((await run.stop()).stoppedBy).toBe("stop");
  });

  test("of an outer process, a session's stdin joins the inputs that may stay open", async () => {
    vi.stubEnv("PIPEWRIGHT_OPEN_INPUTS", "1");
    const { stdout } = await script("echo $PIPEWRIGHT_OPEN_INPUTS; stat -Lc '1 %i' /dev/stdin").open().wait();
    const [listed, expected] = stdout.split("\n");
    expect(listed).toBe(expected);
  });
});

test("a worker thread has a trace file of its own", () => {
  const dir = scratch();
  override(threads, { threadId: 3 });
  writeEvents(dir.at("trace.json"), []);
  expect(readdirSync(dir.path)).toEqual(["trace.json.3"]);
});

describe("a report", () => {
  const thrower = mapLines(() => JSON.parse(""));
  test.each([
    ["an exit code", cmd("true").pipe("false"), "false", undefined],
    ["a limit", sleeper.timeout(1), "sleep", undefined],
    ["a failed start", cmd("true").and("missing"), "missing", "missing"],
    ["a failed start after an exit code", cmd("false").always("missing"), "false", "missing"],
    ["a function that throws", cmd("echo").pipe(thrower), "mapLines", "mapLines"],
    ["a hook that throws", sleeper.observe({ onStart: () => JSON.parse("") }), "sleep", "sleep"],
  ])("of %s names its stage, and any defect", async (_, pipeline, ...expected) => {
    const { blame, defect } = await runOf(pipeline).run.start();
    expect([blame, defect].map((each) => each?.stage.argv[0])).toEqual(expected);
  });

  test.each([
    [cmd("true"), 1],
    [script("exit 3").nothrow(), 3],
  ])("can be made a failure whatever its settings accept (%#)", async (pipeline, exitCode) => {
    const [{ run }, stopCause] = [runOf(pipeline), { reason: "stop", message: "ended too soon" }];
    await run.start();
    expect(run.blameAnyway(stopCause)).toMatchObject({ stopCause, result: { ok: false, exitCode } });
  });

  test("lists a group's substitution under its last stage, and fails that with it", async () => {
    const pipeline = parse("{ true; true; } < <(false)").nothrow();
    const shape = ({ stages }) => stages.map(({ ok, nested }) => [ok, nested.length]);
    expect(shape(await pipeline)).toEqual([
      [true, 0],
      [false, 1],
    ]);
    expect(shape(await pipeline.likeBash())).toEqual([
      [true, 0],
      [true, 1],
    ]);
  });

  test("has no time, no pid and no mark of a built-in for a stage that could not start", async () => {
    const [stage] = (await cmd("missing").nothrow()).stages;
    expect([stage.durationMs, stage.pid, "builtin" in stage]).toEqual([0, undefined, false]);
  });

  test("has every stage's tree let go, also that of a failed try", async () => {
    const released = [];
    const onStart = () => override(run.stages[0].child, { tree: { release: () => released.push(run.task.attempts) } });
    const { run } = runOf(cmd("false").observe({ onStart }).retry({ attempts: 2, delay: 0 }));
    await run.start();
    expect(released).toEqual([1, 2]);
  });
});

describe("a stop that leaves an output open", () => {
  test.each([
    ["is told of where nobody can find who holds it", false, {}, true, 1],
    ["is not told of where that can be found", true, {}, true, 0],
    ["is not told of for a service", false, { isService: true }, true, 0],
    ["is not told of if the run has ended by itself", false, {}, false, 0],
  ])("%s", (name, showsPipes, context, isStopped, count) => {
    const [warnings, { run }] = [collectWarnings(), runOf(cmd("true"), context)];
    run.site = { stack: `\n    at ${name}` };
    if (isStopped) run.scope.stop({ reason: "timeout", message: "timed out" });
    withTraits({ processTable: () => ({ showsPipes }) });
    run.context.outputs.leftOpen = true;
    run.conclude({ exitCode: 0, failures: [] });
    expect(warnings.map(({ code }) => code)).toEqual(Array(count).fill("PIPEWRIGHT_PARTIAL_STOP"));
  });
});

describe("a failure that nobody asks for", () => {
  /** Waits for the end of a handle's run without asking for its result. */
  const unasked = () => until(() => activeRuns.size === 0).then(hasSettled);

  test.each([
    ["is told of", () => {}, 1],
    ["is not told of after a look at the result", (running) => running.result, 0],
    ["is not told of after onExit()", (running) => running.onExit(() => {}), 0],
    ["is not told of after wait()", (running) => running.wait().catch(() => {}), 0],
    ["is not told of after stop()", (running) => running.stop(), 0],
    ["is not told of after detach()", (running) => running.detach(), 0],
    ["is told of after a kill() that comes too late", (running) => running.kill(), 1],
  ])("%s", async (name, ask, count) => {
    const [warnings, running] = [collectWarnings(), cmd("false", name).start()];
    await unasked();
    await ask(running);
    await running[Symbol.asyncDispose]();
    await running[Symbol.asyncDispose]();
    expect(warnings.map(({ code }) => code)).toEqual(Array(count).fill("PIPEWRIGHT_UNHEARD_FAILURE"));
  });

  test.each([
    ["SIGTERM", 0],
    ["SIGHUP", 1],
  ])("after a look at no result and %s draws %i warnings", async (signal, count) => {
    const [warnings, running] = [collectWarnings(), sleeper.start()];
    expect([running.result, running.kill(signal)]).toEqual([undefined, true]);
    await unasked();
    await running[Symbol.asyncDispose]();
    expect(warnings).toHaveLength(count);
  });

  test.each([
    ["stop", 0],
    ["abort", 0],
    ["timeout", 1],
  ])("of a run that is ended by %s draws %i warnings", async (reason, count) => {
    const [warnings, { run }] = [collectWarnings(), runOf(sleeper)];
    const unheard = new UnheardFailure(run, {});
    run.scope.stop({ reason, message: reason });
    await run.start();
    unheard.tell();
    expect(warnings).toHaveLength(count);
  });

  test("is not told of once an error has been made of it", async () => {
    const { run } = runOf(cmd("false"));
    const [warnings, unheard] = [collectWarnings(), new UnheardFailure(run, {})];
    await failure(run.result());
    unheard.tell();
    expect(warnings).toEqual([]);
  });

  test("is not told of while another stage still runs", async () => {
    const [warnings, running] = [collectWarnings(), sh`sleep 600 | true < /missing`.start()];
    await running[Symbol.asyncDispose]();
    expect(warnings).toEqual([]);
  });
});

describe("a handle", () => {
  test("that is detached holds the script again when it is waited for", async () => {
    collectWarnings();
    const [timers, running] = [pendingTimers(), sleeper.timeout("1h").nothrow().start().detach()];
    expect(activeRuns.size).toBe(0);
    const waited = running.wait();
    expect(pendingTimers()).toBeGreaterThan(timers);
    await Promise.all([running.stop(), waited]);
  });

  test("refuses a callback that is no function, and a signal that is none", async () => {
    const running = cmd("true").start();
    expect(() => running.onExit("later")).toThrow("onExit()");
    expect(() => running.kill("SIGNOTHING")).toThrow("kill()");
    await running.wait();
  });
});

test("a detached run lets its children go, and writes its trace at once", async () => {
  const dir = scratch();
  vi.stubEnv("PIPEWRIGHT_TRACE", dir.at("trace.json"));
  const [{ run }, detach] = [runOf(sleeper), vi.fn()];
  void run.start();
  override(run.stages[0].child, { detach });
  run.detach(run.site);
  const spans = () => JSON.parse(dir.read("trace.json")).flatMap(({ cat, args }) => (cat ? [[cat, args.status]] : []));
  const expected = [
    ["run", undefined],
    ["stage", "still running"],
  ];
  expect([run.context.detached, detach.mock.calls, spans()]).toEqual([true, [[]], expected]);
  await run.stop();
  expect(spans()).toEqual(expected);
});
