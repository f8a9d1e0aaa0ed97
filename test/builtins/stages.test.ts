import { existsSync, mkdirSync, readdirSync, statSync, symlinkSync } from "node:fs";
import { cmd, glob, readFrom, secret, sh, ssh, which, withDefaults } from "pipewright";
import { dryRun, withFakes } from "pipewright/testing";
import { describe, expect, test } from "vitest";
import { endings, failure, LINUX, program, scratch, script } from "../support/fixtures.js";

const own = withDefaults((p) => p.builtins("prefer"));
const NO_TOOLS = { PATH: "/nonexistent" };
const kinds = ({ stages }) =>
  stages.map(({ builtin, pid }) => (builtin && pid === undefined ? "built-in" : typeof pid));

describe("which one runs", () => {
  test("by default the program, and the built-in only where PATH has none", async () => {
    expect(kinds(await cmd("true"))).toEqual(["number"]);
    expect(kinds(await cmd("true").env(NO_TOOLS))).toEqual(["built-in"]);
    expect(endings(await cmd("true").env(NO_TOOLS).builtins("never").nothrow())).toEqual(["ENOENT"]);
    expect(() => cmd("true").builtins(true)).toThrow('"fallback", "prefer" or "never"');
  });

  test("never for a path, under via or pty, or for which()", async () => {
    const client = scratch({ ssh: "#!/bin/sh" }).at("ssh");
    for (const each of [
      own.cmd(which("true")),
      own.cmd("true").via(ssh("h", { program: client })),
      own.cmd("true").pty(),
    ])
      expect(kinds(await each)).toEqual(["number"]);
  });

  test("an unknown option goes to the program, or is named before anything starts", async () => {
    const dir = scratch({ "--frobnicate": "" });
    expect(kinds(await own.cmd("sort", "--random-sort"))).toEqual(["number"]);
    const { stage, result } = await failure(sh`touch ran | sort --random-sort`.cwd(dir.path).env(NO_TOOLS));
    expect([stage.status.reason, endings(result)]).toEqual([
      expect.stringContaining('"--random-sort"'),
      ["skipped", "ENOTSUP"],
    ]);
    expect((await failure(sh`rm *`.cwd(dir.path).env(NO_TOOLS))).message).toContain('"--frobnicate"');
    expect(readdirSync(dir.path)).toEqual(["--frobnicate"]);
  });

  test("fakes, strictness and dry runs come first", async () => {
    const dir = scratch({ kept: "" });
    const remove = own.cmd("rm", dir.at("kept"));
    expect((await dryRun(() => remove)).calls).toHaveLength(1);
    expect((await withFakes({ rm() {} }, () => remove)).calls).toHaveLength(1);
    await failure(withFakes({}, () => remove, { strict: true }));
    expect(existsSync(dir.at("kept"))).toBe(true);
  });
});

