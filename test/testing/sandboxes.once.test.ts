// What may run in a test, the folders that it runs in, and how it ends.

import assert from "node:assert";
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { cmd, exit, fail, main, ScriptError, ssh } from "pipewright";
import { arbFiles, assertEquivalent, assertRoundTrip, dryRun, eachFailure, withFakes } from "pipewright/testing";
import { describe, expect, test, vi } from "vitest";
import { checkStaysInLaw, refusalOfPaths } from "../../src/run/check/confinement.js";
import { currentInterceptor } from "../../src/run/state/interceptor.js";
import { runContained } from "../../src/testing/containment.js";
import { checkRunsPrograms } from "../../src/testing/deep/channel.js";
import { Refuser } from "../../src/testing/deep/refuser.js";
import { Shadows } from "../../src/testing/deep/shadows.js";
import { toEntries } from "../../src/testing/fake.js";
import { alwaysRuns, permissionFor, refusalOf, toAllowance } from "../../src/testing/permission.js";
import { readProject, withFiles } from "../../src/testing/project.js";
import { ScratchFolder } from "../../src/testing/scratch-folder.js";
import { TemporaryNames } from "../../src/testing/temporary-names.js";
import { event, localSshClient, rejection, scratch, script } from "../support/fixtures.js";
import { withTraits } from "../support/stand-ins.js";
import { collectWarnings } from "../support/warnings.js";

const nothing = () => {};

describe("the decision", () => {
  const level = (runs, { allow, fakes = {}, ...more } = {}) => ({
    runs,
    allow: toAllowance("", allow),
    fakes: toEntries("", fakes),
    ...more,
  });
  const [usual, strict, any] = ["everyday tools", "forked functions", "anything"].map(
    (runs) => (more) => level(runs, more),
  );
  const dry = (allow) => level("nothing", { isDry: true, allow });
  const confined = { writable: () => ["/scratch"] };

  // The last column says whether a real program may start it without asking.
  test.each([
    ["cat", [usual()], "run", true],
    ["./cat", [usual()], "refuse", false],
    ["/bin/cat", [usual()], "run", true],
    ["git", [usual()], "refuse", false],
    ["git", [any()], "run", true],
    ["git", [any(), usual()], "refuse", false],
    ["cat", [strict()], "refuse", false],
    ["cat a", [usual({ fakes: { "cat b": nothing } })], "refuse", false],
    ["git", [usual({ allow: ["git"] })], "chosen", true],
    ["git status", [usual({ allow: ["git status"] })], "chosen", false],
    ["git push", [usual({ allow: ["git status", "make"] })], "refuse", false],
    ["git", [usual({ allow: () => true })], "chosen", false],
    ["git", [usual({ allow: async () => true })], "refuse", false],
    ["git", [usual({ ownPrograms: ["git"] })], "run", false],
    ["git", [dry()], "skip", false],
    ["git", [dry(["git"])], "chosen", true],
    ["cat", [dry(["git"])], "skip", true],
    ["git", [dry(), usual({ allow: ["git"] })], "skip", false],
    ["git", [dry(), usual()], "skip", false],
    ["git", [dry(), strict()], "refuse", false],
    ["git", [dry(), level("nothing")], "refuse", false],
    ["git", [dry(), strict({ allow: ["git"] })], "skip", false],
    ["rm a", [usual(confined)], "run", false],
    ["rm ../a", [usual(), usual(confined)], "refuse", false],
    ["rm ../a", [usual()], "run", true],
    ["cat ../a", [usual(confined)], "run", true],
    ["rm ../a", [any(confined)], "run", false, "remote"],
    ["cat", [usual()], "refuse", true, "remote"],
    ["a.js", [strict()], "run", false, "forked"],
    ["a.js", [level("nothing")], "refuse", false, "forked"],
  ])("on %s (%#)", (command, levels, expected, needsNoAsking, kind = "local") => {
    const argv = command.split(" ");
    const decision = permissionFor(levels, { program: argv[0], kind }, true, () => ({
      argv,
      cwd: "/scratch",
      env: {},
      mask: String,
    }));
    expect([decision.isChosen ? "chosen" : decision.kind, alwaysRuns(levels, argv[0])]).toEqual([
      expected,
      needsNoAsking,
    ]);
  });

  test("names a subcommand only for a program that has fakes", () => {
    const key = (command) =>
      /allow: \[(.*)\]/.exec(refusalOf([usual({ fakes: { "git tag": nothing } })], command.split(" ")))[1];
    expect(["git push", "git --version", "npm publish"].map(key)).toEqual(['"git push"', '"git"', '"npm"']);
  });
});

