// The engine's answers to what only another system or kernel would say, with stand-ins for the calls that say it.

import fs, { constants, openSync, readFileSync, readSync, writeSync } from "node:fs";
import { PassThrough } from "node:stream";
import { describe, expect, test, vi } from "vitest";
import { childProcess } from "../../src/engine/child-process.js";
import { FileDescriptor } from "../../src/engine/file-descriptor.js";
import { argumentSpace } from "../../src/engine/platform/argument-space.js";
import { kernelRuns } from "../../src/engine/platform/binary-format.js";
import { isReliable } from "../../src/engine/platform/entries.js";
import { AGAIN } from "../../src/engine/pump.js";
import { scratch } from "../support/fixtures.js";
import { until } from "../support/processes.js";
import { onSystem, override, withTraits } from "../support/stand-ins.js";
import { failing, freshEngine, newFifo, openForTest } from "./stand-ins.js";

const { O_RDWR, O_NONBLOCK } = constants;

describe("on Windows", () => {
  /** Loads the modules for waiting. A handle is a descriptor here, and a copy of one is the same FIFO, opened again. */
  function asWindows({ isTerminal = false, isStable = true, bytesWaiting = () => 0, copy = () => 0 } = {}) {
    const load = freshEngine({
      "../base/helper-thread": { isStableThread: () => isStable },
      "ffi/posix": { posix: () => null },
      "ffi/windows": { kernel32: () => ({ DuplicateHandle: () => 1 }), bytesWaiting },
      "ffi/libuv": { libuv: () => ({ handleOf: (fd) => fd, openHandle: copy }) },
      "parent/terminal": { isTerminal: () => isTerminal },
    });
    override(process, { platform: "win32" });
    return load("waiting/index");
  }
  const noSpawn = () => vi.spyOn(childProcess(), "spawn").mockImplementation(failing("through a process"));

  test("a pipe is read only when it holds something, and its end is no error", () => {
    const [fd, bytes, bytesWaiting] = [openForTest(newFifo(), O_RDWR | O_NONBLOCK), Buffer.alloc(2), vi.fn(() => 1)];
    const probe = asWindows({ bytesWaiting }).openProbe(FileDescriptor.borrowed(fd));
    writeSync(fd, "a");
    bytesWaiting.mockReturnValueOnce(0);
    expect([probe.read(bytes), probe.read(bytes)]).toEqual([AGAIN, 1]);
    vi.spyOn(fs, "readSync").mockImplementationOnce(failing("EOF")).mockImplementationOnce(failing("EIO"));
    expect(probe.read(bytes)).toBe(0);
    expect(() => probe.read(bytes)).toThrow("EIO");
  });

  test("the console is read through Node's stream, which keeps the rest of a line", async () => {
    const [stdin, bytes] = [new PassThrough(), Buffer.alloc(2)];
    vi.spyOn(process, "stdin", "get").mockReturnValue(stdin);
    const probe = asWindows({ isTerminal: true }).openProbe(FileDescriptor.borrowed(0));
    expect(probe.read(bytes)).toBe(AGAIN);
    stdin.end("abc");
    expect([probe.read(bytes), String(bytes), probe.read(bytes), String(bytes)]).toEqual([2, "ab", 1, "cb"]);
    await until(() => probe.read(bytes) === 0);
    expect(stdin.readableEnded).toBe(true);
  });

  test("a console that is not stdin is read and written by a Node process", () => {
    const [{ openProbe, sharedWriter }, spawn] = [asWindows({ isTerminal: true }), noSpawn()];
    expect(() => openProbe(FileDescriptor.borrowed(7)).read(Buffer.alloc(1))).toThrow("through a process");
    expect(() => sharedWriter(FileDescriptor.borrowed(7)).write(Buffer.alloc(1))).toThrow("through a process");
    expect(spawn.mock.calls.map(([file]) => file)).toEqual([process.execPath, process.execPath]);
  });

  test("a pipe is written through a copy of its handle, and the original is let go at once", async () => {
    const [path, bytes] = [newFifo(), Buffer.alloc(1)];
    const end = FileDescriptor.borrowed(openForTest(path, O_RDWR));
    const writer = asWindows({ copy: () => openSync(path, "w") }).sharedWriter(end);
    expect([end.holders, await writer.write(Buffer.from("a"))]).toEqual([0, true]);
    writer.close();
    expect([readSync(end.fd, bytes), String(bytes)]).toEqual([1, "a"]);
  });

  test("a worker thread copies no handle", () => {
    const fd = openForTest("/dev/null");
    expect(asWindows({ isStable: false }).duplicate(fd).fd).toBe(fd);
  });

  test("libuv's calls are looked for in Node's binary, and those of POSIX not at all", () => {
    const load = vi.fn(() => ({ func: () => () => 0 }));
    const fresh = freshEngine({ "ffi/koffi": { loadKoffi: () => ({ load }) } });
    const found = onSystem("win32", () => [fresh("ffi/libuv").libuv(), fresh("ffi/posix").posix()]);
    expect([found, load.mock.calls]).toEqual([[null, null], [[process.execPath]]]);
  });

  test("an entry that is listed as a link may be none", () => {
    const answers = () => [true, false].map((isLink) => isReliable({ name: "a", isSymbolicLink: () => isLink }));
    expect(answers()).toEqual([true, true]);
    withTraits({ listsFalseLinks: true });
    expect(answers()).toEqual([false, true]);
  });

  test("no handler of Node's has to be kept", () => {
    const linux = vi.fn();
    const { keepDefaultHandlers } = freshEngine({ "ffi/linux": { linux } })("owner/default-handlers");
    onSystem("win32", keepDefaultHandlers)();
    expect(linux).not.toHaveBeenCalled();
  });

  test("a pipe of libuv's is one that the parent looks after", () => {
    const load = freshEngine({
      "ffi/libuv": { libuv: () => ({ pipe: (fds) => fds.set([7, 8]) ?? 0 }) },
      "portable/windows-pipe": { WindowsPipe: Array },
    });
    const { openUvPipe } = load("portable/uv-pipes");
    expect(onSystem("win32", () => openUvPipe({ parentReads: true }))).toEqual([7, 8, true]);
  });
});

