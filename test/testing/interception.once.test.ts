// What a sandbox tells the interpreter, and how its stand-ins behave.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import fs, { appendFileSync, fstatSync, linkSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { basename, dirname } from "node:path";
import { cmd, parallel, secret, which } from "pipewright";
import { dryRun, eachFailure, withFakes } from "pipewright/testing";
import { describe, expect, test, vi } from "vitest";
import { currentInterceptor, FAKED_BUILTINS, OPEN_INPUTS } from "../../src/run/state/interceptor.js";
import { openPosixChannel } from "../../src/testing/deep/posix.js";
import { toEntries } from "../../src/testing/fake.js";
import { inSandbox } from "../../src/testing/sandbox.js";
import { event, rejection, scratch, script } from "../support/fixtures.js";
import { override, pendingTimers, withTraits } from "../support/stand-ins.js";

const nothing = () => {};
const deep = { deep: true };
const commands = (calls) => calls.map(({ command }) => command);
const faked = async (...given) => (await withFakes(...given)).value;
const dry = async (...given) => (await dryRun(...given)).value;

/** A PATH with little to shadow: `sh`, `cat`, `git` and `make`. The last two only print their names. */
function shortPath(files = {}) {
  const dir = scratch({ git: "#!/bin/sh\necho real git", make: "#!/bin/sh\necho real make", ...files });
  for (const name of ["sh", "cat"]) symlinkSync(which(name), dir.at(name));
  vi.stubEnv("PATH", dir.path);
  return dir;
}

/** Has the library make its folders in one of the test's. Gives the function that lists their kinds. */
function temporaryFolders() {
  const { path } = scratch();
  vi.stubEnv("TMPDIR", path);
  return () => readdirSync(path).flatMap((name) => /^pipewright-(fakes|guard)-/.exec(name)?.[1] ?? []);
}

const decide = (program, kind = "local") =>
  currentInterceptor().decide({ program, kind }, () => ({ argv: [program], cwd: "/", env: process.env, mask: String }));

