import { chmodSync, closeSync, lstatSync, openSync, readdirSync, readSync, statSync, symlinkSync } from "node:fs";
import { cmd, glob, mapLines, osPipe, readFrom, writeTo } from "pipewright";
import { describe, expect, test } from "vitest";
import { endings, failure, scratch, script, THROUGH_SYNC, wc } from "../support/fixtures.js";

describe("glob", () => {
  const files = {
    "b.ts": "",
    "a b.ts": "",
    "-rf.ts": "",
    ".hidden.ts": "",
    "c.js": "",
    "sub/😀": "",
    "sub/deep/d.ts": "",
  };
  const list = (pattern, options?) => cmd("printf", "[%s]", glob(pattern, options)).cwd(scratch(files).path);

  test.each([
    ["*.ts", "[./-rf.ts][a b.ts][b.ts]"],
    ["**/[bd].ts", "[b.ts][sub/deep/d.ts]"],
    ["./?.{ts,js}", "[./b.ts][./c.js]"],
    [".*.ts", "[.hidden.ts]"],
    ["*/", "[sub/]"],
    ["sub/?", "[sub/😀]"],
    ["[[:alpha:]] *", "[a b.ts]"],
  ])("expands %s in the stage's directory", async (pattern, expected) => {
    expect(await list(pattern).text()).toBe(expected);
  });

  test("fails without a match, unless that is allowed", async () => {
    expect((await failure(list("*.none"))).message).toMatch(/glob "\*\.none" matches no file.*allowEmpty/);
    expect(await list("*.none", { allowEmpty: true }).text()).toBe("[]");
  });

  test("is expanded when its step starts", async () => {
    const { stages } = await cmd("touch", "new.txt").and("ls", glob("*.txt")).cwd(scratch().path);
    expect(stages[1].argv).toEqual(["ls", "new.txt"]);
  });
});

describe("process substitution", () => {
  test("gives paths to read, and reports what ran behind them", async () => {
    const { stdout, stages } = await cmd(
      "paste",
      readFrom(cmd("seq", 2).pipe("sort", "-r")),
      readFrom(script("echo x; echo e >&2")),
    );
    expect([stdout, stages[0].argv]).toEqual(["2\tx\n1\t\n", ["paste", "/dev/fd/63", "/dev/fd/62"]]);
    expect(stages[0].nested.map(({ argv, stderr }) => [argv[0], stderr])).toEqual([
      ["seq", ""],
      ["sort", ""],
      ["sh", "e\n"],
    ]);
  });

  test("gives paths to write, and waits for their readers", async () => {
    const dir = scratch();
    await cmd("tee", writeTo(cmd("sort", "-r", "-o", "a")), writeTo(wc("-l").stdout({ file: "b" })))
      .input("1\n2\n")
      .cwd(dir.path);
    expect([dir.read("a"), dir.read("b")]).toEqual(["2\n1\n", "2\n"]);
  });

  test("counts a failure inside, but not being left unread", async () => {
    const error = await failure(cmd("cat", readFrom(script("echo why >&2; exit 5"))));
    expect([error.result.exitCode, error.result.stages[0].ok, error.stage]).toEqual([
      5,
      false,
      error.result.stages[0].nested[0],
    ]);
    expect(error.message).toMatch(/^stage 1\.1 of 1 \(sh\).*\| why/s);
    expect(await cmd("head", "-n1", readFrom(cmd("yes"))).text()).toBe("y");
  });

  test("is checked with the rest before anything starts", async () => {
    expect(endings((await failure(cmd("cat", readFrom(cmd("no-such-program"))))).result)).toEqual(["skipped"]);
  });
});

describe("tee", () => {
  test("copies to branches, files and onward, past a branch that leaves early", async () => {
    const dir = scratch({ log: "old\n" });
    const [count, first] = [wc("-l").stdout({ file: "count" }), cmd("head", "-n1").stdout({ file: "first" })];
    const result = await cmd("seq", 1e6)
      .tee(first, count, { file: "log", append: true })
      .pipe("tail", "-n1")
      .cwd(dir.path);
    expect([result.stdout, dir.read("count"), dir.read("first")]).toEqual(["1000000\n", "1000000\n", "1\n"]);
    expect([statSync(dir.at("log")).size, endings({ stages: result.stages[1].nested })]).toEqual([6_888_900, [0, 0]]);
  });

  test("goes at the pace of its slowest branch", async () => {
    const { stdoutBytes } = await cmd("yes").tee(cmd("sleep", 600)).timeout(300).nothrow();
    expect(stdoutBytes.length).toBeLessThan(4 << 20);
  });

  test("ends when its own reader does, and fails when a branch does", async () => {
    expect(
      endings(
        await cmd("yes")
          .tee(mapLines(() => undefined))
          .pipe("head", "-n1"),
      ),
    ).toEqual(["SIGPIPE", "SIGPIPE", 0]);
    expect(await cmd("echo", "x").tee(cmd("false")).nothrow()).toMatchObject({ ok: false, stdout: "x\n" });
  });
});

