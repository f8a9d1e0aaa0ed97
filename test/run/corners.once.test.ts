// Less common ways through the interpreter.
import { readdirSync, statSync, symlinkSync } from "node:fs";
import { Writable } from "node:stream";
import { cmd, forked, glob, parse, readFrom, secret, sh, ssh, step, within } from "pipewright";
import { dryRun, withFakes } from "pipewright/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { expandGlob } from "../../src/run/check/glob.js";
import { bash, endings, failure, localSshClient, scratch, script } from "../support/fixtures.js";
import { override, pendingTimers, withTraits } from "../support/stand-ins.js";
import { collectWarnings } from "../support/warnings.js";

function enter(folder) {
  const before = process.cwd();
  process.chdir(folder);
  onTestFinished(() => process.chdir(before));
}

describe("variables and substitutions", () => {
  test.each([
    ["echo $PWD", "DIR"],
    ["cd sub && echo $PWD $(pwd)", "DIR/sub DIR/sub"],
    ["export A=1 && echo $(printenv A)", "1"],
    ["export B=1 C=$B && echo $C", "b"],
    ["B=1 C=$B printenv C", "1"],
    ["B=1 echo $B", "b"],
    ["B=1 cat <<< $B", "b"],
    ['echo ${EMPTY:-none} ${B:-none} x"$EMPTY"', "none b x"],
    ['echo $SPACED "$SPACED"', "a b  a  b "],
    ['echo $B* "$B"?x', "b.txt b?x"],
    ["cat <(echo $B) 2>&1", "b"],
    ["echo $B > $B.out && cat b.out", "b"],
    ['cd "$EMPTY" && pwd', "DIR"],
    ["echo $B <(true) 2>&1", "b /dev/fd/63"],
    ["{ echo a; echo c; } > $B.out && cat b.out", "a\nc"],
    ["echo <(true) 63< b.txt", "/dev/fd/62"],
  ])("%s", async (text, expected) => {
    const dir = scratch({ "sub/a": "", "b.txt": "" });
    const output = await parse(text).cwd(dir.path).env({ B: "b", EMPTY: "", SPACED: " a  b " }).text();
    expect(output.replaceAll(dir.path, "DIR")).toBe(expected);
  });

  test("$PWD may be set, and is the directory even with no variables", async () => {
    expect(await parse("/bin/echo $PWD").env({ PWD: "/set" }).text()).toBe("/set");
    expect(await parse("/bin/echo $PWD").cwd("/usr").cleanEnv().text()).toBe("/usr");
  });

  test("PWD is set for a program only by .cwd()", async () => {
    vi.stubEnv("PWD", "/old");
    expect(await cmd("printenv", "PWD").env({ A: "1" }).text()).toBe("/old");
    expect(await within({ env: { A: "1" } }, () => cmd("printenv", "PWD").text())).toBe("/old");
    expect(await cmd("printenv", "PWD").cwd("/usr").text()).toBe("/usr");
  });

  test("as in bash, an empty command only redirects, and a killed substitution is passed over", async () => {
    const dir = scratch();
    const run = (text) => parse(text).env({ EMPTY: "" }).cwd(dir.path).likeBash().nothrow();
    expect([(await run("$EMPTY > made")).exitCode, dir.read("made")]).toEqual([0, ""]);
    expect((await run('"$EMPTY"')).exitCode).toBe(127);
    expect(endings(await run(`echo "$(${dir.write("text", "text", 0o755)})"`))).toEqual(["skipped"]);
    expect(await run('cd "$EMPTY" && echo a').text()).toBe("a");
    expect(await run(`echo "a$(sh -c 'kill -KILL $$')"`).text()).toBe("a");
    expect(await run("sh -c 'kill -KILL $$'; echo b").text()).toBe("b");
    expect((await run(`${dir.write("plain", "text", 0o755)}; echo c`)).stdout).toBe("");
  });

  test("a program may be named from the home folder, which a message spells out", async () => {
    const dir = scratch({ a: '#!/bin/sh\necho "$1"' });
    const run = (text) => parse(text).env({ HOME: dir.path, B: "b" });
    expect(await run("~/a $B").text()).toBe("b");
    expect((await failure(run("true $B > ~/missing/a"))).message).toContain(`"${dir.path}/missing/a" cannot be opened`);
  });

  test("a substitution has none of the settings that are about its command alone", async () => {
    expect(endings(await parse("echo $(false)").accept(0, 1).nothrow())).toEqual(["skipped"]);
    expect(await parse("echo $(sh -c 'echo $0')").argv0("other").text()).toBe("sh");
  });

  test("substitutions get descriptors that are free, also when there are many", async () => {
    const paths = (text) => parse(text).text();
    expect(await paths("echo <(true) <(true)")).toBe("/dev/fd/63 /dev/fd/62");
    expect(
      await cmd("echo", readFrom(cmd("true")))
        .fd(63, { file: "/dev/null", mode: "read" })
        .text(),
    ).toBe("/dev/fd/62");
    expect((await paths(`echo ${"<(true) ".repeat(56)}`)).split(" ").slice(-3)).toEqual(
      [10, 64, 65].map((fd) => `/dev/fd/${fd}`),
    );
  });

  test("a secret of within() reaches the program, and is masked", async () => {
    const error = await failure(within({ env: { A: secret("of-within") } }, () => script("echo $A ${#A} >&2; false")));
    expect(error.stderr).toBe("*** 9\n");
  });
});

