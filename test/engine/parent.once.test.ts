// What the engine does to the script's own descriptors, streams and threads.

import fs, { constants, fstatSync, readlinkSync } from "node:fs";
import { Writable } from "node:stream";
import { describe, expect, test, vi } from "vitest";
import { childProcess } from "../../src/engine/child-process.js";
import { loadSystem } from "../../src/engine/native/system.js";
import { hearSignalsEarly } from "../../src/engine/owner/early-signals.js";
import { straySignalsHandled } from "../../src/engine/owner/stray-signals.js";
import { leaveDraining } from "../../src/engine/parent/drain.js";
import { fillStandardDescriptors } from "../../src/engine/parent/standard-descriptors.js";
import { portableEngine } from "../../src/engine/portable/engine.js";
import { currentEngine } from "../../src/engine/select.js";
import { ownOutputFlushed } from "../../src/engine/streams.js";
import { hasSettled, onSystem, override, stoppedClock } from "../support/stand-ins.js";
import { closeAll, failing, freshEngine, newFifo, openForTest } from "./stand-ins.js";

describe("a standard descriptor that the script has closed", () => {
  test("is filled with the null device, unlike one that only cannot be looked at", () => {
    vi.spyOn(fs, "fstatSync").mockImplementation((fd) => failing(fd === 1 ? "EACCES" : "EBADF")());
    const opening = vi.spyOn(fs, "openSync").mockImplementation(failing("EMFILE"));
    fillStandardDescriptors();
    expect(opening.mock.calls).toEqual(Array(2).fill(["/dev/null", "r+"]));
  });

  test.each([
    ["a run chooses the portable engine", () => currentEngine()],
    ["that engine makes a pipe for a later step", () => closeAll(portableEngine.pipe({}))],
    ["signals are listened for", () => hearSignalsEarly().close()],
  ])("is filled before %s", (_, act) => {
    vi.stubEnv("PIPEWRIGHT_ENGINE", "portable");
    const libc = loadSystem();
    const saved = [0, 1, 2].map((fd) => libc.dup(fd));
    let links: string[];
    try {
      for (const fd of saved.keys()) libc.close(fd);
      act();
      links = saved.map((_, fd) => readlinkSync(`/proc/self/fd/${fd}`));
    } finally {
      for (const [fd, copy] of saved.entries()) libc.dup2(copy, fd);
      for (const copy of saved) libc.close(copy);
    }
    expect(links).toEqual(Array(3).fill("/dev/null"));
  });
});

