// Spools, terminals, files and captured output, with made-up things at their far ends.
import fs from "node:fs";
import { PassThrough, Readable } from "node:stream";
import { cmd, sh } from "pipewright";
import { dryRun } from "pipewright/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { thread } from "../../src/base/helper-thread.js";
import { descriptionOf } from "../../src/builder/description.js";
import { screen } from "../../src/display/screen.js";
import { FileDescriptor } from "../../src/engine/file-descriptor.js";
import { currentEngine } from "../../src/engine/select.js";
import { callerContext, withCallerContext } from "../../src/run/state/caller-context.js";
import { FdTable, SharedEntry } from "../../src/run/state/fd-table.js";
import { OutputReaders } from "../../src/run/state/output-readers.js";
import { Scope } from "../../src/run/state/scope.js";
import { createTask } from "../../src/run/state/task.js";
import { outputPipe } from "../../src/run/wire/capture.js";
import { echoOf } from "../../src/run/wire/echo.js";
import { feed } from "../../src/run/wire/feed.js";
import { spoolFile } from "../../src/run/wire/spool.js";
import { attachTerminal } from "../../src/run/wire/terminal.js";
import { endings, event, failure, scratch, script } from "../support/fixtures.js";
import { until } from "../support/processes.js";
import { hasSettled, override, pendingTimers, withTraits } from "../support/stand-ins.js";

const MiB = 2 ** 20;
/** No process has a higher number. */
const NO_PID = 2 ** 22;
const taskOf = (pipeline) => createTask(descriptionOf(pipeline).plan);
const throwing = (code) => () => {
  throw Object.assign(new Error(code), { code });
};

/** A scope that logs why it would stop, and has no process to end. */
function loggingScope(task, log) {
  const scope = new Scope(task);
  scope.stop = ({ message }) => void log.push(message);
  onTestFinished(() => scope.close());
  return scope;
}

describe("a spool", () => {
  /** Its sink is busy with each chunk until `proceed` is called. */
  function spool({ isStdout = false, limit = "1GiB", readerLeft } = {}) {
    const [log, outputs] = [[], new OutputReaders()];
    const scope = loggingScope(taskOf(cmd("a").limit({ output: limit })), log);
    let written = event();
    const write = (chunk) => {
      log.push(chunk.length);
      written = event();
      return written.happened;
    };
    const file = spoolFile(
      { outputs },
      { scope, isStdout, readerLeft, sink: { write, end: () => void log.push("end") } },
    );
    const [reader] = outputs.readers();
    onTestFinished(() => outputs.discard());
    const grow = (size) => fs.ftruncateSync(file.fd, size);
    const proceed = () => hasSettled(written.fire());
    const close = () => {
      outputs.discard();
      file.release();
    };
    return { log, scope, file, reader, grow, proceed, close };
  }

  test("is read as it grows, without keeping the script alive", async () => {
    const timers = pendingTimers();
    const { log, grow, proceed, close } = spool();
    expect(pendingTimers()).toBeLessThanOrEqual(timers);
    for (const [index, size] of [3, 8].entries()) {
      grow(size);
      await until(() => log.length > index);
      await proceed();
    }
    expect(log).toEqual([3, 5]);
    close();
  });

  test("goes at the pace of a later stage, and ends when that has had it all", async () => {
    const { log, scope, grow, proceed, close } = spool();
    grow(MiB + 1);
    const finished = scope.runCleanups();
    expect(log).toEqual([MiB]);
    await proceed();
    expect(log).toEqual([MiB, 1, "end"]);
    await proceed();
    await finished;
    close();
  });

  test("is read at once if it is captured", () => {
    const { log, reader, grow, close } = spool({ isStdout: true });
    grow(MiB + 1);
    reader.drain();
    expect(log).toEqual([MiB, 1]);
    close();
  });

  test.each([
    [4, []],
    [5, ["spooled more than its output limit of 4 bytes"]],
  ])("with %i bytes unread under a limit of 4 tells of %j", (unread, stops) => {
    const { log, reader, grow, close } = spool({ limit: 4 });
    grow(MiB + unread);
    reader.drain();
    expect(log).toEqual([MiB, ...stops]);
    close();
  });

  test("is read no further once its reader has left", () => {
    const { log, reader, grow, close } = spool({ isStdout: true, readerLeft: () => true });
    const read = vi.spyOn(fs, "readSync");
    grow(2 * MiB);
    reader.drain();
    expect([log, read.mock.calls.length]).toEqual([["end"], 1]);
    close();
  });

  test("fails the run if it cannot be read", () => {
    const { log, reader, grow, close } = spool();
    grow(1);
    vi.spyOn(fs, "readSync").mockImplementationOnce(throwing("EIO"));
    reader.drain();
    expect(log).toEqual(["failed because its output could not be read: EIO", "end"]);
    close();
  });

  test("passes nothing on if the file has shrunk since it was measured", () => {
    const { log, reader, grow, close } = spool();
    grow(1);
    vi.spyOn(fs, "readSync").mockReturnValueOnce(0);
    reader.drain();
    expect(log).toEqual([]);
    close();
  });

  test("lets go of its file once, and does not look at it again", () => {
    const { file, reader, close } = spool();
    const look = vi.spyOn(fs, "fstatSync");
    for (const step of ["close", "close", "finish", "resume", "close"]) reader[step]();
    expect([file.holders, look.mock.calls]).toEqual([1, []]);
    close();
  });

  test("ends its writer with SIGPIPE when the next stage has left", async () => {
    const writer = script("while echo line; do sleep 0.01; done").stdout("spool");
    const result = await writer.pipe("head", "-1");
    expect([result.stdout, endings(result)]).toEqual(["line\n", ["SIGPIPE", 0]]);
  });
});