test.each([
  ["linux", 4096],
  ["darwin", 512],
])("on %s, a shared pipe that is ready is given %i bytes at a time", (platform, size) => {
  const load = freshEngine({ "ffi/posix": { posix: () => ({}) }, readiness: { isReady: () => true } });
  load("platform/current");
  const { sharedWriter } = onSystem(platform, () => load("waiting/shared-ends"));
  const [fd, writing] = [openForTest("/dev/null", "w"), vi.spyOn(fs, "writeSync")];
  expect(sharedWriter(FileDescriptor.borrowed(fd)).write(Buffer.alloc(size + 1))).toBe(true);
  expect(writing.mock.calls.map(([, bytes]) => bytes.length)).toEqual([size, 1]);
});

test("off Windows, a shared terminal is asked like a pipe, also if it is stdin", () => {
  const isReady = vi.fn(() => false);
  const load = freshEngine({
    "parent/terminal": { isTerminal: () => true },
    readiness: { isReady },
    reopen: { reopen() {} },
  });
  const probe = load("waiting/shared-ends").openProbe(FileDescriptor.borrowed(0));
  expect([probe.read(Buffer.alloc(1)), isReady.mock.calls]).toEqual([AGAIN, [[0, "read"]]]);
});

test("on macOS, readiness is asked of the select that has no limit on descriptors", () => {
  const calls = { appleSelect: () => 1, select: failing("EINVAL") };
  expect(freshEngine({ "ffi/posix": { posix: () => calls } })("readiness").isReady(2000, "read")).toBe(true);
});

