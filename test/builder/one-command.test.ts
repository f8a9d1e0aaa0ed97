import { join } from "node:path";
import { cmd, parse, secret, sh, withDefaults } from "pipewright";
import { dryRun } from "pipewright/testing";
import { describe, expect, test } from "vitest";
import { endings, failure, program, scratch, script, wc } from "../support/fixtures.js";
import { onTerminal } from "../support/terminal.js";

describe("inherited output", () => {
  test("inherit() gives a program all three streams", async () => {
    const { stdout, stderr } = await program('await cmd("sh", "-c", "cat; echo e >&2").inherit()').input("in\n");
    expect([stdout, stderr]).toEqual(["in\n", "e\n"]);
  });

  test.each([
    ['cmd("echo", "a").inherit().text()', "a\n", "a"],
    ['cmd("echo", "a").stdout("inherit").echo().lines().toArray()', "a\n", ["a"]],
    ['cmd("echo", 1).inherit().and(cmd("echo", 2)).and(cmd("echo", 3).inherit()).text()', "1\n3\n", "1\n2\n3"],
    ['cmd("echo", 1).limit({ output: 9 }).and("echo", 2).inherit().text()', "1\n2\n", "1\n2"],
    ['cmd("echo", 1).inherit().pipe("echo", 2).text()', "1\n", "2"],
    ['cmd("echo", secret("token")).inherit().text()', "***\n", "token"],
  ])("%s shows the output and gives it", async (expression, shown, value) => {
    const { stdout, stderr } = await program(`console.error(JSON.stringify(await ${expression}))`, "--no-warnings");
    expect([stdout, JSON.parse(stderr)]).toEqual([shown, value]);
  });
});

