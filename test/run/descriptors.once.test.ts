// The tables of descriptors and the readers of output, over made-up ends.
import { describe, expect, test } from "vitest";
import { FileDescriptor } from "../../src/engine/file-descriptor.js";
import { FdTable, NATURAL_STDOUT, perStageEntry, SharedEntry } from "../../src/run/state/fd-table.js";
import { OutputReaders } from "../../src/run/state/output-readers.js";
import { Scope } from "../../src/run/state/scope.js";
import { StdoutSink } from "../../src/run/state/stdout-sink.js";
import { Keyboard } from "../../src/run/wire/keyboard.js";
import { event } from "../support/fixtures.js";
import { until } from "../support/processes.js";
import { hasSettled, pendingTimers } from "../support/stand-ins.js";

describe("a table of descriptors", () => {
  function ends() {
    const closed = [];
    const end = (fd) => new FileDescriptor(fd, () => closed.push(fd));
    return { closed, end, entry: (fd, canLeave) => SharedEntry.of(end(fd), canLeave) };
  }

  test("closes an end when the last copy lets go, and one that is replaced at once", () => {
    const { closed, entry } = ends();
    const table = new FdTable().set(0, entry(10)).set(0, entry(11));
    const copy = table.copy();
    table.release();
    table.release();
    expect(closed).toEqual([10]);
    copy.release();
    expect(closed).toEqual([10, 11]);
  });

  test("replaces an entry wherever it is", () => {
    const { entry } = ends();
    const [old, other, fresh] = [10, 11, 12].map((fd) => entry(fd));
    const table = new FdTable().setStdout(old).set(2, other);
    table.replace(old, fresh);
    expect([1, NATURAL_STDOUT, 2].map((fd) => [other, fresh].indexOf(table.get(fd)))).toEqual([1, 1, 0]);
    expect([table.has(old), table.has(fresh)]).toEqual([false, true]);
  });

  test("opens what is wanted, once for the numbers that share it", () => {
    const { closed, end, entry } = ends();
    let next = 20;
    const own = perStageEntry(() => end(next++));
    const table = new FdTable().set(0, entry(10)).setStdout(own).set(2, own);
    const opened = table.open(undefined, undefined, (fd) => fd !== 0);
    expect([...opened].map(([fd, each]) => [fd, each.fd, each.holders])).toEqual([
      [1, 20, 2],
      [2, 20, 2],
    ]);
    expect(closed).toEqual([10]);
  });

  test("closes what it has opened if another cannot be", () => {
    const { closed, entry } = ends();
    const table = new FdTable().set(0, entry(10)).set(
      1,
      perStageEntry(() => JSON.parse("")),
    );
    expect(() => table.open(undefined, undefined, () => true)).toThrow(SyntaxError);
    expect(closed).toEqual([10]);
  });

  test("knows of readers that may leave only at its outputs", () => {
    const canLeaveAt = (fd) =>
      new FdTable()
        .set(
          fd,
          ends().entry(10, () => true),
        )
        .set(5, ends().entry(11))
        .readersCanLeave()();
    expect([NATURAL_STDOUT, 0, 1, 3].map(canLeaveAt)).toEqual([false, false, true, true]);
  });
});

describe("a scope", () => {
  test("undoes in reverse and once, and then leaves its output to the one around it", () => {
    const [outer, log] = [new Scope({}), []];
    const inner = new Scope({}, outer);
    for (const name of "ab") inner.onClose(() => log.push(name));
    expect([inner.nearestOpen() === inner, inner.isWithin(outer), outer.isWithin(inner)]).toEqual([true, true, false]);
    inner.close();
    inner.close();
    outer.abandon();
    expect([log, inner.nearestOpen() === outer, inner.stopping]).toEqual([["b", "a"], true, false]);
  });

  test("that is abandoned tells even a shielded one inside it, and closes from the inside out", () => {
    const [outer, log] = [new Scope({}), []];
    const shield = new Scope({}, outer, true);
    shield.onStop(() => log.push("stop"));
    for (const [name, scope] of Object.entries({ outer, shield })) scope.onClose(() => log.push(name));
    const close = outer.abandon();
    outer.onStop(() => log.push("late"));
    close();
    expect(log).toEqual(["stop", "late", "shield", "outer"]);
  });

  test("waits for a promise until it is stopped", async () => {
    const [scope, early, never] = [new Scope({}), new Scope({}), event().happened];
    const waiting = scope.unlessStopped(never);
    expect(await hasSettled(waiting)).toBe(false);
    scope.abandon();
    early.abandon();
    expect([
      await waiting,
      await early.unlessStopped(never),
      await new Scope({}).unlessStopped(Promise.resolve(1)),
    ]).toEqual([undefined, undefined, 1]);
  });
});

