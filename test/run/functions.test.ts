import { constants } from "node:fs";
import { createGunzip, createGzip } from "node:zlib";
import { cmd, mapLines, pipeline } from "pipewright";
import { describe, expect, test } from "vitest";
import { endings, event, failure, LINUX, program, rejection, scratch } from "../support/fixtures.js";

async function* upper(chunks) {
  for await (const chunk of chunks) yield String(chunk).toUpperCase();
}

const upperStream = () => new TransformStream({ transform: (chunk, out) => out.enqueue(String(chunk).toUpperCase()) });

describe.each([
  ["mapLines", () => mapLines((line) => line.toUpperCase())],
  ["an async mapLines", () => mapLines(async (line) => line.toUpperCase())],
  ["a generator", () => upper],
  ["a TransformStream", upperStream],
  ["a function that makes a stream", () => upperStream],
])("%s", (_, make) => {
  test("can be first, last, in the middle, alone or beside another", async () => {
    const cat = cmd("cat");
    for (const parts of [[make(), cat], [cat, make()], [cat, make(), cat], [make()], [make(), make()]]) {
      const { stdout, stages } = await pipeline(...parts).input("a\nb\n");
      expect([stdout, stages.map(({ pid }) => pid !== undefined)]).toEqual([
        "A\nB\n",
        parts.map((part) => part === cat),
      ]);
    }
  });

  test("ends like a process when its reader leaves", async () => {
    const result = await cmd("yes").pipe(make()).pipe("head", "-n1");
    expect([result.stdout, endings(result)]).toEqual(["Y\n", ["SIGPIPE", "SIGPIPE", 0]]);
  });

  test("can be stopped while it waits", async () => {
    expect(endings(await cmd("sleep", 600).pipe(make()).timeout(20).nothrow())).toEqual(["SIGTERM", "SIGTERM"]);
  });
});

describe("a function stage", () => {
  test("can be a zlib stream, once as an instance and any number of times from a function", async () => {
    const reusable = cmd("seq", 100_000)
      .pipe(() => createGzip())
      .pipe("gzip", "-d")
      .pipe("tail", "-n1");
    expect([await reusable.text(), await reusable.text()]).toEqual(["100000", "100000"]);
    const single = cmd("gzip").input("x").pipe(createGunzip());
    expect(await single.text()).toBe("x");
    expect((await rejection(single, TypeError)).message).toContain("Gunzip stream of this pipeline is already used");
    expect((await failure(cmd("echo", "plain").pipe(createGunzip()))).message).toContain("incorrect header check");
  });

  test("that throws is blamed, after what it had written", async () => {
    const cause = new Error("bad line");
    const picky = (line) => {
      if (line === "3") throw cause;
      return line === "1" ? undefined : line;
    };
    const error = await failure(cmd("seq", 1e7).pipe(mapLines(picky)).pipe("cat"));
    expect([endings(error.result), error.result.stdout, error.cause]).toEqual([["SIGPIPE", "threw", 0], "2\n", cause]);
    expect(error.message).toContain("stage 2 of 3 (mapLines) threw: bad line");
    expect(JSON.stringify(error.stage.status)).toBe('{"kind":"threw","error":"Error: bad line"}');
  });

  test("that gives the wrong thing is told what to give", async () => {
    expect((await failure(cmd("seq", 1).pipe(mapLines(Number)))).message).toContain("returned 1 for line 1");
    expect((await failure(cmd("seq", 1).pipe(async () => "x"))).message).toContain(
      "returned a Promise. Write an async generator",
    );
  });

  test("is held back by a slow reader, and its finally block is waited for", async () => {
    let [written, cleaned] = [0, false];
    async function* flood() {
      try {
        for (; ; written += 65_536) yield Buffer.alloc(65_536);
      } finally {
        await cmd("true");
        cleaned = true;
      }
    }
    await pipeline(flood, cmd("sleep", 0.1));
    expect([written < 2 << 20, cleaned]).toEqual([true, true]);
  });

  test("that never yields to the event loop, or never answers, cannot outlast a timeout", async () => {
    function* busy() {
      for (;;) yield "x";
    }
    let heard: AbortSignal;
    async function* stuck(_, { signal }) {
      heard = signal;
      yield await event().happened;
    }
    for (const stage of [busy, stuck])
      expect((await pipeline(stage).stdout("null").timeout(30).nothrow()).stoppedBy).toBe("timeout");
    expect(heard.aborted).toBe(true);
  });

  test("passes each line on before it waits for the next", async () => {
    const second = event();
    const lines = cmd("seq", 2)
      .pipe(mapLines(async (line) => (line === "1" ? line : second.happened)))
      .lines();
    expect((await lines.next()).value).toBe("1");
    second.fire("two");
    expect([(await lines.next()).value, (await lines.next()).done]).toEqual(["two", true]);
  });

  test("shares its pipes with processes in a sequence, and leaves them blocking", async () => {
    const banner = pipeline(function* () {
      yield "banner\n";
    });
    const steps = banner.and("cat").and(banner);
    const { stdout, stages } = await cmd("seq", 2).pipe(steps).pipe("cat");
    expect(stdout).toBe("banner\n1\n2\nbanner\n");
    if (!LINUX) return;
    const flags = await banner.and("grep", "flags", "/proc/self/fdinfo/1").text();
    expect(Number.parseInt(flags.split("\t")[1], 8) & (constants.O_NONBLOCK | constants.O_WRONLY)).toBe(
      constants.O_WRONLY,
    );
    expect(stages).toHaveLength(5);
  });

  test("reads and writes files and the parent's own stdio", async () => {
    const dir = scratch({ in: "a\n".repeat(100_000) });
    await pipeline(upper).stdin({ file: "in" }).stdout({ file: "out" }).cwd(dir.path);
    expect(dir.read("out") === "A\n".repeat(100_000)).toBe(true);
    const parent = program('await mapLines((line) => line + "!").stdin("inherit").stdout("inherit")');
    expect(await parent.input("a\n").text()).toBe("a!");
  });
});