test("a path is judged by where it leads", () => {
  const dir = scratch({ "home/a": "", "tmp/a": "", outside: "" });
  for (const [link, target] of [
    ["out", "../outside"],
    ["dangling", "../new"],
    ["up", ".."],
    ["loop", "loop"],
    ["chain", "dangling"],
  ])
    symlinkSync(target, dir.at("home", link));
  const isRefused = (command) => refusalOfPaths(command.split(" "), dir.at("home"), [dir.at("home")]) !== undefined;
  const [yes, no] = [
    ["touch out", "touch dangling", "touch chain", "rm up/", "rm up/outside", "mkdir ../new", "rm /"],
    ["rm out", "rm up", "touch loop", "touch new/a", "mkdir .."],
  ];
  expect([yes.filter(isRefused), no.filter(isRefused)]).toEqual([yes, []]);
  checkStaysInLaw(dir.path, ["rm", "a", "../tmp/a"], dir.at("home"));
  expect(() => checkStaysInLaw(dir.path, ["rm", "../outside"], dir.at("home"))).toThrow("outside the scratch folder");
  expect(dir.read("refusals")).toMatch(/^`rm \.\.\/outside` was not run.*\n$/);
});

describe("a body with fakes", () => {
  test.each([
    ["Node's", () => assert.fail("called")],
    ["Vitest's, in an async fake", async () => expect.fail("called")],
    ["Jest's", () => Promise.reject(Object.assign(new Error("called"), { matcherResult: {} }))],
  ])("cannot pass over a failed assertion of %s", async (_, git) => {
    await expect(withFakes({ git }, () => cmd("git").nothrow())).rejects.toThrow("called");
  });

  test("may go on after any other error of a fake", async () => {
    expect((await withFakes({ git: () => JSON.parse("") }, () => cmd("git").nothrow())).value.ok).toBe(false);
  });

  test("succeeds at exit(0), and at no other exit", async () => {
    const ending = (end) => () => main(async () => end(await cmd("git").nothrow()));
    expect(
      (
        await withFakes(
          { git: nothing },
          ending(() => exit(0)),
        )
      ).calls,
    ).toHaveLength(1);
    expect(
      (
        await withFakes(
          { git: nothing },
          ending(() => fail("Done.", { code: 0 })),
        )
      ).calls,
    ).toHaveLength(1);
    for (const end of [() => exit(1), () => fail("no")]) await rejection(withFakes({ git: nothing }, ending(end)));
    const codes = [];
    await eachFailure(
      { git: nothing },
      ending(({ exitCode }) => exit(exitCode)),
      ({ error }) => codes.push(error?.exitCode),
    );
    expect(codes).toEqual([undefined, 1]);
  });

  test("has a refusal thrown once, by each level, and with the error that followed it", async () => {
    const refused = (body) => rejection(withFakes({}, body));
    const own = new Error("own");
    const [direct, followed, ignored, nested] = [
      await refused(() => cmd("git")),
      await refused(() => cmd("git").catch(() => Promise.reject(own))),
      await refused(() => cmd("git").nothrow()),
      await refused(() => withFakes({}, () => cmd("git")).catch(nothing)),
    ];
    expect([direct.name, followed.cause, "cause" in ignored]).toEqual(["PipelineError", own, false]);
    expect(nested.message).toMatch(/^`git` has no fake/);
  });

  test("lets no shell start once it has ended, and leaves a remote command as it is", async () => {
    const over = event();
    const { value } = await withFakes({}, () => ({ late: over.happened.then(() => script("true")) }));
    over.fire();
    await expect(value.late).rejects.toThrow("the body that has the fakes has ended");
    const remote = script("echo $PATH").via(ssh("host", { program: localSshClient() }));
    expect((await withFakes({}, () => remote.text(), { deep: true, allow: ["sh"] })).value).toBe(process.env.PATH);
  });

  test("that is deep can be nested, prints long output, and finds no program that is missing", async () => {
    const fakes = { long: () => ({ stdout: "a".repeat(501) }), "missing a": nothing };
    const inner = (deep) => withFakes({}, () => script("long | wc -c; missing b; echo $?").text(), { deep });
    const { value } = await withFakes(fakes, async () => [await inner(true), await inner(false)], {
      deep: true,
      allow: ["missing"],
    });
    expect(value.map((each) => each.value)).toEqual(["501\n127", "501\n127"]);
  });

  test("that is deep runs synchronously only what starts nothing", async () => {
    const body = () => ["cat", "git", "sh", "make", "npm"].map((program) => currentInterceptor().whyAsync(program));
    const fakes = { git: nothing, "make all": nothing, npm: async () => {} };
    expect((await withFakes(fakes, body, { deep: true })).value).toEqual([
      undefined,
      undefined,
      "deep",
      "deep",
      "fake",
    ]);
  });

  test("that is dry reads the files of a query, writes none, and spools nothing", async () => {
    const dir = scratch({ in: "text" });
    const query = (file) => cmd("cat").stdin({ file }).stderr({ file: "out" }).cwd(dir.path).text();
    const body = async () => [await query("in"), await query("missing"), await cmd("cat").stdin({ fd: 999 }).text()];
    expect([(await dryRun(body, { allow: ["cat"] })).value, readdirSync(dir.path)]).toEqual([["text", "", ""], ["in"]]);
    vi.stubEnv("TMPDIR", "/missing");
    expect(
      (
        await dryRun(() =>
          cmd("a")
            .stdin({ file: dir.at("in") })
            .stdout("spool"),
        )
      ).calls,
    ).toMatchObject([{ stdin: "" }]);
  });
});

