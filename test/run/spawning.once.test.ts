// What the engine is asked for when a stage starts, and what becomes of its answers.
import fs from "node:fs";
import { text } from "node:stream/consumers";
import { pathToFileURL } from "node:url";
import { cmd, forked, glob, mapLines, parse, sh, ssh, within } from "pipewright";
import { dryRun, withFakes } from "pipewright/testing";
import { describe, expect, test, vi } from "vitest";
import { STARTING_DIRECTORY } from "../../src/base/paths.js";
import { currentEngine } from "../../src/engine/select.js";
import { killedBy } from "../../src/result/status.js";
import { withGuard } from "../../src/run/spawn/fake.js";
import { toProgram } from "../../src/run/spawn/program.js";
import { callerContext, withCallerContext } from "../../src/run/state/caller-context.js";
import { endings, event, failure, localSshClient, scratch } from "../support/fixtures.js";
import { hasSettled, override, withTraits } from "../support/stand-ins.js";
import { collectWarnings } from "../support/warnings.js";

const SUCCESS = { status: { kind: "exited", code: 0 } };
const errorOf = (code, more) => Object.assign(new Error(code), { code, ...more });

/** Has the engine start nothing, and gives the list of what it is asked for. */
function requests(answer = () => Promise.resolve(SUCCESS)) {
  const asked = [];
  vi.spyOn(currentEngine(), "spawn").mockImplementation((request) => {
    asked.push(request);
    return { pid: undefined, reaped: true, exited: answer(request), keepAlive() {} };
  });
  return asked;
}

async function refusalOf(pipeline) {
  const { stages, exitCode } = await pipeline.nothrow();
  return `${exitCode} ${stages[0].status.code} ${stages[0].status.reason}`;
}

// This comes first, since the script's variables are searched only once.
test("a variable that is not UTF-8 is warned of under .user(), unless it is removed", async () => {
  const [warnings, asUser] = [collectWarnings(), cmd("true").user({ uid: 1 })];
  requests();
  vi.stubEnv("DAMAGED", "\ufffd");
  await asUser.env({ DAMAGED: undefined });
  expect(warnings).toEqual([]);
  await asUser;
  expect(warnings.map(({ message }) => message)).toEqual([
    expect.stringMatching(/^The variable "DAMAGED" is not UTF-8, and \.user\(\) replaces such bytes/),
  ]);
});

describe("a refusal of the kernel", () => {
  const [plain, asUser] = [cmd("/bin/true"), cmd("/bin/true").user({ uid: 1 })];
  const long = cmd("/bin/true", "a".repeat(32_000)).cleanEnv();

  test.each([
    ["ENAMETOOLONG", "for long arguments", long, /^126 ENAMETOOLONG the argument list is too long/],
    ["ENAMETOOLONG", "for short ones", plain, /^126 ENAMETOOLONG program "\/bin\/true" could not be run/],
    ["EIO", "for long arguments", long, /^126 EIO program "\/bin\/true" could not be run/],
    ["E2BIG", "for a variable smaller than the arguments", long.env({ A: "a" }), /argument list is too long/],
    ["E2BIG", "for a variable larger than them", long.env({ A: "a".repeat(33_000) }), /"A" has 33000 bytes/],
    [
      "E2BIG",
      "for a long argument among larger variables",
      cmd("/bin/true", "a".repeat(140_000)).env({ A: "a".repeat(100_000), B: "b".repeat(100_000) }),
      /argument list is too long/,
    ],
    [
      "E2BIG",
      "for a long variable among larger arguments",
      cmd("/bin/true", "a".repeat(200_000)).env({ A: "a".repeat(140_000) }),
      /"A" has 140000 bytes/,
    ],
    ["EPERM", "under .user()", asUser, /^126 EPERM .* as user 1: the script lacks the privilege/],
    ["EACCES", "under .user()", asUser, /^126 EACCES .* as user 1: that user may not run it/],
    ["EIO", "under .user()", asUser, /^126 EIO .* could not be run/],
    ["EPERM", "without .user()", plain, /^126 EPERM .* could not be run/],
    ["ENOEXEC", "for a binary", plain, /^126 ENOEXEC (?!.*could not be run)/],
  ])("with %s %s is explained, and starts no hook", async (code, _, pipeline, expected) => {
    const onStart = vi.fn();
    requests(() => Promise.reject(errorOf(code)));
    expect(await refusalOf(pipeline.observe({ onStart }))).toMatch(expected);
    expect(onStart).not.toHaveBeenCalled();
  });

  test("keeps the rest of its pipe from starting", async () => {
    const asked = requests(() => {
      throw errorOf("EAGAIN");
    });
    expect([endings(await cmd("true").pipe("cat").nothrow()), asked.length]).toEqual([["EAGAIN", "skipped"], 1]);
  });
});

