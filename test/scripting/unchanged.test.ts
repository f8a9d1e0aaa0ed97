// Skipping the jobs that are up to date.
import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync, utimesSync, watch, writeFileSync } from "node:fs";
import { PassThrough } from "node:stream";
import fc from "fast-check";
import { cmd, parallel, service, sh, within } from "pipewright";
import { dryRun, withFakes } from "pipewright/testing";
import { describe, expect, test, vi } from "vitest";
import { CHANGES, NAMES, Project, UNWATCHED } from "../package/platforms/changing-project.js";
import { event, PROPERTY_TIMEOUT, runs, scratch } from "../support/fixtures.js";
import { app } from "../support/host.js";
import { collectWarnings } from "../support/warnings.js";

// libuv keeps one descriptor for all watchers, from the first on.
watch(".").close();

const stepsOf = (kinds) => {
  const change = fc.tuple(fc.constantFrom(...Object.keys(kinds)), fc.constantFrom(...NAMES), fc.constantFrom(...NAMES));
  return fc.array(fc.array(change, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 6 });
};

test("after any changes, the outputs are those of a full build, and the next starts nothing", {
  timeout: PROPERTY_TIMEOUT,
}, () => {
  const holds = (steps) => new Project(scratch().path).buildAfterEach(steps);
  return fc.assert(fc.asyncProperty(stepsOf({ ...CHANGES, ...UNWATCHED }), holds), runs(60));
});

test("so they are while watching, once that is at rest", { timeout: PROPERTY_TIMEOUT }, () => {
  // Changes that come the moment that the jobs rest look like their own.
  collectWarnings();
  const holds = (steps) => new Project(scratch().path).watchThrough(steps);
  return fc.assert(fc.asyncProperty(stepsOf(CHANGES), holds), { ...runs(12), endOnFailure: true });
});

const STATE = "node_modules/.cache/pipewright";
const copy = sh`mkdir -p dist && cp src/a dist`;

/** `build` says whether the job named so has run. */
function project() {
  const dir = scratch({ "package.json": "{}", "src/a": "1" });
  const build = async (job = {}, others = {}, options = {}) => {
    const jobs = { ...others, build: { inputs: ["src/**"], outputs: ["dist/**"], run: copy, ...job } };
    return (await within({ cwd: dir.path }, () => parallel(jobs, options))).build !== undefined;
  };
  return { ...dir, build };
}

describe("a job that has succeeded", () => {
  test.each([
    ["its pipeline changes", ({ build }) => build({ run: copy.and("true") })],
    ["a variable of its pipeline does", ({ build }) => build({ run: copy.env({ MODE: "a" }) })],
    ["any inherited variable does", ({ build }) => vi.stubEnv("ANY_NAME", "a") && build()],
    ["npm is given a setting", ({ build }) => vi.stubEnv("npm_config_arch", "arm") && build()],
    ["the lockfile does", ({ build, write }) => write("package-lock.json", "{}") && build()],
    ["other packages are installed", ({ build, write }) => write("node_modules/.package-lock.json", "{}") && build()],
    ["something is added to its outputs", ({ build, write }) => write("dist/b", "") && build()],
    ["it is forced", ({ build }) => build({}, {}, { force: true })],
    ["its state is cut short", ({ build, at }) => spoil(at(STATE), (text) => text.slice(0, -9)) && build()],
    ["its state is of another version", ({ build, at }) => spoil(at(STATE), (text) => `9${text}`) && build()],
    ["it has failed since", async ({ build }) => (await build({ run: cmd("false") }).catch(String)) && build()],
  ])("runs again when %s", async (_, again) => {
    const dir = project();
    expect([await dir.build(), await dir.build(), await again(dir)]).toEqual([true, false, true]);
  });

  test.each([
    ["a file is written with the same text", ({ build, write }) => write("src/a", "1") && build()],
    [
      "the shell's own variables change",
      ({ build }) => vi.stubEnv("SHLVL", "9").stubEnv("GITHUB_RUN_ID", "7") && build(),
    ],
    ["npm adds to PATH", ({ build }) => vi.stubEnv("PATH", `/a/node_modules/.bin:${process.env.PATH}`) && build()],
    ["ignoreEnv names a variable", ({ build }) => vi.stubEnv("BUILD_NO", "7") && build({ ignoreEnv: ["BUILD_*"] })],
    ["it is only echoed", ({ build }) => build({ run: copy.echo() })],
    ["a dry run has gone through it", async ({ build }) => (await dryRun(build)).value && build()],
  ])("stays up to date when %s", async (_, again) => {
    const dir = project();
    expect([await dir.build(), await again(dir)]).toEqual([true, false]);
  });

  test("leaves no variable's value and no argument in its state", async () => {
    const { build, at } = project();
    await build({ run: copy.and("true", "--token=hunter2.abc", "hunter2/a.b").env({ TOKEN: "hunter2" }) });
    expect(readdirSync(at(STATE)).map((name) => readFileSync(at(STATE, name), "utf8").includes("hunter2"))).toEqual([
      false,
    ]);
  });
});