describe("a sandbox", () => {
  const TRAITS = ["dry", "sealed", "isQuiet", "skipsDelays", "stopsLeftovers", "isDeep"];
  const traits = () => TRAITS.filter((name) => currentInterceptor()[name]).join(" ");

  test.each([
    ["with fakes", () => faked({}, traits), "isQuiet"],
    ["with progress", () => faked({}, traits, { progress: true }), ""],
    ["inside one with progress", () => faked({}, () => faked({}, traits), { progress: true }), ""],
    [
      "that turns progress off",
      () => faked({}, () => faked({}, traits, { progress: false }), { progress: true }),
      "isQuiet",
    ],
    ["for a dry run", () => dry(traits), "dry sealed"],
    ["for a dry run that asks questions", () => dry(traits, { allow: ["git"] }), "dry"],
    ["inside a dry run", () => dry(() => faked({}, traits)), "dry sealed"],
    ["inside a deep one", () => faked({}, () => faked({}, traits), deep), "isQuiet isDeep"],
  ])("%s has its traits", async (_, run, expected) => expect(await run()).toBe(expected));

  test.each([
    ["a text tool", "cat", "local", {}, []],
    ["a shell", "sh", "local", {}, ["refuser", "bin"]],
    ["a shell that is allowed by name", "sh", "local", { allow: ["sh"] }, []],
    ["a forked function with a text tool's name", "cat", "forked", {}, ["refuser", "bin"]],
    ["a text tool under deep fakes", "cat", "local", deep, ["bin", "bin"]],
    ["an allowed shell under deep fakes", "sh", "local", { ...deep, allow: ["sh"] }, ["bin", "bin"]],
    ["a remote shell under deep fakes", "sh", "remote", { ...deep, allow: ["sh"] }, []],
  ])("guards the PATH of %s as far as needed", async (_, program, kind, options, expected) => {
    shortPath();
    const { firstInPath } = await faked({}, () => decide(program, kind), options);
    expect(firstInPath.map((folder) => basename(folder))).toEqual(expected);
  });

  test.each([
    ["node", {}, true],
    ["/opt/node", {}, true],
    ["node", deep, true],
    ["/opt/node", deep, false],
  ])("answers %s with the fake of node under %j: %s", async (program, options, expected) => {
    shortPath();
    expect(await faked({ node: nothing }, () => typeof decide(program) === "function", options)).toBe(expected);
  });

  test("answers a full path with the fake of that path, also when it is deep", async () => {
    expect(await faked({ "/opt/git": () => ({ stdout: "faked" }) }, () => cmd("/opt/git").text(), deep)).toBe("faked");
  });

  test("prefers the fake of a path to that of its name, and takes a key with a space for a program too", async () => {
    const fakes = Object.fromEntries(["git", "/opt/git", "my tool"].map((key) => [key, () => ({ stdout: key })]));
    const body = () => Promise.all(["/opt/git", "/bin/git", "my tool"].map((program) => cmd(program).text()));
    expect(await faked(fakes, body)).toEqual(["/opt/git", "git", "my tool"]);
  });

  test("tells a script of ours which built-in commands have fakes, and whether stdin may stay open", async () => {
    shortPath();
    const stdin = fstatSync(0, { bigint: true });
    expect((await faked({ rm: nothing, git: nothing, cp: nothing }, () => decide("sh"), deep)).variables).toEqual({
      [FAKED_BUILTINS]: "rm cp",
      [OPEN_INPUTS]: stdin.isFIFO() ? String(stdin.ino) : "",
    });
  });

  test("records a call at each level, with its secrets masked and no variable that was removed", async () => {
    const login = cmd("login")
      .input("an intercepted token")
      .env({ KEY: secret("intercepted token"), HOME: undefined });
    const { value, calls } = await withFakes({ login: nothing }, () => withFakes({}, () => login));
    expect([calls[0].stdin, calls[0].env.KEY, "HOME" in calls[0].env]).toEqual(["an ***", "***", false]);
    expect(value.calls).toEqual(calls);
  });

  test.each([
    ["nothing", {}, false],
    ["stdout", { stdout: "a" }, true],
    ["stderr", { stderr: "a" }, true],
    ["an error", { code: "wrong" }, false],
  ])("notes whether a call that answers with %s has printed", async (_, reply, hasPrinted) => {
    const answered = [];
    const options = { fakes: toEntries("", { git: () => reply }), calls: [], runs: "nothing" };
    await inSandbox({ ...options, onAnswer: (each) => answered.push(each) }, () => cmd("git").nothrow());
    expect(answered).toMatchObject([{ hasPrinted, isUnordered: false }]);
  });

  test("throws the first of several refusals, and the first failed assertion before any", async () => {
    const body = async () => [await cmd("a").nothrow(), await cmd("b").nothrow(), await cmd("c").nothrow()];
    await expect(withFakes({}, body)).rejects.toThrow(/^`a` has no fake/);
    const fakes = { b: () => expect.fail("first"), c: () => expect.fail("second") };
    await expect(withFakes(fakes, body)).rejects.toThrow(/^first$/);
  });

  test("lets a fake throw what is no error", async () => {
    const { stages } = await faked({ git: () => Promise.reject("text") }, () => cmd("git").nothrow());
    expect(stages[0].status.error).toBe("text");
  });

  test("names the first command that a shell was refused, with its secrets masked", async () => {
    shortPath();
    const side = script('git "$KEY"; echo $?; make').env({ KEY: secret("refused token") });
    let result = {};
    const { message } = await rejection(withFakes({}, async () => (result = await side.nothrow())));
    expect(message).toMatch(/^`git '\*\*\*'` has no fake.*only \{ deep: true \} lets fakes/);
    expect([result.stdout, result.stderr]).toEqual([
      "126\n",
      ["git", "make"].map((name) => `${name}: not run, because this test has not allowed it\n`).join(""),
    ]);
  });

  test("does not ask for a fake that is there, when a shell could not reach it", async () => {
    shortPath();
    await expect(withFakes({ git: nothing }, () => script("git"))).rejects.toThrow(
      /^`git` was not run\. A real program/,
    );
  });

  test.each([{}, deep])("leaves no folder and no listener with %j", async (options) => {
    shortPath();
    const folders = temporaryFolders();
    const listeners = () => ["newListener", "exit"].map((name) => process.listenerCount(name));
    const before = listeners();
    const inside = await faked({}, () => decide("sh") && folders().sort(), options);
    expect([inside, folders(), listeners()]).toEqual([options.deep ? ["fakes", "guard"] : ["guard"], [], before]);
  });

  test("holds the exit handlers that its body adds, and no others", async () => {
    const [added, seen] = [event(), []];
    const [own, other] = ["own", "other"].map((name) => () => seen.push([name, currentInterceptor() !== undefined]));
    const before = process.listeners("beforeExit");
    const running = withFakes({}, () => process.on("beforeExit", own) && added.happened);
    process.on("beforeExit", other);
    added.fire();
    await running;
    const handlers = process.rawListeners("beforeExit").filter((each) => !before.includes(each));
    for (const handler of handlers) handler();
    process.off("beforeExit", own).off("beforeExit", other);
    expect(Object.fromEntries(seen)).toEqual({ own: true, other: false });
  });

  test("takes in code with no context only on Bun, while its body runs, and never a fake's own", async () => {
    const [entered, over] = [event(), event()];
    const git = () => ({ stdout: String(currentInterceptor()) });
    const running = faked({ git }, async () => {
      entered.fire(currentInterceptor());
      await over.happened;
      return cmd("git").text();
    });
    const sandbox = await entered.happened;
    const onNode = currentInterceptor();
    override(process.versions, { bun: "1.0.0" });
    const onBun = currentInterceptor();
    over.fire();
    expect([onNode, onBun === sandbox, await running, currentInterceptor()]).toEqual([
      undefined,
      true,
      "undefined",
      undefined,
    ]);
  });
});

