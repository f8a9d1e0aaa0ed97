// How a service is known to be ready, what is kept of its output, and the lives of one that is a function.

import { once } from "node:events";
import { createServer } from "node:http";
import net from "node:net";
import { cmd, defer, parallel, service } from "pipewright";
import { dryRun, withFakes } from "pipewright/testing";
import { describe, expect, test, vi } from "vitest";
import { liveService } from "../../src/scripting/services/index.js";
import { PatternSearch, probeFor } from "../../src/scripting/services/readiness.js";
import { KEPT, ServiceLines, ServiceStdout } from "../../src/scripting/services/service-output.js";
import { event, rejection, script } from "../support/fixtures.js";
import { freePort } from "../support/servers.js";
import { pendingTimers } from "../support/stand-ins.js";

const ask = (ready, signal = new AbortController().signal) => probeFor(ready).ask(signal);

describe("a probe", () => {
  test.each([
    [true, true],
    [{ ok: true }, true],
    [{ ok: false }, "not ok"],
    [{ a: 1 }, "{ a: 1 }"],
    [1, "1"],
  ])("of a function that gives %j answers %j", async (value, answer) => expect(await ask(() => value)).toBe(answer));

  test.each([
    ["http://localhost/a?b", "an answer below 400 from http://localhost/a", "port 80"],
    ["https://[::1]/", "an answer below 400 from https://[::1]/", "port 443 of ::1"],
    ["https://127.0.0.1:5/", "an answer below 400 from https://127.0.0.1:5/", "port 5 of 127.0.0.1"],
  ])("of %s knows its port", (url, awaited, address) => {
    expect(probeFor({ url })).toMatchObject({ awaited, port: { address } });
  });

  test("of a URL or a port tells what stood in the way", async () => {
    const server = createServer(({ url }, reply) => url !== "/hang" && reply.writeHead(Number(url.slice(1))).end());
    await once(server.listen(0, "127.0.0.1"), "listening");
    const [{ port }, abort] = [server.address(), new AbortController()];
    const at = (path, protocol = "http") => ({ url: `${protocol}://127.0.0.1:${port}/${path}` });
    const hanging = ask(at("hang"), abort.signal);
    const answers = await Promise.all(
      [at(399), at(400), at(200, "https"), { port }, { port, host: "127.0.0.2" }].map((each) => ask(each)),
    );
    abort.abort();
    expect([...answers, await hanging]).toEqual([true, "status 400", "EPROTO", true, "ECONNREFUSED", "no answer"]);
    server.closeAllConnections();
    await once(server.close(), "close");
  });
});

test.each([
  ["itself", "127.0.0.1", "ECONNREFUSED"],
  ["a server on another address", "127.0.0.2", true],
])(
  "a probe whose own end has got the very port, and which meets %s at %s, answers %s",
  async (_, remoteAddress, answer) => {
    vi.spyOn(net, "connect").mockImplementation(({ port }, onConnect) => {
      queueMicrotask(onConnect);
      return { localPort: port, localAddress: "127.0.0.1", remoteAddress, on() {}, destroy() {} };
    });
    expect(await ask({ port: 3000, host: remoteAddress })).toBe(answer);
  },
);

describe("a pattern", () => {
  function search(pattern, ...chunks) {
    const [found, done] = [[], event()];
    const searching = new PatternSearch(pattern, (match) => done.fire(found.push(match)));
    const sink = searching.sink({ name: "utf-8", lossy: false });
    for (const chunk of chunks) sink.write(Buffer.from(chunk, "latin1"));
    return { found, done: done.happened, searching };
  }

  test.each([
    ["a.c", ["abc", "a.", "c", "a.c"], ["a.c"]],
    [/^on (\d+)$/g, ["\xff\n\x1b[1mon\x1b[0m 3", "0\n"], ["on 30", "30"]],
    [/(on)\n/, ["on\n"], ["on\n", "on"]],
    [/on/, ["on"], ["on"]],
    [/first.*last/s, [`first\n${"a".repeat(10_000)}`, "last"], [expect.any(String)]],
    [/^a{99}b/, [`${"x".repeat(20_000)}\n${"a".repeat(99)}`, "b"], [expect.any(String)]],
    [/ab/, [`${"x".repeat(20_000)}a`, "b"], ["ab"]],
  ])("%s is found at once (%#)", (pattern, chunks, match) => {
    expect(search(pattern, ...chunks).found.map((each) => [...each])).toEqual([match]);
  });

  test("is not looked for far back", () => {
    for (const filler of ["a", "a\n"])
      expect(search(/first.*last/s, `first${filler.repeat(20_000)}`, "last").found).toEqual([]);
  });

  test("whose group may still grow is given a moment", async () => {
    const [waiting, cancelled] = [search(/on (?<port>\d+)/, "on 3", "0"), search(/on (\d+)/, "on 3")];
    const timers = pendingTimers();
    cancelled.searching.cancel();
    expect([timers - pendingTimers(), waiting.found.length, "groups" in cancelled.searching.growing]).toEqual([
      1,
      0,
      false,
    ]);
    await waiting.done;
    expect(waiting.found.map(({ groups }) => groups)).toEqual([{ port: "30" }]);
  });
});