describe("the readers of a run's output", () => {
  /** Adds an output whose reader and sink log what is done to them. */
  function add(readers, { write, scope = new Scope({}), ...options } = {}) {
    const log = [];
    const logging = (...names) =>
      Object.fromEntries(names.map((name) => [name, (...given) => void log.push([name, ...given].join(" "))]));
    let listener = {};
    scope.fail = (what, error) => log.push(`${what}: ${error}`);
    const output = readers.add({
      ...{
        scope,
        blame: "blame",
        sink: { ...logging("write", "end", "dispose"), ...(write && { write }) },
        ...logging("closed"),
        ...options,
      },
      open(given) {
        listener = given;
        return logging("pause", "resume", "drain", "close", "keepAlive");
      },
    });
    return { log, listener, output, scope };
  }

  test("pause while the sink works, and count that as activity", async () => {
    const [readers, first, second] = [new OutputReaders(), event(), event()];
    const { log, listener, scope } = add(readers, { write: (chunk) => chunk.happened });
    scope.onActivity = () => log.push("activity");
    listener.data(first);
    listener.data(second);
    first.fire();
    await hasSettled(first.happened);
    readers.catchUp(scope);
    expect([readers.isHeldUp(scope), readers.isHeldUp(new Scope({}))]).toEqual([true, false]);
    second.fire();
    await hasSettled(second.happened);
    readers.catchUp(new Scope({}));
    readers.catchUp(scope);
    expect(log).toEqual(["activity", "pause", "activity", "pause", "activity", "resume", "drain"]);
    expect(readers.isHeldUp(scope)).toBe(false);
  });

  test.each([
    ["throws", () => JSON.parse(""), "blame: SyntaxError"],
    ["rejects", () => Promise.reject("no"), "blame: no"],
  ])("fail the run if the sink %s", async (_, write, failure) => {
    const { log, listener, output } = add(new OutputReaders(), { write });
    listener.data("a");
    await output.pending;
    expect(log.join()).toContain(failure);
  });

  test("end the sink once, and tell of an error in reading", () => {
    const { log, listener, output } = add(new OutputReaders());
    listener.end("EIO");
    output.close();
    expect(log).toEqual(["its output could not be read: EIO", "close", "end", "closed"]);
  });

  test("close in place of writing once the reader has left", () => {
    const { log, listener } = add(new OutputReaders(), { readerLeft: () => true });
    listener.data("a");
    expect(log).toEqual(["close", "end", "closed"]);
  });

  test("tell stdout from the others", () => {
    const readers = new OutputReaders();
    const [stdout, stderr] = [add(readers, { isStdout: true }), add(readers)];
    readers.catchUpStdout();
    expect(readers.isOpen("stdout")).toBe(true);
    readers.closeStdout();
    expect([stdout.log, stderr.log]).toEqual([["drain", "close", "end", "closed"], []]);
    expect([readers.isOpen("stdout"), readers.isOpen("any")]).toEqual([false, true]);
  });

  test("let the script end, also those that are added later", () => {
    const readers = new OutputReaders();
    const early = add(readers);
    readers.keepAlive(false);
    expect([early.log, add(readers).log]).toEqual([["keepAlive false"], ["keepAlive false"]]);
  });

  test("are discarded by scope, and once", () => {
    const readers = new OutputReaders();
    const [one, other] = [add(readers), add(readers)];
    readers.discard(one.scope);
    expect(other.log).toEqual([]);
    readers.discard();
    expect([one.log, other.log]).toEqual(Array(2).fill(["close", "end", "closed", "dispose"]));
  });

  test("are forgotten in a long run once they and their scopes have ended", () => {
    const readers = new OutputReaders();
    const [finished, inOpenScope, reading, writing] = Array.from({ length: 4 }, () =>
      add(readers, { write: () => event().happened }),
    );
    writing.listener.data("a");
    for (const { listener } of [finished, inOpenScope, writing]) listener.end();
    for (const { scope } of [finished, reading, writing]) scope.close();
    const disposed = () =>
      [finished, inOpenScope, reading, writing].map(({ log }) => log.filter((each) => each === "dispose").length);
    add(readers);
    expect(disposed()).toEqual([0, 0, 0, 0]);
    for (let count = 0; count < 130; count++) add(readers);
    expect(disposed()).toEqual([1, 0, 0, 0]);
  });

  test("wait for the end of stdout only if that is wanted, and for others only a while", async () => {
    const [patient, hasty] = [new OutputReaders(), new OutputReaders()];
    const [stdout, stderr] = [add(patient, { isStdout: true }), add(patient), add(hasty, { isStdout: true })];
    const settled = patient.settle(stdout.scope, 0, true);
    await hasty.settle(new Scope({}), 5, false);
    expect([hasty.leftOpen, await hasSettled(settled)]).toEqual([true, false]);
    stdout.listener.end();
    await settled;
    expect([patient.leftOpen, stderr.log]).toEqual([true, ["drain", "drain", "close", "end", "closed", "dispose"]]);
  });

  test("wait for their sinks, and leave no timer", async () => {
    const [readers, written, timers] = [new OutputReaders(), event(), pendingTimers()];
    const { listener, scope } = add(readers, { write: () => written.happened });
    const settled = readers.settle(scope, 600_000, false);
    listener.data("a");
    listener.end();
    expect(await hasSettled(settled)).toBe(false);
    written.fire();
    await settled;
    expect([readers.leftOpen, pendingTimers() <= timers]).toEqual([false, true]);
  });
});