describe("a terminal", () => {
  /** A terminal for `a | b | c`, of which `a` leads it and `c` has ended. */
  function wiring({ configure = (pipeline) => pipeline, accepts = true, isReadable = true } = {}) {
    const [log, listeners] = [[], {}];
    const noting = (name) => () => void log.push(name);
    const writer = (name) => ({
      write: (chunk) => log.push(`${name} ${JSON.stringify(String(chunk))}`) && (name === "keys" || accepts),
      close: noting(`${name} closed`),
    });
    const reader = (name) => (listener) => {
      listeners[name] = listener;
      return { pause() {}, resume() {}, drain() {}, close: noting(`${name} closed`) };
    };
    const entry = (virtual) => SharedEntry.of(new FileDescriptor(-2, () => {}, { virtual }));
    const terminal = {
      device: new FileDescriptor(-2, noting("device closed")),
      controller() {},
      resize: (cols, rows) => log.push(`${cols}x${rows}`),
      inputModes: () => ({ editsLines: false }),
      sendsSignals: () => true,
      close: noting("terminal closed"),
    };
    const read = isReadable ? reader("output") : throwing("EMFILE");
    const engine = { terminal: () => terminal, write: () => writer("keys"), read: (_, listener) => read(listener) };
    const context = { engine, terminals: new Set(), outputs: new OutputReaders(), hold: (_, handle) => handle };
    const task = taskOf(configure(cmd("a").pipe("b").pipe("c")));
    for (const [index, { stage }] of task.parts.entries())
      stage.child = { pid: NO_PID + index + 1, reaped: index === 2 };
    withTraits({ signalGroup: (pid, signal) => log.push(`${signal} ${pid - NO_PID}`) });
    const fds = new FdTable()
      .set(0, entry({ reader: reader("stdin") }))
      .setStdout(entry({ writer: () => writer("screen") }))
      .set(2, entry());
    const frame = { context, task, fds, scope: loggingScope(task, log) };
    const attach = async () => {
      attachTerminal(frame, {});
      frame.terminal.leader = task.parts[0].stage;
      await hasSettled();
      return [...context.terminals][0];
    };
    const heard = async () => {
      await hasSettled();
      return [...new Set(log.splice(0))];
    };
    return { ...frame, listeners, attach, heard };
  }

  test("passes a new size and a signal key on to the living stages that it does not control", async () => {
    const { attach, heard } = wiring();
    const window = await attach();
    window.resize(90, 30);
    window.type(Buffer.from("\x03"));
    expect(await heard()).toEqual(["90x30", "SIGWINCH 2", "SIGINT 2", 'keys "\\u0003"']);
  });

  test.each([
    ["takes a stderr that is not set", (pipeline) => pipeline, true],
    ["takes a stderr that follows stdout", (pipeline) => pipeline.stderr("stdout"), true],
    ["leaves a stderr that is captured", (pipeline) => pipeline.stderr("capture"), false],
  ])("%s", async (_, configure, isTaken) => {
    const { attach, fds } = wiring({ configure });
    await attach();
    expect([fds.get(0) === fds.get(1), fds.get(2) === fds.get(1)]).toEqual([true, isTaken]);
  });

  test("types its stdin, and then the end of that", async () => {
    const { attach, heard, listeners } = wiring();
    await attach();
    listeners.stdin.data(Buffer.from("a"));
    listeners.stdin.end();
    expect((await heard()).filter((each) => each.startsWith("keys"))).toEqual(['keys "a"', 'keys "\\u0004"']);
  });

  test("fails the run if its stdin does", async () => {
    const { attach, heard, listeners } = wiring();
    await attach();
    listeners.stdin.end(new Error("EIO"));
    expect(await heard()).toContain("failed because its input failed: EIO");
  });

  test("hangs up when the reader of its output has left", async () => {
    const { attach, heard, listeners, fds } = wiring({ accepts: false });
    await attach();
    expect(fds.get(1).readerCanLeave()).toBe(false);
    listeners.output.data(Buffer.from("a"));
    expect((await heard()).sort()).toEqual([
      "SIGPIPE 1",
      "SIGPIPE 2",
      "keys closed",
      "output closed",
      'screen "a"',
      "screen closed",
      "stdin closed",
      "terminal closed",
    ]);
    expect(fds.get(1).readerCanLeave()).toBe(true);
  });

  test("closes with its task, and types no end of input then", async () => {
    const { attach, heard, scope, fds, context } = wiring();
    await attach();
    fds.release();
    scope.close();
    expect([await heard(), context.terminals.size]).toEqual([
      ["device closed", "stdin closed", "keys closed", "terminal closed"],
      0,
    ]);
  });

  test("closes all that it has opened if its output cannot be read", async () => {
    const { attach, heard } = wiring({ isReadable: false });
    await expect(attach()).rejects.toThrow("EMFILE");
    expect(await heard()).toEqual(["screen closed", "device closed"]);
  });

  test("closes its keyboard if stdin cannot be opened", async () => {
    const { attach, heard, fds, scope } = wiring();
    fds.set(0, new SharedEntry(throwing("EMFILE")));
    await expect(attach()).rejects.toThrow("EMFILE");
    scope.close();
    expect(await heard()).toEqual(["device closed", "keys closed", "terminal closed"]);
  });
});

