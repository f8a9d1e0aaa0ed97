// Finding and ending a tree, in made-up tables of processes. No signal leaves this file: `process.kill` is replaced.
import fs from "node:fs";
import os from "node:os";
import { describe, expect, test, vi } from "vitest";
import { childProcess } from "../../src/engine/child-process.js";
import { posix } from "../../src/engine/platform/posix.js";
import { exists, signalProcess } from "../../src/engine/processes/signals.js";
import { ProcessSnapshot } from "../../src/engine/processes/snapshot.js";
import { procTable, psTable, sinceBoot } from "../../src/engine/processes/table.js";
import { Termination } from "../../src/engine/processes/termination.js";
import { ProcessTree } from "../../src/engine/processes/tree.js";
import { scratch } from "../support/fixtures.js";
import { stoppedClock, withTraits } from "../support/stand-ins.js";
import { collectWarnings } from "../support/warnings.js";
import { failing, freshEngine, manualTimers } from "./stand-ins.js";

/** Far above any real pid. The tests leave it out. */
const BASE = 2 ** 30;
const real = (pid) =>
  pid === undefined || pid === 0 ? pid : pid === "self" ? process.pid : Math.sign(pid) * BASE + pid;
const short = (pid) => pid - Math.sign(pid) * BASE;
const POLICY = { signal: "SIGTERM", killAfter: 1000 };

function snapshotOf(processes) {
  const entries = Object.entries(processes).map(([pid, { parent = 1, group = 1, ...rest }]) => ({
    ...{ pid: real(pid === "self" ? pid : Number(pid)), parent: real(parent), group: real(group) },
    ...{ started: "early", bornBy: 100, state: "waiting", pipes: [], ...rest },
  }));
  const at = (pid) => entries.find((each) => each.pid === pid);
  const table = {
    pipesOf: (pid) => at(pid)?.pipes ?? [],
    isSshMaster: (pid) => at(pid).isMaster,
    residentBytes: short,
  };
  return new ProcessSnapshot(table, entries);
}

const stage = (pid, { group, isReaped, pipe, ...rest } = {}) => ({
  ...{ child: { pid: real(pid) }, livePid: isReaped ? undefined : real(pid), group: real(group), stopWith: POLICY },
  ...{ pipeEnds: pipe ? [{ pipe: { link: pipe }, side: "write" }] : [], bornAt: 50, ...rest },
});
const treeOf = (stages, neighbours = []) => new ProcessTree({ stages, neighbours });
const pidsOf = (members) => members.map(({ pid }) => short(pid));

/** Logs each signal. `deliver` may throw, as for a process that is not there. */
function catchSignals(deliver = () => {}) {
  const sent = [];
  vi.spyOn(process, "kill").mockImplementation((pid, signal) => {
    deliver(short(pid), signal);
    if (signal !== 0) sent.push(`${signal.slice(3)} ${short(pid)}`);
    return true;
  });
  return sent;
}
const refuse = (code = "ESRCH") => {
  throw Object.assign(new Error(), { code });
};