describe("a stand-in", () => {
  test.each([
    ["backslashes, quotes and a percent sign", "a\\n\\c 'b' %s\t\n"],
    ["letters beyond ASCII", "é"],
    ["more than a FIFO holds", "a".repeat(70_000)],
  ])("prints %s on both outputs", async (_, text) => {
    shortPath();
    const { stdout, stages } = await faked(
      { git: () => ({ stdout: text, stderr: `${text}!` }) },
      () => script("git"),
      deep,
    );
    expect([stdout, stages[0].stderr.slice(-100)]).toEqual([text, `${text}!`.slice(-100)]);
  });

  test.each([true, false])(
    "passes on the script's variables, and none of ours (/proc: %s)",
    async (showsEnvironments) => {
      const { path } = shortPath();
      withTraits({ showsEnvironments });
      const variables = { PLAIN: "a=b\nc", EMPTY: "" };
      const { calls } = await withFakes(
        { git: nothing },
        () =>
          script("git")
            .cleanEnv()
            .env({ ...variables, PATH: path }),
        deep,
      );
      const given = Object.entries(calls[0].env).filter(([name]) => !["PWD", "SHLVL", "_"].includes(name));
      expect(Object.fromEntries(given.filter(([name]) => !name.startsWith("AWK")))).toEqual({
        ...variables,
        PATH: path,
      });
    },
  );

  test("reads stdin only for a call that has a fake, so that a real program gets it", async () => {
    shortPath();
    const fakes = { "cat -n": ({ stdin }) => ({ stdout: `fake ${stdin}` }) };
    const body = () => script("echo a | cat -n; echo b | cat -").text();
    expect(await faked(fakes, body, { ...deep, allow: ["cat -"] })).toBe("fake a\nb");
  });

  test("has no order only in a pipe that gave it nothing", async () => {
    shortPath();
    const unordered = [];
    const onAnswer = ({ isUnordered }) => unordered.push(isUnordered);
    const options = { fakes: toEntries("", { git: nothing }), calls: [], runs: "everyday tools", ...deep, onAnswer };
    await inSandbox(options, () => script("git < /dev/null; : | git; echo | git"));
    expect(unordered).toEqual([false, true, false]);
  });

  test("says on stderr why it has failed, and the first error is thrown", async () => {
    shortPath({ unusable: "" });
    const git = ({ args }) => Promise.reject(new Error(args[0]));
    const side = script("git one; echo $?; git two; make; echo $?; unusable; echo $?");
    let result = {};
    const running = withFakes({ git }, async () => (result = await side), {
      ...deep,
      allow: ({ argv }) => argv[0] !== "make",
    });
    await expect(running).rejects.toThrow(/^one$/);
    expect([result.stdout, ...result.stderr.split("\n")]).toEqual([
      "1\n126\n127\n",
      "git: its fake threw: one",
      "git: its fake threw: two",
      expect.stringMatching(/^`make` has no fake.*\.$/),
      "unusable: not found",
      "",
    ]);
  });

  test("is made only for a name that PATH can lead to", async () => {
    shortPath();
    const fakes = { "git tag": nothing, "/opt/make": nothing, "bin/tool": nothing, rm: nothing };
    const names = await faked(fakes, () => readdirSync(decide("sh").firstInPath[0]), deep);
    expect(names.filter((name) => !name.startsWith("pipewright-guard-"))).toEqual(["git", "rm"]);
  });

  test("outlasts a sandbox inside its own, whose stand-ins end with it", async () => {
    shortPath();
    const folders = temporaryFolders();
    const body = async () => {
      await withFakes({}, nothing);
      await withFakes({}, nothing, deep);
      return [folders().sort(), await script("git").text()];
    };
    expect(await faked({ git: () => ({ stdout: "faked" }) }, body, deep)).toEqual([["fakes", "guard"], "faked"]);
  });

  test("that has read a socket to its end leaves no timer", async () => {
    const dir = shortPath();
    const timers = [];
    const git = () => void timers.push(pendingTimers());
    const body = async () => {
      const PATH = [...decide("sh").firstInPath, dir.path].join(":");
      timers.push(pendingTimers());
      await new Promise((done) => execFile("git", { env: { PATH } }, done).stdin.end());
    };
    await withFakes({ git }, body, deep);
    expect(timers).toEqual([0, 0]);
  });
});