test.each([
  ["returns", { status: 0 }, "value undefined"],
  ["returns", { status: 3 }, "value 3"],
  ["returns", { error: "of the trap", status: 0 }, "of the trap undefined"],
  ["exits with 0", { status: 3 }, "undefined 3"],
  ["throws", { status: 0 }, "undefined undefined"],
  ["throws", { status: 3 }, "ScriptError: The script exited with code 3. undefined"],
])("a body that %s, whose script ends with %j", async (how, end, expected) => {
  const bodies = {
    returns: () => "value",
    throws: () => JSON.parse(""),
    "exits with 0": () => Promise.reject(new ScriptError("exit(0) was called.", 0, true)),
  };
  const outcome = await runContained(bodies[how], { endings: [async () => end] }).catch(String);
  const code = process.exitCode;
  process.exitCode = undefined;
  expect(`${outcome} ${code}`).toBe(expected);
});

test("a script is told how its body has ended, and one that a body has not run leaves the exit code alone", async () => {
  const [own, ends] = [new Error("own"), []];
  const finish = async (end) => ends.push(end) && { status: 0 };
  const leaving = (code) => () => {
    process.exitCode = code;
  };
  for (const body of [() => Promise.reject(own), leaving(4)]) await runContained(body, { endings: [finish] });
  await runContained(leaving(0), { endings: [] });
  const code = process.exitCode;
  process.exitCode = undefined;
  expect([ends, code]).toEqual([
    [
      { error: own, status: 0 },
      { error: undefined, status: 4 },
    ],
    0,
  ]);
});

describe("stand-ins", () => {
  test("are made once for each folder, and are written where they cannot be linked", () => {
    const [dir, shadows] = [scratch({ "one/a": "", "two/a": "", "two/b": "" }), new Shadows()];
    const alwaysRuns = vi.fn(() => false);
    shadows.cover("one:one", dir.path, alwaysRuns);
    const text = readFileSync(join(shadows.folder, "a"), "utf8");
    rmSync(join(shadows.root, "shadow"));
    shadows.cover("one:two", dir.path, alwaysRuns);
    const written = readFileSync(join(shadows.folder, "b"), "utf8");
    shadows.remove();
    expect([alwaysRuns.mock.calls.flat().sort(), written]).toEqual([["a", "a", "b"], text]);
  });

  test.each([
    [false, [""]],
    [true, ["", ".cmd"]],
  ])("that refuse have a batch file only on Windows (%s)", (hasCommandLines, endings) => {
    withTraits({ hasCommandLines });
    const { folder } = new Refuser({ root: scratch().path, handler: "handler" });
    expect(readdirSync(folder)).toEqual(endings.map((ending) => `handler${ending}`));
  });

  test("are made for the programs of a PATH, but for folders, our own and those that always run", () => {
    const [dir, shadows] = [
      scratch({
        "bin/a": "",
        "bin/free": "",
        "bin/sub/b": "",
        "bin/pipewright-guard-x": "",
        "win/C.EXE": "",
        "win/d.txt": "",
      }),
      new Shadows(),
    ];
    shadows.cover("bin:missing:bin", dir.path, (name) => name === "free");
    withTraits({ hasCommandLines: true });
    const onWindows = new Shadows();
    onWindows.cover("win", dir.path, () => false);
    expect([shadows, onWindows].map(({ folder }) => readdirSync(folder))).toEqual([["a"], ["c", "c.cmd"]]);
    for (const each of [shadows, onWindows]) each.remove();
    expect(existsSync(shadows.root)).toBe(false);
  });

  test("that could not run are refused, since the real programs would", async () => {
    const dir = scratch({ "a:b/c": "#!/bin/sh", plain: "" });
    expect(() => checkRunsPrograms(dir.at("plain"))).toThrow("Set TMPDIR");
    vi.stubEnv("TMPDIR", dir.at("a:b"));
    await expect(withFakes({ git: nothing }, nothing, { deep: true })).rejects.toThrow("Set TMPDIR");
    await expect(withFakes({}, () => script("true"))).rejects.toThrow("Set TMPDIR");
    expect(readdirSync(dir.at("a:b"))).toEqual(["c"]);
  });
});

