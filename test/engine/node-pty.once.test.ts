// The portable engine's terminal, over a stand-in for node-pty. No signal leaves this file: `process.kill` is replaced.

import fs from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { requireUnbundled } from "../../src/base/modules.js";
import { childProcess } from "../../src/engine/child-process.js";
import { NULL_DEVICE } from "../../src/engine/file-descriptor.js";
import { ONE_PROGRAM, PtyTerminal } from "../../src/engine/portable/pty-terminal.js";
import { scratch } from "../support/fixtures.js";
import { until } from "../support/processes.js";
import { hasSettled, onSystem, override, withTraits } from "../support/stand-ins.js";
import { failing, freshEngine, listener, logging, openForTest } from "./stand-ins.js";

/** `more` is what the stand-in has beside its methods. Its program lives until `vanish` or `exit`. */
function setUp(more = {}, options = {}) {
  const [log, hears] = [[], {}];
  const pty = {
    pid: 2 ** 30,
    onData: (data) => Object.assign(hears, { data }),
    onExit: (exit) => Object.assign(hears, { exit }),
    ...logging(log, "write", "resize", "pause", "resume", "kill"),
    ...more,
  };
  const spawn = vi.spyOn(requireUnbundled("@lydell/node-pty"), "spawn").mockReturnValue(pty);
  const kill = vi.spyOn(process, "kill").mockReturnValue(true);
  const terminal = new PtyTerminal({ cols: 80, rows: 24, echo: true, ...options });
  return {
    ...{ log, spawn, terminal },
    start: (request) => terminal.spawn({ file: "a", argv: ["a"], fds: new Map([[0, terminal.device]]), ...request }),
    print: (data) => hears.data(data),
    vanish: () => kill.mockImplementation(failing("ESRCH")),
    exit: (exitCode = 0, signal = 0) => hears.exit({ exitCode, signal }),
    type: (keys) => terminal.controller().traits.virtual.writer().write(Buffer.from(keys)),
    read: (heard) => terminal.controller().traits.virtual.reader(heard),
  };
}

test.each([
  ["MODULE_NOT_FOUND", ""],
  ["ERR_DLOPEN_FAILED", " (ERR_DLOPEN_FAILED)"],
])("a node-pty that fails to load with %s is asked for, with any unusual cause", (code, cause) => {
  const load = freshEngine({ "../base/modules": { requireUnbundled: failing(code) } });
  expect(load("portable/pty-terminal").lacksNodePty()).toBe(
    `the portable engine needs a package for pseudo-terminals${cause}. Install it: npm install @lydell/node-pty`,
  );
});

describe("a program", () => {
  test("has the terminal to itself, with no redirection, and the next gets its latest size", () => {
    const { log, spawn, terminal, start, exit } = setUp();
    expect(() => start({ fds: new Map([[0, NULL_DEVICE]]) })).toThrow(ONE_PROGRAM);
    start();
    expect(start).toThrow(ONE_PROGRAM);
    terminal.resize(100, 30);
    exit();
    start({ env: { A: "a", REMOVED: undefined }, cwd: "/folder" });
    expect([log, spawn.mock.lastCall[2]]).toStrictEqual([
      ["resize 100 30"],
      { cols: 100, rows: 30, cwd: "/folder", env: { A: "a" }, encoding: null },
    ]);
  });

  test.each([
    ["linux", false, ["plain", "a b", 'c\\"', "d \\", ""]],
    ["win32", false, String.raw`plain "a b" "c\\\"" "d \\" ""`],
    ["win32", true, String.raw`plain a b c\" d \ `],
  ])("on %s, with arguments that are quoted already: %s, gets %j", (system, verbatim, expected) => {
    const { spawn, start } = setUp();
    onSystem(system, () => start({ argv: ["a", "plain", "a b", 'c\\"', "d \\", ""], verbatim }));
    expect(spawn.mock.lastCall[1]).toEqual(expected);
  });

  test.each(["vanish", "exit"])("counts as reaped from the first sign of its end: %s", (sign) => {
    const all = setUp();
    const child = all.start();
    expect([child.reaped, child.kill]).toEqual([false, undefined]);
    all[sign]();
    expect(child.reaped).toBe(true);
  });

  test("that has ended is not said to have had a later signal, and its console is freed without a search", async () => {
    const [kill, agent] = [vi.fn(), { kill: vi.fn(), _getConsoleProcessList: failing("EPERM") }];
    withTraits({ trackTree: () => ({ kill }) });
    const { log, spawn, start, vanish, exit } = setUp({ _agent: agent });
    const child = start();
    vanish();
    child.kill("SIGTERM");
    exit(3);
    expect([await child.exited, kill.mock.calls]).toEqual([{ status: { kind: "exited", code: 3 } }, [[false]]]);
    expect([await agent._getConsoleProcessList(), agent.kill.mock.calls, log]).toEqual([[], [[]], []]);
    expect(spawn.mock.lastCall[2]).not.toHaveProperty("encoding");
  });

  test.each([
    ["its output is read", ({ read }) => read(listener())],
    ["it has gone", ({ vanish }) => vanish()],
    ["the terminal is closed", ({ terminal }) => terminal.close()],
  ])("that prints too much is held back until %s", async (_, relieve) => {
    const all = setUp();
    all.start();
    all.print("a");
    all.print(Buffer.alloc(2 ** 21));
    expect([await hasSettled(undefined), all.log]).toEqual([true, ["pause"]]);
    relieve(all);
    await until(() => all.log.length > 1);
    expect(all.log).toEqual(["pause", "resume"]);
  });
});

describe("keys", () => {
  test("wait for a program, and are written whole to its descriptor", async () => {
    const [dir, { writeSync }] = [scratch(), fs];
    const { log, start, exit, type } = setUp({ ptsName: "/dev/null", fd: openForTest(dir.at("keys"), "w") });
    vi.spyOn(fs, "writeSync")
      .mockImplementation((fd, keys, offset) => writeSync(fd, keys, offset, 1))
      .mockImplementationOnce(failing("EAGAIN"));
    const typed = type("abc");
    start();
    expect([await typed, dir.read("keys"), log]).toEqual([true, "abc", []]);
    exit();
  });

  test.each([
    ["where the terminal has no device", {}, {}],
    ["under Deno", { ptsName: "/dev/null" }, { deno: "2" }],
  ])("go through node-pty %s", async (_, more, versions) => {
    override(process, { versions: { ...process.versions, ...versions } });
    const { log, start, exit, type } = setUp(more);
    start();
    expect([await type("abc"), log]).toEqual([true, ["write abc"]]);
    exit();
  });

  test("that still wait are dropped when the terminal is closed", async () => {
    const { terminal, type } = setUp();
    const typed = type("a");
    terminal.close();
    expect(await typed).toBe(false);
  });
});

test.each([
  ["linux", "-F"],
  ["darwin", "-f"],
])("the modes on %s are set and read with stty %s, while there is a program", (system, flag) => {
  const stty = vi.spyOn(childProcess(), "spawnSync").mockReturnValue({ stdout: "icanon -echo" });
  const { terminal, start, exit } = setUp({ ptsName: "/dev/null" }, { echo: false });
  const modes = onSystem(system, () => [terminal.inputModes(), start() && terminal.inputModes()]);
  exit();
  expect([modes, terminal.sendsSignals()]).toEqual([[undefined, { editsLines: true, echoes: false }], false]);
  expect(stty.mock.calls.map(([, args]) => args.join(" "))).toEqual([
    `${flag} /dev/null -echo`,
    `${flag} /dev/null -a`,
  ]);
});