describe("a tree has", () => {
  const HOLDS = ["write pipe:1"];
  const [MASTER, PROXY] = [
    ["write pipe:8", "read pipe:9"],
    ["read pipe:8", "write pipe:9"],
  ];
  const master = { name: "ssh", isMaster: true, pipes: MASTER };
  test.each([
    ["parents before children", [stage(10)], { 8: { parent: 9 }, 9: { parent: 10 }, 10: {}, 11: {} }, [10, 9, 8]],
    ["no zombie, but what it had started", [stage(10)], { 10: { state: "dead" }, 11: { parent: 10 } }, [11]],
    ["a child that the table hides", [stage(10)], {}, [10]],
    ["not the pid of a stage that was reaped", [stage(10, { isReaped: true })], { 10: {} }, []],
    ["the group of a stage", [stage(10, { group: 10 })], { 10: { group: 10 }, 11: { group: 10 } }, [10, 11]],
    ["the group of a reaped stage", [stage(10, { group: 10, isReaped: true })], { 11: { group: 10 } }, [11]],
    ["no group whose number is another's now", [stage(10, { group: 10, isReaped: true })], { 10: { group: 10 } }, []],
    ["a group that the table hides", [stage(10, { group: 10, isReaped: true })], {}, [-10]],
    ["an orphan that holds its pipe", [stage(10, { pipe: "pipe:1" })], { 10: {}, 11: { pipes: HOLDS } }, [10, 11]],
    [
      "not one that holds the other side",
      [stage(10, { pipe: "pipe:1" })],
      { 10: {}, 11: { pipes: ["read pipe:1"] } },
      [10],
    ],
    [
      "not one that is older",
      [stage(10, { pipe: "pipe:1" })],
      { 10: {}, 11: { pipes: HOLDS, bornBy: 49 }, 12: { pipes: HOLDS, bornBy: 50 } },
      [10, 12],
    ],
    [
      "not the script's other children",
      [stage(10, { pipe: "pipe:1" })],
      { 10: {}, 11: { parent: "self", pipes: HOLDS } },
      [10],
    ],
    [
      "not the script",
      [stage(10, { pipe: "pipe:1" })],
      { 10: {}, self: { parent: 10, pipes: HOLDS }, 11: { parent: "self" } },
      [10],
    ],
    ["no shared ssh master", [stage(10, { pipe: "pipe:1" })], { 10: {}, 11: { ...master, pipes: HOLDS } }, [10]],
    ["an ssh that is none", [stage(10, { pipe: "pipe:1" })], { 10: {}, 11: { name: "ssh", pipes: HOLDS } }, [10, 11]],
    [
      "no proxy of a master",
      [stage(10)],
      { 10: {}, 11: master, 12: { parent: 10, pipes: PROXY }, 13: { parent: 12 } },
      [10],
    ],
    ["what only reads from a master", [stage(10)], { 10: { pipes: PROXY.slice(0, 1) }, 11: master }, [10]],
    [
      "what writes both pipes of one",
      [stage(10)],
      { 10: { pipes: ["write pipe:8", "write pipe:9"] }, 11: master },
      [10],
    ],
    ["what only writes to one", [stage(10)], { 10: { pipes: PROXY.slice(1) }, 11: master }, [10]],
    ["what has other pipes", [stage(10)], { 10: { pipes: ["read pipe:2", "write pipe:3"] }, 11: master }, [10]],
    [
      "what shares a terminal with one",
      [stage(10)],
      { 10: { pipes: ["read tty", "write tty"] }, 11: { ...master, pipes: ["read tty", "write tty"] } },
      [10],
    ],
    [
      "a client that meets one over our pipes",
      [stage(10, { pipe: "pipe:9" })],
      { 10: { pipes: PROXY }, 11: master },
      [10],
    ],
  ])("%s", (_, stages, processes, expected) => {
    catchSignals();
    expect(pidsOf(treeOf(stages).scan(snapshotOf(processes)))).toEqual(expected);
  });

  test("nothing of a neighbour's, and no group that is empty or has a proxy in it", () => {
    catchSignals(() => refuse());
    const processes = { 10: {}, 20: {}, 21: { parent: 20, pipes: HOLDS } };
    expect(pidsOf(treeOf([stage(10, { pipe: "pipe:1" })], [stage(20)]).scan(snapshotOf(processes)))).toEqual([10]);
    expect(treeOf([stage(10, { group: 10, isReaped: true })]).scan(snapshotOf({}))).toEqual([]);
    const tree = treeOf([stage(10, { group: 10 }), stage(20, { group: 20 })]);
    tree.scan(snapshotOf({ 10: { group: 10 }, 11: master, 12: { group: 10, pipes: PROXY }, 20: { group: 20 } }));
    expect(pidsOf(tree.groups)).toEqual([-20]);
  });

  test("a process whose parent has died, until its pid is another's", () => {
    const tree = treeOf([stage(10)]);
    const [, first] = tree.scan(snapshotOf({ 10: {}, 11: { parent: 10 } }));
    expect(tree.scan(snapshotOf({ 10: {}, 11: { state: "stopped" } }))[1]).toBe(first);
    expect(first.state).toBe("stopped");
    expect(tree.scan(snapshotOf({ 10: {}, 11: { parent: 10, started: "late" } }))[1]).not.toBe(first);
    expect(pidsOf(tree.scan(snapshotOf({ 10: {}, 11: { started: "later" } })))).toEqual([10]);
  });

  test("its zombies reaped only if the script has adopted them", () => {
    const reapOrphan = vi.fn();
    const { ProcessTree } = freshEngine({ select: { currentEngine: () => ({ reapOrphan }) } })("processes/tree");
    const tree = new ProcessTree({ stages: [stage(10)], neighbours: [] });
    tree.scan(snapshotOf({ 10: {}, 11: { parent: 10 }, 12: { parent: 10 }, 13: { parent: 10 } }));
    const adopted = { parent: "self", state: "dead" };
    tree.scan(snapshotOf({ 10: adopted, 11: adopted, 12: { parent: "self" }, 13: { state: "dead" } }));
    expect(reapOrphan.mock.calls).toEqual([[real(11)]]);
  });

  test("no stage that turns out to have ended", () => {
    const [gone, there] = [stage(10), stage(11)];
    for (const each of [gone, there]) each.child.reapNow = () => Object.assign(each, { livePid: undefined });
    expect(pidsOf(treeOf([gone, there]).scan(snapshotOf({ 11: {} })))).toEqual([11]);
  });

  test("only its stages where there is no table, and says so", () => {
    const warnings = collectWarnings();
    const reaped = stage(12, { group: 12, isReaped: true });
    expect([treeOf([reaped]).scan(undefined), warnings]).toEqual([[], []]);
    const tree = treeOf([stage(10, { group: 10 }), stage(11), reaped, stage(13, { isReaped: true })]);
    const [first] = tree.scan(snapshotOf({ 10: {}, 11: {}, 12: {} }));
    const members = tree.scan(undefined);
    expect([pidsOf(members), pidsOf(tree.groups), warnings.length]).toEqual([[10, 11], [-10], 1]);
    expect([members[0] === first, first.state]).toEqual([true, undefined]);
  });

  test("the same stages and their groups at each look, where there has never been a table", () => {
    collectWarnings();
    const tree = treeOf([stage(10, { group: 10 })]);
    expect(tree.scan(undefined)[0]).toBe(tree.scan(undefined)[0]);
    expect(pidsOf(tree.groups)).toEqual([-10]);
  });

  test("no group to signal whose number is another's now", () => {
    catchSignals();
    const tree = treeOf([stage(10, { group: 10, isReaped: true })]);
    tree.scan(snapshotOf({ 10: { group: 10 } }));
    expect(tree.groups).toEqual([]);
  });

  test("the memory of all its members", () => {
    const tree = treeOf([stage(10, { child: { tree: { residentBytes: () => 5 } } })]);
    expect([tree.residentBytes(snapshotOf({ 10: {}, 11: { parent: 10 } })), tree.residentBytes(undefined)]).toEqual([
      21, 5,
    ]);
    expect([tree, treeOf([{ pipeEnds: [] }]), treeOf([{ pipeEnds: [1] }])].map(({ isEmpty }) => isEmpty)).toEqual([
      false,
      true,
      false,
    ]);
  });
});

