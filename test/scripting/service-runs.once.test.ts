// One life of a service: what it waits for, what it shows, and what it leaves.
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { cmd, fail, parallel, secret, service, step, tasks, within } from "pipewright";
import { dryRun, withFakes } from "pipewright/testing";
import { describe, expect, test, vi } from "vitest";
import { currentEngine } from "../../src/engine/select.js";
import { Body } from "../../src/scripting/bodies/body.js";
import { liveService } from "../../src/scripting/services/index.js";
import { KEPT, ServiceLines } from "../../src/scripting/services/service-output.js";
import { report } from "../../src/scripting/steps/failures.js";
import { event, rejection, scratch, script } from "../support/fixtures.js";
import { children, isAlive, until } from "../support/processes.js";
import { hasSettled, pendingTimers, stoppedClock, withTraits } from "../support/stand-ins.js";
import { collectWarnings } from "../support/warnings.js";
import { captureOutput, heldTimeouts, whileScriptIsStopped } from "./stand-ins.js";

const forever = cmd("sleep", 600);
const UNTIL_OVER = "until [ -e over ]; do sleep 0.01; done";
const untilStopped = ({ signal }) => once(signal, "abort");
const errorOf = (each) => rejection(each.use(untilStopped));
const firstLine = ({ message }) => message.split("\n")[0];

/** Starts one life of a service, with no batch around it. */
function begin({ description }, isRerun = false) {
  const [life, ready] = [liveService(description, isRerun), event()];
  return { life, ready: ready.happened, ended: life.live(undefined, ready.fire) };
}

describe("the error of a service", () => {
  test.each([
    ["nothing", cmd("true"), undefined, ""],
    ["a text", cmd("true"), "up", ', before it was ready: waited for "up" in its output'],
  ])("that ends while it is to print %s says so", async (_, pipeline, ready, more) => {
    expect(firstLine(await errorOf(service(pipeline, { ready })))).toBe(
      `the service ended by itself with exit 0${more}`,
    );
  });

  test("that ends after it was ready tells of no wait", async () => {
    const ending = service(script("echo up; exec sleep 600"), { ready: "up" });
    const error = await rejection(ending.use((own) => process.kill(own.pids[0]) && untilStopped(own)));
    expect(firstLine(error)).toBe("the service ended by itself with SIGTERM");
  });

  test.each([
    ["has the last answer of its probe", () => false, " (last: false)"],
    ["has no answer of a probe that has given none", () => event().happened, ""],
  ])("%s", async (_, answer, last) => {
    const dir = scratch();
    const ready = () => dir.write("over", "") && answer();
    expect(firstLine(await errorOf(service(script(UNTIL_OVER).cwd(dir.path), { ready })))).toBe(
      `the service ended by itself with exit 0, before it was ready: waited for its ready function to give true${last}`,
    );
  });

  test("that is late says so, also after a second stop", async () => {
    const [timeouts, started] = [heldTimeouts(7000), event()];
    const late = service(forever.observe({ onStart: started.fire }), { ready: "up", readyTimeout: "7s" });
    const { life, ended } = begin(late);
    await started.happened;
    const { stop } = life;
    vi.spyOn(life, "stop").mockImplementation((cause) => stop.call(life, cause) ?? stop.call(life));
    timeouts.fire(7000);
    expect(firstLine(await ended)).toBe('the service was not ready within 7s: waited for "up" in its output');
  });

  test.each([1, 2])(
    "has what went to descriptor %i with secrets masked, up to a last line without an end",
    async (fd) => {
      const printing = script(`printf "first $KEY\\nlast of-a" >&${fd}`).env({ KEY: secret("of-a-service") });
      expect((await errorOf(service(printing))).message.match(/(?<=\| ).*/g)).toEqual(["first ***", "last of-a"]);
    },
  );

  test("that is a function keeps what it has thrown, and goes by 'service' without a name", async () => {
    const own = new RangeError("own");
    expect(await errorOf(service(() => Promise.reject(own)))).toBe(own);
    expect(await errorOf(service(() => Promise.reject(7)))).toMatchObject({ message: "7", cause: 7 });
    expect((await errorOf(service(() => {}))).message).toBe(
      'The service "service" has returned by itself. Have it wait until its signal aborts.',
    );
  });

  test("that is a function is its own AbortError while the script goes on", async () => {
    const own = new DOMException("own", "AbortError");
    expect((await errorOf(service(() => Promise.reject(own)))).message).toBe("own");
  });

  test("that is a function names its job, and not the step around it", async () => {
    captureOutput();
    const returning = service(function own() {});
    const errors = [
      (await rejection(parallel({ db: returning }, { progress: true }))).errors[0],
      await rejection(step("Around", () => returning.use(untilStopped))),
    ];
    expect(errors.map(({ message }) => /".*"/.exec(message)[0])).toEqual(['"db"', '"own"']);
  });
});