describe("the engine is asked", () => {
  test.each([
    ["for nothing special", (p) => p, { cwd: undefined, newSession: false, parentDeathSignal: "SIGTERM" }],
    ["for a directory", (p) => p.cwd("/usr"), { cwd: "/usr" }],
    ["for a session", (p) => p.ownGroup(), { newSession: true }],
    [
      "for the stop signal at the script's death",
      (p) => p.stopWith({ signal: "SIGHUP" }),
      { parentDeathSignal: "SIGHUP" },
    ],
  ])("%s", async (_, configure, expected) => {
    const asked = requests();
    await configure(cmd("true"));
    expect(asked).toMatchObject([expected]);
  });

  test("for no signal at the script's death once the run is detached", async () => {
    const asked = requests();
    collectWarnings();
    await cmd("true").and("true").start().detach().wait();
    expect(asked.map(({ parentDeathSignal }) => parentDeathSignal)).toEqual(["SIGTERM", undefined]);
  });

  test.each([
    ["the pipes of another user", (p) => p.user({ uid: 1 }), 2],
    ["a spool of another user", (p) => p.user({ uid: 1 }).stdout("spool").stderr("null"), 1],
    ["no file with a name", (p, file) => p.user({ uid: 1 }).stdout({ file }).stderr("null"), 0],
    ["none of the script's own streams", (p) => p.user({ uid: 1 }).stdout("inherit").stderr("inherit"), 0],
    ["nothing for the script's own user", (p) => p, 0],
  ])("only after %s can be opened by anybody", async (_, configure, count) => {
    requests();
    const chmod = vi.spyOn(fs, "fchmodSync").mockImplementation(() => {});
    await configure(cmd("true"), scratch().at("out"));
    expect(chmod.mock.calls.map(([, mode]) => mode)).toEqual(Array(count).fill(0o666));
  });

  test.each([
    [[], [], false],
    [["--inspect", "./a.js"], [], false],
    [["--import", "tsx"], ["--import", "tsx"], true],
    [["--import=tsx", "other"], ["--import=tsx"], true],
    [["-r", "./a.js"], ["-r", `${STARTING_DIRECTORY}/a.js`], true],
    [["--import=./a.js"], [`--import=${pathToFileURL(`${STARTING_DIRECTORY}/a.js`)}`], true],
    [[], [], true, "--import tsx"],
  ])("under the flags %j for a forked function with %j", async (execArgv, flags, startsAtHome, options = "") => {
    const [asked, dir] = [requests(), scratch({ "f.mjs": "" })];
    override(process, { execArgv });
    vi.stubEnv("NODE_OPTIONS", options);
    await forked(dir.at("f.mjs")).cwd(dir.path);
    const [{ argv, cwd }] = asked;
    expect([argv.slice(1, argv.indexOf("-e")), cwd === dir.path, argv.at(-1) === dir.path]).toEqual([
      flags,
      !startsAtHome,
      startsAtHome,
    ]);
  });

  test("with no change to a descriptor that is the caller's", async () => {
    const [dir, chmod] = [scratch(), vi.spyOn(fs, "fchmodSync")];
    const fd = fs.openSync(dir.at("out"), "w");
    fs.unlinkSync(dir.at("out"));
    requests();
    await cmd("true").user({ uid: 1 }).stdout({ fd }).stderr("null");
    fs.closeSync(fd);
    expect(chmod).not.toHaveBeenCalled();
  });

  test("for the stage's directory for a forked function, if the script's first one is gone", async () => {
    const [asked, dir, { statSync }] = [requests(), scratch({ "f.mjs": "" }), fs];
    override(process, { execArgv: ["--import=tsx"] });
    vi.spyOn(fs, "statSync").mockImplementation((path, ...rest) =>
      statSync(path === STARTING_DIRECTORY ? dir.at("missing") : path, ...rest),
    );
    await forked(dir.at("f.mjs")).cwd(dir.path);
    expect(asked[0].cwd).toBe(dir.path);
  });

  test("for the script's own environment for an ssh client, whose log is then removed", async () => {
    const asked = requests();
    await cmd("a")
      .env({ FAR: "1" })
      .via(ssh("host", { program: localSshClient() }));
    const [{ argv, env }] = asked;
    expect([env?.FAR, argv[1], fs.existsSync(argv[2])]).toEqual([undefined, "-E", false]);
  });
});

test("a program's interpreter may change its arguments and add variables", () => {
  const interpreter = { file: "/shell", argsFor: (args) => ["/c", ...args], env: { B: "b" }, verbatim: true };
  expect(toProgram(interpreter, ["a", "1"], { A: "a" })).toEqual({
    file: "/shell",
    argv: ["/shell", "/c", "1"],
    verbatim: true,
    env: { A: "a", B: "b" },
  });
});