describe("a termination", () => {
  /** `step` gives the signals of one step, and "over" at the end. A process that gets SIGSTOP stops, unless it `staysAs`. */
  function ending(processes, options = {}, stages = [stage(10)], onScan = () => {}) {
    const pass = stoppedClock();
    const sent = catchSignals((pid, signal) => {
      const entry = processes[Math.abs(pid)];
      if (!entry || entry.isForeign || entry.refuses === signal) refuse();
      if (signal === "SIGSTOP") entry.state = entry.staysAs ?? "stopped";
    });
    const termination = new Termination(treeOf(stages), options);
    let scans = 0;
    const step = (milliseconds = 0) => {
      pass(milliseconds);
      const work = termination.step();
      let next = work.next();
      for (; !next.done; next = work.next(snapshotOf(processes)))
        if (++scans > 100 || onScan(scans, pass)) throw new Error("endless");
      return [...sent.splice(0), ...(next.value ? ["over"] : [])].join(", ");
    };
    return { step, scans: () => scans };
  }

  test("freezes the tree, signals the children first, and kills what is left when its time is up", () => {
    const processes = { 10: {}, 11: { parent: 10 } };
    const { step } = ending(processes);
    expect(step()).toBe("STOP 10, STOP 11, TERM 11, TERM 10, CONT 11, CONT 10");
    processes[12] = { parent: 10 };
    delete processes[11];
    expect([step(999), step(2)]).toEqual(["", "STOP 10, STOP 12, KILL 12, KILL 10, CONT 12, CONT 10"]);
    expect([step(1998), step(2)]).toEqual([expect.not.stringContaining("over"), expect.stringContaining("over")]);
  });

  test("gives each stage its own signal and time, and signals a group too", () => {
    const stages = [stage(10, { group: 10 }), stage(20, { stopWith: { signal: "SIGINT", killAfter: 5000 } })];
    const { step } = ending({ 10: { group: 10 }, 20: {} }, {}, stages);
    expect(step()).toContain("INT 20, TERM 10, TERM -10");
    expect(step(1001)).toBe("STOP 10, KILL 10, KILL -10, CONT 10, CONT -10");
  });

  test("may wait first, or kill at once", () => {
    const { step } = ending({ 10: {} }, { grace: 100, killAfter: 0 });
    expect([step(), step(99), step(5000)]).toEqual(["", "", "STOP 10, KILL 10, CONT 10"]);
  });

  test("looks twice before it is over, and not at all if nothing was started", () => {
    const [reaped, none] = [[stage(10, { isReaped: true })], [{ pipeEnds: [] }]].map((stages) =>
      ending({}, {}, stages),
    );
    expect([reaped.step(), reaped.scans(), none.step(), none.scans()]).toEqual(["over", 2, "over", 0]);
  });

  test("gives up on a process of another user", () => {
    const { step } = ending({ 10: { isForeign: true } });
    expect([step(), step()]).toEqual(["", "over"]);
  });

  test.each([
    ["the first", "SIGSTOP", "TERM 10, CONT 10"],
    ["the second", "SIGTERM", "STOP 10, CONT 10"],
  ])("does not wait for a process that has refused %s of its signals", (_, refused, expected) => {
    const { step } = ending({ 10: { refuses: refused } });
    expect([step(), step()]).toEqual([expected, "over"]);
  });

  test("leaves what a handler starts during the freeze, once it spares anything", () => {
    const processes = { 10: { name: "node" }, 11: { parent: 10 } };
    const fork = (scans) => void (scans === 2 && Object.assign(processes, { 12: { parent: 10 } }));
    const { step } = ending(processes, { before: snapshotOf({ 10: {} }) }, undefined, fork);
    expect(step()).toBe("STOP 10, TERM 10, CONT 10");
  });

  test("reaches a child that was forked during the freeze", () => {
    const processes = { 10: {} };
    const { step } = ending(
      processes,
      {},
      undefined,
      (scans) => void (scans === 3 && Object.assign(processes, { 11: { parent: 10 } })),
    );
    expect(step()).toContain("TERM 11, TERM 10");
  });

  test.each([
    ["stopped", 3],
    ["waiting", 5],
    ["running", 12],
  ])("waits only so long for a process to freeze that is %s: %i scans", (staysAs, count) => {
    const { step, scans } = ending({ 10: { staysAs } }, {}, undefined, (_, pass) => void pass(101));
    expect([step(), scans()]).toEqual(["STOP 10, TERM 10, CONT 10", count]);
  });

  test.each([
    ["node", "STOP 10, TERM 10, CONT 10"],
    ["bash", "STOP 10, STOP 11, STOP 12, TERM 12, TERM 11, TERM 10, TERM -10, CONT 12, CONT 11, CONT 10, CONT -10"],
  ])("spares what %s has started since the signal: %s", (name, expected) => {
    const before = snapshotOf({ 10: { name } });
    const processes = { 10: { name, group: 10 }, 11: { parent: 10 }, 12: { parent: 11 } };
    expect(ending(processes, { before }, [stage(10, { group: 10 })]).step()).toBe(expected);
  });

  test("spares nothing for a Node outside the tree", () => {
    const before = snapshotOf({ 5: { name: "node" } });
    expect(
      ending({ 5: { name: "node" }, 10: { parent: 5 }, 20: {} }, { before }, [stage(10), stage(20)]).step(),
    ).toContain("TERM 20, TERM 10");
  });

  test("ends a tree that the system tracks at once, and waits only so long", () => {
    withTraits({ trackTree() {} });
    const child = { kill: vi.fn(), tree: { isAlive: () => true } };
    const [stuck, quick] = [ending({}, {}, [stage(10, { child })]), ending({}, {}, [stage(10)])];
    expect([quick.step(), stuck.step(), child.kill.mock.calls]).toEqual(["over", "", [["SIGTERM"]]]);
    quick.step(2001);
    expect(stuck.step()).toBe("over");
  });
});