test.each([
  ["all of a little", ["a\nb"], "a\nb", false],
  ["whole lines of much", ["a".repeat(KEPT), "a\nb"], "b", true],
])("a service's output keeps %s", (_, chunks, kept, truncated) => {
  const [stdout, lines] = [new ServiceStdout(), new ServiceLines()];
  for (const chunk of chunks) for (const sink of [stdout, lines.sink("stdout")]) sink.write(Buffer.from(chunk));
  expect([String(stdout.bytes()), String(lines.bytes()), stdout.truncated]).toEqual([kept, kept, truncated]);
});

test("a line that is longer than what is kept is dropped, since it may be cut inside a secret", () => {
  const stdout = new ServiceStdout();
  stdout.write(Buffer.alloc(KEPT + 1));
  expect([stdout.bytes().length, Object.assign(new ServiceStdout(), { cut: true }).truncated]).toEqual([0, true]);
});

describe("a service that fails", () => {
  const firstLine = async (each) =>
    (await rejection(each.use(({ signal }) => once(signal, "abort")))).message.split("\n")[0];
  const untilStopped = ({ signal }) => once(signal, "abort");
  const server = cmd("sleep", 600);

  test.each([
    [service(cmd("true")), "the service ended by itself with exit 0"],
    [
      service(script("exit 3").and(server), { ready: "up" }),
      'with exit 3, before it was ready: waited for "up" in its output',
    ],
    [service(cmd("missing")), "stage 1 of 1 (missing) could not start"],
    [service(server.timeout(1), { ready: "up" }), "the run timed out after 1ms"],
    [
      service(server.stdout("null"), { ready: "up", readyTimeout: 1 }),
      "in its output, though its stdout is sent elsewhere",
    ],
    [service(async function named() {}), 'The service "named" has returned by itself'],
    [service(() => Promise.reject("text")), "text"],
    [service(untilStopped, { readyTimeout: 1 }), "did not call ready() within 1ms"],
  ])("says why (%#)", async (each, problem) => expect(await firstLine(each)).toContain(problem));

  test("under a fake is no success", async () => {
    const { value } = await withFakes({ a: () => ({ code: 2 }) }, () => firstLine(service(cmd("a"))));
    expect(value).toBe("the service ended by itself with exit 2");
  });

  test("in its clean-up fails the call", async () => {
    const each = service((context) => defer(cmd("false")) ?? context.ready() ?? untilStopped(context));
    await expect(each.use(() => {})).rejects.toThrow("(false) exited with code 1");
  });
});

test("a function is ready once, and not after its stop", async () => {
  const user = vi.fn();
  const twice = service(({ ready, signal }) => ready() ?? ready() ?? once(signal, "abort"));
  const late = service(({ ready, signal }) => once(signal, "abort").then(ready));
  await parallel({ twice, user: { run: user, needs: ["twice"] } });
  const error = await rejection(parallel({ late, user: { run: user, needs: ["late"] }, other: cmd("false") }));
  expect([user.mock.calls.length, error.stopped, error.skipped, error.results[0]]).toEqual([
    1,
    ["late"],
    ["user"],
    undefined,
  ]);
});

test("a built-in service is really asked under fakes, and a dry one never", async () => {
  const ready = vi.fn(() => true);
  const each = service(cmd("sleep", 600).builtins("prefer"), { ready });
  await dryRun(() => each.use(() => {}));
  expect(ready).not.toHaveBeenCalled();
  await withFakes({}, () => each.use(() => {}));
  expect(ready).toHaveBeenCalledOnce();
});

test("a pipe is asked once, and a run of its ready function has ended when the service has", async () => {
  const [probing, ends] = [event(), []];
  const probe = cmd("sleep", 600).observe({ onStart: probing.fire, onExit: () => ends.push("probe") });
  const ready = vi.fn(() => probe.succeeds());
  const jobs = {
    server: service(cmd("sleep", 600).pipe("cat"), { ready }),
    other: () => probing.happened.then(() => cmd("false")),
  };
  await rejection(parallel(jobs));
  expect(ends).toHaveLength(ready.mock.calls.length);
});

test("a service that is stopped while its port is checked never starts", async () => {
  const onStart = vi.fn();
  const server = service(cmd("sleep", 600).observe({ onStart }), { ready: { port: await freePort() } });
  const life = liveService(server.description, false);
  const lived = life.live(undefined, onStart);
  life.stop();
  expect([await lived, onStart.mock.calls.length]).toEqual([undefined, 0]);
});

test("a port is tried on both loopback addresses, and on no other", async () => {
  const tried = [];
  const { connect } = net;
  vi.spyOn(net, "connect").mockImplementation(
    (options, ...rest) => tried.push(options.host) && connect(options, ...rest),
  );
  await ask({ port: await freePort() });
  expect(tried).toEqual(["127.0.0.1", "::1"]);
});

test("a service in a list goes by its command, and its probes end once it is ready", async () => {
  const signals = [];
  const ready = () => signals.push(cmd("sleep", 600).start()) > 0;
  await service(cmd("sleep", 600), { ready }).use(() => rejection(signals[0].wait()));
  const { stopped } = await rejection(parallel([service(cmd("sleep", 600), { ready: "never" }), cmd("false")]));
  expect(stopped).toEqual(["sleep 600"]);
});

test("small pieces of a service's output are all kept, up to the limit", () => {
  const lines = new ServiceLines();
  const write = (count) =>
    Array.from({ length: count }, () => lines.sink("stdout").write(Buffer.from("a\n"))) && lines.bytes().length / 2;
  expect([write(3), write(20_000)]).toEqual([3, Math.floor(KEPT / 22) - 1]);
});