describe("the channel to the stand-ins", () => {
  /** The test takes the part of the stand-ins, and sends their news. */
  async function opened() {
    const dir = scratch();
    mkdirSync(dir.at("bin"));
    const close = await openPosixChannel(dir.path, [], "handler", vi.fn());
    return { dir, close, tell: (text) => appendFileSync(dir.at("calls/requests"), text) };
  }

  test("gives up only a stdin that is open and has been silent", async () => {
    const { dir, close, tell } = await opened();
    const readers = [0, 1, 2].map(() => spawn("sleep", ["600"], { stdio: "ignore" }));
    const ends = readers.map((reader) => once(reader, "exit").then(([, signal]) => signal));
    const [talking, finished, silent] = readers.map(({ pid }) => pid);
    dir.write("calls/1.in", "a");
    tell(`waits 1 ${talking}\nwaits 2 ${finished}\nready 2\nwaits 3 ${silent}\n`);
    await ends[2];
    for (const reader of readers) reader.kill();
    await close();
    expect(await Promise.all(ends)).toEqual(["SIGTERM", "SIGTERM", "SIGKILL"]);
  });

  test("fails a call whose question cannot be read", async () => {
    const { dir, close, tell } = await opened();
    linkSync(dir.write("answer", ""), dir.at("calls/1"));
    tell("ready 1\n");
    await close();
    expect(await cmd("sh", dir.at("answer")).nothrow()).toMatchObject({
      exitCode: 125,
      stderr: "This fake's question could not be read.\n",
    });
  });

  test("leaves no timer for a stand-in that is still reading", async () => {
    const { dir, close, tell } = await opened();
    dir.write("calls/1.in", "a");
    tell("waits 1 none\n");
    await close();
    expect(pendingTimers()).toBe(0);
  });

  test.each([
    [true, true, "#!/bin/sh"],
    [false, true, "#!/bin/bash --posix"],
    [false, false, "#!/bin/sh"],
  ])("with /proc: %s, and bash: %s, has them begin with %s", async (showsEnvironments, hasBash, line) => {
    const { existsSync } = fs;
    withTraits({ showsEnvironments });
    vi.spyOn(fs, "existsSync").mockImplementation((path) => (path === "/bin/bash" ? hasBash : existsSync(path)));
    const { dir, close } = await opened();
    await close();
    expect(dir.read("bin/handler").split("\n")[0]).toBe(line);
  });

  test("names a program that it needs and cannot find", async () => {
    withTraits({ searchFolders: () => [] });
    await expect(opened()).rejects.toThrow('Deep fakes need the program "cat", and it is not in PATH.');
  });
});