describe("osPipe", () => {
  test("lets all stages share one stderr", async () => {
    const errors = osPipe();
    const reader = cmd("sort").stdin({ fd: errors.readFd }).start();
    await script("echo b >&2").pipe(script("echo a >&2")).stderr({ fd: errors.writeFd });
    errors[Symbol.dispose]();
    expect((await reader.wait()).stdout).toBe("a\nb\n");
  });

  test.skipIf(THROUGH_SYNC)("closes a cycle", async () => {
    const loop = osPipe();
    const counter = script("echo 1; while read n && [ $n -lt 100 ]; do echo $n; done; echo $n >&2");
    const doubler = mapLines((line) => String(Number(line) * 2));
    const running = counter.pipe(doubler).stdin({ fd: loop.readFd }).stdout({ fd: loop.writeFd }).start();
    loop.close();
    expect((await running.wait()).stages[0].stderr).toBe("128\n");
  });

  test("does not close a number that has gone to another file", () => {
    const pipe = osPipe();
    closeSync(pipe.readFd);
    const other = openSync("/dev/zero");
    pipe.close();
    expect(readSync(other, Buffer.alloc(1))).toBe(1);
    closeSync(other);
  });
});

test("fd opens descriptors above 2, whatever numbers the parent has them under", async () => {
  const dir = scratch({ a: "A", b: "B", log: "old " });
  const [a, b] = [openSync(dir.at("a")), openSync(dir.at("b"))];
  await cmd("bash", "-c", `cat <&${a} >&4; cat <&${b} >&4; cat <&3 >&5`)
    .fd(a, { fd: b })
    .fd(b, { fd: a })
    .fd(3, { file: "a", mode: "read" })
    .fd(4, { file: "log", mode: "append" })
    .fd(5, { file: "copy", mode: "write" })
    .cwd(dir.path);
  for (const fd of [a, b]) closeSync(fd);
  expect([dir.read("log"), dir.read("copy")]).toEqual(["old BA", "A"]);
});

describe("an atomic file", () => {
  test("can be its own input, and keeps its mode and the link to it", async () => {
    const dir = scratch({ f: "b\na\n" });
    chmodSync(dir.at("f"), 0o751);
    symlinkSync("f", dir.at("link"));
    await cmd("sort", "f").stdout({ file: "link", atomic: true }).cwd(dir.path);
    expect([dir.read("f"), statSync(dir.at("f")).mode & 0o777, lstatSync(dir.at("link")).isSymbolicLink()]).toEqual([
      "a\nb\n",
      0o751,
      true,
    ]);
    await cmd("echo", "c").stdout({ file: dir.at("f"), atomic: true, append: true });
    expect([dir.read("f"), readdirSync(dir.path)]).toEqual(["a\nb\nc\n", ["f", "link"]]);
  });

  test("is untouched by a failure anywhere in the pipe, or by a stop", async () => {
    const dir = scratch({ f: "old" });
    const to = { file: dir.at("f"), atomic: true };
    await failure(script("echo new; exit 1").pipe("cat").stdout(to));
    await script("trap 'exit 0' TERM; echo new; sleep 600 & wait").stdout(to).start().stop();
    expect([dir.read("f"), readdirSync(dir.path)]).toEqual(["old", ["f"]]);
  });

  test.skipIf(THROUGH_SYNC)("is made through a dangling link, and a device is written in place", async () => {
    const dir = scratch();
    symlinkSync("target", dir.at("link"));
    await cmd("echo", "x").stdout({ file: dir.at("link"), atomic: true });
    await cmd("mkfifo", dir.at("fifo"));
    const [read] = await Promise.all([
      cmd("cat", dir.at("fifo")).text(),
      cmd("echo", "y").stdout({ file: dir.at("fifo"), atomic: true }),
    ]);
    expect([dir.read("target"), read, statSync(dir.at("fifo")).isFIFO()]).toEqual(["x\n", "y", true]);
  });
});
