import { closeSync, createReadStream, createWriteStream, openSync } from "node:fs";
import { open } from "node:fs/promises";
import { PassThrough, Readable, Writable } from "node:stream";
import { pathToFileURL } from "node:url";
import { cmd } from "pipewright";
import { describe, expect, test, vi } from "vitest";
import { endings, event, failure, program, rejection, scratch, script, THROUGH_SYNC } from "../support/fixtures.js";

describe("cwd", () => {
  test("nests in the outer one, and is replaced on the same expression", async () => {
    const dir = scratch({ "a/b/f": "", "c/f": "" });
    expect(await cmd("pwd").cwd("b").pipe("cat").cwd(dir.at("a")).text()).toBe(dir.at("a/b"));
    expect(
      await cmd("pwd")
        .cwd(dir.at("a"))
        .cwd(pathToFileURL(dir.at("c")))
        .text(),
    ).toBe(dir.at("c"));
    expect(await cmd("printenv", "PWD").cwd(dir.path).text()).toBe(dir.path);
  });

  test("is what programs and files are relative to", async () => {
    const dir = scratch({ tool: '#!/bin/sh\necho "$0"; cat', in: "data" });
    await cmd("./tool").stdin({ file: "in" }).stdout({ file: "out" }).cwd(dir.path);
    expect(dir.read("out")).toBe("./tool\ndata");
  });
});

describe("the environment", () => {
  test("is merged over process.env as it is at the start, for later steps too", async () => {
    const show = script('echo "$A,$B,${C-gone}"');
    const steps = show.and(show.env({ A: "inner" })).env({ A: "outer", C: undefined });
    vi.stubEnv("B", "at start");
    vi.stubEnv("C", "set");
    const running = steps.start();
    vi.stubEnv("B", "later");
    expect((await running.wait()).stdout).toBe("outer,at start,gone\ninner,at start,gone\n");
    expect(await cmd("printenv", "B").text()).toBe("later");
  });

  test("merges when set twice, and cleanEnv keeps only that", async () => {
    expect(await cmd("env").env({ A: 1, B: "x" }).cleanEnv().env({ B: "y" }).text()).toBe("A=1\nB=y");
    expect(await cmd("env").cleanEnv().pipe("cat").env({ OUTER: "1" }).text()).toBe("");
  });

  test("decides where programs are looked up", async () => {
    const dir = scratch({ "bin/cat": "#!/bin/sh\necho mine" });
    expect(await cmd("cat").env({ PATH: "bin" }).cwd(dir.path).text()).toBe("mine");
    await failure(cmd("paste").env({ PATH: dir.path }));
  });

  test("argv0 renames the program", async () => {
    expect(await cmd("sh", "-c", "echo $0").argv0("other").text()).toBe("other");
  });
});

describe("input", () => {
  test.each([
    ["a string", () => "aé"],
    ["bytes", () => new TextEncoder().encode("aé")],
    ["an array", () => ["a", Buffer.from("é")]],
    ["a Node stream", () => Readable.from(["a", "é"])],
    ["a web stream", () => new Blob(["a", "é"]).stream()],
    [
      "an async generator",
      async function* () {
        yield* ["a", "é"];
      },
    ],
  ])("can be %s", async (_, make) => {
    expect(await cmd("cat").input(make()).text()).toBe("aé");
  });

  test("keeps a character that is split between string chunks", async () => {
    expect(await cmd("cat").input(["\ud83d", "\ude00"]).text()).toBe("😀");
  });

  test("that never ends is closed when the reader has finished", async () => {
    let closed = false;
    function* endless() {
      try {
        for (;;) yield "y\n".repeat(1000);
      } finally {
        closed = true;
      }
    }
    expect(await cmd("head", "-n1").input(endless()).text()).toBe("y");
    expect(closed).toBe(true);
    const idle = new PassThrough();
    await cmd("true").input(idle);
    expect(idle.destroyed).toBe(true);
  });

  test("that throws fails the run before the program can see EOF", async () => {
    const cause = new Error("disk on fire");
    async function* broken() {
      yield "half";
      throw cause;
    }
    const error = await failure(script("cat; echo committed").input(broken()));
    expect(error.message).toContain("the run failed because its input failed: disk on fire");
    expect([error.cause, error.result.error]).toEqual([cause, cause]);
    expect(error.result.stdout).not.toContain("committed");
    expect((await failure(cmd("cat").input(createReadStream("/no/such/file")))).message).toContain("ENOENT");
    expect((await failure(cmd("cat").input([1]))).message).toContain("got 1 as a chunk");
  });

  test("that is spent is refused", async () => {
    const once = cmd("cat").input(Readable.from(["x"]));
    await once;
    expect((await rejection(once, TypeError)).message).toContain("already used");
  });
});