describe("directories", () => {
  test("a run stays where it began when the script moves", async () => {
    const dir = scratch({ "a/x": "", "b/x": "" });
    enter(dir.at("a"));
    const pipeline = cmd("true")
      .observe({ onExit: () => process.chdir(dir.at("b")) })
      .and("pwd");
    expect(await pipeline.text()).toBe(dir.at("a"));
  });

  test("a remote cd and a dry one need no local folder", async () => {
    const dir = scratch({ "a/b/c": "" });
    const client = dir.write("ssh", `#!/bin/sh\nfor last; do :; done; cd ${dir.path}; exec sh -c "$last"\n`);
    expect(await sh`cd a && cd b && pwd`.via(ssh("host", { program: client })).text()).toBe(dir.at("a/b"));
    const late = parse("cd $A && pwd").env({ A: "a" });
    expect(await late.via(ssh("host", { program: client })).text()).toBe(dir.at("a"));
    const { calls } = await dryRun(() => sh`cd /missing && pwd`);
    expect(calls.map(({ cwd }) => cwd)).toEqual(["/missing"]);
  });

  test("a remote fake is told the remote directory", async () => {
    const host = ssh("host", { program: localSshClient() });
    const { calls } = await withFakes({ a() {} }, () => cmd("a").cwd("there").and("a").via(host));
    expect(calls.map(({ cwd }) => cwd)).toEqual(["there", "."]);
  });
});

describe("globs", () => {
  const tree = () => {
    const dir = scratch({ "a/b/c.x": "", "a/.h/d.x": "", "ab/e": "", B: "", é: "", ".f": "" });
    symlinkSync("a", dir.at("link"));
    symlinkSync("b", dir.at("a/inner"));
    symlinkSync("missing", dir.at("dangling"));
    return dir.path;
  };

  test("match as in bash", async () => {
    const patterns =
      "* ** **/ a/** a*/** **/*.x a/**/*.x */b */ **/**/e dang* ./a/../[aB] a/b/** B/** */missing */e".split(" ");
    const root = tree();
    const lines = await bash(`shopt -s nullglob; ${patterns.map((each) => `echo ${each}`).join("; ")}`)
      .cwd(root)
      .lines()
      .toArray();
    expect(patterns.map((each) => `${each}: ${expandGlob(each, root).join(" ")}`)).toEqual(
      lines.map((line, index) => `${patterns[index]}: ${line}`),
    );
  });

  test("take a secret as plain text", async () => {
    const dir = scratch({ "hidden[1]name.x": "", "hidden1name.x": "" });
    expect(await sh`echo ${secret("hidden[1]name")}*`.cwd(dir.path).text()).toBe("hidden[1]name.x");
  });

  test("take hidden files only if that is asked, and nothing for an empty pattern", () => {
    const root = tree();
    expect([expandGlob("**/d.x", root, true), expandGlob("**/d.x", root), expandGlob("", root)]).toEqual([
      ["a/.h/d.x"],
      [],
      [],
    ]);
  });

  test("are sorted across patterns, and keep the backslashes of Windows", async () => {
    const root = tree();
    expect(
      await cmd("echo", glob(["é", "B", "a", "B"]))
        .cwd(root)
        .text(),
    ).toBe("B a é");
    withTraits({ hasWindowsPaths: true });
    expect(await cmd("printf", "%s ", glob("a\\b\\*"), glob("a/b/*")).cwd(root).text()).toBe("a\\b\\c.x a/b/c.x ");
  });
});

