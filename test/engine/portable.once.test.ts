// The portable engine's ways for other systems, and for those without koffi, as far as Linux can show them.

import { once } from "node:events";
import fs, { closeSync, constants, fstatSync, openSync, readdirSync, readSync, rmSync, writeSync } from "node:fs";
import net from "node:net";
import { PassThrough } from "node:stream";
import { cmd } from "pipewright";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { foreignResources } from "../../src/base/active-resources.js";
import { childProcess } from "../../src/engine/child-process.js";
import { koffiRuledOut } from "../../src/engine/ffi/koffi.js";
import { F_GETFL, FD_CLOEXEC } from "../../src/engine/ffi/posix.js";
import { FileDescriptor, NULL_DEVICE } from "../../src/engine/file-descriptor.js";
import { loadSystem } from "../../src/engine/native/system.js";
import { openTerminal } from "../../src/engine/native/terminal.js";
import { suspendGroups } from "../../src/engine/parent/suspension.js";
import { watchGroups } from "../../src/engine/parent/watchdog.js";
import { checkAccess, isPermitted } from "../../src/engine/permissions.js";
import { checkFormat } from "../../src/engine/platform/executable.js";
import { portableEngine } from "../../src/engine/portable/engine.js";
import { fifoPipe } from "../../src/engine/portable/fifo-pipes.js";
import { makeFifos } from "../../src/engine/portable/fifo-stock.js";
import { lacksNodePty } from "../../src/engine/portable/pty-terminal.js";
import { readPipe } from "../../src/engine/portable/raw-io.js";
import { RelayPipe } from "../../src/engine/portable/relay.js";
import { mayWait, reopen } from "../../src/engine/reopen.js";
import { touchNow } from "../../src/engine/touch-now.js";
import { duplicate } from "../../src/engine/waiting/duplicate.js";
import { endings, scratch, script } from "../support/fixtures.js";
import { app, hostArgs } from "../support/host.js";
import { children, descriptors, processInfo, until } from "../support/processes.js";
import { onSystem, override, withTraits } from "../support/stand-ins.js";
import { closeAll, failing, freshEngine, listener, newFifo, openForTest } from "./stand-ins.js";

const { O_RDONLY, O_WRONLY, O_NONBLOCK } = constants;
const F_GETFD = 1;

beforeEach(() => void vi.stubEnv("PIPEWRIGHT_ENGINE", "portable"));

test.each([
  ["bun", "the runtime is Bun"],
  ["deno", "the runtime is Deno"],
  ["other", undefined],
])("koffi under %s: %s", (name, reason) => {
  override(process, { versions: { ...process.versions, [name]: "1" } });
  expect([koffiRuledOut(), lacksNodePty()?.includes("under Bun")]).toEqual([reason, name === "bun" || undefined]);
});

test("Windows has no paths for descriptors, and no argument with the last character", async () => {
  const lacks = (system) => onSystem(system, () => ["descriptor paths", "kernel pipes"].map(portableEngine.lacks));
  expect([lacks("win32"), lacks("linux")]).toEqual([
    [expect.stringContaining("no /dev/fd"), undefined],
    [undefined, undefined],
  ]);
  expect(() => onSystem("win32", () => portableEngine.spawn({ argv: ["\u{10ffff}"] }))).toThrow("U+10FFFF");
  expect(await cmd("echo", "\u{10ffff}").text()).toBe("\u{10ffff}");
});

test("the network needs leave only in a Node that has a flag for it", () => {
  override(process, { permission: { has: () => false }, allowedNodeEnvironmentFlags: new Set() });
  expect([isPermitted("net"), isPermitted("worker")]).toEqual([true, false]);
  process.allowedNodeEnvironmentFlags.add("--allow-net");
  expect(isPermitted("net")).toBe(false);
});

test.each([
  [{}, 0],
  [{ parentReads: true }, O_NONBLOCK],
])("a pipe made with %j has a read end that blocks only if a child may get it", (options, flag) => {
  const pipe = portableEngine.pipe(options);
  const flags = [pipe.read, pipe.write].map(({ fd }) => loadSystem().fcntl(fd, F_GETFL, 0) & O_NONBLOCK);
  closeAll(pipe);
  expect(flags).toEqual([flag, 0]);
});

