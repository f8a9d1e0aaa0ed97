// What a comparison with the real programs does not show: time, stops, nesting and safety.
import { existsSync, lstatSync, readdirSync, statSync } from "node:fs";
import { cmd, secret, sh, withDefaults } from "pipewright";
import { dryRun, withFakes } from "pipewright/testing";
import { describe, expect, test } from "vitest";
import { endings, event, failure, LINUX, scratch } from "../support/fixtures.js";
import { isAlive, until } from "../support/processes.js";

const own = withDefaults((p) => p.builtins("prefer").env({ LC_ALL: "C" }));
const alone = (...words) => cmd(words).env({ PATH: "/nonexistent" });

describe("patterns", () => {
  // Each would take longer than the test may if it were not linear.
  test.each([
    [["grep", "-cE", "^([a-z]+ ?)*$"], `${"a".repeat(5000)}!`, "0"],
    [["grep", "-o", ".*v=[0-9]*"], "a".repeat(1_000_000), ""],
    [["sed", "-E", "s/(a|aa)*(a*)*b/x/;s/a*//"], "a".repeat(200_000), ""],
    [["sed", "s/a//g"], "a".repeat(1_000_000), ""],
    [["grep", "-c", "-B", "2000000", "x"], "a\n".repeat(1_000_000), "0"],
    [["find", ".", "-maxdepth", "0", "-name", `${"*.".repeat(40)}x`], "", ""],
  ])("%j ends", async (argv, input, expected) => {
    expect(await own.cmd(argv).input(input).accept(0, 1).text()).toBe(expected);
  });

  test("20,000 fixed ones are taken", async () => {
    const ids = Array.from({ length: 20_000 }, (_, index) => `id${index}x`);
    const grep = alone("grep", "-cFf", scratch().write("ids", ids.join("\n")));
    expect(await grep.input(ids.map((id, index) => (index % 2 ? `a ${id} b` : "id")).join("\n")).text()).toBe("10000");
  });

  test.each([
    [["grep", "\\(a*\\)*\\(a*\\)*\\2\\1b"]],
    [["sed", ":a;ba"]],
    [["expr", "a".repeat(60), ":", "\\(a*\\)*\\1b"]],
  ])("a timeout stops %j", async (argv) => {
    expect((await own.cmd(argv).input("a".repeat(60)).timeout(50).nothrow()).stoppedBy).toBe("timeout");
  });

  test("the last of --include and --exclude decides, and the first gives the default", async () => {
    const grep = own.cmd("grep", "-rl", "x").cwd(scratch({ "a.js": "x", "a.min.js": "x", "a.txt": "x" }).path);
    expect(await grep.args("--exclude=*.min.js", "--include=*.js").lines().toArray()).toEqual([
      "a.js",
      "a.min.js",
      "a.txt",
    ]);
    expect(await grep.args("--include=*.js", "--exclude=*.min.js").text()).toBe("a.js");
  });
});

describe("sed", () => {
  test("-i keeps the mode, and when it is stopped the old file and nothing else", async () => {
    const dir = scratch({ run: "#!/bin/sh\n" });
    await own.sh`sed -i s/sh/bash/ run`.cwd(dir.path);
    const running = own.sh`sed -i ':a;ba' run`.cwd(dir.path).start();
    await until(() => readdirSync(dir.path).length > 1);
    await running.stop();
    expect([readdirSync(dir.path), dir.read("run"), statSync(dir.at("run")).mode & 0o777]).toEqual([
      ["run"],
      "#!/bin/bash\n",
      0o755,
    ]);
  });

  test.each(["e", "s/a/b/e"])("never runs a command with %s", async (script) => {
    expect((await failure(alone("sed", script))).message).toContain("the built-in sed does not know");
  });

  test("follows a UTF-8 locale", async () => {
    const dots = (LC_ALL) => alone("sed", "s/./x/g").env({ LC_ALL }).input("é😀").text();
    expect([await dots("en_US.UTF-8"), await dots("C")]).toEqual(["xx", "xxxxxx"]);
  });
});

