import { spawn } from "node:child_process";
import { getEventListeners, once } from "node:events";
import { cmd, engineInfo } from "pipewright";
import { describe, expect, test, vi } from "vitest";
import { procTable } from "../../src/engine/processes/table.js";
import { collect, endings, failure, LINUX, scratch, script } from "../support/fixtures.js";
import { children, isAlive, marked, processInfo, uniqueMark, until } from "../support/processes.js";

/** Opens a script under a mark, and waits until it says that it is ready. */
async function ready(pipeline) {
  const MARK = uniqueMark();
  const session = pipeline.env({ MARK }).open();
  await session.expect("ready");
  return { session, left: () => marked(MARK) };
}

/** Only Linux tells who holds a pipe. */
const ORPHANS = [
  ["an orphan that holds a pipe", "(sleep 600 &); echo ready; sleep 600"],
  ["an orphan in a session of its own", "(setsid sleep 600 &); echo ready; sleep 600"],
  // No trap is set at either fork: a new child keeps it for a moment, and would swallow the signal.
  ["what a signal handler leaves running", "sleep 600 & trap 'trap - TERM; sleep 600 & exit' TERM; echo ready; wait"],
];

describe("stopping reaches", () => {
  test.each([
    ["grandchildren", "sleep 600 & sh -c 'sleep 600 & echo ready; wait' & wait"],
    ["a suspended process", "sleep 600 & kill -STOP $!; echo ready; wait"],
    ["a tree that keeps forking", "for i in 1 2; do (while :; do sleep 600 >&- 2>&- & done) & done; echo ready; wait"],
    ...(LINUX ? ORPHANS : []),
  ])(`%s on the ${engineInfo().name} engine`, async (_, text) => {
    // With an hour before SIGKILL, only the first signal can have done it.
    const { session, left } = await ready(script(text).stopWith({ killAfter: "1h" }));
    expect((await session.stop()).stoppedBy).toBe("stop");
    expect(left()).toEqual([]);
  });

  test("a daemon that has shed its parent and its pipes, under ownGroup", async () => {
    const { session, left } = await ready(script("(sleep 600 <&- >&- 2>&- &); echo ready; sleep 600").ownGroup());
    expect(processInfo(session.pids[0]).group).toBe(session.pids[0]);
    await session.stop();
    expect(left()).toEqual([]);
  });

  test.runIf(LINUX)("the orphans of earlier steps", async () => {
    const { session, left } = await ready(script("sleep 600 &").and(script("echo ready; sleep 600")));
    await session.stop();
    expect(left()).toEqual([]);
  });
});

describe("stopping spares", () => {
  test.runIf(LINUX)("other runs, and a bystander that has opened the run's pipe", async () => {
    const { session } = await ready(script("echo ready; exec sleep 600"));
    const other = cmd("sleep", 600).start();
    const bystander = spawn("sh", ["-c", `exec 3> /proc/${session.pids[0]}/fd/1; echo; exec sleep 600`]);
    await once(bystander.stdout, "data");
    expect(processInfo(session.pids[0]).group).toBe(processInfo(process.pid).group);
    await session.stop();
    expect([isAlive(other.pids[0]), isAlive(bystander.pid)]).toEqual([true, true]);
    bystander.kill();
    await Promise.all([once(bystander, "close"), other.stop()]);
  });

  test("an orphan of another run that writes to the same file", async () => {
    const log = { file: scratch().at("log"), append: true };
    const running = cmd("sleep", 600).stderr(log).start();
    const pid = Number(await script("sleep 600 >&2 & echo $!").stderr(log).text());
    await running.stop();
    expect(isAlive(pid)).toBe(true);
    process.kill(pid);
  });

  test("pids that have been reaped", async () => {
    const session = cmd("true").and(script("echo ready; exec sleep 600")).open();
    await session.expect("ready");
    const kill = vi.spyOn(process, "kill");
    await session.stop();
    session.kill();
    expect([...new Set(kill.mock.calls.map(([pid]) => pid))]).toEqual([session.pids[1]]);
  });
});

describe("a stopped run", () => {
  test("is not ok even if its stages exit 0, and keeps its output", async () => {
    const { session } = await ready(
      script("sleep 600 & trap 'echo bye; exit 0' USR1; echo ready; wait").stopWith({ signal: "SIGUSR1" }),
    );
    const result = await session.stop();
    expect(result).toMatchObject({ ok: false, exitCode: 1, stdout: "ready\nbye\n", stoppedBy: "stop" });
    expect(endings(result)).toEqual([0]);
    expect((await failure(session.wait())).message).toContain("the run was stopped");
  });

  test("kills what ignores the signal after killAfter, and reaps it first", async () => {
    const { session, left } = await ready(
      script("trap '' TERM; sleep 600 & echo ready; wait").stopWith({ killAfter: 30 }),
    );
    expect(endings(await session.stop())).toEqual(["SIGKILL"]);
    expect([left(), children()]).toEqual([[], []]);
  });

  test("is what disposal leaves; stopping a finished one changes nothing", async () => {
    const running = cmd("sleep", 600).start();
    await running[Symbol.asyncDispose]();
    expect(children()).toEqual([]);
    const finished = cmd("true").start();
    expect(await finished.wait()).toBe(await finished.stop());
  });
});

