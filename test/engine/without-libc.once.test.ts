// What the engine does where it cannot call libc. Each test loads it anew, under a permission model that allows all.

import fs, { closeSync, constants, fstatSync, openSync, readFileSync, readSync, writeSync } from "node:fs";
import { open } from "node:fs/promises";
import tty from "node:tty";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { childProcess } from "../../src/engine/child-process.js";
import { AGAIN } from "../../src/engine/pump.js";
import { scratch } from "../support/fixtures.js";
import { children, descriptors, until } from "../support/processes.js";
import { hasSettled, onSystem, override, pendingTimers } from "../support/stand-ins.js";
import { closeAll, failing, freshEngine, listener, manualTimers, newFifo, openForTest } from "./stand-ins.js";

const { O_RDONLY, O_WRONLY, O_RDWR, O_NONBLOCK } = constants;

let load: ReturnType<typeof freshEngine>;

beforeEach(() => {
  load = freshEngine();
  override(process, { permission: { has: () => true } });
});

const borrowed = (fd) => load("file-descriptor").FileDescriptor.borrowed(fd);
/** How a descriptor was opened, and whether it blocks. */
const modeOf = (fd) =>
  Number.parseInt(/flags:\s*(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${fd}`, "utf8"))[1], 8) & (3 | O_NONBLOCK);

test("nothing is asked of libc", () => {
  const path = scratch().write("a", "");
  expect(load("ffi/koffi").loadKoffi).toThrow("Node's permission model is on");
  expect([load("readiness").isReady(0, "read"), load("touch-now").touchNow(path)]).toEqual([undefined, false]);
  expect(load("owner/early-signals").hearSignalsEarly()).toBeUndefined();
});

describe("a copy of a descriptor", () => {
  const duplicate = (system, fd) => {
    const module = load("waiting/duplicate");
    return onSystem(system, () => module.duplicate(fd));
  };

  test.each([
    ["read", O_RDONLY],
    ["write", O_WRONLY],
  ])("for the %s end of a pipe is that end, opened anew", (_, access) => {
    const path = newFifo();
    openForTest(path, O_RDWR);
    const fd = openForTest(path, access);
    const copy = duplicate("linux", fd);
    expect([copy.fd === fd, modeOf(copy.fd), copy.traits]).toEqual([false, access | O_NONBLOCK, { borrowed: true }]);
    copy.release();
  });

  test.each([O_RDWR, O_RDONLY, O_WRONLY])("off Linux comes from /dev/fd, which allows only the access %i", (access) => {
    const fd = openForTest(scratch().write("a", ""), access);
    const real = fs.openSync;
    vi.spyOn(fs, "openSync").mockImplementation((path, flags) =>
      flags === access || !path.startsWith("/dev/fd/") ? real(path, flags) : failing("EACCES")(),
    );
    const copy = duplicate("darwin", fd);
    expect([copy.fd === fd, fstatSync(copy.fd).ino, modeOf(copy.fd)]).toEqual([false, fstatSync(fd).ino, access]);
    copy.release();
  });

  test.each(["linux", "win32"])("for a file on %s is the number itself, until that leads elsewhere", (system) => {
    const dir = scratch({ a: "", b: "" });
    const fd = openSync(dir.at("a"));
    const copy = duplicate(system, fd);
    expect(copy.fd).toBe(fd);
    closeSync(fd);
    expect(openForTest(dir.at("b"))).toBe(fd);
    expect(() => copy.fd).toThrow(`descriptor ${fd} was closed while the stage needed it`);
  });
});

describe("a FIFO", () => {
  const openFifo = (path, isReading, waiter = { stopping: false }) =>
    load("waiting/fifo").openFifo(path, isReading, waiter);

  test("is opened for reading once it has a writer, however silent, and then blocks", async () => {
    const path = newFifo();
    const opening = openFifo(path, true);
    expect(await hasSettled(opening)).toBe(false);
    const [writer, fd] = await Promise.all([open(path, "w"), opening]);
    expect([modeOf(fd), children()]).toEqual([O_RDONLY, []]);
    await until(() => pendingTimers() === 0);
    closeSync(fd);
    await writer.close();
  });

  test("is waited for only until the waiter stops", async () => {
    const waiter = { stopping: false };
    const opening = openFifo(newFifo(), true, waiter);
    waiter.stopping = true;
    expect([await opening, children()]).toEqual([undefined, []]);
  });

  test("cannot be opened for reading if no shell starts", async () => {
    const [path, { spawn }] = [newFifo(), childProcess()];
    vi.spyOn(childProcess(), "spawn").mockImplementation((_, ...rest) => spawn("/missing", ...rest));
    await expect(openFifo(path, true)).rejects.toThrow("spawn /missing ENOENT");
  });

  test.each([
    ["blocks", false, O_WRONLY],
    ["stays as it is if it may not be read", true, O_WRONLY | O_NONBLOCK],
  ])("that is opened for writing %s", async (_, isDenied, mode) => {
    const [path, real] = [newFifo(), fs.openSync];
    openForTest(path, O_RDONLY | O_NONBLOCK);
    vi.spyOn(fs, "openSync").mockImplementation((name, flags) =>
      isDenied && flags & O_RDWR ? failing("EACCES")() : real(name, flags),
    );
    const fd = await openFifo(path, false);
    expect(modeOf(fd)).toBe(mode);
    closeSync(fd);
  });
});

describe("a pipe that has to stay blocking", () => {
  test("is read by a process, which ends with its reader", async () => {
    const [fd, heard] = [openForTest(newFifo(), O_RDWR), listener()];
    const end = borrowed(fd);
    const reader = load("waiting/shared-ends").sharedReader(end, heard);
    writeSync(fd, "a");
    await until(() => heard.log.length > 0 && children().length > 0);
    reader.close();
    await until(() => children().length === 0);
    expect([heard.log, end.holders]).toEqual([["a"], 0]);
  });

  test("is written by a process", async () => {
    const [fd, bytes] = [openForTest(newFifo(), O_RDWR), Buffer.alloc(1)];
    const end = borrowed(fd);
    const writer = load("waiting/shared-ends").sharedWriter(end);
    const written = writer.write(Buffer.from("a"));
    expect([children().length, end.holders]).toEqual([1, 1]);
    expect([await written, readSync(fd, bytes), String(bytes)]).toEqual([true, 1, "a"]);
    writer.close();
  });

  test("fails its reader and its writer if no process starts", async () => {
    const [fd, { spawn }] = [openForTest(newFifo(), O_RDWR), childProcess()];
    const { probeThroughProcess, writerThroughProcess } = load("waiting/go-between");
    vi.spyOn(childProcess(), "spawn").mockImplementation((_, ...rest) => spawn("/missing", ...rest));
    const probe = probeThroughProcess(fd);
    await expect(until(() => probe.read(Buffer.alloc(1)) !== AGAIN)).rejects.toThrow("ENOENT");
    await expect(writerThroughProcess(borrowed(fd)).write(Buffer.from("a"))).rejects.toThrow("ENOENT");
  });
});

describe("the portable engine", () => {
  /** Its FIFOs then have names, and all go when none is in use. */
  function asMacos() {
    const dir = scratch();
    vi.stubEnv("TMPDIR", dir.path);
    const { portableEngine } = load("portable/engine");
    override(process, { platform: "darwin" });
    return { dir, engine: portableEngine };
  }

  test("makes its pipes of FIFOs, and leaves none after asking whether it can", () => {
    const { dir, engine } = asMacos();
    expect([engine.lacks("kernel pipes"), fs.readdirSync(dir.path)]).toEqual([undefined, []]);
    const pipe = engine.pipe({});
    expect([pipe.read, pipe.write].map(({ fd }) => fstatSync(fd).isFIFO())).toEqual([true, true]);
    closeAll(pipe);
  });

  test("gives up on FIFOs for good if it cannot make one, but not if descriptors have run out", () => {
    const { engine } = asMacos();
    const mkdtemp = vi.spyOn(fs, "mkdtempSync").mockImplementationOnce(failing("EMFILE"));
    expect(() => engine.pipe({})).toThrow("EMFILE");
    mkdtemp.mockImplementationOnce(failing("EROFS"));
    expect(engine.lacks("kernel pipes")).toMatch(/^the portable engine cannot make kernel pipes here: it needs mkfifo/);
    expect(engine.pipe({})).toBeInstanceOf(load("portable/relay").RelayPipe);
    expect(mkdtemp).toHaveBeenCalledTimes(2);
  });

  test("tries no FIFO on Windows", () => {
    load("platform/current");
    const { portableEngine } = onSystem("win32", () => load("portable/engine"));
    expect(portableEngine.lacks("kernel pipes")).toBe(
      "the portable engine cannot make kernel pipes here: on Windows it needs koffi, and the main thread",
    );
  });

  test("leaves nothing of a pipe whose last end cannot be opened", () => {
    const [{ dir, engine }, real, before] = [asMacos(), fs.openSync, descriptors().length];
    vi.spyOn(fs, "openSync").mockImplementation((path, flags) =>
      flags === O_WRONLY ? failing("EMFILE")() : real(path, flags),
    );
    expect(() => engine.pipe({})).toThrow("EMFILE");
    expect([descriptors().length, fs.readdirSync(dir.path)]).toEqual([before, []]);
  });

  test("does not use a FIFO again that somebody still reads, nor one that it cannot look at", () => {
    const { engine } = asMacos();
    const [keeper, first] = [engine.pipe({}), engine.pipe({})];
    const { path } = first.read.traits;
    openForTest(path, O_RDONLY | O_NONBLOCK);
    closeAll(first);
    const second = engine.pipe({});
    expect(second.read.traits.path).not.toBe(path);
    vi.spyOn(fs, "openSync").mockImplementationOnce(failing("EMFILE"));
    expect(() => engine.pipe({})).toThrow("EMFILE");
    for (const pipe of [second, keeper]) closeAll(pipe);
  });

  test("nudges its FIFOs with one timer that holds nothing up, for as long as any is in use", () => {
    const { timers, replaced, fire } = manualTimers();
    load = freshEngine(replaced);
    const { engine } = asMacos();
    for (const _ of "ab") {
      const [one, other] = [engine.pipe({}), engine.pipe({})];
      closeAll(one);
      expect(timers).toMatchObject([{ wait: 100, keepsAlive: false }]);
      fire();
      expect(timers).toMatchObject([{ wait: 101, keepsAlive: false }]);
      closeAll(other);
      expect(timers).toEqual([]);
    }
  });

  test("keeps spare FIFOs in proportion to those in use", () => {
    const { dir, engine } = asMacos();
    const count = () => fs.readdirSync(dir.path, { recursive: true }).filter((name) => name.includes("/")).length;
    const [last, ...others] = Array.from({ length: 16 }, () => engine.pipe({}));
    expect(count()).toBe(16);
    for (const pipe of others) closeAll(pipe);
    expect(count()).toBe(1 + 12);
    closeAll(last);
    expect(count()).toBe(0);
  });

  test("keeps eight nameless FIFOs on Linux, and forgets who had one when it is used again", () => {
    const [{ fifoPipe }, before] = [load("portable/fifo-pipes"), descriptors().length];
    const opening = vi.spyOn(fs, "openSync");
    const first = fifoPipe();
    const identity = first.read.traits.id.pipe;
    const { link } = identity;
    closeAll(first);
    expect([descriptors().length - before, identity.link]).toEqual([8, expect.stringMatching(/\(deleted\)$/)]);
    const second = fifoPipe();
    expect([identity.link, second.read.traits.id.pipe.link]).toEqual([undefined, link]);
    closeAll(second);
    for (const [index, [path]] of opening.mock.calls.entries())
      if (/pipewright-\w+\/\d$/.test(path)) closeSync(opening.mock.results[index].value);
  });

  test("makes do with fewer nameless FIFOs if descriptors run out, but not with none", () => {
    const [{ makeFifos }, real] = [load("portable/fifo-stock"), fs.openSync];
    vi.spyOn(fs, "openSync").mockImplementation(failing("EMFILE")).mockImplementationOnce(real);
    const fifos = makeFifos(3);
    for (const fifo of fifos) fifo.discard();
    expect(fifos).toHaveLength(1);
    expect(() => makeFifos(3)).toThrow("EMFILE");
  });
});

describe("a script at a terminal", () => {
  /** Passes the test's stdin off as a terminal whose `setRawMode` only notes the mode. */
  function atTerminal(isRaw) {
    override(load("parent/terminal").nodeTty(), { isatty: () => true });
    override(tty.ReadStream.prototype, {
      setRawMode(mode) {
        return Object.assign(this, { isRaw: mode });
      },
    });
    const stdin = Object.assign(Object.create(tty.ReadStream.prototype), { isRaw });
    vi.spyOn(process, "stdin", "get").mockReturnValue(stdin);
    vi.spyOn(fs, "fstatSync").mockReturnValue({ isCharacterDevice: () => true });
    return stdin;
  }

  test("is taken out of raw mode at its end, for as long as it is in it", async () => {
    const [{ keepDefaultHandlers }, hooks] = [load("owner/default-handlers"), new Set()];
    const onEnd = vi.fn((hook) => hooks.add(hook) && (() => hooks.delete(hook)));
    keepDefaultHandlers(onEnd);
    const stdin = atTerminal(true);
    await hasSettled(undefined);
    expect(hooks.size).toBe(0);
    for (const _ of "ab") keepDefaultHandlers(onEnd);
    await hasSettled(undefined);
    expect([hooks.size, onEnd.mock.calls.length]).toEqual([1, 1]);
    expect([stdin.setRawMode(false) === stdin, hooks.size]).toEqual([true, 0]);
    stdin.setRawMode(true);
    for (const hook of [...hooks]) hook();
    expect([stdin.isRaw, hooks.size]).toEqual([false, 0]);
  });

  test("has its modes read by stty once for each of raw and cooked, and put back", () => {
    const { saveTerminalModes } = load("portable/parent");
    const [stdin, real] = [atTerminal(false), fs.openSync];
    vi.spyOn(fs, "openSync").mockImplementation((path, flags) => real(path === "/dev/tty" ? "/dev/null" : path, flags));
    const stty = vi.spyOn(childProcess(), "spawnSync").mockReturnValue({ status: 0, stdout: "1:2\n" });
    const modes = saveTerminalModes();
    saveTerminalModes().restore();
    stdin.isRaw = true;
    stty.mockReturnValue({ status: 1, stdout: "" });
    expect([modes.raw, saveTerminalModes(), saveTerminalModes()]).toEqual([false, undefined, undefined]);
    expect(stty.mock.calls.flatMap(([, args]) => args)).toEqual(["-g", "1:2", "-g"]);
  });
});