describe("a project", () => {
  function project() {
    const dir = scratch({ "p/a": "", "p/sub/b": "", "p/sub/.git/c": "", "node_modules/d": "" });
    for (const [link, target] of [
      ["sub/link", "../a"],
      ["self", "."],
      ["out", ".."],
    ])
      symlinkSync(target, dir.at("p", link));
    execFileSync("mkfifo", [dir.at("p/fifo")]);
    return dir;
  }

  test.each([
    [{}, "a self>. sub/ sub/b sub/link>../a", 1],
    [{ include: [".git"] }, "a self>. sub/ sub/.git/ sub/.git/c sub/b sub/link>../a", 1],
    [{ only: ["sub", ".", "sub/.git/c", "a"] }, "a sub/", 0],
  ])("is read with %j", (options, expected, count) => {
    const [dir, warnings] = [project(), collectWarnings()];
    const { files, packages } = readProject(JSON.stringify(options), { dir: dir.at("p"), ...options });
    const names = Object.entries(files).map(
      ([name, entry]) => name + (entry !== "" && entry.link ? `>${entry.link}` : ""),
    );
    expect([names.sort().join(" "), packages, warnings.length]).toEqual([expected, dir.at("node_modules"), count]);
  });

  test("takes no file for its packages", () => {
    const dir = scratch({ "p/node_modules": "a file", "node_modules/a": "" });
    expect(readProject("", dir.at("p")).packages).toBe(dir.at("node_modules"));
  });

  test("takes generated files, except in place of a folder or a link, or below a file", () => {
    const files = { a: { content: "" }, "b/": "", c: { link: "a" } };
    const generated = Object.fromEntries(["a", "a/x", "b", "b/x", "c", "d/e/f"].map((name) => [name, "new"]));
    expect(withFiles({ files }, generated)).toEqual({ ...files, a: "new", "b/x": "new", "d/e/f": "new" });
  });
});

test("a scratch folder is filled and read with every kind of file", () => {
  const folder = new ScratchFolder();
  folder.fill({
    "a/link": { link: "../b" },
    b: Uint8Array.of(98),
    "c/": "",
    d: { content: "d", mode: 0o100 },
    ignored: "",
  });
  execFileSync("mkfifo", [join(folder.path, "c/fifo")]);
  const read = () =>
    [
      ...folder.read(
        (name) => name === "ignored" || name === "",
        (bytes) => bytes,
      ),
    ].map(([name, { kind, content }]) => `${name} ${kind} ${content}`.trim());
  expect(read()).toEqual([
    ". folder",
    "a folder",
    "a/link link ../b",
    "b file b",
    "c folder",
    "c/fifo special file",
    "d executable d",
  ]);
  expect(execFileSync("stat", ["-c", "%a", join(folder.path, "d")], { encoding: "utf8" })).toBe("500\n");
  rmSync(folder.path, { recursive: true });
  expect([read(), String(folder.anonymise(Buffer.from(folder.tmp)))]).toEqual([
    [],
    expect.stringMatching(/law-XXXXXX\/tmp$/),
  ]);
  folder.remove();
});

test("nothing is written through a link in a scratch folder", () => {
  const folder = new ScratchFolder();
  expect(() => folder.fill({ link: { link: "real" }, "real/": "", "link/a": "" })).toThrow("EEXIST");
  expect(readdirSync(join(folder.path, "real"))).toEqual([]);
  folder.remove();
});

