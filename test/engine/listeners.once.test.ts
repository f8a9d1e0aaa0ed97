// What the library adds to `process`, and takes away again. The signals are only emitted, never sent.
import { spawn, spawnSync } from "node:child_process";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { SIG_BLOCK } from "../../src/engine/ffi/linux.js";
import { atExit, catchUncaught, takeExitCode, watchExitCode, watchExitListeners } from "../../src/engine/owner/exit.js";
import { Listeners } from "../../src/engine/owner/listeners.js";
import { replaceSpawning, replaceWrite } from "../../src/engine/parent/replacements.js";
import { override } from "../support/stand-ins.js";
import { freshEngine, logging } from "./stand-ins.js";

function listen(signals = ["SIGUSR2"], Class = Listeners) {
  const log = [];
  const listeners = new Class({
    judge: (signal, isShared) => ({ signal, effect: isShared ? "handled" : "fatal" }),
    hear: ({ signal, effect }, wasMissed) => log.push(`${signal} ${effect}${wasMissed ? "" : " early"}`),
    idle: () => log.push("idle"),
    exiting: () => log.push("exiting"),
    keepDefaultHandlers: () => log.push("keep") && (() => log.push("restore")),
  });
  listeners.listenFor(new Set(signals), false);
  onTestFinished(() => listeners.listenFor(undefined, false));
  return { log, listeners };
}

function on(name, listener) {
  process.on(name, listener);
  onTestFinished(() => void process.off(name, listener));
}

const counts = (...names) => names.map((name) => process.listenerCount(name));