describe("a built-in is a stage like any other", () => {
  test("between programs, with redirections, cd, substitutions and a stderr of its own", async () => {
    const dir = scratch({ "sub/a": "1\n" });
    const { stdout, stages } =
      await own.sh`cd sub && cat a no - ${readFrom(cmd("echo", 3))} <<< 2 | sed -n '1!G;h;$p' | tee /dev/stderr > out || cat out 2>&1`.cwd(
        dir.path,
      );
    expect([stdout, stages[1].stderr, stages[3].stderr]).toEqual([
      "3\n2\n1\n",
      "cat: no: No such file or directory\n",
      "3\n2\n1\n",
    ]);
  });

  test("it gets SIGPIPE, and gives it", async () => {
    expect(endings(await own.sh`seq 999999999999 | cat | head -n1`)).toEqual(["SIGPIPE", "SIGPIPE", 0]);
    expect(endings(await own.sh`yes | head -n1`)).toEqual(["SIGPIPE", 0]);
  });

  test.each([
    "sleep 600",
    "cat /dev/zero > /dev/null",
    "seq 999999999999 > /dev/null",
    "tail -f f",
    "cat fifo",
    "grep -c x /dev/zero",
    "cp /dev/zero /dev/null",
  ])("a timeout ends %s", async (text) => {
    const dir = scratch({ f: "" });
    await cmd("mkfifo", dir.at("fifo"));
    const result = await own.parse(text).cwd(dir.path).timeout(100).nothrow();
    expect([result.stoppedBy, endings(result)]).toEqual(["timeout", ["SIGTERM"]]);
  });

  test("limits and secrets hold, and a full disk is a failure", async () => {
    expect((await own.cmd("seq", 999_999_999).limit({ output: 10 }).nothrow()).stoppedBy).toBe("output");
    expect((await own.cmd("cat", secret("hunter2")).nothrow()).stderr).toContain("cat: ***:");
    if (LINUX)
      expect((await own.sh`echo a > /dev/full`.nothrow()).stderr).toBe("echo: write error: No space left on device\n");
  });

  test("head leaves the rest of a file for the next step", async () => {
    expect(
      await own.sh`{ head -n1 > /dev/null; head -c1 > /dev/null; cat; } < f`
        .cwd(scratch({ f: "one\ntwo\n" }).path)
        .text(),
    ).toBe("wo");
  });

  test("tail -f follows a file", async () => {
    const dir = scratch({ log: "a\n" });
    const session = own.cmd("tail", "-f", dir.at("log")).open();
    await session.expect("a\n");
    await script('echo b >> "$1"', dir.at("log"));
    expect((await session.expect("\n")).before).toBe("b");
    expect(session.stages[0].builtin).toBe(true);
    await session.stop();
  });

  test("tail -f starts over when the file is cut, and follows from a line number too", async () => {
    const log = scratch().write("log", "first\nsecond\n");
    const [fromEnd, fromLine] = [[], ["-n", "+2"]].map((flags) => own.cmd("tail", "-f", flags, log).open());
    for (const session of [fromEnd, fromLine]) await session.expect("second\n");
    await script('echo third >> "$1"', log);
    for (const session of [fromEnd, fromLine]) await session.expect("third\n");
    await script('echo z > "$1"', log);
    await fromEnd.expect("z\n");
    for (const session of [fromEnd, fromLine]) await session.stop();
  });

  test("grep takes linear time over a pattern that makes backtracking hang, and sort has its limit", async () => {
    expect(await own.cmd("grep", "-E", "(a*)*b").input("a".repeat(100_000)).succeeds()).toBe(false);
    const { stages } = await cmd("yes", "a".repeat(1000)).pipe(own.cmd("sort")).nothrow();
    expect([stages[1].status.code, stages[1].stderr]).toEqual([2, expect.stringContaining("at most 256MiB")]);
  });

  test("ls -l, and modes and times after cp, chmod and touch, are as those of coreutils", async () => {
    const listings = [];
    for (const mode of ["prefer", "never"]) {
      const dir = scratch({ "d/run": "#!/bin/sh", "d/big": "x".repeat(5000) });
      const steps = sh`ln d/big d/twin && chmod u+s,go-r d/run && touch -d 2001-02-03T04:05:06Z d/* d && cp -a d a && cp -rp d p && cp d/run plain && touch -r d plain && ls -l a p plain && ls -lhnR a`;
      listings.push(await steps.builtins(mode).cwd(dir.path).text());
    }
    expect(listings[0]).toBe(listings[1]);
  });

  test("names that are not UTF-8 are copied, listed and removed", async () => {
    const dir = scratch();
    await script("mkdir d; echo x > d/$(printf 'a\\377')").cwd(dir.path);
    const { stdoutBytes } = await own.sh`cp -r d e && ls e && cat ${glob("e/*")} && rm -r d e`.cwd(dir.path);
    expect([stdoutBytes.toString("latin1"), readdirSync(dir.path)]).toEqual(["a\xff\nx\n", []]);
  });
});