test.each([
  ["x64", 5, true],
  ["arm64", 80, true],
  ["s390x", 80, false],
])("on %s, fstat has the number %i, and Linux's own calls are used: %s", (arch, number, areUsed) => {
  const load = freshEngine();
  load("ffi/koffi").loadKoffi();
  override(process, { arch });
  const { SYS_FSTAT, linux } = load("ffi/linux");
  expect([SYS_FSTAT, linux() !== null]).toEqual([number, areUsed]);
});

test("on arm64 the engine is the native one, unless koffi cannot watch a descriptor", () => {
  vi.stubEnv("PIPEWRIGHT_ENGINE", undefined);
  const koffi = freshEngine()("ffi/koffi").loadKoffi();
  const infoWith = (more) => {
    const { engineInfo } = freshEngine({ "ffi/koffi": { loadKoffi: () => ({ ...koffi, ...more }) } })("select");
    const { arch } = process;
    override(process, { arch: "arm64" });
    return [engineInfo().reason, Object.assign(process, { arch })][0];
  };
  expect([{}, { node: {} }].map(infoWith)).toEqual([
    "Linux with koffi and pidfd",
    "libc cannot be used through koffi: this koffi has no node.poll",
  ]);
});

test.each([
  ["linux", "3.3.4", "directly"],
  ["linux", "3.2.1", "by its package"],
  ["darwin", "3.3.4", "by its package"],
])("on %s, where the nearest koffi is version %s, it is loaded %s", (system, version, way) => {
  const dir = scratch({
    [`node_modules/@koromix/koffi-linux-${process.arch}/package.json`]: JSON.stringify({ version }),
  });
  const { loadKoffi } = freshEngine({
    "../base/modules": {
      ownLocation: () => dir.at("deep/in/library.js"),
      requireUnbundled: () => ({ version: "3.3.4", way: "by its package" }),
    },
  })("ffi/koffi");
  vi.spyOn(process, "dlopen").mockImplementation(({ exports }) => Object.assign(exports, { way: "directly" }));
  expect(onSystem(system, loadKoffi).way).toBe(way);
});

test("a FIFO is not taken to have a writer only because no pipe can be made to ask", async () => {
  const waiter = { stopping: false };
  const calls = { pipe2: () => -1, tee: failing("EBADF") };
  const opening = freshEngine({ "ffi/linux": { linux: () => calls } })("waiting/fifo").openFifo(
    newFifo(),
    true,
    waiter,
  );
  waiter.stopping = true;
  expect(await opening).toBeUndefined();
});

