// The owner as a state machine, with a made-up source of signals. Nothing here reaches the process.
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { thread } from "../../src/base/helper-thread.js";
import { FATAL } from "../../src/engine/owner/member.js";
import { Owner, owner } from "../../src/engine/owner/owner.js";
import { event } from "../support/fixtures.js";
import { hasSettled, override, pendingTimers, stoppedClock, withTraits } from "../support/stand-ins.js";
import { freshEngine, manualTimers } from "./stand-ins.js";

function setUp({ isForeground = false, Class = Owner } = {}) {
  withTraits({ processTable: () => ({ isForeground: () => isForeground }) });
  const [log, early, pass] = [[], [], stoppedClock()];
  const source = {
    listenFor(signals, hearsEarly) {
      Object.assign(source, { signals: signals && [...signals], hearsEarly });
    },
    hearEarly: () => true,
    isWatched: () => false,
    takeEarly: () => early.splice(0),
    raise: (signal) => log.push(`raise ${signal}`),
    suspend: () => log.push("suspend"),
  };
  const own = new Class(source);
  onTestFinished(() => void delete process[Symbol.for("pipewright.owner.2")]);
  /** A member that logs each call, and answers as it is told. */
  const join = (name, answers = {}, rank = "script") => {
    const logging =
      (method) =>
      (...given) => {
        log.push(
          [name, method, ...given.flatMap((each) => (typeof each === "object" ? Object.values(each) : each))]
            .join(" ")
            .trim(),
        );
        return answers[method];
      };
    const methods = ["signalled", "suspended", "interrupted", "stop", "cleanUp", "ending", "survived"];
    const member = { rank, ...Object.fromEntries(methods.map((method) => [method, logging(method)])) };
    return own.join({
      ...member,
      hasCleanUp: () => "cleanUp" in answers,
      idle: () => answers.idle,
      handles: () => answers.handles,
    });
  };
  const send = (signal, wasMissed) => own.hear(own.judge(signal, false), wasMissed);
  return { own, source, log, early, pass, join, send };
}

const turns = () => hasSettled(undefined);

test("it listens for what its members want, and is shared while it has any", () => {
  const { own, source } = setUp();
  const [one, other] = [own.join({ rank: "first" }, ["SIGINT"]), own.join({ rank: "last" }, [])];
  other.listenFor(["SIGHUP"]);
  expect([source.signals, source.hearsEarly, owner() === own]).toEqual([["SIGINT", "SIGHUP"], false, true]);
  expect(other.hearEarly()).toBe(true);
  one.leave();
  expect([source.signals, source.hearsEarly]).toEqual([["SIGHUP"], true]);
  other.leave();
  expect([source.signals, source.hearsEarly, owner() === own]).toEqual([undefined, false, false]);
});

test("with no clean-up, it tells the members by rank, lets go and raises the signal", async () => {
  const { own, source, log, early, join, send } = setUp();
  const last = join("b", {}, "last");
  join("a", {}, "first");
  early.push({ signal: "SIGHUP", effect: "fatal" });
  send("SIGTERM");
  last.leave();
  own.end("SIGINT");
  expect(log.splice(0)).toEqual([
    "a signalled SIGTERM true",
    "b signalled SIGTERM true",
    "a ending SIGTERM",
    "b ending SIGTERM",
    "raise SIGTERM",
  ]);
  expect([own.state.kind, source.signals, early]).toEqual(["ended", undefined, []]);
  await turns();
  expect([log, own.state.kind, source.signals]).toEqual([["a survived"], "running", FATAL]);
});

test("a signal that somebody handles is only passed on", () => {
  const { own, log, early, join, send } = setUp();
  expect(own.judge("SIGTERM", true).effect).toBe("handled");
  join("a", { handles: true });
  send("SIGTERM");
  early.push({ signal: "SIGINT", effect: "handled" });
  own.catchUp();
  expect(log.splice(0)).toEqual(["a signalled SIGTERM false"]);
  override(thread, { caller: {} });
  early.push({ signal: "SIGINT", effect: "handled" });
  own.catchUp();
  thread.caller = undefined;
  expect(log).toEqual(["a signalled SIGINT false"]);
});