describe("nothing is lost", () => {
  const setUp = () => {
    const dir = scratch({ "work/d/f": "data", "work/f": "data", "outside/precious": "kept" });
    symlinkSync("../../outside", dir.at("work/d/link"));
    symlinkSync("../outside", dir.at("work/link"));
    symlinkSync("f", dir.at("work/to-f"));
    symlinkSync("d", dir.at("work/to-d"));
    const listing = () => cmd("find", ".", "-printf", "%p %y %s\\n").cwd(dir.path).pipe("sort").text();
    return { dir, listing, run: (text) => own.parse(text).cwd(dir.at("work")).nothrow() };
  };

  test("rm follows no link", async () => {
    const { dir, run } = setUp();
    expect((await run("rm -rf d link")).ok).toBe(true);
    expect([readdirSync(dir.at("work")), dir.read("outside/precious")]).toEqual([["f", "to-d", "to-f"], "kept"]);
  });

  test.each([
    ...[
      "rm -rf .",
      "rm -rf ..",
      "rm -rf d/..",
      "rm -rf ./",
      "rm -rf d/./",
      "rm -rf ''",
      "rm -rf link/",
      "rm d",
      "rmdir link",
    ],
    ...[
      "cp f f",
      "cp f ./d/../f",
      "cp f to-f",
      "cp -P to-f f",
      "cp -r d d",
      "cp -r d d/x",
      "cp -r d to-d/x",
      "cp -r . d",
      "cp -rT d to-d",
    ],
    ...[
      "mv f f",
      "mv to-f f",
      "mv d d/x",
      "mv d to-d/x",
      "mv . x",
      "mv link/ x",
      "ln -sf f f",
      "cat f >> f",
      "grep a f >> f",
    ],
  ])("%s is refused, and changes nothing", async (text) => {
    const { listing, run } = setUp();
    const before = await listing();
    const { ok, stages, stderr } = await run(text);
    expect([ok, stages[0].builtin, stderr === "", await listing()]).toEqual([false, true, false, before]);
  });

  test("a file that has just been put in place is not overwritten by the next", async () => {
    for (const verb of ["cp", "mv"]) {
      const dir = scratch({ "a/f": "first", "b/f": "second", "to/other": "" });
      expect((await own.sh`${verb} a/f b/f to`.cwd(dir.path).nothrow()).ok).toBe(false);
      expect([dir.read("to/f"), dir.read("b/f")]).toEqual(["first", "second"]);
    }
  });

  test("-i asks, and goes by the answer", async () => {
    const dir = scratch({ a: "", b: "" });
    const { stderr } = await own.cmd("rm", "-i", "a", "b").input("n\nyes\n").cwd(dir.path);
    expect([stderr, readdirSync(dir.path)]).toEqual(["rm: remove 'a'? rm: remove 'b'? ", ["a"]]);
  });

  test.runIf(existsSync("/dev/shm") && statSync("/dev/shm").dev !== statSync("/tmp").dev)(
    "mv across devices removes nothing until the copy is whole",
    async () => {
      const dir = scratch({ "d/a": "data", "d/run": "#!/bin/sh" });
      const far = await cmd("mktemp", "-d", "-p", "/dev/shm").text();
      try {
        await cmd("mkfifo", dir.at("d/z"));
        expect((await own.cmd("mv", dir.at("d"), far).nothrow()).ok).toBe(false);
        expect([readdirSync(dir.at("d")), readdirSync(far)]).toEqual([["a", "run", "z"], []]);
        await own.sh`rm d/z && mv d ${far}`.cwd(dir.path);
        expect([readdirSync(dir.path), readdirSync(far), statSync(`${far}/d/run`).mode & 0o777]).toEqual([
          [],
          ["d"],
          0o755,
        ]);
      } finally {
        await cmd("rm", "-r", far);
      }
    },
  );

  test.runIf(LINUX && process.getuid() === 0)(
    "the root is refused, in a process whose root is a scratch folder (needs root)",
    async () => {
      const dir = scratch({ marker: "", "d/f": "" });
      symlinkSync("/", dir.at("to-root"));
      mkdirSync(dir.at("proc"));
      // The names are tried only once the marker shows that the root has changed.
      const source = `const { createRequire } = await import("node:module"), fs = await import("node:fs");
      const remove = (name) => cmd("rm", "-rf", name).builtins("prefer").nothrow();
      await remove(${JSON.stringify(dir.at("proc"))});
      createRequire(${JSON.stringify(import.meta.url)})("koffi").load(null).func("int chroot(str)")(${JSON.stringify(dir.path)}); process.chdir("/");
      if (fs.readdirSync("/").join() !== "d,marker,to-root") process.exit(9);
      for (const name of ["/", "//", "/.", "/d/..", "to-root/"]) console.log((await remove(name)).stderr.includes("refusing"));`;
      expect(
        await program(source)
          .env({ PIPEWRIGHT_ENGINE: "native", NO_COLOR: "1", NODE_V8_COVERAGE: undefined })
          .lines()
          .toArray(),
      ).toEqual(Array(5).fill("true"));
      expect(readdirSync(dir.path)).toEqual(["d", "marker", "to-root"]);
    },
  );
});

test("in a UTF-8 locale, grep and wc count characters", async () => {
  const inLocale = (LC_ALL, ...argv) => cmd(argv).builtins("prefer").env({ LC_ALL }).input("ü\n").nothrow().text();
  const answers = (locale) => Promise.all([inLocale(locale, "grep", "-c", "[é]"), inLocale(locale, "wc", "-m")]);
  expect([await answers("C.UTF-8"), await answers("C")]).toEqual([
    ["0", "2"],
    ["1", "3"],
  ]);
});

test.each([".", "a.*b", "[^c]b", "\\W"])(
  "in a UTF-8 locale, grep's %s takes no bad byte for a character",
  async (pattern) => {
    const grep = cmd("grep", "-c", pattern).builtins("prefer").env({ LC_ALL: "C.UTF-8" }).nothrow();
    expect(await grep.input(Buffer.from(pattern === "." ? "\xff\n" : "a\xffb\n", "latin1")).text()).toBe("0");
  },
);

test("sort leaves the order of a locale to the program", async () => {
  const isBuiltin = async (LC_ALL) => (await cmd("sort").builtins("prefer").env({ LC_ALL })).stages[0].builtin;
  expect([await isBuiltin("C.UTF-8"), await isBuiltin("en_US.UTF-8")]).toEqual([true, undefined]);
});

test("tail refuses a line without end", async () => {
  const { stderr } = await cmd("tail", "-n1", "/dev/zero").builtins("prefer").nothrow();
  expect(stderr).toContain("a line is longer than 256MiB");
});

test("xargs lists a bounded number of its commands, and among them a late failure", async () => {
  const numbers = Array.from({ length: 1100 }, (_, index) => index).join("\n");
  const { stages } = await cmd("xargs", "-n1", "test", 1099, "-ne").builtins("prefer").input(numbers).nothrow();
  const listed = stages[0].nested;
  expect([listed.length, listed.at(-1).argv.at(-1), stages[0].status.code]).toEqual([1001, "1099", 123]);
});