test("a descriptor above 2 can be the null device, and those between stay closed", async () => {
  const withNull = cmd("sh", "-c", "ls -l /dev/fd/5; [ -e /dev/fd/4 ] || echo closed").fd(5, {
    file: "NUL",
    mode: "read",
  });
  withTraits({ isNullDevice: (name) => name === "NUL" });
  expect(await withNull.text()).toMatch(/-> \/dev\/null\nclosed$/);
});

describe("where the system tracks trees", () => {
  function tracking() {
    const log = [];
    const trackTree = (pid, kill) => ({
      kill: (isAlive) => log.push(`kill ${isAlive}`) && isAlive && kill(),
      ...Object.fromEntries(["detach", "release"].map((name) => [name, () => log.push(name)])),
      isAlive: () => processInfo(pid) !== undefined,
      cpu: () => ({ userMs: 1, systemMs: 2 }),
    });
    withTraits({ trackTree });
    return log;
  }

  test.each([
    ["a program", (p) => p],
    ["one on a terminal", (p) => p.pty()],
  ])("%s is ended through its tree, and is said to have had the signal", async (_, configure) => {
    const log = tracking();
    const running = configure(cmd("sleep", 600)).nothrow().start();
    expect(running.kill("SIGINT")).toBe(true);
    running.kill("SIGHUP");
    expect([endings(await running.wait()), log[0], log.at(-1)]).toEqual([["SIGINT"], "kill true", "release"]);
  });

  test("a program has its processor time, no session of its own, and can be detached", async () => {
    const log = tracking();
    const running = cmd("sleep", 600).ownGroup().start().detach();
    expect([processInfo(running.pids[0]).group, [...log]]).toEqual([processInfo(process.pid).group, ["detach"]]);
    expect((await running.stop()).stages[0].cpu).toEqual({ userMs: 1, systemMs: 2 });
  });
});

test("a program may need other arguments and variables, as a batch file does", async () => {
  withTraits({
    toExecutable: () => ({ file: "/bin/sh", argsFor: (args) => ["-c", "echo $A $B $0", ...args], env: { B: "b" } }),
  });
  expect(await cmd("true", "c").env({ A: "a" }).text()).toBe("a b c");
});