test("a date that the locale or zone would change is left to the program, if there is one", async () => {
  const date = cmd("date", "-d@0", "+%H %Z").env({ TZ: "America/New_York" });
  expect((await date.builtins("prefer").nothrow()).stages[0].builtin).toBeUndefined();
  expect(await date.env({ PATH: "/nonexistent" }).text()).toBe("19 EST");
});

describe("what xargs, find and env start", () => {
  test.each([
    own.sh`echo 600 | xargs sleep`,
    own.sh`find . -maxdepth 0 -exec sleep 600 ';'`,
    own.sh`env A=1 sleep 600`,
  ])("is nested, and is stopped with the run: %s", async (pipeline) => {
    const started = event();
    const real = pipeline
      .builtins("fallback")
      .env({ PATH: scratch({ sleep: '#!/bin/sh\nexec /bin/sleep "$1"\n' }).path });
    const running = real.observe({ onStart: ({ pid }) => pid && started.fire(pid) }).start();
    const pid = await started.happened;
    const { builtin, nested } = (await running.stop()).stages.at(-1);
    expect([builtin, nested.map(({ argv }) => argv), nested[0].pid, isAlive(pid)]).toEqual([
      true,
      [["sleep", "600"]],
      pid,
      false,
    ]);
  });

  test("has its own stderr, masked, and its status is for the command to judge", async () => {
    const noisy = ["sh", "-c", 'echo "$KEY" >&2; exit 3'];
    const { message, result } = await failure(own.cmd("xargs", noisy).env({ KEY: secret("hunter2") }));
    expect([endings(result), message]).toEqual([[123], expect.stringMatching(/1\.1 .*exit 3\n +\| \*\*\*/)]);
    expect((await own.cmd("find", ".", "-maxdepth", 0, "-exec", noisy, ";")).stages[0]).toMatchObject({
      ok: true,
      nested: [{ ok: false }],
    });
  });

  test("is heard by a session, and does not flood a message", async () => {
    await using session = own.sh`env A=up sh -c 'echo $A >&2; exec cat'`.open();
    await session.expect("up");
    const { message } = await failure(own.sh`seq 100 | xargs -n1 test 7 -ne`);
    expect(message).toMatch(/2\.7 +test 7 -ne 7 .*exit 1\n +… and 99 more nested stages/);
  });

  test("is answered by fakes and dry runs", async () => {
    const publish = own.sh`xargs -n1 -P2 npm publish`.input("a b");
    const commands = ({ calls }) => calls.map(({ command }) => command).filter((text) => text.startsWith("npm"));
    expect(commands(await withFakes({ npm() {} }, () => publish))).toEqual(["npm publish a", "npm publish b"]);
    expect(commands(await dryRun(() => publish, { allow: ({ argv }) => argv[0] === "xargs" }))).toHaveLength(2);
  });

  test("runs side by side under -P, and in as many commands as the limits ask for", async () => {
    const dir = scratch();
    await cmd("mkfifo", dir.at("p"));
    expect(await own.sh`xargs -P2 -I{} sh -c {}`.input("cat p\necho met > p\n").cwd(dir.path).text()).toBe("met");
    const counts = await own.sh`seq 100000 | xargs sh -c 'echo $#' sh`.lines().toArray();
    expect([counts.length > 1, counts.reduce((sum, count) => sum + Number(count), 0)]).toEqual([true, 100_000]);
  });
});