describe("the wait for a service", () => {
  test.each([
    ["is stopped", ({ life }) => life.stop(), undefined],
    ["ends by itself", ({ dir }) => dir.write("over", ""), expect.any(Error)],
  ])("ends its probe at once when the service %s", async (_, end, error) => {
    const [dir, probing] = [scratch(), event()];
    const probe = forever.observe({ onStart: probing.fire, onExit: () => dir.write("over", "") });
    const stubborn = script(`trap "" TERM; touch up; ${UNTIL_OVER}`).cwd(dir.path).stopWith({ killAfter: "1h" });
    const { life, ended } = begin(service(stubborn, { ready: () => existsSync(dir.at("up")) && probe.succeeds() }));
    await probing.happened;
    end({ life, dir });
    expect(await ended).toEqual(error);
  });

  test("asks once for a pipe, and gives the pid of each stage", async () => {
    const ready = vi.fn(() => true);
    const alive = await service(forever.pipe("cat"), { ready }).use(({ pids }) => pids.map(isAlive));
    expect([alive, ready.mock.calls.length]).toEqual([[true, true], 1]);
  });

  test("asks once though a later step starts meanwhile", async () => {
    const [second, answer, timeouts] = [event(), event(), heldTimeouts(200)];
    const ready = vi.fn(() => answer.happened);
    const { life, ended } = begin(service(cmd("true").and(forever.observe({ onStart: second.fire })), { ready }));
    await hasSettled(await second.happened);
    expect(ready).toHaveBeenCalledOnce();
    life.stop();
    await ended;
    timeouts.fire(200);
  });

  test("gives a probe that hangs more time at each try, until one is answered", async () => {
    const lengths = [200, 300, 450];
    const [timeouts, answers] = [heldTimeouts(...lengths), [event().happened, event().happened, false]];
    const ready = vi.fn(() => answers.shift() ?? event().happened);
    const { life, ended } = begin(service(forever, { ready }));
    const waited = [];
    for (const count of [1, 2, 3, 4]) {
      await until(() => ready.mock.calls.length >= count && lengths.some((each) => timeouts.pending(each).length > 0));
      const length = lengths.find((each) => timeouts.pending(each).length > 0);
      waited.push([length, timeouts.pending(length)[0].hasRef()]);
      timeouts.fire(length);
    }
    life.stop();
    await ended;
    expect(waited).toEqual([200, 300, 450, 200].map((length) => [length, false]));
  });

  test.each([
    ["a program", (options) => service(forever, options), 0],
    ["a function", (options) => service((own) => own.ready() ?? untilStopped(own), options), 1],
  ])("has no time limit once %s is ready, and leaves no timer", async (_, make, kept) => {
    const [timeouts, before] = [heldTimeouts(7000), pendingTimers()];
    const { life, ready, ended } = begin(make({ readyTimeout: "7s" }));
    await ready;
    expect([life.isAlive, timeouts.pending(7000), pendingTimers() - before]).toEqual([true, [], kept]);
    life.stop();
    expect(await ended).toBeUndefined();
    life.stop();
    expect([life.isAlive, pendingTimers() - before]).toEqual([false, 0]);
  });

  test.each([
    ["a program", service(cmd("true"), { ready: "up" })],
    ["a function", service(() => {})],
  ])("leaves no timer when %s ends before it is ready", async (_, each) => {
    const before = pendingTimers();
    await begin(each).ended;
    expect(pendingTimers()).toBe(before);
  });

  test("does not keep the script alive for a function that is stopped and goes on", async () => {
    const [before, end] = [pendingTimers(), event()];
    const { life, ended } = begin(service(() => end.happened));
    life.stop();
    expect(pendingTimers()).toBe(before);
    end.fire();
    await ended;
  });

  test("hears of a function's readiness once, and not after its end", async () => {
    const heard = async (serve) => {
      const [onReady, contexts] = [vi.fn(), []];
      await liveService(service((own) => contexts.push(own) && serve(own)).description).live(undefined, onReady);
      contexts[0].ready();
      return onReady.mock.calls;
    };
    expect([await heard(({ ready }) => ready() ?? ready()), await heard(() => {})]).toEqual([
      [[{ match: [], pids: [] }]],
      [],
    ]);
  });
});

