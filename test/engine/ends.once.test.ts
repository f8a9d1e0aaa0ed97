// The readers and writers of each kind of end.

import { closeSync, constants, openSync, readSync, symlinkSync, writeSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { PassThrough, Writable } from "node:stream";
import { cmd } from "pipewright";
import { describe, expect, test, vi } from "vitest";
import { openReader, openWriter } from "../../src/engine/channels.js";
import { FileDescriptor, isInChild, NULL_DEVICE, noteInChild } from "../../src/engine/file-descriptor.js";
import { fileReader, fileWriter } from "../../src/engine/files.js";
import { ifReachable, list } from "../../src/engine/listing.js";
import { PipeMeter } from "../../src/engine/native/pipe-meter.js";
import { nativeIo } from "../../src/engine/native/raw-io.js";
import { loadSystem } from "../../src/engine/native/system.js";
import { attempt } from "../../src/engine/portable/raw-io.js";
import { RelayPipe } from "../../src/engine/portable/relay.js";
import { AGAIN, GONE, PumpReader, PumpWriter } from "../../src/engine/pump.js";
import { isReady } from "../../src/engine/readiness.js";
import { currentEngine } from "../../src/engine/select.js";
import { keepStreamAlive, streamReader, streamWriter } from "../../src/engine/streams.js";
import { openFifo } from "../../src/engine/waiting/fifo.js";
import { fileOffset } from "../../src/engine/waiting/file-offset.js";
import { probeThroughProcess, writerThroughProcess } from "../../src/engine/waiting/go-between.js";
import { delayedWatch, pollingWatch } from "../../src/engine/watches.js";
import { event, scratch } from "../support/fixtures.js";
import { until } from "../support/processes.js";
import { hasSettled, onSystem, pendingTimers } from "../support/stand-ins.js";
import { failing, freshEngine, listener, logging, manualTimers, newFifo } from "./stand-ins.js";

const { O_RDONLY, O_RDWR, O_WRONLY, O_NONBLOCK } = constants;
const F_GETPIPE_SZ = 1032;

test("a descriptor is closed by its last holder, whatever that throws, unless it was handed over", () => {
  const close = vi.fn(failing("EIO"));
  const end = new FileDescriptor(5, close).retain();
  end.release();
  expect(close).not.toHaveBeenCalled();
  end.release();
  end.release();
  const handed = new FileDescriptor(6, close);
  expect(handed.surrender()).toBe(6);
  handed.release();
  const giveBack = [noteInChild([77]), noteInChild([77])];
  expect([close.mock.calls.length, ...giveBack.map((each) => each() ?? isInChild(77))]).toEqual([1, true, false]);
});

describe("a pump", () => {
  /** Each call takes the next answer: a text to read, a count, or a function that throws. */
  function ioOf(answers) {
    const log = [];
    const next = (into) => {
      const answer = answers.shift() ?? AGAIN;
      return typeof answer === "function" ? answer() : typeof answer === "string" ? into.write(answer) : answer;
    };
    const io = { read: (_, into) => next(into), write: () => next() };
    io.watch = (_, name, ready) => {
      log.push(name);
      io.ready = ready;
      return logging(log, "pause", "resume", "keepAlive", "close");
    };
    return { io, log, end: new FileDescriptor(5, () => log.push("closed"), { meter: logging(log, "count") }) };
  }

  test.each([
    [0, "end"],
    [failing("EIO"), "end EIO"],
  ])("reads until the end or an error (%#)", (last, ending) => {
    const [{ io, log, end }, heard] = [ioOf(["a", AGAIN, "b", "c", last, "never"]), listener()];
    const reader = new PumpReader(io, end, heard);
    reader.pause();
    reader.resume();
    reader.keepAlive(false);
    expect([io.ready(), io.ready()]).toEqual([true, false]);
    reader.drain();
    reader.drain();
    reader.close();
    expect(heard.log).toEqual(["a", "b", "c", ending]);
    expect(log.filter((line) => line !== "count 5 0").join()).toBe(
      "readable,pause,resume,keepAlive false,count 5 1,count 5 1,count 5 1,close,closed",
    );
  });

  test("gives chunks that stay as they are, and drains only what a pipe can hold", () => {
    const chunks = [];
    const io = { ...ioOf([]).io, read: (_, into) => into.fill(chunks.length).length };
    new PumpReader(io, new FileDescriptor(5), { data: (chunk) => chunks.push(chunk) }).drain();
    expect(chunks.map((chunk) => chunk[0])).toEqual([0, 1, 2, 3, 4]);
  });

  test("writes at once where there is room, and else waits for it", async () => {
    const { io, log, end } = ioOf([1, 2, 1, AGAIN, AGAIN, 1, AGAIN, 1, AGAIN, GONE]);
    const writer = new PumpWriter(io, end);
    expect(writer.write(Buffer.from("abc"))).toBe(true);
    writer.keepAlive(false);
    const written = writer.write(Buffer.from("abc"));
    expect([io.ready(), io.ready(), await hasSettled(written), io.ready(), await written]).toEqual([
      false,
      true,
      false,
      true,
      true,
    ]);
    const unread = writer.write(Buffer.from("a"));
    writer.keepAlive(true);
    io.ready();
    expect(await unread).toBe(false);
    expect(log.filter((line) => !line.startsWith("count")).join()).toBe(
      "writable,keepAlive false,pause,resume,keepAlive false,keepAlive true,pause",
    );
    expect(log.filter((line) => line.startsWith("count"))).toHaveLength(5);
  });

  test("ends a write that waits, at an error or when it is closed", async () => {
    const { io, log, end } = ioOf([AGAIN, failing("EIO")]);
    const writer = new PumpWriter(io, end);
    const first = writer.write(Buffer.from("a"));
    io.ready();
    await expect(first).rejects.toThrow("EIO");
    const second = writer.write(Buffer.from("a"));
    writer.close();
    writer.close();
    expect([await second, writer.write(Buffer.from("a")), log.slice(-3)]).toEqual([
      false,
      false,
      ["keepAlive true", "close", "closed"],
    ]);
  });
});

describe("a watch", () => {
  test("that polls does so only while it is on, and lets the script end if it is told to", async () => {
    let count = 0;
    const before = pendingTimers();
    const watch = pollingWatch(() => ++count === 0);
    watch.pause();
    expect([await hasSettled(undefined), count]).toEqual([true, 0]);
    watch.resume();
    await until(() => count > 9);
    const held = pendingTimers();
    watch.keepAlive(false);
    const free = pendingTimers();
    watch.resume();
    expect([held - free, pendingTimers()]).toEqual([1, free]);
    watch.close();
    const last = count;
    const closing = pollingWatch(() => closing.close() ?? ++count);
    await until(() => count > last);
    expect([await hasSettled(undefined), count - last, pendingTimers() <= before]).toEqual([true, 1, true]);
  });

  test("that polls tries at once after progress or a resume, unless nobody waits for it", () => {
    const [{ replaced, waits, fire }, ready] = [manualTimers(), vi.fn()];
    const watch = freshEngine(replaced)("watches").pollingWatch(ready);
    const miss = (count) => Array.from({ length: count }, () => fire() ?? waits()).flat();
    expect([miss(10).slice(6), miss(20).at(-1)]).toEqual([["now", 1, 1, 2], 20]);
    ready.mockReturnValueOnce(true);
    expect([fire() ?? waits(), miss(9).at(-1), watch.resume() ?? waits()]).toEqual([["now"], 1, ["now"]]);
    watch.keepAlive(false);
    watch.resume();
    expect(waits()).toEqual([1]);
  });

  test("that is delayed begins when it is used, or after a while, but not once it is closed", async () => {
    const [used, waited, closed] = [[], [], []];
    const watchFor = (log) =>
      delayedWatch(() => log.push("begin") && logging(log, "pause", "resume", "keepAlive", "close"));
    watchFor(closed).close();
    const watch = watchFor(used);
    const held = pendingTimers();
    watch.keepAlive(false);
    expect(held - pendingTimers()).toBe(1);
    watch.pause();
    watch.keepAlive(true);
    watch.close();
    watchFor(waited);
    await until(() => waited.length > 0);
    expect([used.join(), waited.join(), closed]).toEqual([
      "begin,keepAlive false,pause,keepAlive true,close",
      "begin,keepAlive true",
      [],
    ]);
  });
});

describe("a stream", () => {
  test("is read as bytes, can be paused, and is let go of once", async () => {
    const [stream, heard, release] = [new PassThrough({ encoding: "utf8" }), listener(), vi.fn()];
    heard.data = (chunk) => heard.log.push(Buffer.isBuffer(chunk) && String(chunk));
    const reader = streamReader(stream, heard, release);
    reader.pause();
    stream.write("a");
    expect([await hasSettled(undefined), [...heard.log]]).toEqual([true, []]);
    reader.drain();
    reader.resume();
    stream.write("b");
    await hasSettled(undefined);
    reader.close();
    reader.close();
    stream.write("c");
    reader.resume();
    reader.drain();
    expect([heard.log, release.mock.calls.length, stream.isPaused(), stream.readableLength]).toEqual([
      ["a", "b"],
      1,
      true,
      1,
    ]);
    stream.resume();
    reader.pause();
    expect(stream.isPaused()).toBe(false);
  });

  test("that has ended or fails tells its reader, unless that has closed", async () => {
    const [stream, broken] = [new PassThrough().end().resume(), new PassThrough()];
    await new Promise((resolve) => stream.on("end", resolve));
    const [late, closed, failed, release] = [listener(), listener(), listener(), vi.fn()];
    streamReader(stream, closed, release).close();
    streamReader(stream, late, release);
    streamReader(broken, failed, release);
    broken.destroy(Object.assign(new Error(), { code: "EIO" }));
    await Promise.all([late.ended, failed.ended]);
    expect([late.log, closed.log, failed.log, release.mock.calls.length]).toEqual([["end"], [], ["end EIO"], 3]);
  });

  test.each([
    ["EPIPE", false],
    ["ENOSPC", "ENOSPC"],
    [undefined, true],
  ])("whose write gives %s answers %s", async (code, answer) => {
    const stream = new Writable({
      write: (_chunk, _encoding, done) => done(code && Object.assign(new Error(), { code })),
    });
    const writer = streamWriter(stream);
    expect(await writer.write(Buffer.from("a")).catch((error) => error.code)).toBe(answer);
    writer.close();
    await hasSettled(undefined);
    expect(stream.listenerCount("error")).toBe(0);
  });

  test("holds the event loop only while it is told to", () => {
    const log = [];
    for (const on of [false, true]) keepStreamAlive(logging(log, "ref", "unref"), on);
    expect(log).toEqual(["unref", "ref"]);
  });

  test.each([
    ["error", Object.assign(new Error(), { code: "ENOSPC" }), "ENOSPC"],
    ["close", true, false],
  ])("that emits %s settles the write that waits", async (name, value, answer) => {
    const stream = new Writable({ write() {} });
    const written = streamWriter(stream).write(Buffer.from("a"));
    stream.emit(name, value);
    expect(await written.catch(({ code }) => code)).toBe(answer);
  });

  test("whose writes have failed may emit that error after its writer is closed", async () => {
    const stream = Object.assign(new PassThrough(), { write: (_, done) => done(new Error("full")) });
    const writer = streamWriter(stream);
    for (const _ of "ab") await expect(writer.write(Buffer.from("a"))).rejects.toThrow("full");
    writer.close();
    expect([stream.listenerCount("error"), stream.emit("error", new Error("full"))]).toEqual([1, true]);
  });

  test("ends the writes that wait when it or its writer is closed", async () => {
    const [one, other, release] = [new Writable({ write() {} }), new Writable({ write() {} }), vi.fn()];
    const [first, second] = [streamWriter(one, release), streamWriter(other)];
    const writes = [first, second].map((writer) => writer.write(Buffer.from("a")));
    first.close();
    first.close();
    other.destroy();
    expect([...(await Promise.all(writes)), first.write(Buffer.from("a")), release.mock.calls.length]).toEqual([
      false,
      false,
      false,
      1,
    ]);
  });
});

describe("a file", () => {
  const opened = (path, flags) => FileDescriptor.opened(openSync(path, flags));

  test("is read in order however often it is resumed, and not while it is paused", async () => {
    const path = scratch().write("a", "a".repeat(65_536) + "b".repeat(65_536));
    const heard = listener();
    heard.data = (chunk) => heard.log.push(chunk.toString("latin1", 0, 1)) && reader.pause();
    const reader = fileReader(opened(path, "r"), heard);
    reader.resume();
    await until(() => heard.log.length > 0);
    await readFile(path);
    expect(heard.log).toEqual(["a"]);
    const timer = setInterval(reader.resume, 1);
    await heard.ended;
    clearInterval(timer);
    reader.close();
    expect(heard.log).toEqual(["a", "b", "end"]);
  });

  test("that is closed gives nothing more, and one that cannot be read gives its error", async () => {
    const [dir, closed, failed] = [scratch({ a: "a" }), listener(), listener()];
    const end = opened(dir.at("a"), "r");
    fileReader(end, closed).close();
    fileReader(opened(dir.path, "r"), failed);
    await Promise.all([failed.ended, until(() => end.holders === 0)]);
    expect([closed.log, failed.log]).toEqual([[], ["end EISDIR"]]);
  });

  test("that would block is tried again", async () => {
    const [fd, heard] = [openSync(newFifo(), O_RDWR | O_NONBLOCK), listener()];
    const reader = fileReader(FileDescriptor.opened(fd), heard);
    await readFile("/dev/null");
    writeSync(fd, "a");
    await until(() => heard.log.length > 0);
    reader.close();
    expect(heard.log).toEqual(["a"]);
  });

  test("is written until its writer is closed or its reader has gone", async () => {
    const [dir, path] = [scratch(), newFifo()];
    const reading = openSync(path, O_RDONLY | O_NONBLOCK);
    const ends = [opened(dir.at("a"), "w"), opened(path, O_WRONLY), opened("/dev/full", "w")];
    const [file, unread, full] = ends.map(fileWriter);
    closeSync(reading);
    const write = (writer) => writer.write(Buffer.from("a")).catch(({ code }) => code);
    expect([await write(file), await write(unread), await write(full)]).toEqual([true, false, "ENOSPC"]);
    for (const writer of [file, file, unread, full]) writer.close();
    expect([await write(file), dir.read("a"), ends[0].holders]).toEqual([false, "a", 0]);
  });

  test("tells how far it has been read, where the system can", () => {
    const [file, fifo] = [openSync(scratch().write("a", "abc")), openSync(newFifo(), O_RDWR)];
    readSync(file, Buffer.alloc(2));
    const on = (system, fd) => onSystem(system, () => fileOffset(fd));
    expect([on("linux", file), on("darwin", file), on("win32", file), on("darwin", fifo)]).toEqual([
      2,
      2,
      undefined,
      undefined,
    ]);
    for (const fd of [file, fifo]) closeSync(fd);
  });
});

describe("a FIFO", () => {
  test("with no reader takes nothing, and the null device takes all and gives nothing", async () => {
    const [path, engine, heard] = [newFifo(), currentEngine(), listener()];
    const reading = openSync(path, O_RDONLY | O_NONBLOCK);
    const end = FileDescriptor.opened(openSync(path, O_WRONLY));
    closeSync(reading);
    openReader(engine, NULL_DEVICE, heard);
    const answers = [end, NULL_DEVICE].map((each) => openWriter(engine, each).write(Buffer.from("a")));
    await heard.ended;
    expect([answers, end.holders, heard.log]).toEqual([[false, true], 0, ["end"]]);
  });

  test.each([
    ["nobody else has it", () => {}, true],
    ["it has another holder", (end) => end.retain(), false],
    ["a child has had it", (end) => Object.assign(end, { lent: true }), false],
  ])("of the engine's is used as it is only if nobody shares it: %s", (_, share, isUsed) => {
    const { read, write } = currentEngine().pipe({});
    share(write);
    const own = openWriter({ write: (end) => end }, write);
    expect([own === write, own.traits.isTerminal]).toEqual([isUsed, isUsed ? undefined : false]);
    for (const end of [own, write, read]) end.release();
  });

  test.each([true, false])("is waited for only until the waiter stops (reading: %s)", async (isReading) => {
    const waiter = { stopping: false };
    const opening = openFifo(newFifo(), isReading, waiter);
    expect(await hasSettled(opening)).toBe(false);
    waiter.stopping = true;
    expect(await opening).toBeUndefined();
    await expect(openFifo("/missing", isReading, { stopping: false })).rejects.toThrow("ENOENT");
  });

  test("is ready as the system says, and a closed descriptor always is", () => {
    const fd = openSync(newFifo(), O_RDWR);
    const before = [isReady(fd, "read"), isReady(fd, "write")];
    writeSync(fd, "a");
    expect([...before, isReady(fd, "read")]).toEqual([false, true, true]);
    closeSync(fd);
    expect(isReady(fd, "read")).toBe(true);
  });

  test("is read and written through a process, where nothing else can", async () => {
    const [fd, bytes] = [openSync(newFifo(), O_RDWR), Buffer.alloc(2)];
    const end = FileDescriptor.opened(fd).retain();
    const [probe, writer, broken] = [probeThroughProcess(fd), writerThroughProcess(end), openSync("/")];
    expect([probe.read(bytes), await writer.write(Buffer.from("abc"))]).toEqual([AGAIN, true]);
    await until(() => probe.read(bytes) !== AGAIN);
    const onFolder = probeThroughProcess(broken);
    await expect(until(() => onFolder.read(bytes) !== AGAIN)).rejects.toThrow("could not be read");
    const stuck = writer.write(Buffer.alloc(1e6));
    writer.close();
    writer.close();
    expect([String(bytes), await stuck, writer.write(bytes), end.holders]).toEqual(["ab", false, false, 1]);
    end.release();
    closeSync(broken);
  });
});

test("a pipe is enlarged once it has carried bulk, and only twelve at a time", () => {
  const enlarged = [];
  const meter = (answer = 1) => new PipeMeter({ fcntl: (fd) => enlarged.push(fd) && answer });
  const [small, refused, meters] = [meter(), meter(-1), Array.from({ length: 13 }, () => meter())];
  small.count(100, 512 * 1024 - 1);
  for (const _ of "ab") refused.count(50, 2 ** 20);
  for (const [fd, each] of meters.entries()) for (const _ of "abc") each.count(fd, 256 * 1024);
  expect(enlarged.splice(0)).toEqual([50, ...Array(12).keys()]);
  refused.retire();
  meters[12].count(12, 1);
  expect(enlarged).toEqual([]);
  meters[0].retire();
  meters[0].count(0, 1);
  meters[12].count(12, 1);
  for (const each of meters) each.retire();
  expect(enlarged).toEqual([12]);
});

test("a call that would block or has lost its reader is no error, and any other is", () => {
  expect(["EAGAIN", "EINTR", "EPIPE"].map((code) => attempt(failing(code)))).toEqual([AGAIN, AGAIN, GONE]);
  expect(() => attempt(failing("EIO"))).toThrow("EIO");
  const io = nativeIo(loadSystem());
  expect(() => io.read(999, Buffer.alloc(1))).toThrow("EBADF");
  expect(() => io.write(999, Buffer.alloc(1))).toThrow("EBADF");
  expect(ifReachable(failing("ENOTDIR"))).toBeUndefined();
  expect(() => ifReachable(failing("EMFILE"))).toThrow("EMFILE");
});

test("a folder with a name that is not UTF-8 is listed with the kind of each entry", () => {
  const dir = scratch({ "folder/a": "" });
  symlinkSync("folder", Buffer.concat([Buffer.from(`${dir.path}/x`), Buffer.of(0xff)]));
  const entries = list(dir.path).map((entry) => [entry.name, entry.isDirectory(), entry.isSymbolicLink()]);
  expect(entries.sort()).toEqual([
    ["folder", true, false],
    ["x\udcff", false, true],
  ]);
});

describe("a relay", () => {
  const produce = (relay, breakPipe) => {
    const socket = new PassThrough();
    return { socket, finish: relay.addProducer(socket, breakPipe) };
  };

  test.each([
    ["one producer", (relay) => relay.write.release(), true],
    ["a writer beside it", () => {}, false],
    ["another reader", (relay) => [relay.write.release(), relay.read.retain()], false],
    ["two producers", (relay) => [produce(relay), relay.write.release(), relay.write.release()], false],
  ])("hands its socket over only between one producer and one reader: %s", async (_, arrange, isHandedOver) => {
    const relay = new RelayPipe();
    const { socket } = produce(relay);
    arrange(relay);
    expect(relay.handOver() === socket).toBe(isHandedOver);
    await hasSettled(undefined);
    expect(socket.listenerCount("data")).toBe(isHandedOver ? 0 : 1);
  });

  test("hands nothing over that would overtake what it holds", () => {
    const relay = new RelayPipe();
    const writer = relay.writer();
    void writer.write(Buffer.from("a"));
    produce(relay);
    writer.close();
    expect(relay.handOver()).toBeUndefined();
  });

  test("makes a producer wait for its reader, but takes all once that has exited", async () => {
    const relay = new RelayPipe();
    const { socket, finish } = produce(relay);
    relay.write.release();
    socket.write(Buffer.alloc(1e5));
    await hasSettled(undefined);
    expect(socket.isPaused()).toBe(true);
    socket.write(Buffer.alloc(1e5));
    socket.end(Buffer.alloc(1e5));
    await finish();
    const heard = listener();
    expect(socket.destroyed).toBe(true);
    relay.reader(heard);
    await heard.ended;
    expect(heard.log.join("")).toHaveLength(3e5 + "end".length);
  });

  test("waits for a producer's socket to close, but only so long, and leaves no timer", async () => {
    const { replaced, waits, fire } = manualTimers();
    const relay = new (freshEngine(replaced)("portable/relay").RelayPipe)();
    const [closing, held] = [produce(relay), produce(relay)];
    const finished = closing.finish();
    closing.socket.destroy();
    await finished;
    expect(waits()).toEqual([]);
    await Promise.all([held.finish(), fire()]);
    held.socket.write(Buffer.alloc(1e5));
    expect([await hasSettled(undefined), held.socket.isPaused()]).toEqual([true, true]);
  });

  test("breaks the pipe of a producer whose reader has left", async () => {
    const [relay, broken] = [new RelayPipe(), event()];
    const { socket } = produce(relay, broken.fire);
    socket.write(Buffer.alloc(1e5));
    await hasSettled(undefined);
    socket.write("a");
    relay.read.release();
    await broken.happened;
    expect(socket.destroyed).toBe(true);
  });
});

test("a pipe between programs is enlarged once one of them has moved bulk through it, and no other", async () => {
  const libc = loadSystem();
  const sizeOf = ({ pids: [pid] }) => {
    const fd = openSync(`/proc/${pid}/fd/1`, O_RDONLY | O_NONBLOCK);
    return [libc.fcntl(fd, F_GETPIPE_SZ, 0), closeSync(fd)][0];
  };
  const start = (bytes) =>
    cmd("sh", "-c", `head -c ${bytes} /dev/zero; exec sleep 600`)
      .pipe(cmd("cat").stdout({ fd: sink }))
      .start();
  const sink = openSync("/dev/null", "w");
  const [small, large] = [start(1000), start(1e6)];
  await until(() => sizeOf(large) === 2 ** 20);
  expect(sizeOf(small)).toBeLessThan(2 ** 20);
  await Promise.all([small.stop(), large.stop()]);
  closeSync(sink);
});