describe("terminations that are under way", () => {
  function setUp() {
    const [{ replaced, waits, fire }, take, log] = [manualTimers(), vi.fn(() => "snapshot"), []];
    const load = freshEngine({ ...replaced, "processes/snapshot": { ProcessSnapshot: { take } } });
    /** It needs two snapshots for each step. */
    const lasting = (name, steps) => ({
      *step() {
        log.push(`${name} ${yield} ${yield}`);
        return --steps === 0;
      },
      begun: { resolve: () => log.push(`${name} begun`) },
      over: { resolve: () => log.push(`${name} over`) },
    });
    return { ...load("processes/terminate"), lasting, log, take, waits, fire };
  }

  test("share each snapshot, and have begun only when their step is done", () => {
    const { terminate, lasting, log, take, waits, fire } = setUp();
    terminate(lasting("a", 1));
    terminate(lasting("b", 2));
    expect(waits()).toEqual(["now"]);
    fire();
    expect(log).toEqual(["a snapshot snapshot", "a begun", "a over", "b snapshot snapshot", "b begun"]);
    expect(take).toHaveBeenCalledTimes(2);
  });

  test("are looked at ever less often, at once for a new one, and no more after the last", () => {
    const { terminate, lasting, waits, fire } = setUp();
    terminate(lasting("a", 9));
    expect(Array.from({ length: 8 }, () => fire() ?? waits()).flat()).toEqual([1, 2, 4, 8, 16, 32, 50, 50]);
    terminate(lasting("b", 1));
    expect(waits()).toEqual(["now"]);
    fire();
    expect(waits()).toEqual([]);
  });
});

