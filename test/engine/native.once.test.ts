// The native engine's use of libc. A call is replaced where the kernel cannot be brought to give the answer.

import fs, { closeSync, constants, readFileSync, readlinkSync, writeSync } from "node:fs";
import os from "node:os";
import { describe, expect, test, vi } from "vitest";
import { loadKoffi } from "../../src/engine/ffi/koffi.js";
import { F_DUPFD_CLOEXEC, F_SETOWN, F_SETSIG, ICANON, ISIG, O_ASYNC, TERMIOS } from "../../src/engine/ffi/linux.js";
import { F_GETFL, F_SETFL } from "../../src/engine/ffi/posix.js";
import { FileDescriptor, NULL_DEVICE } from "../../src/engine/file-descriptor.js";
import { createNativeEngine } from "../../src/engine/native/engine.js";
import { parentState } from "../../src/engine/native/parent.js";
import { signalOnParentDeath } from "../../src/engine/native/parent-death.js";
import { pipeMaker } from "../../src/engine/native/pipes.js";
import { pollSet } from "../../src/engine/native/poll-set.js";
import { nativeIo } from "../../src/engine/native/raw-io.js";
import { watchChild } from "../../src/engine/native/reap.js";
import { replaceProcess, spawner } from "../../src/engine/native/spawn.js";
import { loadSystem } from "../../src/engine/native/system.js";
import { AGAIN, GONE } from "../../src/engine/pump.js";
import { scratch, script } from "../support/fixtures.js";
import { descriptors, until } from "../support/processes.js";
import { override } from "../support/stand-ins.js";
import { closeAll, failing, freshEngine, listener, logging, manualTimers, newFifo, openForTest } from "./stand-ins.js";

const { O_RDWR, O_NONBLOCK } = constants;
const { errno: ERRNO, signals: SIGNALS } = os.constants;
const libc = loadSystem();
const engine = createNativeEngine(libc);

/** A call of libc that fails. */
const refusing = (code) => () => {
  loadKoffi().errno(ERRNO[code]);
  return -1;
};
const requestFor = (argv, fds = [], more = {}) => ({ file: argv[0], argv, fds: new Map(fds), ...more });
const flagsOf = (fd) => libc.fcntl(fd, F_GETFL, 0);
const { borrowed } = FileDescriptor;

describe("a spawn", () => {
  /** What a child's descriptors lead to. */
  async function linksOf(fds, more) {
    const child = engine.spawn(requestFor(["/bin/sleep", "600"], fds, more));
    const links = fds.map(([fd]) => readlinkSync(`/proc/${child.pid}/fd/${fd}`));
    process.kill(child.pid);
    await child.exited;
    return links;
  }

  test("can swap two descriptors, also where the next free numbers are targets", async () => {
    const dir = scratch({ a: "", b: "" });
    const [a, b] = ["a", "b"].map((name) => openForTest(dir.at(name)));
    const free = fs.openSync("/dev/null");
    closeSync(free);
    const fds = [
      [free, NULL_DEVICE],
      [a, borrowed(b)],
      [b, borrowed(a)],
    ];
    expect(await linksOf(fds)).toEqual(["/dev/null", dir.at("b"), dir.at("a")]);
  });

  test("copies no descriptor that nothing overwrites", async () => {
    const [kept, moved] = [openForTest("/dev/null"), openForTest("/dev/null")];
    const fcntl = vi.fn(libc.fcntl);
    const fds = [kept, moved].map((fd, index) => [index ? 50 : fd, new FileDescriptor(fd)]);
    const request = requestFor(["/bin/true"], [...fds, [51, new FileDescriptor(0)]]);
    await createNativeEngine({ ...libc, fcntl }).spawn(request).exited;
    expect(fcntl).not.toHaveBeenCalled();
  });

  test("on a terminal can still pass on the script's stdin", async () => {
    const terminal = engine.terminal({ cols: 80, rows: 24 });
    const links = await linksOf([[5, new FileDescriptor(0)]], { terminal, newSession: true });
    terminal.device.release();
    terminal.close();
    expect(links).toEqual([readlinkSync("/proc/self/fd/0")]);
  });

  test("makes the terminal the program's controlling one", async () => {
    vi.stubEnv("PIPEWRIGHT_ENGINE", "native");
    expect(await script("echo mine >/dev/tty").pty().text()).toBe("mine");
  });

  test("gives the terminal its size, and has it erase whole UTF-8 characters", async () => {
    vi.stubEnv("PIPEWRIGHT_ENGINE", "native");
    expect(await script("stty -a").pty({ cols: 91, rows: 17 }).text()).toMatch(/rows 17; columns 91;.*\siutf8\s/s);
  });

  test("makes a descriptor of the caller's blocking, and leaves any other as it is", async () => {
    const [lent, own] = [1, 2].map(() => openForTest("/dev/null", O_RDWR | O_NONBLOCK));
    await linksOf([
      [0, borrowed(lent)],
      [1, new FileDescriptor(own)],
    ]);
    expect([lent, own].map((fd) => flagsOf(fd) & O_NONBLOCK)).toEqual([0, O_NONBLOCK]);
  });

  test("frees its actions, also when it fails", () => {
    const actionsDestroy = vi.fn(libc.actionsDestroy);
    expect(() => spawner({ ...libc, actionsDestroy })(requestFor(["/missing"]))).toThrow("ENOENT");
    expect(actionsDestroy).toHaveBeenCalledOnce();
  });

  test("passes on the variables of a process.env that is only a copy, and leaves no probe in it", async () => {
    const out = scratch().at("out");
    override(process, { env: { ONLY: "here" } });
    const request = requestFor(["/usr/bin/env"], [[1, borrowed(openForTest(out, "w"))]]);
    await createNativeEngine(libc).spawn(request).exited;
    expect(readFileSync(out, "utf8")).toBe("ONLY=here\n");
  });

  test("as another user leaves no descriptor, whether or not the program starts", async () => {
    const start = (file) =>
      engine.spawn(
        requestFor(
          [file],
          [0, 1, 2].map((fd) => [fd, NULL_DEVICE]),
          { user: { uid: process.getuid() }, parentDeathSignal: "SIGTERM" },
        ),
      );
    const before = descriptors().length;
    const missing = start("/missing");
    expect(descriptors()).toHaveLength(before);
    await expect(missing.exited).rejects.toThrow("ENOENT");
    const started = start("/bin/true");
    expect(descriptors()).toHaveLength(before + 2);
    await started.exited;
    expect(descriptors()).toHaveLength(before);
  });
});