describe("retries", () => {
  const failing = (dir) => script("echo x >> tries; cat tries; exit 1").cwd(dir.path);

  test("stop if their condition throws", async () => {
    const dir = scratch();
    const { message } = await failure(failing(dir).retry({ attempts: 3, when: () => JSON.parse("") }));
    expect([message, dir.read("tries")]).toEqual([expect.stringContaining("its retry condition threw"), "x\n"]);
  });

  test("do not ask their condition after a stop, or after the last try", async () => {
    const [when, abort] = [vi.fn(() => true), new AbortController()];
    const stopped = cmd("sleep", 600).observe({ onStart: () => abort.abort() });
    await failure(stopped.retry({ attempts: 3, when }).signal(abort.signal));
    await failure(failing(scratch()).retry({ attempts: 2, delay: 1, when }));
    expect(when).toHaveBeenCalledOnce();
  });

  test("wait longer each time", async () => {
    const starts = [];
    const observed = cmd("false").observe({ onStart: () => starts.push(performance.now()) });
    await failure(observed.retry({ attempts: 3, delay: 10, factor: 8 }));
    expect(starts[2] - starts[1]).toBeGreaterThan(75);
  });

  test("look for a program of a pipe anew, and begin with no trace of the last try", async () => {
    const dir = scratch();
    const second = "echo x >> tries; [ $(wc -l < tries) = 2 ]";
    const twice = parse(`echo $(wc -l < tries) | xargs sh -c '${second}' && cat <(sh -c '[ -e tries ]')`);
    dir.write("tries", "");
    const { attempts, stages } = await twice.builtins("prefer").cwd(dir.path).retry({ attempts: 3, delay: 0 });
    expect([attempts, stages.map(({ ok, nested }) => [ok, nested.length])]).toEqual([2, Array(3).fill([true, 1])]);
  });
});

describe("output", () => {
  test("an atomic file that cannot be put in place fails the run, and leaves nothing", async () => {
    const dir = scratch();
    const { message } = await failure(cmd("mkdir", "out").stdout({ file: "out", atomic: true }).cwd(dir.path));
    expect([message, readdirSync(dir.path)]).toEqual([expect.stringContaining("could not be put in place"), ["out"]]);
  });

  test("an atomic output to a device does not replace it", async () => {
    const dir = scratch();
    symlinkSync("/dev/full", dir.at("out"));
    const { stderr } = await failure(cmd("echo").stdout({ file: dir.at("out"), atomic: true }));
    expect([stderr, statSync(dir.at("out")).isCharacterDevice()]).toEqual([expect.stringContaining("No space"), true]);
  });

  test("a spool that its reader does not keep up with is stopped at the limit", async () => {
    const writer = script("head -c 9000000 /dev/zero; exec sleep 600").stdout("spool").limit({ output: "1MiB" });
    const dir = scratch();
    const reader = script("until [ -e over ]; do sleep 0.01; done").cwd(dir.path);
    const { message } = await failure(writer.observe({ onExit: () => dir.write("over", "") }).pipe(reader));
    expect(message).toContain("spooled more than its output limit of 1MiB");
  });

  test("a spool is read to its end by a slow reader", async () => {
    const writer = script("head -c 3000000 /dev/zero").stdout("spool");
    expect(await writer.pipe(script("sleep 0.05; wc -c")).text()).toBe("3000000");
  });

  test("a line handler and a stream that throw fail the run", async () => {
    const stream = new Writable({ write: (_chunk, _encoding, done) => done(new Error("full")) });
    expect((await failure(cmd("echo").stdout(stream))).message).toContain("its output stream failed: full");
    const lines = [];
    await script("printf '\\377a\\n'").stdout({ onLine: (line) => lines.push(line) });
    expect(lines).toEqual(["\ufffda"]);
  });

  test("a session's output counts towards a limit that is set", async () => {
    const session = script("echo 1234; read _; echo 5678; exec sleep 600").limit({ output: 7 }).open();
    await session.expect("1234");
    await session.sendLine("");
    expect((await failure(session.wait())).result).toMatchObject({ stoppedBy: "output", stdoutTruncated: true });
  });

  test("nothing to read is told only where all stages have run", async () => {
    const warnings = collectWarnings();
    await cmd("missing").stdout("null").nothrow().text();
    await cmd("true").stdout("null").likeBash().text();
    await cmd("true").stdout("null");
    expect(warnings).toEqual([]);
    await script("kill -KILL $$").stdout("null").nothrow().text();
    expect(warnings.map(({ code }) => code)).toEqual(["PIPEWRIGHT_NO_OUTPUT"]);
  });

  test("lines that are asked for at once come in order, and none after a return", async () => {
    const lines = script("seq 3; exec sleep 600").lines();
    const first = await Promise.all([lines.next(), lines.next(), lines.next()]);
    const pending = lines.next();
    await lines.return();
    expect([...first, await pending, await lines.next()].map(({ value }) => value)).toEqual([
      "1",
      "2",
      "3",
      undefined,
      undefined,
    ]);
  });

  test("colour is asked for only on a screen that can show it", async () => {
    override(process.stdout, { isTTY: true, write: (_, ...rest) => rest.at(-1)?.call?.() ?? true });
    const asked = (configure = (p) => p) => configure(script("echo x$FORCE_COLOR").echo({ color: true })).text();
    vi.stubEnv("TERM", "xterm");
    const answers = [await asked(), await asked((p) => p.env({ NO_COLOR: "1" })), await asked((p) => p.pipe("cat"))];
    vi.stubEnv("TERM", "dumb");
    expect([...answers, await asked()]).toEqual(["x1", "x", "x", "x"]);
  });
});