describe("the script's outputs", () => {
  /** Gives the script streams that log how they are made to block. Its stderr is a terminal. */
  function setUp() {
    const [load, log] = [freshEngine(), []];
    const [outputs, { FileDescriptor, isInChild }] = [load("parent/outputs"), load("file-descriptor")];
    const streamOf = (name, isTTY) => ({ isTTY, _handle: { setBlocking: (on) => log.push(`${name} ${on}`) } });
    const [stdout, stderr] = [streamOf("stdout", false), streamOf("stderr", true)];
    vi.spyOn(process, "stdout", "get").mockReturnValue(stdout);
    vi.spyOn(process, "stderr", "get").mockReturnValue(stderr);
    const lend = (fd) =>
      onSystem("darwin", () => outputs.lendOwnDescriptors(new Map([[5, FileDescriptor.borrowed(fd)]])));
    return { ...outputs, FileDescriptor, isInChild, lend, log, stdout, stderr };
  }

  test.each([1, 2])("stop blocking, once, when the child that had descriptor %i has ended", (fd) => {
    const { lend, log, reclaimOwnOutput, stdout, stderr } = setUp();
    const giveBack = lend(fd);
    reclaimOwnOutput(stdout);
    giveBack();
    reclaimOwnOutput({});
    onSystem("win32", () => reclaimOwnOutput(stdout));
    expect(log).toEqual([]);
    for (const _ of "ab") {
      reclaimOwnOutput(fd === 1 ? stdout : stderr);
      expect(log).toEqual(["stdout false"]);
    }
  });

  test("are left alone after a child that had only stdin", () => {
    const { lend, log, reclaimOwnOutput, stdout } = setUp();
    lend(0)();
    reclaimOwnOutput(stdout);
    expect(log).toEqual([]);
  });

  test("block for a thread that cannot wait, until they are reclaimed", () => {
    const { blockOwnOutput, log, reclaimOwnOutput, stdout } = setUp();
    blockOwnOutput(stdout);
    reclaimOwnOutput(stdout);
    expect(log).toEqual(["stdout true", "stdout false"]);
  });

  test.each([
    ["a pipe on Linux", "linux", true, 1, true],
    ["a pipe on macOS", "darwin", true, 1, false],
    ["a socket", "linux", false, 1, false],
    ["no output", "linux", true, 0, false],
  ])("are opened anew for a child only where that helps: %s", (_, system, isPipe, fd, isOwn) => {
    const [fifo, { FileDescriptor, isInChild, lendOwnDescriptors }, real] = [newFifo(), setUp(), fs.openSync];
    const reading = openForTest(fifo, constants.O_RDWR);
    const end = FileDescriptor.borrowed(fd);
    const fds = new Map([[5, end]]);
    vi.spyOn(fs, "fstatSync").mockReturnValue({ isFIFO: () => isPipe });
    vi.spyOn(fs, "openSync").mockImplementation((_, flags) => real(fifo, flags));
    onSystem(system, () => lendOwnDescriptors(fds));
    vi.restoreAllMocks();
    const given = fds.get(5);
    expect([fstatSync(given.fd).ino === fstatSync(reading).ino, end.holders === 0, !isInChild(fd)]).toEqual(
      Array(3).fill(isOwn),
    );
    expect(given.traits.borrowed).toBe(true);
    given.release();
  });

  test("are waited for only while they hold something", async () => {
    const pending = [];
    const [stdout, stderr] = [1, 2].map(() => new Writable({ write: (_chunk, _encoding, done) => pending.push(done) }));
    vi.spyOn(process, "stdout", "get").mockReturnValue(stdout);
    vi.spyOn(process, "stderr", "get").mockReturnValue(stderr);
    expect(ownOutputFlushed()).toBeUndefined();
    stderr.write("a");
    const flushed = ownOutputFlushed();
    expect([await hasSettled(flushed), pending.length]).toEqual([false, 1]);
    for (const done of pending) done();
    await flushed;
    expect(stderr.listenerCount("error")).toBe(0);
  });
});

test("a pipe is left to a cat of its own session, if its reader has a descriptor", () => {
  const spawn = vi.spyOn(childProcess(), "spawn").mockImplementation(failing("EAGAIN"));
  const readers = [{ close: vi.fn() }, { fd: 7, close: vi.fn() }];
  for (const reader of readers) leaveDraining(reader);
  expect(readers.map(({ close }) => close.mock.calls.length)).toEqual([0, 1]);
  expect(spawn.mock.calls).toMatchObject([["cat", [], { detached: true, cwd: "/", stdio: [7, "ignore", "ignore"] }]]);
});

test("process.env counts as the real one only until it is replaced", () => {
  const { isRealEnv } = freshEngine()("parent/real-process");
  expect([isRealEnv(), process.env.PIPEWRIGHT_ENVIRON_PROBE]).toEqual([true, undefined]);
  override(process, { env: { ...process.env } });
  expect([isRealEnv(), freshEngine()("parent/real-process").isRealEnv()]).toEqual([false, false]);
});

describe("another thread, which may be handling a signal,", () => {
  /** Each look at that thread gives its next state, and takes 30 ms. The main thread is always running. */
  async function looksAt(states) {
    const [pass, other] = [stoppedClock(), "1073741824"];
    let looks = 0;
    vi.spyOn(fs, "readdirSync").mockReturnValue([String(process.pid), other]);
    vi.spyOn(fs, "readFileSync").mockImplementation((path) => {
      if (!path.includes(other)) return "1 (node) R 0";
      pass(30);
      const state = states[looks++];
      return state ? `2 (a) R (name) ${state} 0` : failing("ENOENT")();
    });
    await straySignalsHandled();
    vi.restoreAllMocks();
    return looks;
  }

  test.each([
    ["is not waited for if it sleeps", "SR", 1],
    ["is waited for until it sleeps", "RRSR", 3],
    ["is waited for until it has gone", "R", 2],
    ["is waited for only so long", "RRRRRRRR", 4],
  ])("%s", async (_, states, looks) => expect(await looksAt(states)).toBe(looks));
});