test.each([
  [undefined, []],
  ["/folder", ["chdir /folder"]],
])("a program that replaces the script in %s gets its descriptors and signals first", (cwd, moves) => {
  const [log, free] = [[], [3, 10, 11, 12]];
  vi.spyOn(fs, "openSync").mockReturnValue(9);
  const answers = {
    [F_GETFL]: (fd) => (fd === 10 ? O_NONBLOCK | O_RDWR : O_RDWR),
    [F_DUPFD_CLOEXEC]: (fd) => log.push(`copy ${fd} to ${free[0]}`) && free.shift(),
    [F_SETFL]: (fd, flags) => log.push(`flags ${fd} ${flags}`),
  };
  const calls = {
    ...logging(log, "dup2", "signal", "chdir"),
    fcntl: (fd, command, value) => answers[command](fd, value),
    execve: (...given) => log.push(given) && refusing("EACCES")(),
  };
  const fds = [
    [2, borrowed(7)],
    [3, NULL_DEVICE],
  ];
  expect(() => replaceProcess(calls, requestFor(["/a", "b"], fds, { cwd, env: { A: "c" } }))).toThrow("EACCES");
  vi.restoreAllMocks();
  expect(log).toEqual([
    ...["copy 7 to 3", "copy 7 to 10", "copy 9 to 11", "copy 2 to 12", ...moves],
    ...[`flags 10 ${O_RDWR}`, "dup2 10 2", "dup2 11 3", `signal ${SIGNALS.SIGPIPE} 0`, `signal ${SIGNALS.SIGXFSZ} 0`],
    ["/a", ["/a", "b", null], ["A=c", null]],
    "dup2 12 2",
  ]);
});