describe("eachFailure", () => {
  test("does not take a stop from outside for the body's error", async () => {
    const [asked, check] = [event(), vi.fn()];
    const git = () => asked.fire() ?? event().happened;
    const jobs = {
      tries: () => eachFailure({ git }, () => cmd("git"), check),
      fails: () => asked.happened.then(() => Promise.reject(new Error("beside it"))),
    };
    await expect(withFakes({}, () => parallel(jobs))).rejects.toThrow("beside it");
    expect(check).not.toHaveBeenCalled();
  });

  test("does not ask the fake of a call that fails, also in a sandbox inside, and says so on stderr", async () => {
    const [git, said] = [vi.fn(() => ({ stdout: "usual" })), []];
    const body = () => withFakes({ git }, () => cmd("git").nothrow()).then(({ value }) => said.push(value.output));
    await eachFailure({}, body, nothing);
    expect([said, git.mock.calls.length]).toEqual([["usual", "git: made to fail\n"], 1]);
  });

  test("gives no error for a body that returns a value, and one for an exit code that it leaves", async () => {
    const errors = [];
    const body = async () => (process.exitCode = (await cmd("git").nothrow()).exitCode * 3);
    await eachFailure({ git: nothing }, body, ({ error }) => errors.push(error && [error.message, error.exitCode]));
    expect([errors, process.exitCode]).toEqual([[undefined, ["The script exited with code 3.", 3]], undefined]);
  });

  test("lists the calls of a run whose check fails, and marks only the one that was made to fail", async () => {
    const body = () => cmd("a").and("b");
    const report = async (command) => {
      const check = ({ failed }) => failed?.command === command && expect.fail("no");
      return (await rejection(eachFailure({ a: nothing, b: nothing }, body, check))).message;
    };
    expect([await report(undefined), await report("b")]).toEqual([
      "The check failed with no call failing: no\n  1  a\n  2  b",
      "The check failed with call 2 failing (b): no\n  1  a\n  2  b  <- made to fail",
    ]);
  });

  test("has as its cause only what a body without commands has thrown", async () => {
    const own = new Error("own");
    const [silent, thrown] = [nothing, () => Promise.reject(own)].map((body) =>
      eachFailure({}, body, nothing).catch((error) => error),
    );
    expect(["cause" in (await silent), (await thrown).cause]).toEqual([false, own]);
  });

  test("waits for the runs that are under way before it reports", async () => {
    const [checked, failed] = [[], event()];
    const check = async (run) => {
      if (run.failed?.command === "a") expect.fail(failed.fire());
      if (run.failed) await failed.happened.then(() => cmd("true"));
      checked.push(commands(run.calls).join());
    };
    await rejection(eachFailure({ a: nothing, b: nothing }, () => cmd("a").and("b"), check, { concurrency: 2 }));
    expect(checked).toEqual(["a,b", "a,b"]);
  });

  test("that is deep shadows PATH once for all its runs, and removes that", async () => {
    shortPath();
    const [folders, shadows] = [temporaryFolders(), []];
    const body = () => shadows.push(dirname(decide("sh").firstInPath[1])) && cmd("git");
    await eachFailure({ git: nothing }, body, () => expect(folders()).toEqual(["guard"]), deep);
    expect([shadows, folders()]).toEqual([[shadows[0], shadows[0]], []]);
  });
});