describe("a pipe whose end the script cannot open", () => {
  function brokenPipe() {
    const closed = [];
    const virtual = { reader: throwing("EMFILE"), writer: throwing("EMFILE") };
    const end = (name) => new FileDescriptor(-2, () => closed.push(name), { virtual });
    return { closed, pipe: () => ({ read: end("read"), write: end("write"), retire: () => closed.push("retired") }) };
  }

  test("is given up, if it is for output", () => {
    const { closed, pipe } = brokenPipe();
    expect(() => outputPipe({ engine: { pipe }, outputs: new OutputReaders() }, {})).toThrow("EMFILE");
    expect(closed).toEqual(["write", "retired"]);
  });

  test("is given up, if it is for input", () => {
    const { closed, pipe } = brokenPipe();
    expect(() => feed({ context: { pipe, hold() {} }, task: taskOf(cmd("a")) }, "text")).toThrow("EMFILE");
    expect(closed).toEqual(["read"]);
  });
});

describe("an atomic file", () => {
  function replacing(options = {}) {
    const dir = scratch({ out: "a long old text\n" });
    fs.chmodSync(dir.at("out"), 0o640);
    return { dir, pipeline: cmd("echo", "new").stdout({ file: dir.at("out"), atomic: true, ...options }) };
  }

  test.each([
    [false, "new\n"],
    [true, "a long old text\nnew\n"],
  ])("with append: %s holds %j", async (append, text) => {
    const { dir, pipeline } = replacing({ append });
    await pipeline;
    expect(dir.read("out")).toBe(text);
  });

  test.each([
    ["by its descriptor", undefined, ["fchownSync", "fchmodSync"]],
    ["by its path under the permission model", { has: () => true }, ["chownSync", "chmodSync"]],
  ])("gets the old owner and mode %s", async (_, permission, expected) => {
    const { dir, pipeline } = replacing();
    const calls = ["fchownSync", "chownSync", "fchmodSync", "chmodSync"].map((name) => [name, vi.spyOn(fs, name)]);
    override(process, { permission });
    await pipeline;
    expect(calls.flatMap(([name, { mock }]) => mock.calls.map(() => name))).toEqual(expected);
    expect(fs.statSync(dir.at("out")).mode & 0o777).toBe(0o640);
  });

  test("keeps the old group where it cannot keep the owner", async () => {
    const { dir, pipeline } = replacing();
    const { uid, gid } = fs.statSync(dir.at("out"));
    const chown = vi.spyOn(fs, "fchownSync").mockImplementation(throwing("EPERM"));
    await pipeline;
    expect([chown.mock.calls.map(([, ...ids]) => ids.join()), dir.read("out")]).toEqual([
      [`${uid},${gid}`, `-1,${gid}`],
      "new\n",
    ]);
  });

  test("leaves nothing if the old text cannot be copied", async () => {
    const { dir, pipeline } = replacing({ append: true });
    vi.spyOn(fs, "copyFileSync").mockImplementation(throwing("ENOSPC"));
    expect([endings(await pipeline.nothrow()), fs.readdirSync(dir.path)]).toEqual([["ENOSPC"], ["out"]]);
  });

  test("is not put in place by a stage that is stopped and exits with 0", async () => {
    const { dir } = replacing();
    const abort = new AbortController();
    const stage = script("trap 'exit 0' TERM; echo new; echo >&2; while :; do sleep 0.01; done")
      .stdout({ file: dir.at("out"), atomic: true })
      .stderr({ onLine: () => abort.abort() });
    const { result } = await failure(stage.signal(abort.signal));
    expect([endings(result), dir.read("out")]).toEqual([[0], "a long old text\n"]);
  });
});