describe("a child", () => {
  const spawn = (text, end = NULL_DEVICE, more = {}) =>
    portableEngine.spawn({
      file: "/bin/sh",
      argv: ["sh", "-c", text],
      fds: new Map([NULL_DEVICE, end, NULL_DEVICE].entries()),
      ...more,
    });
  const attached = (attach) => new FileDescriptor(openForTest("/dev/null"), undefined, { attach });

  test.each([
    [1, true, { signal: "SIGPIPE" }],
    [1, false, { code: 1 }],
    [0, true, { code: 0 }],
  ])("that exits with %i, where its pipe was unread: %s, ends as %j", async (code, isUnread, status) => {
    const end = attached(() => ({ finish: async () => isUnread }));
    expect(await spawn(`exit ${code}`, end).exited).toMatchObject({ status });
  });

  test("whose pipe breaks is ended through its tree, where the system tracks one", async () => {
    const [kill, attach] = [vi.fn(), vi.fn(() => ({ finish() {} }))];
    withTraits({ trackTree: () => ({ kill, detach() {}, cpu() {} }) });
    const { exited } = spawn("exit 1", attached(attach));
    const [breakPipe] = attach.mock.lastCall;
    breakPipe();
    expect((await exited).status.signal).toBe("SIGPIPE");
    breakPipe();
    expect(kill.mock.calls).toEqual([[true], [false]]);
  });

  test("that cannot start has no tree, and tells no pipe", async () => {
    const [trackTree, attach] = [vi.fn(), vi.fn()];
    withTraits({ trackTree });
    const child = spawn("", attached(attach), { file: "/missing" });
    await expect(child.exited).rejects.toThrow("ENOENT");
    expect([child.reaped, trackTree.mock.calls, attach.mock.calls]).toEqual([true, [], []]);
  });

  test.each([
    ["SIGTERM", 0],
    [undefined, 1],
  ])("with %s for its parent's death has its tree detached %i times", async (parentDeathSignal, count) => {
    const detach = vi.fn();
    withTraits({ trackTree: () => ({ detach, cpu() {} }) });
    await spawn("", NULL_DEVICE, { parentDeathSignal }).exited;
    expect(detach).toHaveBeenCalledTimes(count);
  });

  test("holds the event loop as it is told, and is never counted among the script's own processes", async () => {
    const processes = (types) => types.filter((type) => type === "ProcessWrap").length;
    const census = () => [process.getActiveResourcesInfo(), foreignResources()].map(processes);
    await until(() => census()[0] === 0);
    const [other, child] = [childProcess().spawn("cat"), spawn("")];
    const counts = [census(), ...[false, true].map((on) => child.keepAlive(on) ?? census())];
    await child.exited;
    await until(() => census()[0] === 1);
    counts.push(census(), child.keepAlive(true) ?? census());
    other.stdin.end();
    await once(other, "close");
    expect(counts.map(String)).toEqual(["2,1", "1,1", "2,1", "1,1", "1,1"]);
  });

  test("is still waited for after an error in signalling it", async () => {
    const spawning = vi.spyOn(childProcess(), "spawn");
    const { exited } = spawn("exit 3");
    spawning.mock.results[0].value.emit("error", new Error("kill EPERM"));
    expect((await exited).status).toEqual({ kind: "exited", code: 3 });
  });

  test("on Windows has its own name in quotes, if its arguments are quoted already", () => {
    const spawning = vi.spyOn(childProcess(), "spawn").mockImplementation(failing("ENOENT"));
    expect(() => onSystem("win32", () => spawn("", NULL_DEVICE, { verbatim: true }))).toThrow("ENOENT");
    expect(spawning.mock.lastCall[2]).toMatchObject({ argv0: '"/bin/sh"', windowsVerbatimArguments: true });
  });

  test.each(["bun", "deno"])("under %s is never handed another's socket", (runtime) => {
    override(process, { versions: { ...process.versions, [runtime]: "1" } });
    const relay = new RelayPipe();
    relay.addProducer(new PassThrough());
    relay.write.release();
    expect(relay.handOver()).toBeUndefined();
  });
});

test("the watchdog is told the whole list at each change, with no time for a group that is never killed", async () => {
  const [log, child] = [[], { on: () => child }];
  child.stdin = { on() {}, write: (line) => log.push(line) };
  vi.spyOn(childProcess(), "spawn").mockReturnValue(child);
  const [one, other] = [watchGroups(), watchGroups()];
  one.add({ group: 5, signal: "SIGHUP" });
  other.add({ group: 6, killAfter: 250 });
  await Promise.all([one.release(), other.release()]);
  expect(log).toEqual(["5:1:\n", "5:1: 6::3\n", "6::3\n", "\n"]);
});

test("a watchdog that cannot start is released all the same, and nobody is signalled", async () => {
  const { spawn } = childProcess();
  const kill = vi.fn();
  vi.spyOn(childProcess(), "spawn").mockImplementation((_, ...rest) =>
    Object.assign(spawn("/missing", ...rest), { kill }),
  );
  await watchGroups().release();
  expect(kill).not.toHaveBeenCalled();
});