describe("the listeners", () => {
  test.each(["SIGINT", "SIGTERM"])("keep Node's own handlers while they have %s, and leave nothing", (signal) => {
    const names = [signal, "SIGUSR2", "exit", "beforeExit", "uncaughtExceptionMonitor"];
    const before = counts(...names);
    const { log, listeners } = listen();
    for (const signals of [[signal], [signal, "SIGUSR2"]]) listeners.listenFor(new Set(signals), false);
    expect([[...log], counts(...names).map((count, index) => count - before[index])]).toEqual([
      ["keep"],
      [1, 1, 1, 1, 0],
    ]);
    listeners.listenFor(new Set(), false);
    process.listeners("beforeExit").at(-1)();
    process.listeners("exit").at(-1)();
    listeners.listenFor(undefined, false);
    expect([log, counts(...names)]).toEqual([["keep", "restore", "idle", "exiting"], before]);
  });

  test("end the runs at an uncaught error under Deno, unless the script catches it", () => {
    override(process, { versions: { ...process.versions, deno: "2" } });
    const { log } = listen();
    const monitor = process.listeners("uncaughtExceptionMonitor").at(-1);
    for (const count of [1, 0]) {
      vi.spyOn(process, "listenerCount").mockReturnValue(count);
      monitor();
      expect(log).toHaveLength(1 - count);
    }
    vi.restoreAllMocks();
  });

  test("step aside for the script's own, and come back", async () => {
    const { log } = listen();
    const seen = [];
    on("SIGUSR2", () => seen.push(...counts("SIGUSR2")));
    const removals = counts("removeListener");
    process.emit("SIGUSR2");
    await Promise.resolve();
    expect([log, seen, counts("SIGUSR2"), counts("removeListener")]).toEqual([["SIGUSR2 handled"], [1], [2], removals]);
  });

  test("hear the signal that the last of those sends again, but not before it has gone", () => {
    const { log } = listen();
    const seen = [];
    process.once("SIGUSR2", () => seen.push(...counts("SIGUSR2")));
    process.once("SIGUSR2", () => process.emit("SIGUSR2"));
    process.emit("SIGUSR2");
    expect([seen, log]).toEqual([[1], ["SIGUSR2 handled", "SIGUSR2 fatal"]]);
  });

  test("do not come back once they are not wanted", async () => {
    const { listeners } = listen();
    process.once("SIGUSR2", () => {});
    on("SIGUSR2", () => listeners.listenFor(undefined, false));
    process.emit("SIGUSR2");
    await Promise.resolve();
    expect(counts("SIGUSR2")).toEqual([1]);
  });

  test.each([
    ["SIGUSR2", "fatal"],
    ["SIGTSTP", "handled"],
  ])("take a listener of signal-exit for no handler of %s: %s", async (signal, effect) => {
    const { log } = listen([signal]);
    override(process, { __signal_exit_emitter__: { count: 1 } });
    on(signal, () => {});
    process.emit(signal);
    expect(log).toEqual([`${signal} ${effect}`]);
  });

  test("dismiss only the script's own", () => {
    const { log, listeners } = listen();
    on("SIGUSR2", () => log.push("own"));
    listeners.dismissHandlers();
    process.emit("SIGUSR2");
    expect([log, listeners.isWatched()]).toEqual([["SIGUSR2 fatal"], false]);
  });

  test("raise a signal through a listener that is left, or else for real, and exit as pid 1", () => {
    const { log, listeners } = listen([]);
    override(process, { kill: (_, signal) => log.push(`kill ${signal}`), exit: (code) => log.push(code) });
    on("SIGUSR2", (signal) => log.push(`emit ${signal}`));
    listeners.raise("SIGUSR2");
    listeners.raise("SIGHUP");
    const { pid, platform } = process;
    override(process, { pid: 1, platform: "win32" });
    listeners.raise("SIGHUP");
    Object.assign(process, { pid, platform });
    expect(log).toEqual(["emit SIGUSR2", "kill SIGHUP", "kill SIGINT", 129]);
  });

  test("raise a signal that came as they stopped listening, unless somebody else listens", () => {
    const hearSignalsEarly = () => ({ close: () => ["SIGUSR2", "SIGALRM"] });
    const load = freshEngine({ "owner/early-signals": { hearSignalsEarly } });
    const { log, listeners } = listen(["SIGUSR2", "SIGALRM"], load("owner/listeners").Listeners);
    override(process, { kill: (_, signal) => log.push(`kill ${signal}`) });
    on("SIGALRM", () => log.push("own"));
    listeners.hearEarly();
    listeners.listenFor(new Set(), true);
    expect(log).toEqual([]);
    for (const _ of "ab") listeners.listenFor(undefined, false);
    expect(log).toEqual(["kill SIGUSR2"]);
  });

  test("pass over a signal from the event loop once for each that was taken early, while they still listen for it", () => {
    const early = { take: () => ["SIGUSR2", "SIGALRM"], forget() {}, close: () => [] };
    const load = freshEngine({ "owner/early-signals": { hearSignalsEarly: () => early } });
    const { log, listeners } = listen(["SIGUSR2", "SIGALRM"], load("owner/listeners").Listeners);
    listeners.hearEarly();
    listeners.takeEarly();
    for (const signals of [["SIGUSR2"], ["SIGUSR2", "SIGALRM"]]) listeners.listenFor(new Set(signals), true);
    for (const signal of ["SIGUSR2", "SIGALRM", "SIGUSR2"]) process.emit(signal);
    expect(log).toEqual(["SIGALRM fatal", "SIGUSR2 fatal"]);
  });

  test("are there only once after they have come back early", async () => {
    listen();
    process.once("SIGUSR2", () => {});
    process.emit("SIGUSR2");
    await Promise.resolve();
    expect(counts("SIGUSR2")).toEqual([1]);
  });

  test("take no signal for handled that only they listen for, whatever signal-exit counts", () => {
    const { log } = listen();
    override(process, { __signal_exit_emitter__: { count: 1 } });
    process.emit("SIGUSR2");
    expect(log).toEqual(["SIGUSR2 fatal"]);
  });

  test("do not step aside for a signal that has just made them leave", () => {
    const listeners = new Listeners({ judge() {}, hear: () => listeners.listenFor(undefined, false) });
    listeners.listenFor(new Set(["SIGUSR2"]), false);
    on("SIGUSR2", () => {});
    const before = counts("removeListener");
    process.emit("SIGUSR2");
    expect(counts("SIGUSR2", "removeListener")).toEqual([1, ...before]);
  });

  test("confirm a signal to a launcher's hidden listener, but only while they listen for it", () => {
    const confirmed = [];
    const load = freshEngine({
      "owner/early-signals": { hearSignalsEarly: () => ({ take: () => ["SIGUSR2", "SIGALRM"], close: () => [] }) },
      "owner/hidden-listeners": { hiddenListeners: () => [(signal) => confirmed.push(signal)] },
    });
    const { listeners } = listen(["SIGUSR2"], load("owner/listeners").Listeners);
    listeners.hearEarly();
    listeners.takeEarly();
    expect([confirmed, listeners.isWatched()]).toEqual([["SIGUSR2"], true]);
  });

  test("hear a real signal before the event loop turns, and only once", async () => {
    const { log, listeners } = listen(["SIGUSR2", "SIGALRM"]);
    expect(listeners.hearEarly()).toBe(true);
    process.kill(process.pid, "SIGUSR2");
    const taken = [];
    while (taken.length === 0) taken.push(...listeners.takeEarly());
    process.kill(process.pid, "SIGALRM");
    await expect.poll(() => log, { interval: 1 }).toEqual(["SIGALRM fatal early"]);
    expect([taken, listeners.takeEarly()]).toEqual([[{ signal: "SIGUSR2", effect: "fatal" }], []]);
    listeners.listenFor(undefined, false);
  });
});

test.each([
  [false, "run,stop,close,run"],
  [true, "run,stop,start,run,close,run"],
])(
  "the second loop takes what is pending, and before it closes hears a signal that is on its way (%s)",
  (isOnItsWay, expected) => {
    const log = [];
    const note = (name) => () => void (log.at(-1) === name || log.push(name));
    const uv = {
      ...logging([], "loopSize", "handleSize", "signalInit", "backendFd"),
      ...{ signalStart: note("start"), signalStop: note("stop"), run: note("run"), close: note("close") },
      loopInit: () => 0,
      loopClose: vi.fn(() => 0).mockReturnValueOnce(-16),
    };
    const load = freshEngine({
      "ffi/libuv": { libuv: () => uv, allocate() {}, signalCallback() {} },
      "ffi/linux": { linux: () => ({ pthread_sigmask: (how) => log.push(how === SIG_BLOCK ? "block" : "unblock") }) },
      readiness: { isReady: () => isOnItsWay },
    });
    const early = load("owner/early-signals").hearSignalsEarly();
    early.take();
    expect(log.splice(0).join()).toBe("start,block,unblock,run");
    early.close();
    expect(log.join()).toBe(expected);
  },
);