describe("the step or job around a run", () => {
  /** What it hears of the run that `start` makes in a folder with two files and a folder. */
  async function heardOf(start) {
    const [heard, dir] = [[], scratch({ full: "abc", empty: "", "sub/a": "" })];
    const activity = {
      printed: (chunk) => heard.push(`printed ${chunk}`),
      readingBegan: (_, size) => heard.push(`reading ${size}`),
      readingEnded: (fd) => heard.push(`read ${fs.fstatSync(fd).size}`),
      runEnded() {},
    };
    const reads = { command() {}, file: (path) => heard.push(`input ${path.slice(dir.path.length)}`) };
    await withCallerContext({ ...callerContext(), activity, reads, place: { cwd: dir.path, env: {} } }, async () =>
      start(),
    );
    return heard;
  }

  test.each([
    ["a file on stdin", () => sh`true < full`, ["input /full", "reading 3", "read 3"]],
    ["an empty file", () => sh`true < empty`, ["input /empty"]],
    ["a folder", () => sh`true < sub`, []],
    ["a file on another descriptor", () => sh`true 3< full`, ["input /full"]],
    ["a file that stdin writes to", () => sh`true 0>> full`, []],
    ["a file that is written", () => sh`true >> full`, []],
    ["stdout", () => cmd("printf", "a"), ["printed a"]],
    ["stdout that is data", () => cmd("printf", "a").text(), []],
    ["stderr beside data", () => script("printf a >&2").text(), ["printed a"]],
  ])("hears what it needs of %s", async (_, start, expected) => expect(await heardOf(start)).toEqual(expected));

  const [own, outer] = [{ name: "own" }, { name: "outer" }];
  test.each([
    ["stdout", { echo: own }, "own"],
    ["stderr", { activity: undefined }, undefined],
    ["stderr", {}, "outer"],
    ["stderr", { isData: true }, "outer"],
    ["stderr", { refusesEcho: true }, undefined],
    ["stderr", { refusesEcho: true, withStdout: true }, "outer"],
    ["stdout", {}, undefined],
    ["stdout", { withStdout: true }, "outer"],
    ["stdout", { showsStdout: true }, "outer"],
    ["stdout", { withStdout: true, isData: true }, undefined],
  ])("has %s under %j echoed as %s says", (name, { echo, withStdout, isData, ...more }, expected) => {
    const context = { activity: { echo: { ...outer, withStdout } }, stdout: { isData }, ...more };
    expect(echoOf(context, name, { echo })?.name).toBe(expected);
  });
});