describe("results and errors", () => {
  test("have stderr, stdout and the exit code at hand, masked and out of logs", async () => {
    const error = await failure(
      script("echo 1 >&2").and(script('echo "$1"; echo "2 $1" >&2; exit 4', secret("token"))),
    );
    expect([error.stdout, error.stderr, error.exitCode, `${error.result}`]).toEqual(["***\n", "1\n2 ***\n", 4, "***"]);
    expect([...Object.keys(error), ...Object.keys(error.result)]).not.toContain("stderr");
    expect(() => cmd("echo", error.result)).toThrow(/a Result. For its output, pass String/);
  });

  test("name a directory only if it is not the script's", async () => {
    const dir = scratch();
    const [here, there] = [await failure(cmd("false")), await failure(cmd("false").cwd("src"))];
    expect([here.stage.cwd, there.stage.cwd]).toEqual([process.cwd(), join(process.cwd(), "src")]);
    expect([here.message.includes(" in "), there.message.includes("in src")]).toEqual([false, true]);
    const { stderr } = await program(`await parallel([cmd("true").cwd("${dir.path}").verbose()], { progress: true })`);
    expect(stderr).toContain(`+ true  # in ${dir.path}\n`);
    expect(stderr).toContain(`ok true in ${dir.path}`);
  });

  test("a message shows the end of both streams, within one screen", async () => {
    const { message, stack } = await failure(script("seq 1000; seq 2000 3000 >&2; exit 1"));
    expect(message).toMatch(/\| 3000\n {2}stdout:\n.*\| 1000$/s);
    expect(message.split("\n").length).toBeLessThanOrEqual(25);
    expect(stack).not.toMatch(/[ (]node:/);
  });

  test("a message does not repeat what was echoed", async () => {
    const { stdout, stderr } = await program(
      'await cmd("sh", "-c", "seq 77 77; seq 88 88 | tr 8 x >&2; false").echo()',
    ).accept(1);
    expect([stdout, stderr.match(/xx|\| 77/g)]).toEqual(["77\n", ["xx"]]);
  });
});

test("toArray() collects lines and values, up to the output limit", async () => {
  expect(await cmd("seq", 3).jsonLines().toArray()).toEqual([1, 2, 3]);
  expect("then" in cmd("true").lines()).toBe(false);
  expect((await failure(cmd("yes").limit({ output: "1MiB" }).lines().toArray())).result.stoppedBy).toBe("output");
});

test("a command can come as one array", async () => {
  const argv = ["printf", "[%s]", "a b"];
  expect(
    await cmd(argv)
      .and(cmd(...argv))
      .and(argv, "c")
      .text(),
  ).toBe("[a b][a b][a b][c]");
  expect(() => cmd([])).toThrow(/a program and its arguments.*got \[\]/);
});

test("undefined leaves a setting alone", async () => {
  const set = script('cat; pwd; echo "$A"').cwd("/").input("in ").env({ A: "a" });
  const passed = set.cwd(undefined).input(undefined).env(undefined).timeout(undefined).signal(undefined);
  expect(await passed.text()).toBe("in /\na");
});

test("defaults can be extended and switched off", async () => {
  const base = withDefaults((p) => p.env({ A: "1", B: "1" }).nothrow());
  const { cmd: run } = base.withDefaults((p) => p.env({ B: "2" }));
  expect(await run("printenv", "A", "B").text()).toBe("1\n2");
  await failure(run("false").nothrow(false));
  const { stdout, stderr } = await program(`const { cmd } = withDefaults((p) => p.echo().verbose());
    await cmd("echo", 1).echo(false).verbose(false); await cmd("echo", 2).echo(false).and("echo", 3).verbose(false);`);
  expect([stdout, stderr]).toEqual(["3\n", ""]);
});

describe("echo({ color: true })", () => {
  const source = `const paint = cmd("sh", "-c", '[ "$FORCE_COLOR$CLICOLOR_FORCE" = 11 ] && printf "\\\\033[31m"; echo red');
    console.log(JSON.stringify([await paint.echo({ color: true }).text(), await paint.pipe("sh", "-c", "echo $(wc -c)").echo({ color: true }).text()]));`;
  const plain = { FORCE_COLOR: undefined, NO_COLOR: undefined };

  test("asks for colour on a terminal, but keeps it out of captured text and pipes", async () => {
    const { stdout } = await onTerminal(program(source).env(plain)).wait();
    expect(stdout).toBe('\x1b[31mred\r\n\x1b[0m4\r\n["red","4"]\r\n');
  });

  test("does not ask without a terminal, or against NO_COLOR", async () => {
    expect(await program(source).env(plain).text()).toBe('red\n4\n["red","4"]');
    expect((await onTerminal(program(source).env({ ...plain, NO_COLOR: "1" })).wait()).stdout).toMatch(/^red/);
  });
});

describe("cd", () => {
  test("moves programs, globs and redirections, up to the end of its subshell or template", async () => {
    const dir = scratch({ "sub/run": "#!/bin/sh\necho $@", "sub/a.txt": "" });
    const steps = sh`(cd ${"sub"}) && { cd sub; } && ./run *.txt > out`.and("pwd").cwd(dir.path);
    expect([await steps.text(), dir.read("sub/out")]).toEqual([dir.path, "a.txt\n"]);
  });

  test("fails in its turn", async () => {
    const inScratch = (text) => parse(text).cwd(scratch().path);
    expect(await inScratch("mkdir new && cd new && cd nowhere || basename /a/stayed").text()).toBe("stayed");
    const error = await failure(inScratch("echo; cd nowhere; echo"));
    expect([endings(error.result), error.exitCode]).toEqual([[0, "ENOENT", "skipped"], 1]);
  });

  test("starts afresh at each try, and takes nothing but a directory", async () => {
    const dir = scratch({ "sub/f": "" });
    const tried = sh`ls && cd sub && false`.cwd(dir.path).retry({ attempts: 2 }).nothrow();
    expect(await tried.text()).toBe("sub");
    for (const text of ["cd -", "cd a b", "cd s*"]) expect(() => parse(text)).toThrow(/cd takes one directory/);
  });
});

describe('stdout("spool")', () => {
  const hasty = cmd(process.execPath, "-e", 'process.stdout.write("x".repeat(5e6)); process.exit()').stdout("spool");

  test("is a file, which loses nothing, and keeps its place among other output", async () => {
    expect(await script("test -f /dev/stdout && echo 2").stdout("spool").text()).toBe("2");
    expect((await cmd("printf", "<").and(hasty).and("printf", ">").text()).replace(/x+/, (x) => x.length)).toBe(
      "<5000000>",
    );
    expect(await hasty.pipe(wc("-c")).text()).toBe("5000000");
    expect(await cmd("yes").stdout("spool").limit({ output: "8GiB" }).pipe("head", "-n1").text()).toBe("y");
  });

  test("keeps to limits, and keeps what came before a timeout", async () => {
    const { stoppedBy, stdout } = await cmd("yes").stdout("spool").limit({ output: 4 }).nothrow();
    expect([stoppedBy, stdout]).toEqual(["output", "y\ny\n"]);
    expect((await script("echo a; sleep 600").stdout("spool").limit({ idle: 1000 }).nothrow()).stdout).toBe("a\n");
  });

  test("is refused for live readers", async () => {
    await expect(hasty.lines().next()).rejects.toThrow(/"spool"\) cannot feed a live reader/);
    expect(() => hasty.open()).toThrow(/"spool"/);
  });
});