describe("a timeout", () => {
  test("ends the tree, and says what the limit was", async () => {
    const MARK = uniqueMark();
    const error = await failure(script("sleep 600 & wait").pipe("cat").env({ MARK }).timeout("50ms"));
    expect(error.message).toMatch(/^the run timed out after 50ms\n/);
    expect(error.result).toMatchObject({ stoppedBy: "timeout", exitCode: 124 });
    expect(marked(MARK)).toEqual([]);
  });

  test("on a part covers that part only", async () => {
    const slow = cmd("sleep", 600).timeout(20);
    expect(await slow.or("echo", "fallback")).toMatchObject({ ok: true, stdout: "fallback\n" });
    const { result } = await failure(slow.pipe(script("cat; echo finished")));
    expect([result.stdout, result.exitCode, endings(result)]).toEqual(["finished\n", 124, ["SIGTERM", 0]]);
  });

  test("may be longer than setTimeout can count, and the later of two wins", async () => {
    for (const long of [2 ** 31, "1000h", Number.POSITIVE_INFINITY])
      expect((await cmd("sleep", 0.02).timeout(1).timeout(long)).ok).toBe(true);
  });
});

describe("an AbortSignal", () => {
  test("that is already aborted starts nothing, not even clean-up", async () => {
    const error = await failure(cmd("true").always("true").signal(AbortSignal.abort("why")));
    expect([endings(error.result), error.result.stoppedBy, error.cause]).toEqual([
      ["skipped", "skipped"],
      "abort",
      "why",
    ]);
  });

  test("is shared by many runs through one listener, which goes with the last", async () => {
    const controller = new AbortController();
    const all = Array.from({ length: 40 }, () => cmd("sleep", 600).signal(controller.signal).nothrow().run());
    expect(getEventListeners(controller.signal, "abort")).toHaveLength(1);
    controller.abort();
    expect(new Set((await Promise.all(all)).map((result) => result.stoppedBy))).toEqual(new Set(["abort"]));
    expect(getEventListeners(controller.signal, "abort")).toEqual([]);
  });
});

test("runs that are stopped together share each reading of the process table", async () => {
  const all = Array.from({ length: 100 }, () => cmd("sleep", 600).start());
  const list = vi.spyOn(procTable, "list");
  await Promise.all(all.map((running) => running.stop()));
  expect(list.mock.calls.length).toBeLessThan(all.length / 2);
});

describe.runIf(LINUX)("a fork that is under way as the tree is suspended loses no child", () => {
  /** Stops a shell and its child, while the first listings show the shell as `disguise` says, and not the child. */
  async function stopDuringFork(listings, disguise) {
    const { session, left } = await ready(
      script("sleep 600 >&- 2>&- & echo ready; wait").stopWith({ killAfter: "1h" }),
    );
    const [shell] = session.pids;
    const { list } = procTable;
    const spy = vi
      .spyOn(procTable, "list")
      .mockImplementation(() =>
        listings-- > 0
          ? list().flatMap((entry) => (entry.parent === shell ? [] : entry.pid === shell ? disguise(entry) : entry))
          : list(),
      );
    await session.stop();
    spy.mockRestore();
    const survivors = left();
    for (const { pid } of survivors) process.kill(pid);
    return survivors;
  }

  test("if it ends in the middle of a listing", async () => {
    expect(await stopDuringFork(2, (entry) => ({ ...entry, state: "stopped" }))).toEqual([]);
  });

  test("if it has to wait for a core", async () => {
    expect(await stopDuringFork(6, (entry) => ({ ...entry, state: "running" }))).toEqual([]);
  });
});

describe("a background process that holds the output", () => {
  test("delays run() only by the linger, and is left alone", async () => {
    const result = await script("sleep 600 & echo $!; head -c 500000 /dev/zero >&2").linger(20);
    expect([result.outputLeftOpen, result.stages[0].stderrBytes.length, isAlive(Number(result.stdout))]).toEqual([
      true,
      500_000,
      true,
    ]);
    // Its pipes are not given to the next run while it has them.
    expect(await cmd("echo", "next").pipe("cat").linger("1h")).toMatchObject({
      stdout: "next\n",
      outputLeftOpen: false,
    });
    process.kill(Number(result.stdout));
    await until(() => !isAlive(Number(result.stdout)));
  });

  test("is waited for by the verbs that ask for stdout", async () => {
    const late = script("p=$$; (while kill -0 $p; do :; done; seq 20000 | tail -n1) 2>&- & echo early").linger(0);
    expect(await late.text()).toBe("early\n20000");
    expect(await collect(late.lines())).toEqual(["early", "20000"]);
  });

  test.runIf(LINUX)("is ended by a timeout, which bounds the wait", async () => {
    const MARK = uniqueMark();
    const error = await failure(script("sleep 600 & echo done").env({ MARK }).timeout(300).text());
    expect([error.result.stoppedBy, marked(MARK)]).toEqual(["timeout", []]);
  });
});