test("only the latest hook takes an uncaught error, and it is told whether others do", () => {
  const [log, before] = [[], counts("uncaughtException")];
  const [first, second] = ["first", "second"].map((name) =>
    catchUncaught((_, isOnly) => log.push(`${name} ${isOnly}`)),
  );
  const throwOne = () => process.listeners("uncaughtException").at(-1)(new Error());
  throwOne();
  second();
  second();
  throwOne();
  first();
  expect([log, counts("uncaughtException")]).toEqual([["second false", "first false"], before]);
});

test("an exit hook can be taken back, and an exit code too", () => {
  const before = counts("exit");
  atExit(() => {})();
  process.exitCode = 3;
  expect([takeExitCode(3), takeExitCode(undefined), process.exitCode, counts("exit")]).toEqual([
    0,
    3,
    undefined,
    before,
  ]);
});

test("an exit code that was set before a watch is not its own, and a later one goes to each watch that overlaps", () => {
  onTestFinished(() => void takeExitCode(undefined));
  process.exitCode = 3;
  const [one, other, last] = [watchExitCode(), watchExitCode(), watchExitCode()];
  expect(one()).toBe(0);
  process.exitCode = 4;
  expect([one(), other(), last(), watchExitCode()(), process.exitCode]).toEqual([4, 4, 4, 0, 3]);
});

test.each([10, 0])("the exit listeners that a body adds are wrapped, under a limit of %i listeners", (limit) => {
  const own = process.getMaxListeners();
  onTestFinished(() => void process.setMaxListeners(own));
  process.setMaxListeners(limit);
  const log = [];
  let isOwn = true;
  const finish = watchExitListeners(
    () => isOwn,
    (call) => [log.push("wrapped"), call()],
  );
  const [kept, once, removed, other, foreign] = ["kept", "once", "removed", "other", "foreign"].map(
    (name) => () => log.push(name),
  );
  on("beforeExit", kept);
  process.once("beforeExit", once).on("beforeExit", removed).off("beforeExit", removed);
  on("other", other);
  isOwn = false;
  on("beforeExit", foreign);
  expect(process.getMaxListeners()).toBe(limit && limit + 1);
  isOwn = true;
  finish();
  for (const listener of [...process.rawListeners("beforeExit").slice(-3), ...process.listeners("other")]) listener();
  process.off("beforeExit", kept).off("beforeExit", once);
  expect(log).toEqual(["foreign", "wrapped", "kept", "wrapped", "once", "other"]);
  expect([process.getMaxListeners(), counts("newListener")]).toEqual([
    limit,
    [process.listeners("newListener").filter(({ name }) => name !== "note").length],
  ]);
});

describe("a replacement", () => {
  const replaced = (stream) => replaceWrite(stream, (original) => (text) => original(`ours ${text}`));

  test("is taken out whether the method was the object's own or not", () => {
    const write = (text) => text;
    const [own, inheriting] = [{ write }, Object.create({ write })];
    for (const stream of [own, inheriting]) {
      const undo = replaced(stream);
      expect(stream.write("a")).toBe("ours a");
      undo();
    }
    expect([own.write === write, Object.keys(inheriting)]).toEqual([true, []]);
  });

  test("that somebody has wrapped stays, and only passes calls on", () => {
    const stream = { write: (text) => text };
    const undo = replaced(stream);
    const ours = stream.write;
    stream.write = (text) => ours(`theirs ${text}`);
    undo();
    expect(stream.write("a")).toBe("theirs a");
  });

  test.each([
    ["NODE_OPTIONS", "", false],
    ["NODE_OPTIONS", "--pending-deprecation", true],
    ["NODE_PENDING_DEPRECATION", "1", true],
  ])("hears of the children that share an output, with %s=%s", async (name, value, areShown) => {
    vi.stubEnv(name, value);
    const log = [];
    const undo = replaceSpawning(() => log.push("lend") && (() => log.push("back")));
    const run = async (program, stdio) => {
      const child = spawn(program, { stdio }).on("error", () => {});
      log.push("started");
      await new Promise((resolve) => child.on("close", resolve));
      spawnSync(program, { stdio });
      return log.splice(0).join(" ");
    };
    const logs = [
      await run("true", "inherit"),
      await run("missing", ["ignore", "ignore", 2]),
      await run("true", "ignore"),
    ];
    undo();
    const ofSync = areShown ? "" : " lend back";
    expect([...logs, await run("true", "inherit")]).toEqual([
      `lend started back${ofSync}`,
      `lend back started${ofSync}`,
      "started",
      "started",
    ]);
  });
});