test("no signal goes to init, to everybody, or to the script or its group", () => {
  const sent = catchSignals();
  for (const pid of [0, 1, -1, process.pid, -process.pid]) expect(signalProcess(pid, "SIGCONT")).toBe(false);
  for (const leader of [0, 1, process.pid]) expect(posix.signalGroup(leader, "SIGCONT")).toBe(false);
  expect([exists(0), exists(real(10)), sent]).toEqual([false, true, []]);
  expect(["EPERM", "ESRCH"].map((code) => catchSignals(() => refuse(code)) && exists(real(10)))).toEqual([true, false]);
});

test("the time since boot follows the clock, and is read anew after a second", () => {
  const pass = stoppedClock();
  pass(2000);
  const first = sinceBoot();
  pass(900);
  expect(sinceBoot() - first).toBeCloseTo(900);
  pass(1e9);
  expect(sinceBoot() - first).toBeLessThan(1e8);
});

test("a user with no group given gets the script's, that of its account, or its own number", () => {
  vi.spyOn(process, "getuid").mockReturnValue(123_456);
  vi.spyOn(process, "getgid").mockReturnValue(7);
  const groups = [{ uid: 123_456 }, { uid: 0 }, { uid: 654_321 }, { uid: 0, gid: 5 }].map(
    (user) => posix.userIds(user).gid,
  );
  expect(groups).toEqual([7, 0, 654_321, 5]);
});