test("a suspension is told before and after", () => {
  const { log, join, send } = setUp();
  join("a");
  send("SIGTSTP");
  expect(log.slice(1)).toEqual(["a suspended true", "suspend", "a suspended false"]);
});

describe("a clean-up", () => {
  function cleaning() {
    const [all, done] = [setUp(), event()];
    const membership = all.join("a", { cleanUp: done.happened });
    all.join("b", {}, "last");
    all.send("SIGTERM");
    return { ...all, done, membership };
  }

  test("stops all at once, and then goes by rank", async () => {
    const { own, log, done } = cleaning();
    await turns();
    expect([own.state.kind, log.splice(0).slice(2)]).toEqual([
      "cleaning",
      ["a stop SIGTERM", "b stop SIGTERM", "a cleanUp"],
    ]);
    done.fire();
    await turns();
    expect(log.slice(0, 4)).toEqual(["b cleanUp", "a ending SIGTERM", "b ending SIGTERM", "raise SIGTERM"]);
  });

  test.each([
    ["SIGTERM", 1000, undefined],
    ["SIGHUP", 1000, undefined],
    ["SIGINT", 200, undefined],
    ["SIGINT", 201, "signal"],
    ["SIGQUIT", 0, "signal"],
    ["SIGINT", 30_001, "deadline"],
  ])("that gets %s after %i ms is cut short by: %s", async (signal, time, cause) => {
    const { log, pass, send, done } = cleaning();
    await turns();
    log.length = 0;
    pass(time);
    send(signal);
    expect(log.find((line) => line.includes("ending"))).toBe(cause && `a ending SIGTERM ${cause}`);
    done.fire();
    await turns();
    expect(log.filter((line) => line.startsWith("raise"))).toEqual(["raise SIGTERM"]);
  });

  test("has its time counted from when the programs are gone", async () => {
    const [{ own, pass, join, send }, gone] = [setUp(), event()];
    join("a", { stop: gone.happened, cleanUp: event().happened });
    send("SIGTERM");
    pass(30_001);
    expect(own.delegate()).toEqual([{ signal: "SIGTERM", effect: "fatal" }]);
    gone.fire();
    await turns();
    expect(own.delegate()).toEqual([]);
    own.endNow();
    await turns();
  });

  test.each([
    ["is cut short", false, ["a ending SIGTERM deadline", "raise SIGTERM"]],
    ["that is over does not end the script again", true, []],
  ])("%s when its timer fires", async (_, isOver, expected) => {
    const { timers, replaced, fire } = manualTimers();
    const { Owner: Class } = freshEngine(replaced)("owner/owner");
    const { log, join, send } = setUp({ Class });
    join("a", { cleanUp: isOver || event().happened });
    send("SIGTERM");
    await turns();
    log.length = 0;
    expect(timers).toMatchObject([{ wait: 30_000, keepsAlive: false }]);
    fire();
    expect(log).toEqual(expected);
    await turns();
  });

  test("that will never get back to the event loop can be ended at once", async () => {
    const { own, log } = cleaning();
    own.endNow();
    expect(log.slice(-3)).toEqual(["a ending SIGTERM", "b ending SIGTERM", "raise SIGTERM"]);
    await turns();
  });

  test("still hears every signal when its members have left", async () => {
    const { own, source, send } = setUp();
    const membership = own.join({ rank: "script", hasCleanUp: () => true, cleanUp: () => event().happened }, []);
    send("SIGTERM");
    membership.leave();
    expect([source.signals, source.hearsEarly]).toEqual([FATAL, true]);
    own.endNow();
    await turns();
  });

  test.each([
    [false, "a ending SIGTERM deadline"],
    [true, undefined],
  ])("that waits for nothing ends, unless a member finds work (%s)", async (idle, ending) => {
    const { own, log, join, send } = setUp();
    join("a", { cleanUp: event().happened, idle });
    own.idle();
    own.endNow();
    expect(log).toEqual([]);
    send("SIGTERM");
    own.idle();
    expect(log.find((line) => line.includes("ending"))).toBe(ending);
    own.endNow();
    await turns();
  });
});