test("the names that mktemp gives are numbered, wherever they lie", async () => {
  const dir = scratch({ "home/a": "", "tmp/a": "", "other/a": "" });
  const names = new TemporaryNames(dir.at("home"), dir.at("tmp"));
  const make = async (...args) =>
    (await names.spy.fake({ args, cwd: dir.at("home"), env: { TMPDIR: dir.at("tmp") } })).stdout.trim();
  const made = [
    await make(),
    await make(dir.at("home/XXXXXX")),
    await make("XXXXXX"),
    await make(dir.at("other/XXXXXX")),
    await make("no/XXXXXX"),
  ];
  expect([names.made.length, names.paths]).toEqual([4, [made[0], made[3]]]);
  expect(names.neutral([...made, made[0], dir.at("tmp"), dir.path].join(" "))).toBe(
    "<temporary 1> ~/<temporary 2> <temporary 3> <temporary 4>  <temporary 1> $TMPDIR ~/..",
  );
  expect([made[2], "other"].map((text) => names.mayBeIn(Buffer.from(text)))).toEqual([true, false]);
});

test("a mktemp that prints nothing has not made the folder that it runs in", async () => {
  const dir = scratch({ mktemp: "#!/bin/sh\n" });
  const names = new TemporaryNames(dir.at("home"), dir.at("tmp"));
  const { code } = await names.spy.fake({ args: ["--not-built-in"], cwd: dir.path, env: { PATH: dir.path } });
  expect([code, names.made]).toEqual([0, []]);
});

describe("a law", () => {
  const cat = cmd("cat");
  const holds = (left, right, options) =>
    assertEquivalent(left, right, { numRuns: 1, endOnFailure: true, input: fc.constant(""), ...options }).then(
      () => true,
      ({ message }) => message,
    );

  test("is tried on its examples, with their files, arguments and variables", async () => {
    const examples = [["in", { a: "file" }, ["word"], { A: "variable" }]];
    expect(await holds(script("cat - a; echo $1 $A"), cmd("true"), { examples, fakes: {} })).toContain(
      '"infileword variable\\n"',
    );
  });

  test("with fakes is tried once, unless something is generated", async () => {
    const git = vi.fn();
    await assertEquivalent(cmd("git"), cmd("git"), { fakes: { git }, examples: [[""]] });
    expect(git).toHaveBeenCalledTimes(4);
    const inputs = new Set();
    const same = ({ stdinBytes }) => inputs.add(String(stdinBytes)) && { stdout: stdinBytes };
    await assertRoundTrip(cmd("same"), cmd("same"), { fakes: { same }, numRuns: 2, seed: 1 });
    expect(inputs.size).toBe(2);
  });

  test.each([
    ["a variable that is ignored", "A=1 git", "git", { ignore: ["$A"] }, true],
    ["another variable", "AB=1 git", "git", { ignore: ["$A"] }, /AB="1"/],
    ["a temporary folder, and a file", "mktemp -d", "mktemp", {}, /the folder "<temporary 1>"/],
    ["a call from the background", "(sleep 0.02; git) > /dev/null 2>&1 &", "git", { order: false }, true],
  ])("judges %s", async (_, left, right, options, expected) => {
    const outcome = await holds(script(left), script(right), { fakes: { git: nothing }, ...options });
    expect(outcome).toEqual(expected === true || expect.stringMatching(expected));
  });

  test("takes a missing file for the case's own doing only in a scratch folder", async () => {
    const reading = cat.stdin({ file: "missing" });
    expect(await holds(reading, reading, { files: fc.constant({}), allowAllFailing: true })).toBe(true);
    expect(await holds(reading, reading, { allowAllFailing: true })).toContain("could not start");
  });

  test("may stay in a folder of its own, and name a package or a file outside the project", async () => {
    const dir = scratch({ "sub/a": "", "node_modules/b": "" });
    const side = cmd("cat", dir.at("node_modules/b"), "/dev/null", "a").cwd("sub");
    expect(await holds(side, side, { project: dir.path })).toBe(true);
  });
});

test("generated files have only names that the system takes", () => {
  const hasAwkward = () =>
    fc.sample(arbFiles(), { seed: 1, numRuns: 30 }).some((files) => /[\n*\\":]/.test(Object.keys(files).join()));
  expect(hasAwkward()).toBe(true);
  withTraits({ restrictsNames: true });
  expect(hasAwkward()).toBe(false);
});