describe("the pipe that tells of the parent's death", () => {
  /** The owner is only noted, so nobody is ever signalled. */
  function arrange(more, request) {
    const calls = [];
    const fcntl = (fd, command, value) => {
      calls.push({ fd, command, value });
      return command === F_SETOWN ? 0 : libc.fcntl(fd, command, value);
    };
    const before = descriptors().length;
    const callOff = signalOnParentDeath({ ...libc, fcntl, ...more }, 77, { parentDeathSignal: "SIGHUP", ...request });
    const of = (wanted) => calls.filter(({ command }) => command === wanted);
    return { callOff, of, opened: descriptors().length - before };
  }

  test.each([
    ["the child", true, false, 77],
    ["the child's group", true, true, -77],
    ["the child of a worker thread", false, false, 77],
  ])("signals %s from both ends, until it is called off", (_, isStableThread, newSession, owner) => {
    const closeInNode = vi.spyOn(fs, "closeSync");
    const { callOff, of, opened } = arrange({ isStableThread }, { newSession });
    const ends = of(F_SETOWN).map(({ fd }) => fd);
    const values = [F_SETOWN, F_SETSIG].flatMap((command) => of(command).map(({ value }) => value));
    expect([opened, values]).toEqual([2, [owner, owner, SIGNALS.SIGHUP, SIGNALS.SIGHUP]]);
    expect(ends.map((fd) => flagsOf(fd) & (O_ASYNC | 3))).toEqual([O_ASYNC, O_ASYNC | 1]);
    const copy = libc.dup(ends[0]);
    callOff();
    callOff();
    expect([flagsOf(copy) & O_ASYNC, closeInNode.mock.calls.flat()]).toEqual([0, isStableThread ? [] : ends]);
    libc.close(copy);
  });

  test.each([
    ["no signal is wanted", {}, { parentDeathSignal: undefined }],
    ["descriptors have run out", { pipe2: refusing("EMFILE") }, {}],
  ])("is not made if %s", (_, more, request) => {
    const { callOff, of, opened } = arrange(more, request);
    callOff();
    expect([opened, of(F_SETOWN)]).toEqual([0, []]);
  });

  test("is given up whole if a worker thread can reopen only one end", () => {
    const { openSync } = fs;
    vi.spyOn(fs, "openSync").mockImplementationOnce(openSync).mockImplementationOnce(failing("EMFILE"));
    expect(arrange({ isStableThread: false }).opened).toBe(0);
  });
});

describe("a child", () => {
  function watched(wait4, more) {
    const log = [];
    const calls = { isStableThread: true, pidfdOpen: () => 8, wait4, ...logging(log, "close"), ...more };
    const io = {
      watch: (fd) => log.push(`watch ${fd}`) && { close: () => log.push("unwatch"), ...logging(log, "keepAlive") },
    };
    return { log, child: watchChild(calls, io, 77, { fds: new Map() }) };
  }
  const endingWith = (status) => (pid, word, _, usage) => {
    word[0] = status;
    usage.set([1n, 2000n, 3n, 4000n]);
    return pid;
  };

  test.each([
    [0, { kind: "exited", code: 0 }],
    [3 << 8, { kind: "exited", code: 3 }],
    [SIGNALS.SIGSEGV, { signal: "SIGSEGV", coreDumped: false }],
    [SIGNALS.SIGSEGV | 0x80, { signal: "SIGSEGV", coreDumped: true }],
  ])("whose wait status is %i is reaped once, as %j", async (word, status) => {
    const wait4 = vi.fn(endingWith(word)).mockReturnValueOnce(0);
    const { log, child } = watched(wait4);
    child.reapNow();
    child.keepAlive(false);
    expect([child.reaped, child.exit]).toEqual([false, undefined]);
    child.reapNow();
    child.reapNow();
    child.keepAlive(true);
    expect(await child.exited).toMatchObject({ status, cpu: { userMs: 1002, systemMs: 3004 } });
    expect([child.reaped, log]).toEqual([true, ["watch 8", "keepAlive false", "unwatch", "close 8"]]);
  });

  test("that cannot be waited for is an error", async () => {
    const { child } = watched(refusing("EINVAL"));
    child.reapNow();
    await expect(child.exited).rejects.toThrow("EINVAL");
    expect([child.reaped, child.exit]).toEqual([true, undefined]);
  });

  test.each([
    ["in a worker thread", { isStableThread: false }],
    ["with no descriptor to spare", { pidfdOpen: refusing("EMFILE") }],
  ])("is polled for %s", async (_, more) => {
    const { log, child } = watched(vi.fn(endingWith(0)).mockReturnValueOnce(0), more);
    expect([(await child.exited).status.code, log]).toEqual([0, []]);
  });
});