describe("a handle", () => {
  test("signals a stage that is no process only to end it", async () => {
    const running = cmd("sleep", 600).builtins("prefer").nothrow().start();
    expect([running.stages[0].builtin, running.kill("SIGUSR1"), running.kill("SIGHUP")]).toEqual([true, false, true]);
    expect([endings(await running.wait()), running.kill()]).toEqual([["SIGHUP"], false]);
  });

  test("refuses a signal that the system does not have", async () => {
    const running = cmd("sleep", 600).start();
    expect(running.stages[0].builtin).toBeUndefined();
    withTraits({ hasSignals: false });
    expect(() => running.kill("SIGUSR1")).toThrow("this system has no others");
    expect(running.kill("SIGKILL")).toBe(true);
    await running.stop();
  });

  test("that is detached is not stopped with its block, and holds nothing", async () => {
    const [warnings, timers] = [collectWarnings(), pendingTimers()];
    withTraits({ canDetach: () => false });
    const running = cmd("sleep", 600).timeout("1h").limit({ idle: "1h" }).start().detach();
    await running[Symbol.asyncDispose]();
    expect([running.result, pendingTimers() <= timers]).toEqual([undefined, true]);
    expect(warnings.map(({ message }) => message).join()).toMatch(/limits apply.*without koffi/s);
    await running.stop();
  });

  test("has the pids of a long pipe at once", async () => {
    const running = Array.from({ length: 12 })
      .reduce((pipeline) => pipeline.pipe("cat"), cmd("cat"))
      .start();
    expect(running.pids).not.toContain(undefined);
    await running.wait();
  });

  test.each([
    ["a failed start", () => cmd("missing"), 1],
    ["one that is tolerated", () => cmd("missing").nothrow(), 0],
  ])("tells of %s even before it has reported", async (_, make, count) => {
    const warnings = collectWarnings();
    await make().start()[Symbol.asyncDispose]();
    expect(warnings).toHaveLength(count);
  });
});

test("a result has only the fields that apply", async () => {
  const optional = (result) => ["stoppedBy", "error", "peakMemory"].filter((key) => key in result);
  const hook = { onStart: () => JSON.parse("") };
  const results = [
    cmd("true"),
    cmd("sleep", 600).timeout(1),
    cmd("true").observe(hook),
    cmd("true").limit({ memory: "1GiB" }),
  ];
  expect((await Promise.all(results.map((each) => each.nothrow()))).map(optional)).toEqual([
    [],
    ["stoppedBy"],
    ["error"],
    ["peakMemory"],
  ]);
});

test("a fake is held to the output limit, and meets a reader that has left", async () => {
  const big = () => ({ stdout: "a".repeat(1e6) });
  await withFakes({ big, quiet() {} }, async () => {
    expect((await failure(cmd("quiet").input("abc").limit({ output: 2 }))).message).toContain(
      "a fake reads all its input",
    );
    expect(endings(await cmd("big").pipe("true"))).toEqual(["SIGPIPE", 0]);
  });
});