describe("a binary", () => {
  test.each([
    ["its magic", "enabled\noffset 1\nmagic 6263", true],
    ["its magic under a mask", "enabled\noffset 1\nmagic 4243\nmask dfdf", true],
    ["its extension", "enabled\nextension .exe", true],
    ["another magic", "enabled\noffset 0\nmagic 6163", false],
    ["another extension", "enabled\nextension .jar", false],
    ["its magic, but disabled", "disabled\noffset 1\nmagic 6263", false],
  ])("runs or not by an entry of binfmt_misc for %s", (_, entry, runs) => {
    vi.spyOn(fs, "readdirSync").mockReturnValueOnce(["entry"]);
    vi.spyOn(fs, "readFileSync").mockReturnValueOnce(entry);
    expect(kernelRuns("a.exe", Buffer.from("abc"))).toBe(runs);
  });

  /** The smallest 32-bit program for the processor whose programs this one may also run. */
  function compatibleProgram() {
    const bytes = Buffer.alloc(84);
    bytes.write("\x7fELF\x01\x01", "latin1");
    const fields = { 16: 2, 18: process.arch === "x64" ? 3 : 40, 28: 52, 42: 32, 44: 1 };
    for (const [offset, value] of Object.entries(fields)) bytes.writeUInt16LE(value, Number(offset));
    return [scratch().write("program", bytes), bytes];
  }

  test.each([true, false])("of 32 bits runs only if the kernel was built for that: %s", (isBuilt) => {
    const [program, { kernelRuns }] = [compatibleProgram(), freshEngine()("platform/binary-format")];
    vi.spyOn(fs, "existsSync").mockReturnValue(isBuilt);
    expect(kernelRuns(...program)).toBe(isBuilt);
  });

  test("is not called foreign if this machine's own kind cannot be read", () => {
    const [program, { kernelRuns }] = [compatibleProgram(), freshEngine()("platform/binary-format")];
    vi.spyOn(fs, "openSync").mockImplementationOnce(failing("EACCES")).mockImplementationOnce(failing("EACCES"));
    expect(kernelRuns(...program)).toBe(true);
  });

  describe("that has passed is read again", () => {
    /** `check` says whether the file was read. */
    function checking() {
      const [path, { checkFormat }] = [
        scratch().write("a", readFileSync("/bin/true")),
        freshEngine()("platform/executable"),
      ];
      const [real, passed] = [fs.openSync, { ino: 1, ctimeMs: 0, mode: 0o755 }];
      const opening = vi
        .spyOn(fs, "openSync")
        .mockImplementation((name, flags) => real(name.startsWith("/known/") ? path : name, flags));
      return ({ name = "a", strict = false, ...stats } = {}) => {
        opening.mockClear();
        checkFormat(`/known/${name}`, { ...passed, ...stats }, { strict });
        return opening.mock.calls.length > 0;
      };
    }

    test.each([{ ino: 2 }, { ctimeMs: 1 }, { mode: 0o644 }, { strict: true }])(
      "only after a change to %j",
      (change) => {
        const check = checking();
        expect([check(), check(), check(change), check(change)]).toEqual([true, false, true, false]);
      },
    );

    test("if it is so new that a change might not show", () => {
      const [check, ctimeMs] = [checking(), Date.now() + 1e6];
      expect([check({ ctimeMs }), check({ ctimeMs })]).toEqual([true, true]);
    });

    test("once more than 256 have", () => {
      const check = checking();
      for (let name = 0; name < 256; name++) check({ name });
      expect([check({ name: 0 }), check(), check({ name: 0 })]).toEqual([false, true, true]);
    });
  });
});

describe("the room for arguments", () => {
  const on = (system, ...given) => onSystem(system, () => argumentSpace(...given));

  test("is less what the command and its variables take", () => {
    const room = (system, argv = [], env = {}) => on(system, argv, env).room;
    expect([room("darwin"), room("freebsd")]).toEqual([2 ** 20 - 10_240, 2 ** 18 - 10_240]);
    expect(room("linux") - room("linux", ["é"], { A: "b", REMOVED: undefined })).toBe(11 + 12);
    const cost = (system) => onSystem(system, () => argumentSpace([], {}).costOf("a".repeat(200_000)));
    expect([cost("linux"), cost("darwin")]).toEqual([Number.POSITIVE_INFINITY, 200_009]);
  });

  test.each([
    ["8388608", 2 ** 21],
    ["unlimited", 6 * 2 ** 20],
    ["4096", 2 ** 17],
  ])("on Linux, with a stack of %s, is %i", (stack, room) => {
    vi.spyOn(fs, "readFileSync").mockReturnValueOnce(`Max stack size   ${stack}   unlimited`);
    expect(argumentSpace([], {}).room).toBe(room - 10_240);
  });

  test("is one line on Windows, and a short one for a batch file", () => {
    const { room, costOf } = on("win32", ["a"], { A: "b" }, { file: "c" });
    expect([room, ...["a", "a b", 'a"', "a b\\"].map(costOf)]).toEqual([32_762, 2, 6, 6, 8]);
    expect(on("win32", ["a", "b"], {}, { file: "c", verbatim: true, argsFor: (args) => ["/c", ...args] }).room).toBe(
      7993,
    );
  });
});