describe("a read or a write", () => {
  test.each([
    ["read", "EINTR", AGAIN],
    ["read", "EIO", 0],
    ["write", "EINTR", AGAIN],
    ["write", "EIO", GONE],
  ])("that is a %s and meets %s gives %i", (call, code, answer) => {
    expect(nativeIo({ [call]: refusing(code) })[call](5, Buffer.alloc(1))).toBe(answer);
  });

  test("is polled for in a worker thread, which has no blocking engine", async () => {
    const inWorker = { ...libc, isStableThread: false, watch: failing("ENOTSUP") };
    const ready = vi.fn();
    const watch = nativeIo(inWorker).watch(5, "readable", ready);
    await until(() => ready.mock.calls.length > 0);
    watch.close();
    expect(createNativeEngine(inWorker).blocking()).toBeUndefined();
  });

  test("has Node run its microtasks, with one immediate for all callbacks of a turn", () => {
    const [{ replaced, waits, fire }, watch] = [manualTimers(), vi.fn()];
    freshEngine(replaced)("native/raw-io")
      .nativeIo({ isStableThread: true, watch })
      .watch(5, "readable", () => {});
    const [, , callback] = watch.mock.lastCall;
    for (const _turn of "ab") {
      for (const _call of "ab") callback();
      expect(waits()).toEqual(["now"]);
      fire();
    }
  });

  test("is no longer watched at the exit, if it did not keep the script alive", () => {
    const [log, before] = [[], process.listeners("exit")];
    const io = nativeIo({
      isStableThread: true,
      watch: (fd) => ({ ...logging(log, "ref", "unref", "close"), stop: () => log.push(`stop ${fd}`) }),
    });
    const watches = [5, 6, 7].map((fd) => io.watch(fd, "readable"));
    const hooks = () => process.listeners("exit").filter((hook) => !before.includes(hook));
    for (const watch of watches) watch.keepAlive(false);
    watches[0].keepAlive(true);
    watches[1].close();
    for (const hook of hooks()) hook();
    watches[2].close();
    expect([log.join(), hooks()]).toEqual(["unref,unref,unref,ref,close,stop 7,close", []]);
    watches[0].keepAlive(false);
    expect(hooks()).toHaveLength(1);
    watches[0].close();
  });
});

describe("a thread that polls", () => {
  test("serves only the watches that are ready, and still on when their turn comes", () => {
    const [{ watch, turn }, fd, log] = [pollSet(libc), openForTest(newFifo(), O_RDWR), []];
    const first = watch(fd, "writable", () => log.push("first") && second.pause());
    const second = watch(fd, "writable", () => log.push("second"));
    watch(fd, "readable", () => log.push("readable"));
    turn(0);
    first.close();
    second.resume();
    turn(0);
    expect(log).toEqual(["first", "second"]);
  });

  test("watches a pipe at once, though nobody waits for its output", () => {
    const [blocking, heard] = [engine.blocking(), listener({ unhurried: true })];
    const { read, write } = blocking.pipe({});
    const reader = blocking.read(read, heard);
    writeSync(write.fd, "a");
    blocking.turn(0);
    reader.close();
    write.release();
    expect(heard.log).toEqual(["a"]);
  });
});

test("a pipe whose number cannot be learnt has no link, and one that is not for bulk no meter", () => {
  const pipe = pipeMaker({ ...libc, syscall: refusing("ENOSYS") })({});
  closeAll(pipe);
  expect([pipe.read.traits.id.pipe.link, pipe.read.traits.meter]).toEqual([undefined, undefined]);
});