describe("find -delete", () => {
  test("follows no link, also one that takes a folder's place during the walk", async () => {
    const dir = scratch({ "keep/a": "", "work/one/a": "", "work/two/a": "" });
    await own.sh`ln -s ../keep work/link && ln -s work/link start && find start -delete`.cwd(dir.path);
    const swap = "rm -rf work/two && ln -s ../keep work/two";
    await own.sh`find work '(' -name one -exec sh -c ${swap} ';' -o -true ')' -delete`.cwd(dir.path);
    expect([readdirSync(dir.path), dir.read("keep/a")]).toEqual([["keep"], ""]);
  });

  test.each([
    [["/", "-maxdepth", 0, "-false", "-delete"], "it is the root directory"],
    [["", "-delete"], "No such file"],
    [[".", "-name", "a", "-prune", "-o", "-delete"], "-prune does nothing"],
    [[".", "-delete", "-name"], "missing argument"],
  ])("removes nothing for %j", async (args, problem) => {
    const dir = scratch({ "a/b": "" });
    expect((await failure(alone("find", args).cwd(dir.path))).stderr).toContain(problem);
    expect(existsSync(dir.at("a/b"))).toBe(true);
  });
});

describe("the file commands", () => {
  test.each([
    ["cp -p a b && cp -uv a b", ""],
    ["touch -d 2020-01-02T03:04:05.123456Z a && date -u -r a +%T.%6N", "03:04:05.123456"],
    ["touch s && echo x > b && touch s && find b -newer s && echo x > b && find s -newer b", ""],
    ["mkdir -p d/e t && mv a d/e && cp --parents d/e/a t && find t -type f", "t/d/e/a"],
    ["cp -l a b && find a -links 2", "a"],
    ["ln a b && ln -s a link && ln -sfr link a || cat a", "A"],
    ["ln -s /dev/stdout log && echo x | tee log && echo y > log", "x\nx\ny"],
  ])("%s prints %j", async (text, expected) => {
    expect(
      await own
        .parse(text)
        .cwd(scratch({ a: "A" }).path)
        .text(),
    ).toBe(expected);
  });

  test("cp into a FIFO can be stopped, and keeps the holes of a file", async () => {
    const dir = scratch({ "s/a": "A", "t/other": "" });
    await sh`mkfifo t/a && dd if=s/a of=sparse bs=1 seek=50000000`.cwd(dir.path);
    expect((await own.sh`cp -r s/. t`.cwd(dir.path).timeout(100).nothrow()).stoppedBy).toBe("timeout");
    await own.sh`cp sparse copy && cmp sparse copy`.cwd(dir.path);
    expect(statSync(dir.at("copy")).blocks).toBeLessThan(statSync(dir.at("sparse")).blocks + 1000);
  });

  test("rm -rf takes a tree whose paths are too long for the system", async () => {
    const [dir, name] = [scratch({ "top/file": "" }), "d".repeat(200)];
    for (let level = 0; level < 45; level++) await own.sh`mkdir new && mv top new/${name} && mv new top`.cwd(dir.path);
    await own.sh`rm -rf top`.cwd(dir.path);
    expect(readdirSync(dir.path)).toEqual([]);
  });

  test.runIf(LINUX)("mkdir -m keeps the setgid bit, and mv across devices keeps hard links", async () => {
    const [dir, far] = [scratch({ a: "A" }), await cmd("mktemp", "-d", "-p", "/dev/shm").text()];
    await own.sh`chmod g+s . && mkdir -m 775 d && ln a b && mv a b ${far}`.cwd(dir.path);
    const [{ nlink }, names] = [lstatSync(`${far}/b`), readdirSync(far)];
    await cmd("rm", "-r", far);
    expect([statSync(dir.at("d")).mode & 0o7777, nlink, names]).toEqual([0o2775, 2, ["a", "b"]]);
  });
});

test("xargs says once that it cuts arguments at a NUL, unless NULs separate them", async () => {
  const run = (...flags) => own.cmd("xargs", flags, "echo").input("a\0b c\0d");
  const [cut, whole] = [await run(), await run("-0")];
  expect([cut.stdout, cut.stderr.match(/use -0/g), whole.stderr]).toEqual(["a c\n", ["use -0"], ""]);
});

test("wc shows the letters of a name with a line end in a UTF-8 locale", async () => {
  const counting = cmd("wc", "-c", "é\n")
    .cwd(scratch({ "é\n": "" }).path)
    .builtins("prefer");
  expect(await counting.env({ LC_ALL: "C.UTF-8" }).text()).toBe("0 'é'$'\\n'");
});