describe("a service that is stopped", () => {
  test("between two steps has not ended by itself", async () => {
    const between = event();
    const waiting = async function* (_, { signal }) {
      yield* await (between.fire() ?? once(signal, "abort").then(() => []));
    };
    const { life, ended } = begin(service(cmd("true").and(waiting).and(forever)));
    await between.happened;
    life.stop();
    expect(await ended).toBeUndefined();
  });

  test("after a step has failed has, though others were to follow", async () => {
    const exited = event();
    const failing = script("sleep 600 & exit 3").observe({ onExit: exited.fire });
    const { life, ended } = begin(service(failing.and(forever).linger("1m")));
    await exited.happened;
    life.stop();
    expect(firstLine(await ended)).toBe("the service ended by itself with exit 3");
  });

  test("with the body around it, before it has started, has not failed", async () => {
    const body = new Body({ name: String });
    const { value } = await body.run(async () => {
      const { ended } = begin(service(forever));
      body.halt({ why: "it is over" });
      return [await ended];
    });
    expect(value).toEqual([undefined]);
  });

  test.each([
    ["a program's end", () => forever, undefined],
    [
      "a function's AbortError",
      (end) =>
        ({ ready }) =>
          ready() ?? end.then(() => AbortSignal.abort().throwIfAborted()),
      undefined,
    ],
    [
      "a function's own error",
      (end) =>
        ({ ready }) =>
          ready() ?? end.then(() => fail("own")),
      "own",
    ],
  ])("with the script fails only by an error of its own: %s", async (_, make, message) => {
    const end = event();
    const { ready, ended } = begin(service(make(end.happened)));
    const { pids } = await ready;
    const error = await whileScriptIsStopped(() => {
      for (const pid of pids) process.kill(pid);
      end.fire();
      return ended;
    });
    expect(error?.message).toBe(message);
  });

  test("is told that what it starts afterwards is refused, with the fix", async () => {
    const warnings = collectWarnings();
    async function db({ ready, signal }) {
      await (ready() ?? once(signal, "abort"));
      await cmd("true").succeeds().catch(String);
    }
    await service(db).use(() => {});
    expect(warnings.map(({ message }) => message.split("\n")[0])).toEqual([
      'This was not started, because the service "db" is not needed any more. If it is meant as clean-up, give it to defer(), or await it in a finally block.',
    ]);
  });
});

test("a service whose stdin cannot be opened fails the call, and leaves no descriptor", async () => {
  const error = new Error("no writer");
  vi.spyOn(currentEngine(), "write").mockImplementation((end) => {
    end.release();
    throw error;
  });
  expect(await errorOf(service(forever))).toBe(error);
});

describe("a port that an old server holds", () => {
  async function oldServer(onConnection = () => {}) {
    const server = createServer((socket) => socket.destroy() && onConnection(server));
    await once(server.listen(0, "127.0.0.1"), "listening");
    const ready = { port: server.address().port, host: "127.0.0.1" };
    return { ready, [Symbol.dispose]: () => server.close() };
  }

  test("is waited for by a service that starts again", async () => {
    using old = await oldServer((server) => server.close());
    const started = event();
    const { life, ended } = begin(service(forever.observe({ onStart: started.fire }), { ready: old.ready }), true);
    await Promise.race([started.happened, ended]);
    life.stop();
    expect(await ended).toBeUndefined();
  });

  test("is asked after a pause that keeps the script alive, and given up after ten seconds", async () => {
    const [pass, timeouts] = [stoppedClock(), heldTimeouts(50)];
    using old = await oldServer();
    const { ended } = begin(service(forever, { ready: old.ready }), true);
    for (const time of [9999, 1]) {
      await until(() => timeouts.pending(50).length > 0);
      expect(timeouts.pending(50)[0].hasRef()).toBe(true);
      pass(time);
      timeouts.fire(50);
    }
    expect(await ended).toMatchObject({
      exitCode: 1,
      message: `sleep 600: port ${old.ready.port} of 127.0.0.1 is taken before the service has started, so an old server would be taken for it. Stop that one, or use another port.`,
    });
  });

  test("is not waited for after a stop", async () => {
    using old = await oldServer(() => life.stop());
    const { life, ended } = begin(service(forever, { ready: old.ready }), true);
    expect(await ended).toBeUndefined();
  });

  test("may be the test's own, under fakes", async () => {
    using old = await oldServer();
    const { value } = await withFakes({ api() {} }, () => service(cmd("api"), { ready: old.ready }).use(() => "used"));
    expect(value).toBe("used");
  });
});