describe("the meter of a pipe between programs", () => {
  /** Each program has read as many bytes as its pid says, and written none. `look` fires the next timer. */
  function metering(linkInProgram) {
    const [{ timers, replaced, fire }, fcntl, { openSync }] = [manualTimers(), vi.fn(() => 1), fs];
    const { PipeMeter } = freshEngine(replaced)("native/pipe-meter");
    const reads = vi.spyOn(fs, "readFileSync").mockImplementation((path) => `rchar: ${path.split("/")[2]}\nwchar: 0`);
    vi.spyOn(fs, "readlinkSync").mockReturnValue(linkInProgram);
    vi.spyOn(fs, "openSync").mockImplementation(() => openSync("/dev/null"));
    return {
      newMeter: () => new PipeMeter({ fcntl }, "pipe:[1]"),
      timers,
      fcntl,
      reads,
      look: fire,
    };
  }

  test.each([
    ["enlarges it for a reader of bulk, and looks no more", 1e6, 0, "pipe:[1]", 1, []],
    ["looks again later if little was read", 1e3, 0, "pipe:[1]", 0, [50]],
    ["does not count what a writer has read", 1e6, 1, "pipe:[1]", 0, [50]],
    ["leaves another pipe alone that has taken its place", 1e6, 0, "pipe:[2]", 0, [50]],
  ])("%s", (_, pid, fd, link, enlargements, waits) => {
    const { newMeter, timers, fcntl, reads, look } = metering(link);
    const meter = newMeter();
    for (const _ of "abc") meter.follow(pid, fd);
    expect(timers).toMatchObject([{ wait: 25, keepsAlive: false }]);
    look();
    expect([fcntl.mock.calls.length, reads.mock.calls.length]).toEqual([enlargements, 2 - enlargements]);
    expect(timers.map(({ wait }) => wait)).toEqual(waits);
    if (waits.length > 0) meter.retire();
    expect(timers).toEqual([]);
  });

  test("enlarges nothing once it is retired", () => {
    const { newMeter, fcntl } = metering("pipe:[1]");
    const meter = newMeter();
    meter.retire();
    meter.count(5, 1e6);
    expect(fcntl).not.toHaveBeenCalled();
  });

  test("does not look while twelve pipes are large", () => {
    const { newMeter, reads, look } = metering("pipe:[1]");
    for (let count = 0; count < 12; count++) newMeter().count(5, 1e6);
    newMeter().follow(1e6, 0);
    look();
    expect(reads).not.toHaveBeenCalled();
  });
});

describe("the modes of the script's terminal", () => {
  test.each([
    [ISIG | ICANON, false],
    [ISIG, false],
    [0, true],
  ])("with the flags %i are raw: %s, and are put back", (flags, raw) => {
    const log = [];
    const modes = parentState({
      open: () => 8,
      tcgetattr: (_, termios) => termios.set([flags], TERMIOS.localFlags) ?? 0,
      tcsetattr: (fd, _, termios) => log.push(`set ${fd} ${termios[TERMIOS.localFlags]}`),
      ...logging(log, "close"),
    }).saveTerminalModes();
    modes.restore();
    expect([modes.raw, log]).toEqual([raw, ["close 8", `set 8 ${flags}`, "close 8"]]);
  });

  test.each([
    ["once if there is none", refusing("ENXIO"), 1, 0],
    ["again if descriptors had run out", refusing("EMFILE"), 2, 0],
    ["again if they could not be read", () => refusing("ENXIO")() && 8, 2, 2],
  ])("are looked for %s", (_, answer, opens, closes) => {
    const [open, close] = [vi.fn(answer), vi.fn()];
    const { saveTerminalModes } = parentState({ open, close, tcgetattr: refusing("EIO") });
    expect([saveTerminalModes(), saveTerminalModes()]).toEqual([undefined, undefined]);
    expect([open.mock.calls.length, close.mock.calls.length]).toEqual([opens, closes]);
  });
});

describe("the engine", () => {
  const syscallFailing = (code) => (load) => {
    load("ffi/linux").bindLinux().syscall = refusing(code);
  };

  test.each([
    ["on another system", () => override(process, { platform: "freebsd" }), "the platform is freebsd"],
    ["on another processor", () => override(process, { arch: "s390x" }), "the processor is s390x"],
    ["under Deno", () => override(process, { versions: { ...process.versions, deno: "2" } }), "the runtime is Deno"],
    ["with no pidfd", syscallFailing("ENOSYS"), expect.stringMatching(/^libc cannot be used through koffi: .*ENOSYS/)],
  ])("is the portable one %s, and the native one cannot be forced", (_, arrange, reason) => {
    const load = freshEngine();
    const { engineInfo } = load("select");
    arrange(load);
    vi.stubEnv("PIPEWRIGHT_ENGINE", undefined);
    const info = engineInfo();
    expect(info).toEqual({ name: "portable", reason });
    vi.stubEnv("PIPEWRIGHT_ENGINE", "native");
    expect(engineInfo).toThrow(`PIPEWRIGHT_ENGINE=native, but ${info.reason}. Unset it to use the portable engine.`);
  });

  test("is the native one though descriptors have run out for the moment, and says if it was forced", () => {
    const load = freshEngine();
    syscallFailing("EMFILE")(load);
    const infoWith = (forced) => vi.stubEnv("PIPEWRIGHT_ENGINE", forced) && load("select").engineInfo();
    expect([undefined, "native"].map(infoWith)).toEqual([
      { name: "native", reason: "Linux with koffi and pidfd" },
      { name: "native", reason: "PIPEWRIGHT_ENGINE=native" },
    ]);
  });
});