test.each([
  ["a result on GitHub Actions", "true", (pipeline) => pipeline, "***\n"],
  ["data on GitHub Actions", "true", (pipeline) => pipeline.text(), "as it is"],
  ["a result elsewhere", undefined, (pipeline) => pipeline, "as it is"],
])(
  "a request to mask a value, in %s, is heeded only where the runner would see it",
  async (name, isActions, read, expected) => {
    const value = `token-${Buffer.from(name).toString("hex")}`;
    for (const method of ["writeMarker", "writeLines"]) vi.spyOn(screen, method).mockImplementation(() => {});
    vi.stubEnv("GITHUB_ACTIONS", isActions);
    await read(cmd("echo", `::add-mask::${value}`));
    const { stderr } = await script('echo "$1" >&2', value);
    expect(stderr.replace(`${value}\n`, "as it is")).toBe(expected);
  },
);

test("only stdout is a pipe for bulk, and only stderr that nobody waits for is read late", async () => {
  const engine = currentEngine();
  const [pipe, read] = [vi.spyOn(engine, "pipe"), vi.spyOn(engine, "read")];
  await cmd("true");
  expect(pipe.mock.calls.map(([{ bulk, parentReads }]) => `${bulk} ${parentReads}`)).toEqual([
    "true true",
    "undefined true",
  ]);
  await cmd("true").echo();
  await cmd("true").open().wait();
  const listeners = read.mock.calls.map(([, { copies, unhurried }]) => (copies ? "copies" : unhurried && "unhurried"));
  expect(listeners.map((each) => each || "")).toEqual(["copies", "unhurried", "", "", "", ""]);
});

test("a dry run opens no descriptor, spool or terminal, and leaves a stream unused", async () => {
  const stream = new PassThrough();
  const terminal = vi.spyOn(currentEngine(), "terminal");
  vi.stubEnv("TMPDIR", "/missing");
  const { calls } = await dryRun(() =>
    cmd("a").stdout({ fd: 999 }).and(cmd("b").stdout("spool")).and(cmd("c").pty()).and(cmd("d").pipe(stream)),
  );
  expect([calls.map(({ argv }) => argv[0]), terminal.mock.calls]).toEqual([["a", "b", "c", "d"], []]);
  expect(await cmd("echo", "a").pipe(stream).text()).toBe("a");
});

describe.each(["stdout", "stderr"])("the script's own %s", (name) => {
  test("ends a stage as any pipe does when its reader has left", async () => {
    const gone = Object.assign(new Error("gone"), { code: "EPIPE" });
    override(process[name], { write: (...args) => Boolean(args.at(-1)(gone)) });
    const result = await cmd("yes").stdout(process[name]);
    expect([result.ok, endings(result)]).toEqual([true, ["SIGPIPE"]]);
  });

  test("is written through its stream while a synchronous verb keeps its queue from emptying", async () => {
    const [fd, written] = [name === "stdout" ? 1 : 2, []];
    override(process[name], { write: (chunk, ...rest) => written.push(String(chunk)) && !rest.at(-1)?.() });
    override(thread, { caller: { isMain: true, hasQueued: (each) => each === fd, takeSignals: () => [] } });
    await script(`echo queued >&${fd}`)[name]("inherit");
    expect(written.join("")).toBe("queued\n");
  });
});

test("a file that names a descriptor is that of the pipeline around it", async () => {
  const file = scratch().write("in", "text");
  const inner = cmd("cat").stdin({ file: "/dev/fd/777" });
  expect(await cmd("true").and(inner).fd(777, { file, mode: "read" }).text()).toBe("text");
});

test("a stage waits for each of its FIFOs", async () => {
  const dir = scratch();
  await cmd("mkfifo", "in", "out").cwd(dir.path);
  const output = script("exec 3> in; echo through >&3; exec 3>&-; cat out").cwd(dir.path).text();
  expect((await Promise.all([sh`cat < in > out`.cwd(dir.path), output])).map((each) => each.stdout ?? each)).toEqual([
    "",
    "through",
  ]);
});

test("an input stream is used up by a run that never reads it, and is closed with that", async () => {
  const stream = new Readable({ read() {} });
  await cmd("true").input(stream);
  await until(() => stream.destroyed);
  await expect(async () => cmd("true").input(stream)).rejects.toThrow("already used or closed");
});