test("an argument that an interpreter cannot take is refused before any stage starts", async () => {
  const [asked, checked] = [requests(), []];
  const argsFor = (args) => checked.push(args) && (args.includes("bad") ? JSON.parse("") : args);
  withTraits({ toExecutable: (_, file) => ({ file, argsFor }) });
  const { ok } = await cmd("true").pipe("cat", "bad", glob("/")).nothrow();
  expect([ok, asked, checked]).toEqual([false, [], [[], ["bad"]]]);
});

test.each([
  [{}, { PATH: "/bin" }, { PATH: "/fakes:/bin" }],
  [{ A: "a" }, {}, { A: "a", PATH: "/fakes:/usr/bin:/bin" }],
  [
    { PIPEWRIGHT_OPEN_INPUTS: "1" },
    { PIPEWRIGHT_OPEN_INPUTS: "2", PATH: "" },
    { PIPEWRIGHT_OPEN_INPUTS: "1 2", PATH: "/fakes:" },
  ],
])("a test's variables %j and a program's own %j are joined", (variables, env, expected) => {
  expect({ ...withGuard({ firstInPath: ["/fakes"], variables }, env) }).toEqual(expected);
});

describe("a stage in the script itself", () => {
  test.each([
    ["cd", sh`cd /usr`],
    ["export", sh`export A=1`],
    ["mapLines", cmd("echo").pipe(mapLines(String))],
  ])("is announced and timed: %s", async (name, pipeline) => {
    const started = [];
    const { stages } = await pipeline.observe({ onStart: ({ argv }) => started.push(argv[0]) });
    expect([started.at(-1), stages.at(-1).durationMs > 0]).toEqual([name, true]);
  });

  test("succeeds whatever codes are accepted of programs", async () => {
    expect((await cmd("false").pipe(mapLines(String)).accept(1)).ok).toBe(true);
  });

  test("is not begun if its run is stopped as it starts", async () => {
    const [body, abort] = [vi.fn(), new AbortController()];
    const onStart = ({ pid }) => pid === undefined && abort.abort();
    await failure(cmd("sleep", 600).pipe(body).observe({ onStart }).signal(abort.signal));
    expect(body).not.toHaveBeenCalled();
  });

  test("has its finally block waited for when its reader has left", async () => {
    const [reached, release] = [event(), event()];
    const source = async function* () {
      try {
        for (;;) yield "line\n";
      } finally {
        reached.fire();
        await release.happened;
      }
    };
    const running = cmd("true").pipe(source).pipe("true").stopWith({ killAfter: "1h" }).start();
    await reached.happened;
    expect(await hasSettled(running.wait())).toBe(false);
    release.fire();
    expect(endings(await running.wait())).toEqual([0, "SIGPIPE", 0]);
  });

  test("as a tee goes on without a branch that has left, and ends when its stdout has", async () => {
    const zeros = cmd("head", "-c", 3e6, "/dev/zero");
    expect(await zeros.tee(cmd("true")).pipe("wc", "-c").text()).toBe("3000000");
    expect(endings(await cmd("yes").tee(cmd("cat").stdout("null")).pipe("true"))).toEqual(["SIGPIPE", "SIGPIPE", 0]);
  });

  test("as a cd that fails lets the rest of its pipe run", async () => {
    expect(endings(await parse("cd /missing | true").nothrow())).toEqual(["ENOENT", 0]);
  });

  test("as a fake with nothing to say is not ended by a reader that has left", async () => {
    const left = event();
    const quiet = () => left.happened.then(() => ({ stderr: "note" }));
    const observed = cmd("true").observe({ onExit: () => left.fire() });
    await withFakes({ quiet }, async () => {
      const result = await cmd("quiet").pipe(observed);
      expect([endings(result), result.stderr]).toEqual([[0, 0], "note"]);
    });
  });
});