test("a built-in command finds only programs, runs others in a folder, and takes them with it", async () => {
  const dir = scratch({ "one/a": "text", "two/a": "#!/bin/sh\n" });
  const builtIn = (...argv) => cmd(argv).builtins("prefer");
  expect(
    await builtIn("which", "a")
      .env({ PATH: `${dir.at("one")}:${dir.at("two")}` })
      .text(),
  ).toBe(dir.at("two/a"));
  expect(await builtIn("env", "-C", dir.at("one"), "/bin/pwd").text()).toBe(dir.at("one"));
  const session = builtIn("env", "A=1", "sh", "-c", "echo up; exec sleep 600").open();
  await session.expect("up");
  const [{ nested }] = (await session.stop()).stages;
  expect(endings({ stages: nested })).toEqual(["SIGTERM"]);
});

test("a forked function keeps the descriptors that it is given, and the script's flags for loading", async () => {
  const dir = scratch({
    "f.mjs":
      'import fs from "node:fs"; export default () => `${fs.readFileSync(3)} ${fs.readFileSync(5)} ${process.execArgv.filter((each) => each.length < 99)}`',
    "a.cjs": "",
    in: "in",
  });
  const flags = ["--no-warnings", "--stack-size=500", `--require=${dir.at("a.cjs")}`, "--title=x", "-C", "own"];
  override(process, { execArgv: flags });
  const input = { file: dir.at("in"), mode: "read" };
  expect(await forked(dir.at("f.mjs")).fd(3, input).fd(5, input).text()).toBe(
    `in in ${flags.filter((each) => !/stack|title/.test(each))}`,
  );
});

test.each([
  ["ssh: connect to host h port 22: refused", "exit 255", "ESSH"],
  ["ssh: connect to host h port 22: refused", "exit 254", 254],
  ["ssh: connect to host h port 22: refused", "kill -KILL $$", "SIGKILL"],
  ["read from master failed\nssh: connect to host h port 22: refused", "exit 255", 255],
  ["Connection closed", "exit 255", 255],
])("an ssh client that logs %j and ends with %s gives %s", async (log, ending, expected) => {
  const client = scratch().write("ssh", `#!/bin/sh\necho '${log}' > "$2"; ${ending}`);
  const result = await cmd("a")
    .via(ssh("host", { program: client }))
    .nothrow();
  expect([endings(result), result.stderr]).toEqual([[expected], expected === 255 ? `${log}\n` : ""]);
});

test("a trace has a lane for each stage that overlaps, and for each run", async () => {
  const dir = scratch();
  vi.stubEnv("PIPEWRIGHT_TRACE", dir.at("trace.json"));
  await withFakes({}, async () => {
    await step("outer", async () => {
      await step("first", cmd("true").as("label").pipe("cat").and("true"));
      await Promise.all([step("left", () => new Promise(setImmediate)), step("right", () => {})]);
    });
    await step("last", () => Promise.all([cmd("printenv", "PIPEWRIGHT_TRACE").nothrow(), cmd("true")]));
  });
  const events = JSON.parse(dir.read("trace.json"));
  const names = (ph) =>
    events
      .filter((each) => each.ph === ph)
      .map(({ tid, name, args }) => `${tid} ${args.name ?? name} ${args.status ?? ""}`.trim());
  expect([...new Set(names("M"))].sort()).toMatchInlineSnapshot(`
    [
      "1 steps 1",
      "1000 lane 1",
      "1001 lane 1.1",
      "2 steps 2",
      "2000 lane 2",
      "undefined forks.js",
    ]
  `);
  expect(names("X").sort()).toMatchInlineSnapshot(`
    [
      "1 first ok",
      "1 last ok",
      "1 left ok",
      "1 outer ok",
      "1000 printenv PIPEWRIGHT_TRACE",
      "1000 printenv PIPEWRIGHT_TRACE exit 1",
      "1000 true exit 0",
      "1000 true exit 0",
      "1000 true | cat && true",
      "1001 cat exit 0",
      "2 right ok",
      "2000 true",
      "2000 true exit 0",
    ]
  `);
  expect(names("M").filter((name) => name.includes("lane"))).toHaveLength(3);
});