function spoil(folder, change) {
  return readdirSync(folder).map((name) =>
    writeFileSync(`${folder}/${name}`, change(readFileSync(`${folder}/${name}`, "utf8"))),
  );
}

describe("a job is never up to date", () => {
  test.each([
    ["if it leaves none of its outputs", { run: sh`mkdir -p dist` }],
    ["if it fails under nothrow", { run: copy.and("false").nothrow() }],
    [
      "if it reads a stream",
      {
        get run() {
          return copy.input((function* () {})());
        },
      },
    ],
    [
      "if it gives a service",
      { run: () => service(cmd("sleep", 600)), outputs: [] },
      { user: { needs: ["build"], run() {} } },
    ],
    ["after a need that declares nothing", { needs: ["setup"] }, { setup: cmd("true") }],
  ])("%s", async (_, job, ...[others]) => {
    const { build } = project();
    const needed = others && !others.task ? others : {};
    expect([await build(job, needed), await build(job, needed)]).toEqual([true, true]);
  });

  test.each([
    ["has not ended", (make) => make().start()],
    ["starts after it", (make, after) => after.then(make)],
  ])("if a run that its function did not await %s", async (_, leave) => {
    const { build, at } = project();
    const [input, ended, left] = [new PassThrough(), event(), []];
    const run = () => left.push(leave(() => cmd("cat").input(input), ended.happened));
    await build({ run, outputs: [] });
    ended.fire();
    input.end();
    await Promise.all(left.map((each) => each.wait?.() ?? each));
    expect(readdirSync(at(STATE))).toEqual([]);
  });

  test("under fakes, which leave no state", async () => {
    const { build, at } = project();
    const faked = async () => (await withFakes({}, build)).value;
    expect([await faked(), await faked(), existsSync(at(STATE))]).toEqual([true, true, false]);
  });

  test("where no state can be written", async () => {
    const { build, write } = project();
    write("node_modules/.cache", "a file");
    expect([await build(), await build()]).toEqual([true, true]);
  });
});

test("a job follows the outputs of its needs, and a need without any that has run in between", async () => {
  const { build, write, path } = project();
  const gen = { gen: { outputs: ["made"], run: sh`cat text > made` } };
  const buildAt = (text) => write("text", text) && build({ needs: ["gen"] }, gen);
  expect([await buildAt("a"), await buildAt("a"), await buildAt("b")]).toEqual([true, false, true]);
  const check = { check: { inputs: ["text"], run: cmd("true") } };
  const checked = () => build({ needs: ["check"] }, check);
  expect([await checked(), await checked()]).toEqual([true, false]);
  write("text", "c");
  await within({ cwd: path }, () => parallel(check));
  expect(await checked()).toBe(true);
});

test("outputs among the inputs, a FIFO and a circle of links do no harm", async () => {
  const { build, at } = project();
  await cmd("mkfifo", at("src/fifo"));
  symlinkSync("..", at("src/up"));
  const job = { inputs: ["**"], outputs: ["dist/a"] };
  expect([await build(job), await build(job)]).toEqual([true, false]);
});

test("a glob that matches nothing draws a warning", async () => {
  const [{ build, write }, warnings] = [project(), collectWarnings()];
  write("app/[id]/page", "");
  await build({ inputs: ["src/**", "app/[id]/**", "app/[[]id]/*"] });
  expect(warnings.map(({ message }) => message)).toEqual([
    expect.stringMatching(/"app\/\[id\]\/\*\*" in inputs of "build"/),
  ]);
});