describe("what a built-in command starts", () => {
  const builtIn = (...argv) => cmd(argv).builtins("prefer");

  test("has none of the settings that are about that command alone", async () => {
    const { stages } = await builtIn("env", "sh", "-c", "echo $0; exit 1").accept(0, 1);
    expect(stages[0].nested.map(({ ok }) => ok)).toEqual([false]);
    vi.stubEnv("OUTER", "1");
    expect(await builtIn("env", "-i", "A=1", "/usr/bin/env").localBin().text()).toBe("A=1");
  });

  test("is waited for when that is killed, and is the last", async () => {
    const dir = scratch({ a: "#!/bin/sh\ntrap '' TERM; echo up; read -r _ < go" });
    await cmd("mkfifo", dir.at("go"));
    const ended = [];
    const observed = builtIn("xargs", "-n1", "./a").observe({ onExit: ({ argv }) => ended.push(argv[0]) });
    const session = observed.input("1 2").cwd(dir.path).nothrow().open();
    await session.expect("up");
    session.kill();
    await hasSettled();
    await fs.promises.writeFile(dir.at("go"), "\n");
    expect([endings(await session.wait()), ended]).toEqual([["SIGTERM"], ["./a", "xargs"]]);
  });

  test("is nothing if the run is stopped as that starts", async () => {
    const abort = new AbortController();
    const pipeline = builtIn("env", "true").observe({ onStart: () => abort.abort() });
    const { stages } = (await failure(pipeline.signal(abort.signal))).result;
    expect([endings({ stages }), stages[0].nested]).toEqual([["SIGTERM"], []]);
  });

  test("is heard on stderr by a session, one command after another", async () => {
    const session = builtIn("xargs", "-n1", "sh", "-c", "echo $0 >&2").input("a b").open();
    expect(await text(session.stages[0].stderr)).toBe("a\nb\n");
    await session.wait();
  });
});

describe("a variable or a substitution", () => {
  test("as in bash is waited for after it has failed, until its output ends", async () => {
    const dir = scratch();
    await cmd("mkfifo", dir.at("go"));
    dir.write("late", "#!/bin/sh\n(read -r _ < go; echo late) 2>&- &\nexit 1");
    const onExit = ({ argv }) => void (argv[0] === "./late" && fs.promises.writeFile(dir.at("go"), "\n"));
    expect(await parse('echo "$(./late)"').cwd(dir.path).likeBash().observe({ onExit }).text()).toBe("late");
  });

  test("that gives the working directory does not rename the other paths in it", async () => {
    const dir = scratch();
    const { message } = await failure(parse("true 2> missing/a < $HERE").env({ HERE: "." }).cwd(dir.path));
    expect(message).toContain(`"${dir.path}/missing/a" cannot be opened`);
  });

  test("sees the environment as it was when the run began", async () => {
    vi.stubEnv("EARLY", "before");
    const observer = { onExit: () => void vi.stubEnv("EARLY", "after") };
    expect(await parse('echo "$(true)" $EARLY').observe(observer).text()).toBe(" before");
  });

  test("in a dry run stands for what it would have printed, and an empty variable does not", async () => {
    const { calls } = await dryRun(() => parse('a "$(b)" "$EMPTY"').env({ EMPTY: "" }));
    expect(calls.at(-1).argv).toEqual(["a", "$(…)", ""]);
  });

  test("is not followed by another once the run is stopped", async () => {
    const abort = new AbortController();
    const pipeline = parse("echo $(sleep 600) $(true) $UNSET").observe({ onStart: () => abort.abort() });
    const { result } = await failure(pipeline.signal(abort.signal));
    expect([endings(result), endings({ stages: result.stages[0].nested })]).toEqual([
      ["skipped"],
      ["SIGTERM", "skipped"],
    ]);
  });

  test("is not looked at in a run that is stopped already", async () => {
    const { result } = await failure(parse("echo $UNSET").likeBash().signal(AbortSignal.abort()));
    expect([endings(result), result.stoppedBy]).toEqual([["skipped"], "abort"]);
  });

  test("as in bash fails only its own stage of a pipe if it is not set", async () => {
    const { stages, stderr } = await parse("echo $UNSET | true").likeBash().nothrow();
    expect([endings({ stages }), stderr]).toEqual([[1, 0], expect.stringMatching(/: UNSET is not set\n$/)]);
  });
});

test.each([
  ["echo", 0],
  ["printf", 0],
  ["yes", 141],
])("as in bash, %s gives a pipe whose reader has left the status %i", async (name, exitCode) => {
  requests(({ argv }) => Promise.resolve(argv[0] === name ? { status: killedBy("SIGPIPE") } : SUCCESS));
  expect((await cmd(name, "a").pipe("true").likeBash().nothrow()).exitCode).toBe(exitCode);
});

test("a job hears of the local programs that it runs, and of a forked function's module", async () => {
  const [heard, dir] = [[], scratch({ "f.mjs": "" })];
  const reads = {
    command: (argv, directory) => heard.push([...argv, directory].join(" ").replaceAll(dir.path, "DIR")),
  };
  const remote = cmd("far").via(ssh("host", { program: localSshClient() }));
  requests();
  await withCallerContext({ ...callerContext(), reads }, () =>
    within({ cwd: dir.path }, () => sh`cat x${"y"} *.mjs`.and(remote).and(forked(dir.at("f.mjs")))),
  );
  expect(heard).toEqual(["cat xy … DIR", "node DIR/f.mjs DIR"]);
});