describe("a service under fakes", () => {
  test("is ready with a match at the very end of its output", async () => {
    const api = service(cmd("api"), { ready: /on (\d+)/ });
    const { value } = await withFakes({ api: () => ({ stdout: "on 7" }) }, () => api.use(({ match }) => match[1]));
    expect(value).toBe("7");
  });

  test.each([
    ["a dry run", (body) => dryRun(body)],
    ["a system without signals", (body) => withTraits({ hasSignals: false }) ?? withFakes({ api() {} }, body)],
  ])("has no watchdog with %s", async (_, around) => {
    const seen = [];
    const api = cmd("api").observe({ onStart: () => seen.push(children()) });
    await around(() => service(api).use(() => {}));
    expect(seen).toEqual([[]]);
  });
});

describe("a function as a service", () => {
  test("runs in the directory of the within() that made it, or else of the one that uses it", async () => {
    const seen = [];
    const serve = async (own) => seen.push(await cmd("pwd").text()) && (own.ready() ?? untilStopped(own));
    const [made, used] = [scratch().path, scratch().path];
    for (const each of [within({ cwd: made }, () => service(serve)), service(serve)])
      await within({ cwd: used }, () => each.use(() => {}));
    expect(seen).toEqual([made, used]);
  });

  test("is told why it is stopped", async () => {
    const stopped = event();
    const db = async (own) => (own.ready() ?? untilStopped(own)).then(() => stopped.fire(own.signal.reason.message));
    await service(db).use(() => {});
    expect(await stopped.happened).toBe('The service "db" is not needed any more.');
  });
});

test("use() throws the first failure, and shows the one after it", async () => {
  const shown = captureOutput();
  const failing = (message) => Promise.reject(new Error(message));
  const db = service((own) => (own.ready() ?? untilStopped(own)).then(() => failing("second")));
  expect([(await rejection(db.use(() => failing("first")))).message, shown()]).toEqual(["first", "Error: second\n"]);
});

describe("the lines of a service that lasts", () => {
  /** The log of a task that serves until `line` has been shown, and then its failure. */
  async function logOf(make, line) {
    const [shown, dir] = [captureOutput(), scratch()];
    const serving = (text, last = "last") => script(`${text}; ${UNTIL_OVER}; printf $1`, last).cwd(dir.path);
    const ended = rejection(withFakes({}, () => tasks({ db: make(serving) }, { argv: ["db"] }), { progress: true }));
    await until(() => shown().includes(line) && shown().includes("Running"));
    dir.write("over", "");
    report(await ended);
    return shown()
      .match(/^(?:\[db\] | +\| )?(?:out|error|last)$/gm)
      .sort();
  }

  test("are shown to the last, and not repeated in its error", async () => {
    const lines = await logOf((serving) => service(serving("echo out; echo error >&2")), "error");
    expect(lines).toEqual(["[db] error", "[db] last", "[db] out"]);
  });

  test("are shown once if it has an echo of its own", async () => {
    expect(await logOf((serving) => service(serving("echo out", "end").echo()), "out")).toEqual(["out"]);
  });

  test("are those of a function's runs", async () => {
    const make = (serving) => service(async ({ ready }) => ready() ?? (await serving("echo out")));
    expect(await logOf(make, "Running")).toEqual(["[db] last", "[db] out"]);
  });

  test("keep the prefix that they were first shown with, for each stream by itself", async () => {
    const [shown, lines] = [captureOutput(), new ServiceLines()];
    const [used, unused] = [lines.sink("stdout"), lines.sink("stderr")];
    for (const prefix of ["first ", "second "]) lines.show(prefix);
    await used.write(Buffer.from("a\n"));
    for (const sink of [used, unused]) await sink.end();
    expect([shown(), lines.bytes().length]).toEqual(["first a\n", 0]);
  });
});

test("one piece of output that is longer than what is kept stays whole", () => {
  const lines = new ServiceLines();
  lines.sink("stdout").write(Buffer.alloc(2 * KEPT, "a\n"));
  expect(lines.bytes().length).toBe(2 * KEPT);
});