test("a user whose account is kept elsewhere gets the group that id names", () => {
  vi.spyOn(process, "getuid").mockReturnValue(123_456);
  vi.spyOn(childProcess(), "spawnSync").mockReturnValue({ status: 0, stdout: "42\n" });
  expect([654_321, 0].map((uid) => posix.userIds({ uid }).gid)).toEqual([42, 0]);
});

test("the time since boot stays 0 where it cannot be read", () => {
  const pass = stoppedClock();
  vi.spyOn(os, "uptime").mockImplementation(failing("EACCES"));
  const table = freshEngine()("processes/table");
  table.sinceBoot();
  pass(500);
  expect(table.sinceBoot()).toBe(0);
});

describe("the table of processes", () => {
  /** Has every file under /proc read as this text. */
  function withProcFile(text) {
    const [path, { openSync }] = [scratch().write("stat", text), fs];
    vi.spyOn(fs, "openSync").mockImplementation((name, flags) =>
      openSync(name.startsWith("/proc/") ? path : name, flags),
    );
  }

  test("cannot be read once descriptors have run out, while a process that has gone is only left out", () => {
    const listWith = (code) => vi.spyOn(fs, "openSync").mockImplementation(failing(code)) && procTable.list();
    expect(["EMFILE", "ENFILE", "ENOENT"].map(listWith)).toEqual([undefined, undefined, []]);
  });

  test.each([
    ["Z", 1, "dead"],
    ["Z", 2, "waiting"],
    ["R", 2, "running"],
  ])("shows a process in state %s with %i threads as %s", (letter, threads, state) => {
    withProcFile(`7 (a) b) ${letter} 5 6 ${"0 ".repeat(14)}${threads} 0 99 0`);
    vi.spyOn(fs, "readdirSync").mockReturnValue(["7", "self"]);
    const entries = procTable.list();
    vi.restoreAllMocks();
    expect(entries).toEqual([{ pid: 7, parent: 5, group: 6, name: "a) b", started: "99", bornBy: 1000, state }]);
  });

  test.each([
    ["whose group has the terminal", "7 (a) S 1 6 6 34816 6", { status: 0, stdout: "6 6" }, true],
    ["whose terminal another group has", "7 (a) S 1 6 6 34816 8", { status: 0, stdout: "6 8" }, false],
    ["with no terminal", "7 (a) S 1 0 0 0 0", { status: 0, stdout: "6 -1" }, false],
    ["that it cannot show", "", { status: 1, stdout: "6 6" }, false],
  ])("says of a script %s whether it is in the foreground", (_, stat, listing, expected) => {
    withProcFile(stat);
    vi.spyOn(childProcess(), "spawnSync").mockReturnValue(listing);
    expect([procTable.isForeground(), psTable().isForeground()]).toEqual([expected, expected]);
  });
});