describe("FIFOs", () => {
  const under = (runtime) => ({ versions: { ...process.versions, [runtime]: "1" } });
  const permitting = (isAllowed) => ({
    permission: { has: () => isAllowed },
    allowedNodeEnvironmentFlags: new Set(["--allow-net"]),
  });

  test.each([
    ["Node on Linux", {}, true],
    ["Bun", under("bun"), false],
    ["Deno", under("deno"), false],
    ["macOS", { platform: "darwin" }, false],
    ["a permission model that allows the network", permitting(true), true],
    ["one that does not", permitting(false), false],
  ])("are read under %s, through a socket only where that works", async (_, traits, usesSocket) => {
    const [path, heard] = [newFifo(), listener()];
    const end = FileDescriptor.opened(openSync(path, O_RDONLY | O_NONBLOCK));
    const writer = openSync(path, O_WRONLY);
    const surrender = vi.spyOn(end, "surrender");
    override(process, traits);
    readPipe(end, heard);
    writeSync(writer, "a");
    closeSync(writer);
    await heard.ended;
    expect([heard.log, surrender.mock.calls.length]).toEqual([["a", "end"], Number(usesSocket)]);
  });

  test("pass on the error of the socket that reads them", async () => {
    const [heard, listening] = [listener(), vi.spyOn(net.Socket.prototype, "on")];
    readPipe(FileDescriptor.opened(openSync(newFifo(), constants.O_RDWR | O_NONBLOCK)), heard);
    listening.mock.contexts.at(-1).destroy(Object.assign(new Error(), { code: "EIO" }));
    await heard.ended;
    expect(heard.log).toEqual(["end EIO"]);
  });

  test.each([
    ["linux", 4096],
    ["darwin", 512],
  ])("are written by Deno on %s in pieces of %i bytes", (platform, size) => {
    override(process, { ...under("deno"), platform });
    const { polledIo } = freshEngine()("portable/raw-io");
    expect(polledIo.write(openForTest("/dev/null", "w"), Buffer.alloc(5000))).toBe(size);
  });

  test("keep their names on a Linux without /proc", () => {
    vi.spyOn(fs, "existsSync").mockReturnValue(false);
    const [fifo] = makeFifos(1);
    expect([fifo.link, fs.statSync(fifo.path).isFIFO()]).toEqual([undefined, true]);
    fifo.discard();
  });

  const inode = ({ read }) => fstatSync(read.fd).ino;
  /** Pipes from named FIFOs, which all go when none is in use. */
  const named = (action) => onSystem("darwin", action);

  test("are used again, unless somebody still holds one", () => {
    const dir = scratch();
    vi.stubEnv("TMPDIR", dir.path);
    named(() => {
      const [keeper, first] = [fifoPipe(), fifoPipe()];
      const [used, { path }] = [inode(first), first.read.traits];
      const next = () => {
        const pipe = fifoPipe();
        return [inode(pipe) === used, closeAll(pipe), pipe.retire()][0];
      };
      const writer = openSync(path, O_WRONLY);
      closeAll(first);
      expect(next()).toBe(false);
      const reader = openSync(path, O_RDONLY | O_NONBLOCK);
      closeSync(writer);
      expect(next()).toBe(false);
      closeSync(reader);
      const both = [fifoPipe(), fifoPipe()];
      expect(both.map(inode)).toContain(used);
      for (const each of [...both, keeper]) closeAll(each);
    });
    expect(readdirSync(dir.path)).toEqual([]);
  });

  test("let a program go on that opens one after its writer has left", async () => {
    const pipe = named(fifoPipe);
    writeSync(pipe.write.fd, "a");
    pipe.write.release();
    for (const expected of ["a", ""]) expect(await cmd("cat", pipe.read.traits.path).text()).toBe(expected);
    named(() => closeAll(pipe));
  });

  test("have no name on Linux", () => {
    const dir = scratch();
    vi.stubEnv("TMPDIR", dir.path);
    const fifos = makeFifos(2);
    expect([fifos.map(({ link }) => link.endsWith(" (deleted)")), readdirSync(dir.path)]).toEqual([[true, true], []]);
    for (const fifo of fifos) fifo.discard();
  });
});

test("a copy of a descriptor outlives it, and a pipe can be opened anew where a file cannot", () => {
  const path = scratch().write("a", "ab");
  const [fd, byte] = [openSync(path), Buffer.alloc(1)];
  readSync(fd, byte);
  const copy = duplicate(fd);
  closeSync(fd);
  readSync(copy.fd, byte);
  expect(loadSystem().fcntl(copy.fd, F_GETFD, 0)).toBe(FD_CLOEXEC);
  expect([String(byte), copy.traits.borrowed, mayWait(copy), reopen(copy, O_RDONLY)]).toEqual([
    "b",
    true,
    false,
    undefined,
  ]);
  copy.release();
  const pipe = portableEngine.pipe({});
  const borrowed = FileDescriptor.borrowed(pipe.read.fd);
  expect([
    mayWait(borrowed),
    ...["win32", "darwin"].map((system) => onSystem(system, () => reopen(borrowed, O_RDONLY))),
  ]).toEqual([true, undefined, undefined]);
  const at = (each) => () => reopen(new FileDescriptor(0, undefined, { path: each }), O_RDONLY);
  expect([at("/missing")(), touchNow(path)]).toEqual([undefined, true]);
  expect(at(`${path}/b`)).toThrow("ENOTDIR");
  expect(() => touchNow("/missing")).toThrow("ENOENT");
  closeAll(pipe);
});

