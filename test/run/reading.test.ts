import { once } from "node:events";
import { appendFileSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { cmd, fail, mapLines, OutputError, parallel } from "pipewright";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { block } from "../../src/base/timer.js";
import { currentLifetime } from "../../src/run/supervise/script.js";
import { collect, event, failure, rejection, scratch, script } from "../support/fixtures.js";
import { children } from "../support/processes.js";

const emit = (...chunks) => cmd("cat").input(chunks.map((chunk) => Buffer.from(chunk)));
const unreadable = async (promise) => (await rejection(promise, OutputError)).message;

describe("text", () => {
  test("drops only the trailing line ends", async () => {
    expect(await emit(" a \r\n\nb \r\n\n").text()).toBe(" a \r\n\nb ");
  });

  test.each([
    ["UTF-8", Buffer.from("\ufeffé€\r\n")],
    ["UTF-16LE", Buffer.from("\ufeffé€\r\n", "utf16le")],
    ["UTF-16BE", Buffer.from("\ufeffé€\r\n", "utf16le").swap16()],
  ])("follows and drops a %s byte-order mark", async (_, bytes) => {
    expect(await emit(bytes).text()).toBe("é€");
    expect(await collect(emit(bytes).lines())).toEqual(["é€"]);
  });

  test("refuses bytes that do not decode, naming the offset and the ways out", async () => {
    const latin = emit("ok\ncaf", [0xe9], "\n");
    expect(await unreadable(latin.text())).toMatch(/`cat.*offset 6 \(0xe9\).*\.encoding\(\).*\.bytes\(\)/);
    const before = [];
    expect(await unreadable(collect(latin.lines(), before))).toContain("offset 6");
    expect(before).toEqual(["ok"]);
    expect((await latin).stdout).toBe("ok\ncaf\ufffd\n");
    expect(await latin.encoding("utf-8", { lossy: true }).text()).toBe("ok\ncaf\ufffd");
  });

  test("reads and writes other encodings", async () => {
    expect(await emit([0x80, 0xe9]).encoding("latin1").text()).toBe("€é");
    expect([...(await cmd("cat").input("日本").encoding("shift_jis").bytes())]).toEqual([0x93, 0xfa, 0x96, 0x7b]);
    expect((await failure(cmd("cat").input("日").encoding("latin1"))).message).toContain('"日" cannot be written');
  });
});

describe("lines", () => {
  test("are split at LF or CRLF, or at a separator", async () => {
    expect(await collect(emit("a\r\n\nb\rc\nd").lines())).toEqual(["a", "", "b\rc", "d"]);
    expect(await collect(emit("a\r\n\0\0b\0").lines({ separator: "\0" }))).toEqual(["a\r\n", "", "b"]);
    expect(await collect(cmd("true").lines())).toEqual([]);
  });

  test("arrive live, and leaving the loop ends the process", async () => {
    const file = scratch().write("log", "first\n");
    const seen = [];
    for await (const line of cmd("tail", "-f", file).lines()) {
      if (seen.push(line) === 2) break;
      appendFileSync(file, "second\n");
    }
    expect([seen, children()]).toEqual([["first", "second"], []]);
  });

  test("are all given before a failure is thrown", async () => {
    const seen = [];
    expect((await failure(collect(script("echo a; printf b; exit 4").lines(), seen))).result.exitCode).toBe(4);
    expect(seen).toEqual(["a", "b"]);
  });

  test("may add up to more than the output limit, but one line may not", async () => {
    expect(await collect(cmd("seq", 100_000).limit({ output: 10 }).lines())).toHaveLength(100_000);
    const endless = cmd("echo", "short").and("cat", "/dev/zero").limit({ output: "1MiB" });
    expect(await unreadable(collect(endless.lines()))).toContain("longer than the output limit of 1MiB (line 2)");
  });

  test("can be 100 MB long", async () => {
    const [line] = await collect(cmd("head", "-c", 100e6, "/dev/zero").lines());
    expect(line.length).toBe(100e6);
  });

  test("stay in order when several are asked for at once", async () => {
    const lines = cmd("seq", 2).lines();
    const steps = await Promise.all([lines.next(), lines.next(), lines.next()]);
    expect(steps.map(({ value }) => value)).toEqual(["1", "2", undefined]);
  });

  test.each([2, 3, 9])("stay in order when %i are always asked for ahead", async (ahead) => {
    const [lines, seen] = [cmd("seq", 6).lines(), []];
    const asked = Array.from({ length: ahead }, () => lines.next());
    for (let step = await asked.shift(); !step.done; step = await asked.shift()) {
      seen.push(step.value);
      asked.push(lines.next());
    }
    expect(seen).toEqual(["1", "2", "3", "4", "5", "6"]);
  });
});

describe.each([
  ["goes on", 'printf "1\\n2\\n3\\n"; exec sleep 60', async () => {}],
  ["has ended", 'printf "1\\n2\\n3\\n"', (ended) => ended],
])("the waiting lines of a program that %s", (_, text, pause) => {
  /** Has `stop` called in the loop's first turn. */
  async function read(pipeline, seen, stop, verb = "lines") {
    const ended = event();
    for await (const line of pipeline.observe({ onFinish: ended.fire })[verb]()) {
      await pause(ended.happened.then(() => setImmediate()));
      if (seen.push(String(line)) === 1) await stop();
    }
  }

  test.each(["lines", "jsonLines"])("are not given by %s() after an abort", async (verb) => {
    const [controller, seen] = [new AbortController(), []];
    const abort = () => controller.abort(new Error("Enough."));
    const error = await failure(read(script(text).signal(controller.signal), seen, abort, verb));
    expect([seen, error.result.stoppedBy, error.cause.message]).toEqual([["1"], "abort", "Enough."]);
  });

  test("end quietly at an abort under nothrow()", async () => {
    const [controller, seen] = [new AbortController(), []];
    await read(script(text).nothrow().signal(controller.signal), seen, () => controller.abort());
    expect(seen).toEqual(["1"]);
  });

  test("are not given after a signal has timed out", async () => {
    const [controller, seen] = [new AbortController(), []];
    const timeOut = () => controller.abort(new DOMException("Time is up.", "TimeoutError"));
    const error = await failure(read(script(text).signal(controller.signal), seen, timeOut));
    expect([seen, error.cause.name]).toEqual([["1"], "TimeoutError"]);
  });

  /** The second job fails when the first calls `stop`, which resolves once that job has been stopped. */
  function besideFailure(job) {
    const isDue = event();
    const stopOf = (signal) => () => Promise.all([once(signal, "abort"), isDue.fire()]);
    const jobs = [({ signal }) => job(stopOf(signal)), () => isDue.happened.then(() => fail("No."))];
    return rejection(parallel(jobs, { concurrency: 2 }), Error);
  }

  test("are not given once their body is stopped, even under nothrow()", async () => {
    const seen = [];
    await besideFailure(async (stop) => {
      await read(script(text).nothrow(), seen, stop);
      seen.push("after the loop");
    });
    expect(seen).toEqual(["1"]);
  });

  test("are all given to clean-up", async () => {
    const seen = [];
    await besideFailure(async (stop) => {
      try {
      } finally {
        await read(script(text.replace(/;.*/, "")), seen, stop);
      }
    });
    expect(seen).toEqual(["1", "2", "3"]);
  });
});

describe("far into many quick lines", () => {
  const numbers = (end = "\n") => Array.from({ length: 30_000 }, (_, index) => `${index}${end}`).join("");

  test.each([
    ["LF", "\n", undefined],
    ["CRLF", "\r\n", undefined],
    ["a separator of the user's", "\n;", "\n;"],
  ])("each is whole, with %s", async (_, end, separator) => {
    expect((await collect(emit(numbers(end)).lines({ separator }))).join()).toBe(numbers(",").slice(0, -1));
  });

  test("one that is too long is named by its number", async () => {
    const long = emit(numbers(), "x".repeat(200_001)).limit({ output: 200_000 });
    await expect(collect(long.lines())).rejects.toThrow("(line 30001)");
  });

  /** Stops at each of some neighbouring lines, since most checks are made only now and then. */
  async function expectNoneAfter(read) {
    for (const at of ["20000", "20001", "20002"]) {
      const seen = [];
      await read(async (lines, stop) => {
        for await (const line of lines) {
          seen.push(line);
          if (line === at) stop(lines);
        }
      }).catch(() => {});
      expect(seen.at(-1)).toBe(at);
    }
  }

  test("none comes after return()", () =>
    expectNoneAfter((loop) => loop(emit(numbers()).lines(), (lines) => void lines.return())));

  test("none comes after an abort", () =>
    expectNoneAfter((loop) => {
      const controller = new AbortController();
      return loop(emit(numbers()).signal(controller.signal).lines(), () => controller.abort());
    }));

  test("none comes after its body is stopped", () =>
    expectNoneAfter((loop) =>
      parallel([() => loop(emit(numbers()).lines(), () => currentLifetime().halt({ why: "it is enough" }))]),
    ));
});

describe("code that is busy with each line lets the event loop turn", () => {
  const readers = {
    async lines(pipeline, handle) {
      for await (const line of pipeline.lines()) handle(line);
    },
    async jsonLines(pipeline, handle) {
      for await (const value of pipeline.jsonLines()) handle(value);
    },
    mapLines: (pipeline, handle) => pipeline.pipe(mapLines(handle)),
    onLine: (pipeline, onLine) => pipeline.stdout({ onLine }),
  };

  test.each(Object.keys(readers))("under %s", async (name) => {
    const turns = [];
    let turn = 0;
    await readers[name](emit("1\n2\n3\n4\n"), () => {
      turns.push(turn);
      void setImmediate().then(() => turn++);
      block(20);
    });
    expect(turns).toEqual([0, 1, 2, 3]);
  });

  test("and a stopped mapLines leaves the lines that wait", async () => {
    const controller = new AbortController();
    const map = vi.fn(() => controller.abort() ?? block(20));
    await failure(emit("1\n2\n3\n").pipe(mapLines(map)).signal(controller.signal));
    expect(map).toHaveBeenCalledTimes(1);
  });
});

describe("a last line without its end", () => {
  const UNENDED = 'printf "12\\n3"';

  test.each([
    ["is given if the program succeeds", script(UNENDED), ["12", "3"]],
    ["is given if it fails by itself", script(`${UNENDED}; exit 1`), ["12", "3"]],
    ["is given if an earlier stage was only cut off", cmd("yes", 12).pipe("head", "-c", 4), ["12", "1"]],
    ["is dropped if it is killed", script(`${UNENDED}; kill -KILL $$`), ["12"]],
    ["is dropped if an earlier stage is killed", script(`${UNENDED}; kill $$`).pipe("cat"), ["12"]],
    ["is dropped at a limit", script('printf "12\\n3456"; exec sleep 600').limit({ output: 5 }), ["12"]],
  ])("%s", async (_, pipeline, expected) => {
    expect(await pipeline.nothrow().lines().toArray()).toEqual(expected);
    expect(await pipeline.nothrow().jsonLines().toArray()).toEqual(expected.map(Number));
  });
});

describe("JSON", () => {
  const person = z.object({ name: z.string(), age: z.coerce.number() });

  test("is parsed, and checked by a schema", async () => {
    expect(await emit('\ufeff{"a": [1]}\r\n').json()).toEqual({ a: [1] });
    expect(await emit('{"name": "x", "age": "3"}').json(person)).toEqual({ name: "x", age: 3 });
    expect(await collect(emit("1\r\n\n \n2").jsonLines(z.number().transform(async (n) => n * 2)))).toEqual([2, 4]);
  });

  test("errors give the command, the line and what was found", async () => {
    expect(await unreadable(emit('{\n"a": 1,\n"b": oops\n}').json())).toMatch(
      /`cat .*not JSON at line 3 .*"\\"b\\": oops"/,
    );
    expect(await unreadable(cmd("true").json())).toBe("The output of `true` is empty, where JSON was expected.");
    expect(await unreadable(emit("1\n2\n").json())).toMatch(/line 2.*\.jsonLines\(\)/);
    expect(await unreadable(collect(emit("1\n\nwarning: x\n").jsonLines()))).toMatch(/line 3 .*found "warning: x"/);
    expect(await unreadable(collect(emit("[\n1\n]\n").jsonLines()))).toContain("use .json()");
    expect(await unreadable(collect(emit("1\r2\r").jsonLines()))).toContain("lone CR");
    const people = emit('{"name": "x", "age": 1}\n{"name": 7, "age": 1}\n');
    expect(await unreadable(collect(people.jsonLines(person)))).toMatch(/schema at line 2: name: .*\(found 7\)/);
  });

  test("that was cut short by a failure is reported as that failure", async () => {
    await failure(collect(script(`printf '1\\n{"a"'; exit 1`).jsonLines()));
  });

  test("that is bad stops a run that would go on", async () => {
    expect(await unreadable(collect(cmd("yes").jsonLines()))).toContain("line 1");
  });
});

test("disposing of lines() ends the program", async () => {
  {
    await using lines = cmd("yes").lines();
    expect((await lines.next()).value).toBe("y");
  }
  expect(children()).toEqual([]);
});

test.each([
  ["euc-jp", "aé日", "618fabb1c6fc"],
  ["big5", "\u00ca\u43f0", "88668740"],
])("%s writes the characters that the standard only reads", async (name, text, hex) => {
  expect((await cmd("cat").input(text).encoding(name).bytes()).toString("hex")).toBe(hex);
});

test("a second toArray() gives the lines again, or fails again", async () => {
  const [lines, failing] = [cmd("seq", 2).lines(), script("echo a; exit 3").lines()];
  for (const _ of [1, 2]) {
    expect(await lines.toArray()).toEqual(["1", "2"]);
    expect((await failure(failing.toArray())).exitCode).toBe(3);
  }
});