describe("as a script", () => {
  const FILES = {
    "src/a": "1",
    "helper.js": 'export const flag = "-p";',
    "build.js": `import { cmd, tasks } from "pipewright"; import { flag } from "./helper.js";
      await tasks({
        build: { inputs: ["src/**"], outputs: ["dist/**"], run: ({ args }) => cmd("sh", "-c", "mkdir $0 dist; cp src/a dist; . ./extra; echo built", flag, args) },
        test: { needs: ["build"], inputs: ["src/**"], run: cmd("echo", "tested") },
      }, { options: { release: { type: "boolean" } } });`,
    extra: "",
  };

  test("it shows what is up to date, and --plan says why the rest would run", async () => {
    const { node, write } = app(FILES);
    const run = (...args) => node("build.js", args);
    const reasons = async (command) => (await command.args("--plan").text()).split("\n\n")[1];
    await run("test");
    expect((await run("test")).output).toMatch(/^\[1\/2\] up to date build\n\[2\/2\] up to date test\n/);
    expect(await reasons(run("test"))).toBe("build  is up to date\ntest   is up to date");
    expect(await reasons(run("build").env({ MODE: "a" }))).toBe("build  runs, because the variable MODE has changed");
    expect(await reasons(run("build", "--release"))).toContain("the command line has changed");
    expect([await run("build", "--force").text(), await run("build", "--", "x").text()]).toEqual(["built", "built"]);
    write("helper.js", 'export const flag = "-pv";');
    expect(await reasons(run("build"))).toMatch(/helper.js" has changed/);
    write("src/b", "");
    expect(await reasons(run("test"))).toBe(
      'build  runs, because "src/b" is new\ntest   runs, because it needs "build", which runs',
    );
  });

  test("a change to its file is announced while it watches", async () => {
    const { node, write } = app(FILES);
    await using session = node("build.js", "build", "--watch").nothrow().open();
    await session.expect("Watching for changes.");
    write("build.js", `${FILES["build.js"]}\n`);
    expect((await session.expect(/.*Start the script again/)).match).toContain('build.js" has changed');
    await session.stop();
  });

  test("one that is killed outright leaves no success, and no lock that holds", async () => {
    const { node, write } = app(FILES);
    await node("build.js", "build");
    write("extra", "kill -KILL $PPID");
    await node("build.js", "build", "--force").nothrow();
    write("extra", "");
    expect(await node("build.js", "build").text()).toBe("built");
  });

  test("a second one waits for the first, and then has nothing to do", async () => {
    const { node, write } = app({ ...FILES, extra: "echo begun; until [ -e go ]; do sleep 0.01; done" });
    await using first = node("build.js", "build").open();
    await first.expect("begun");
    await using second = node("build.js", "build").open();
    await second.expect(`Waiting for process ${first.pids[0]}`);
    write("go", "");
    expect([(await first.wait()).ok, (await second.wait()).stderr]).toEqual([
      true,
      expect.stringContaining("up to date build"),
    ]);
  });
});

describe("a job runs again for a change in", () => {
  test.each([
    ["its stdin", sh`cat < other`],
    ["a script that it runs", cmd("sh", "other")],
    ["a module of that script", cmd("node", "main.cjs")],
  ])("%s", async (_, run) => {
    const { build, write } = project();
    write("package.json", '{ "imports": { "#other": "./other" } }');
    write("main.cjs", 'require("#other")');
    write("other", "true");
    const again = () => build({ run, outputs: [] });
    expect([await again(), await again(), write("other", "true;") && (await again())]).toEqual([true, false, true]);
  });

  test("what the need of its need has made", async () => {
    const { build, write } = project();
    const others = {
      first: { inputs: ["version"], outputs: ["one"], run: sh`cp version one` },
      second: { needs: ["first"], outputs: ["two"], run: sh`touch two` },
    };
    const buildAt = (version) => write("version", version) && build({ needs: ["second"] }, others);
    expect([await buildAt("1"), await buildAt("1"), await buildAt("2")]).toEqual([true, false, true]);
  });
});

describe("a program that goes by the times of files", () => {
  const make = (script) => ({
    run: cmd("sh", "-c", `[ dist/info -nt src/a ] || { mkdir -p dist; ${script}; touch dist/info; }`),
  });

  test("builds a file that was saved while it ran", async () => {
    const { build, at } = project();
    await build(make("cp src/a dist; printf 2 > src/a; touch -t 202001010000 src/a"));
    await build(make("cp src/a dist"));
    expect(readFileSync(at("dist/a"), "utf8")).toBe("2");
  });

  test("is not up to date until it has made a lost output again", async () => {
    const [{ build, at }, warnings, job] = [project(), collectWarnings(), make("cp src/a dist")];
    utimesSync(at("src/a"), 1, 1);
    await build(job);
    rmSync(at("dist/a"));
    expect([await build(job), await build(job)]).toEqual([true, true]);
    expect(warnings[0].message).toContain('without making "dist/a" again');
    rmSync(at("dist/info"));
    expect([await build(job), await build(job)]).toEqual([true, false]);
  });
});

test("a leftover among the outputs that is removed makes the job run only once", async () => {
  const { build, write, at } = project();
  write("dist/old", "");
  await build();
  rmSync(at("dist"), { recursive: true });
  expect([await build(), await build()]).toEqual([true, false]);
});