describe("a native terminal", () => {
  test("is found by its own name, and does nothing once it is closed", () => {
    const [other, terminal] = [true, false].map((echo) => openTerminal(loadSystem(), { cols: 80, rows: 24, echo }));
    for (const { device } of [other, terminal]) {
      const fd = reopen(FileDescriptor.borrowed(device.fd), O_RDONLY);
      expect(fstatSync(fd).rdev).toBe(fstatSync(device.fd).rdev);
      closeSync(fd);
    }
    expect([terminal.inputModes(), terminal.sendsSignals(), other.inputModes().echoes]).toEqual([
      { editsLines: true, echoes: false },
      true,
      true,
    ]);
    for (const each of [other, terminal]) for (const step of [each.close, () => each.device.release()]) step();
    const reusing = Array.from({ length: 4 }, () => openSync("/dev/null"));
    for (const step of [() => terminal.resize(1, 1), terminal.close]) step();
    expect([terminal.sendsSignals(), terminal.device.traits.id.pipe.link]).toEqual([false, undefined]);
    for (const fd of reusing) closeSync(fd);
  });

  test("that cannot be set up leaves no descriptor", () => {
    const before = descriptors().length;
    expect(() => openTerminal({ ...loadSystem(), ptsname_r: () => 25 }, {})).toThrow("ENOTTY");
    expect(descriptors()).toHaveLength(before);
  });
});

test("a program on node-pty's terminal waits for a slow reader, and loses nothing", async () => {
  const lines = script("seq 400000").pty().lines();
  await lines.next();
  await cmd("sleep", 0.2);
  expect((await lines.toArray()).length).toBe(399_999);
});

test("one watchdog serves all groups, and a suspension has one only for groups", async () => {
  suspendGroups([]);
  expect(children()).toEqual([]);
  const [one, other] = [watchGroups(), watchGroups()];
  await one.release();
  expect(children()).toHaveLength(1);
  await other.release();
  expect(children()).toEqual([]);
  const running = cmd("sleep", 600).ownGroup().start();
  const [pid] = running.pids;
  const resume = suspendGroups([[pid, "SIGTERM"]]);
  await until(() => processInfo(pid).state === "T");
  resume();
  await until(() => processInfo(pid).state !== "T");
  await running.stop();
});

test("the watchdog ends the groups that are still listed when its input ends", async () => {
  const start = () => script('trap "" INT; echo up; exec sleep 600').ownGroup().nothrow().open();
  const [signalled, killed, released] = [start(), start(), start()];
  await Promise.all([signalled, killed, released].map((each) => each.expect("up")));
  const known = children().map(({ pid }) => pid);
  const [kept, dropped] = [watchGroups(), watchGroups()];
  const { pid } = children().find((each) => !known.includes(each.pid));
  kept.add({ group: signalled.pids[0], signal: "SIGTERM" });
  kept.add({ group: killed.pids[0], signal: "SIGINT", killAfter: 1 });
  dropped.add({ group: released.pids[0], signal: "SIGTERM" });
  await dropped.release();
  process
    ._getActiveHandles()
    .find((handle) => handle.pid === pid)
    .stdin.end();
  expect((await Promise.all([signalled.wait(), killed.wait()])).map(endings)).toEqual([["SIGTERM"], ["SIGKILL"]]);
  expect(released.kill("SIGHUP")).toBe(true);
  expect(endings(await released.wait())).toEqual(["SIGHUP"]);
  await kept.release();
});