describe("Ctrl-C", () => {
  test.each([
    [true, "a survived"],
    [false, "a ending SIGINT"],
  ])("waits for the members, which may say to carry on (%s)", async (carriesOn, then) => {
    const [{ own, log, pass, join, send }, answer] = [setUp({ isForeground: true }), event()];
    join("a", { interrupted: answer.happened });
    const { changed } = own;
    send("SIGINT");
    send("SIGINT");
    pass(201);
    send("SIGINT");
    expect([own.state.kind, await hasSettled(changed), await hasSettled(own.changed)]).toEqual([
      "interrupted",
      true,
      false,
    ]);
    expect(log.splice(0).filter((line) => line === "a interrupted")).toHaveLength(2);
    answer.fire(carriesOn);
    await turns();
    expect([log[0], log.filter((line) => line === "a survived").length]).toEqual([then, 1]);
  });

  test("is not acted on while tsx may still ask for it to be confirmed", async () => {
    const { own, source, join, send } = setUp({ isForeground: true });
    source.isWatched = () => true;
    join("a");
    send("SIGINT");
    expect(pendingTimers()).toBe(1);
    await own.changed;
    expect([own.state.kind, pendingTimers()]).toEqual(["ended", 0]);
    await turns();
  });

  test("that comes again changes no state, and its answers decide nothing", async () => {
    const [{ own, pass, send }, first] = [setUp({ isForeground: true }), event()];
    own.join({ rank: "script", interrupted: vi.fn(() => false).mockReturnValueOnce(first.happened) });
    send("SIGINT");
    const { changed } = own;
    pass(201);
    send("SIGINT");
    expect([await hasSettled(changed), own.state.kind]).toEqual([false, "interrupted"]);
    first.fire(true);
    await turns();
  });

  test("is overtaken by another signal", async () => {
    const [{ own, log, join, send }, answer] = [setUp({ isForeground: true }), event()];
    join("a", { interrupted: answer.happened, cleanUp: event().happened });
    send("SIGINT");
    send("SIGTERM");
    answer.fire(true);
    await turns();
    expect([own.state.kind, log.includes("a survived")]).toEqual(["cleaning", false]);
    own.endNow();
    await turns();
  });

  test("is no repeat of a signal that is not polite", () => {
    const { own } = setUp({ isForeground: true });
    expect(["SIGUSR2", "SIGINT", "SIGINT", "SIGTERM"].map((signal) => own.judge(signal, false).effect)).toEqual([
      "fatal",
      "key",
      "repeat",
      "fatal",
    ]);
  });
});

test("a signal that a blocked thread has missed is told of, until the event loop has turned", async () => {
  const { own, send } = setUp();
  const told = [];
  const emit = process.emit.bind(process);
  override(process, {
    emit: (name, ...rest) => (name === "warning" ? told.push(rest[0].message.split(" ")[0]) : emit(name, ...rest)),
  });
  for (const [signal, wasMissed] of [
    ["SIGTSTP", true],
    ["SIGHUP", false],
    ["SIGALRM", true],
  ]) {
    own.noteBlocked();
    send(signal, wasMissed);
    await turns();
  }
  send("SIGUSR2", true);
  await turns();
  expect(told).toEqual(["SIGALRM"]);
});

test("the signals for another thread are taken, and members hear of those that end the script", () => {
  const { own, log, early, join } = setUp();
  join("a");
  const signals = [
    { signal: "SIGHUP", effect: "handled" },
    { signal: "SIGINT", effect: "key" },
    { signal: "SIGTERM", effect: "fatal" },
  ];
  early.push(...signals);
  expect([own.delegate(), log]).toEqual([signals, ["a signalled SIGINT false", "a signalled SIGTERM false"]]);
});