describe.runIf(process.getuid() === 0)("user() (needs root)", () => {
  test("runs as that user, in that user's group and no other", async () => {
    const id = script("id -u; id -G").cwd("/");
    expect(await id.user({ uid: 65534 }).pipe("cat").text()).toBe("65534\n65534");
    expect(await id.user({ uid: 54321, gid: 7 }).text()).toBe("54321\n7");
    expect(endings(await cmd("sleep", 600).user({ uid: 54321 }).timeout(10).nothrow())).toEqual(["SIGTERM"]);
  });

  test("without the privilege, nothing runs", async () => {
    const source = `await cmd("true"); process.chdir("/"); process.setgid(54321); process.setuid(54321);
      const { stdout, stages } = await cmd("id").user({ uid: 0 }).nothrow(); console.log(stdout + JSON.stringify(stages[0].status));`;
    expect(await program(source).json()).toEqual({
      kind: "unstarted",
      code: "EPERM",
      reason: expect.stringContaining("privilege"),
    });
  });
});

test("a dry run really runs what it allows, and nothing else", async () => {
  const dir = scratch({ in: "text" });
  const steps = async () => [
    await sh`cat < in | rev`.cwd(dir.path).text(),
    await sh`rm in; cat in > in`.cwd(dir.path).text(),
  ];
  const allow = ({ argv }) => ["cat", "rev"].includes(argv[0]);
  const { value, calls } = await dryRun(steps, { allow });
  expect([value, calls.map(({ command }) => command), dir.read("in")]).toEqual([["txet", ""], ["rm in"], "text"]);
  expect((await dryRun(() => dryRun(steps, { allow }))).calls).toHaveLength(4);
});

describe("PIPEWRIGHT_TRACE", () => {
  const traced = async (source) => {
    const dir = scratch();
    await program(source)
      .env({ PIPEWRIGHT_TRACE: dir.at("trace.json") })
      .nothrow();
    return JSON.parse(dir.read("trace.json")).filter(({ ph }) => ph === "X");
  };

  test("has a span for each run and stage, and spans on one lane nest", async () => {
    // The first job reads until the second has started, so the two overlap however slow the machine is.
    const spans = await traced(`const gate = new (await import("node:stream")).PassThrough();
      const first = cmd("cat").input(gate).pipe("echo", secret("token"));
      const second = sh\`true && false\`.nothrow().observe({ onStart: () => void gate.end() });
      await parallel([first, second], { concurrency: 2 })`);
    expect(spans.map(({ cat, name }) => `${cat} ${name}`).sort()).toEqual([
      expect.stringMatching(/^run .*cat.* \| echo \*\*\*$/),
      "run true && false",
      "stage cat",
      "stage echo '***'",
      "stage false",
      "stage true",
    ]);
    for (const span of spans) for (const key of ["ts", "dur", "pid", "tid"]) expect(span[key]).toBeGreaterThan(0);
    const end = ({ ts, dur }) => ts + dur;
    const crosses = (a, b) => a.tid === b.tid && a.ts < b.ts && b.ts < end(a) && end(a) < end(b);
    expect(spans.filter((a) => spans.some((b) => crosses(a, b)))).toEqual([]);
    expect(new Set(spans.map(({ tid }) => tid)).size).toBe(3);
  });

  test.each(["process.exit()", 'process.kill(process.pid, "SIGINT")', "throw 1"])("is whole after %s", async (end) => {
    const spans = await traced(`await cmd("true"); cmd("sleep", 600).start(); ${end}`);
    expect(spans.map(({ name }) => name)).toEqual(["true", "true", "sleep 600", "sleep 600"]);
  });

  test("that cannot be written is an error before anything starts", async () => {
    const { stderr } = await program('await cmd("true")').env({ PIPEWRIGHT_TRACE: "/no/such/file" }).accept(1);
    expect(stderr).toContain('PIPEWRIGHT_TRACE: "/no/such/file" cannot be written');
  });
});

test.runIf(process.getuid() === 0)("reads a FIFO that it may not write (needs root)", async () => {
  const dir = scratch();
  const fifo = dir.at("fifo");
  await cmd("mkfifo", "-m644", fifo).and("chmod", "755", dir.path);
  // The first run loads all that the second needs, while the files can still be read.
  const source = `const read = (file) => cmd("cat").stdin({ file }).cwd("/").text(); await read("/dev/null");
    process.setuid(65534); console.log(await read(${JSON.stringify(fifo)}));`;
  const writer = script('echo through > "$1"', fifo).start();
  expect(await program(source).text()).toBe("through");
  await writer.wait();
});