describe("without koffi", () => {
  /** Runs a script of its own, in a project from which koffi is gone. */
  function withoutKoffi(source) {
    const project = app({ file: "ab" });
    rmSync(project.at("node_modules/@koromix"), { recursive: true });
    return project.node(hostArgs(`const fs = await import("node:fs"); ${source}`)).text();
  }

  test("a later step still has a pipe that the script has closed, and says so if a file is gone", async () => {
    const source = `const [input, output, file] = [osPipe(), osPipe(), fs.openSync("file")];
      const later = (fd) => cmd("true").and("cat").stdin({ fd });
      const runs = [later(input.readFd).stdout({ fd: output.writeFd }), cmd("cat").stdin({ fd: output.readFd })].map((each) => each.start());
      fs.writeSync(input.writeFd, "a"); input.close(); output.close();
      console.log((await Promise.all(runs.map((each) => each.wait())))[1].stdout);
      const kept = fs.openSync("file"); fs.readSync(kept, Buffer.alloc(1));
      console.log((await later(kept).text()).at(-1));
      const lost = later(file).start(); fs.closeSync(file);
      console.log(await lost.wait().then(({ stdout }) => stdout, ({ message }) => /was closed while/.test(message) && "the file is gone"));`;
    expect((await withoutKoffi(source)).split("\n")).toEqual(["a", "b", "the file is gone"]);
  });

  test("a built-in command writes to a pipe of the script's, and reads from it", async () => {
    const source = `const pipe = osPipe(), own = (...argv) => cmd(argv).builtins("prefer");
      await own("echo", "a").stdout({ fd: pipe.writeFd }); pipe.closeWrite();
      console.log(await own("cat").stdin({ fd: pipe.readFd }).text())`;
    expect(await withoutKoffi(source)).toBe("a");
  });
});

test.each([
  [{ status: 1 }, "mkfifo failed in"],
  [{ error: new Error("cannot spawn") }, "cannot spawn"],
])("a mkfifo that ends with %j leaves no folder", (outcome, message) => {
  const dir = scratch();
  vi.stubEnv("TMPDIR", dir.path);
  vi.spyOn(childProcess(), "spawnSync").mockReturnValue(outcome);
  expect(() => makeFifos(1)).toThrow(message);
  expect(readdirSync(dir.path)).toEqual([]);
});

test("Deno's refusal to check access is passed over, except for a file that nobody may run", () => {
  const dir = scratch({ program: "#!", plain: "" });
  vi.spyOn(fs, "accessSync").mockImplementation(() => {
    throw Object.assign(new Error("denied"), { name: "NotCapable" });
  });
  checkAccess(dir.at("program"), constants.X_OK);
  checkAccess(dir.at("plain"), constants.R_OK);
  expect(() => checkAccess(dir.at("plain"), constants.X_OK)).toThrow("denied");
});

test("a program that may be run but not read is left to the kernel, and any other error is told", () => {
  const path = scratch().write("a", "text", 0o755);
  const check = (code) => () => {
    vi.spyOn(fs, "openSync").mockImplementation(() => {
      throw Object.assign(new Error(code), { code });
    });
    checkFormat(path, fs.statSync(path), { strict: true });
  };
  expect(check("EACCES")).not.toThrow();
  expect(check("EMFILE")).toThrow("EMFILE");
});

test("under the permission model, an atomic file gets its owner and mode by its path, or else only its group", async () => {
  const path = scratch().write("out", "old", 0o640);
  override(process, { permission: { has: () => true } });
  const chown = vi.spyOn(fs, "chownSync").mockImplementationOnce(() => JSON.parse(""));
  const chmod = vi.spyOn(fs, "chmodSync");
  await cmd("true").stdout({ file: path, atomic: true });
  expect([chown.mock.calls.map(([, owner]) => owner), chmod.mock.lastCall[1]]).toEqual([[process.getuid(), -1], 0o640]);
});

test("a spool that cannot be read fails its run", async () => {
  const onStart = () => vi.spyOn(fs, "readSync").mockImplementation(() => JSON.parse(""));
  await expect(cmd("echo", "a").stdout("spool").observe({ onStart })).rejects.toThrow("its output could not be read");
});