test("captured stdout takes back what a failed try wrote", () => {
  const sink = Object.assign(new StdoutSink(false), { size: 4, position: 6, cut: true });
  sink.write(Buffer.from("abcd"));
  sink.rewind(1);
  expect([String(sink.bytes()), sink.size, sink.position, sink.truncated]).toEqual(["a", 1, 3, false]);
});

describe("a keyboard", () => {
  function keyboard({ editsLines = true, signals = true, accepts = true } = {}) {
    const typed = [];
    const terminal = { sendsSignals: () => signals, inputModes: () => ({ editsLines }) };
    const write = (bytes) => typed.push(String(bytes).replace(/a{9,}/g, (run) => `a*${run.length}`)) && accepts;
    const keys = new Keyboard(terminal, { write, close: () => typed.push("closed") }, (signal) => typed.push(signal));
    return { typed, keys, type: (text) => keys.write(Buffer.from(text)) };
  }
  const a = (count) => "a".repeat(count);

  test.each([
    ["hands over a long line in parts", {}, a(8001), "a*4000\x04a*4000\x04a"],
    ["leaves it whole where lines are not edited", { editsLines: false }, a(8001), "a*8001"],
    ...["\n", "\r", "\x04"].map((key) => [
      `begins a line at ${JSON.stringify(key)}`,
      {},
      a(3000) + key + a(3000),
      `a*3000${key}a*3000`,
    ]),
    ["tells of Ctrl-C", {}, "\x03", "SIGINT,\x03"],
    ["tells of Ctrl-\\", {}, "\x1c", "SIGQUIT,\x1c"],
    ["tells of neither on a raw terminal", { signals: false }, "\x03\x1c", "\x03\x1c"],
  ])("%s", async (_, modes, text, expected) => {
    const { typed, type } = keyboard(modes);
    await type(text);
    expect(typed.join()).toBe(expected);
  });

  test.each([
    ["a\n", true, 1],
    ["a", true, 2],
    ["a", false, 1],
  ])("ends the input after %j, where editing is %s, with %i Ctrl-D", async (text, editsLines, count) => {
    const { typed, type, keys } = keyboard({ editsLines });
    await type(text);
    await keys.end();
    keys.close();
    expect(typed).toEqual([text, ...Array(count).fill("\x04"), "closed"]);
  });

  test("presses Ctrl-D again for as long as it is open and is read", async () => {
    const [open, closed, closing, unread] = [keyboard(), keyboard(), keyboard(), keyboard({ accepts: false })];
    await closed.keys.end(1);
    closed.keys.close();
    const ending = closing.keys.end(1);
    closing.keys.close();
    await Promise.all([ending, unread.keys.end(1), open.keys.end(1)]);
    await until(() => open.typed.length > 3);
    open.keys.close();
    expect([closed, closing, unread].map(({ typed }) => typed.filter((key) => key === "\x04").length)).toEqual([
      1, 1, 1,
    ]);
  });
});