describe("redirections", () => {
  const talk = script("echo out; echo err >&2");

  test("write, append to and read files", async () => {
    const dir = scratch({ log: "old\n" });
    const result = await talk.stdout({ file: "log" }).stderr({ file: "errors" }).cwd(dir.path);
    await talk.stdout({ file: dir.at("log"), append: true }).stderr("null");
    expect([result.stdout, result.stages[0].stderr, dir.read("errors")]).toEqual(["", "", "err\n"]);
    expect(
      await cmd("cat")
        .stdin({ file: dir.at("log") })
        .text(),
    ).toBe("out\nout");
  });

  test("share one descriptor when both name one file, in whatever order they were set", async () => {
    const dir = scratch();
    await talk.stdout({ file: "a" }).stderr({ file: "a" }).cwd(dir.path);
    await talk.stderr("stdout").stdout({ file: "b" }).cwd(dir.path);
    expect([dir.read("a"), dir.read("b")]).toEqual(["out\nerr\n", "out\nerr\n"]);
  });

  test("can swap stdout and stderr", async () => {
    const result = await talk.stdout("stderr").stderr("stdout");
    expect([result.stdout, result.stages[0].stderr]).toEqual(["err\n", "out\n"]);
  });

  test("on a whole pipe merge every stage's stderr into the outer stdout", async () => {
    expect(await talk.pipe("rev").stderr("stdout").text()).toBe("err\ntuo");
    expect(await talk.stderr("stdout").pipe("rev").text()).toBe("tuo\nrre");
  });

  test("use the caller's descriptors and leave them open", async () => {
    const dir = scratch({ in: "data" });
    const [input, output] = [openSync(dir.at("in")), openSync(dir.at("out"), "w")];
    await cmd("cat").stdin({ fd: input }).stdout({ fd: output });
    closeSync(input);
    closeSync(output);
    const handle = await open(dir.at("out"), "a");
    await cmd("printf", "!")
      .stdout(handle)
      .finally(() => handle.close());
    expect(dir.read("out")).toBe("data!");
    expect((await failure(cmd("true").stdout({ fd: 999 }))).message).toContain("descriptor 999 cannot be used");
  });

  test("inherit the parent's, also crossed over", async () => {
    const parent = program(`
      await cmd("cat").stdin("inherit").stdout("inherit");
      await cmd("sh", "-c", "echo out; echo err >&2").stdout({ fd: 2 }).stderr({ fd: 1 });`);
    const result = await parent.input("in\n");
    expect([result.stdout, result.stages[0].stderr]).toEqual(["in\nerr\n", "out\n"]);
  });

  test("fill a slow Writable at its pace, and do not end it", async () => {
    let [received, mostQueued] = [0, 0];
    const slow = new Writable({
      write(chunk, _, done) {
        received += chunk.length;
        mostQueued = Math.max(mostQueued, slow.writableLength);
        setImmediate(done);
      },
    });
    await cmd("head", "-c", 40 * 2 ** 20, "/dev/zero").stdout(slow);
    expect([received, slow.writableEnded, slow.listenerCount("error")]).toEqual([40 << 20, false, 0]);
    expect(mostQueued).toBeLessThan(3 << 20);
  });

  test("fail the run if the Writable does", async () => {
    const broken = new Writable({ write: (_chunk, _, done) => done(new Error("no room")) });
    expect((await failure(cmd("yes").stdout(broken))).message).toContain("its output stream failed: no room");
  });

  test.each([
    ["writes", cmd("echo", "x")],
    ["is silent", cmd("true")],
    ["would never end", cmd("sleep", 600)],
  ])("fail the run if a file stream cannot open, where the stage %s", async (_, stage) => {
    const error = await failure(stage.stdout(createWriteStream(scratch().at("missing/log"))));
    expect(error.message).toMatch(/its output stream failed: ENOENT.*missing\/log/);
  });

  test("wait for a stream that is still opening, though nothing was written", async () => {
    const stage = event();
    const open = (_path, _flags, _mode, done) => stage.happened.then(() => setImmediate(done, new Error("too late")));
    const stream = createWriteStream("unused", { fs: { open, write() {}, close() {} } });
    expect((await failure(cmd("true").stderr(stream).observe({ onExit: stage.fire }))).message).toContain("too late");
  });

  test("start no stage whose stream failed before its turn", async () => {
    const stream = createWriteStream(scratch().at("missing/log"));
    const later = cmd("true").stdout(stream);
    await new Promise((resolve) => stream.on("close", resolve));
    const error = await failure(later);
    expect([endings(error.result), error.message]).toEqual([["ENOENT"], expect.stringContaining("missing/log")]);
  });

  test("stop the run if the Writable fails between writes", async () => {
    const stream = new PassThrough();
    const running = cmd("sleep", 600).stdout(stream).start();
    stream.destroy(new Error("hung up"));
    expect((await failure(running.wait())).cause.message).toBe("hung up");
  });

  test("share a file stream among many runs, and leave no listener on it", async () => {
    const dir = scratch();
    const stream = createWriteStream(dir.at("log"));
    const runs = Array.from({ length: 20 }, () => cmd("echo", "x").stdout(stream).stderr(stream).run());
    expect(stream.listenerCount("error")).toBeLessThan(3);
    await Promise.all(runs);
    expect([dir.read("log"), stream.listenerCount("error")]).toEqual(["x\n".repeat(20), 0]);
    await new Promise((resolve) => stream.close(resolve));
  });

  test("call onLine in order, waiting for it, with a last line that has no end", async () => {
    const lines = [];
    const onLine = async (line) => {
      await new Promise(setImmediate);
      lines.push(line);
    };
    await cmd("printf", "a\\r\\n\\nb").stdout({ onLine }).and(script("printf c >&2").stderr({ onLine }));
    expect(lines).toEqual(["a", "", "b", "c"]);
  });

  test("stop the run if onLine throws", async () => {
    const onLine = () => {
      throw new Error("enough");
    };
    const error = await failure(cmd("yes").stdout({ onLine }));
    expect([error.cause.message, endings(error.result)]).toEqual(["enough", ["SIGTERM"]]);
  });

  test.skipIf(THROUGH_SYNC)(
    "wait for the other end of a FIFO without blocking, and can be stopped meanwhile",
    async () => {
      const file = scratch().at("fifo");
      await cmd("mkfifo", file);
      const [reading, writing] = [cmd("cat").stdin({ file }), cmd("echo", "through").stdout({ file })];
      expect((await Promise.all([reading.text(), writing]))[0]).toBe("through");
      for (const alone of [reading, writing]) expect((await alone.start().stop()).stoppedBy).toBe("stop");
    },
  );
});
