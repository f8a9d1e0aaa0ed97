// Reading the command line of `tasks`, and the pages that it prints.
import { cmd, forked, service, tasks } from "pipewright";
import { dryRun, withFakes } from "pipewright/testing";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { descriptionOf } from "../../src/builder/description.js";
import { takersOf, withTaskArguments } from "../../src/scripting/command-line/arguments.js";
import { mayRead } from "../../src/scripting/command-line/context-use.js";
import { launcherDashesIn } from "../../src/scripting/command-line/launcher.js";
import { outputsOf } from "../../src/scripting/command-line/output.js";
import { readRequest } from "../../src/scripting/command-line/request.js";
import { orderOf } from "../../src/scripting/steps/job-order.js";
import { readJobs } from "../../src/scripting/steps/read-jobs.js";
import { scratch } from "../support/fixtures.js";
import { override } from "../support/stand-ins.js";
import { collectWarnings } from "../support/warnings.js";

const TASKS = ["build", "test:unit", "test:e2e", "documentation"];
const FLAGS = {
  tag: { type: "string", short: "t", default: "latest", description: "The tag" },
  only: { type: "string", multiple: true, default: ["all"] },
  minify: { type: "boolean", default: true },
  release: { type: "boolean", default: false },
  plain: { type: "boolean" },
};
const DEFAULTS = { tag: "latest", only: ["all"], minify: true, release: false };
const read = (line) => readRequest(line.split(" ").filter(Boolean), TASKS, FLAGS);
const a = cmd("a");

beforeEach(() => {
  for (const name of Object.keys(process.env)) if (name.startsWith("npm_")) vi.stubEnv(name, undefined);
});

describe("a request", () => {
  test.each([
    ["test:* build", { names: ["test:unit", "test:e2e", "build"], args: [] }],
    ["-t a --tag=b --only x --only y", { options: { ...DEFAULTS, tag: "b", only: ["x", "y"] } }],
    ["--tag=-a --only -", { options: { ...DEFAULTS, tag: "-a", only: ["-"] } }],
    ["--no-minify --release --plain", { options: { ...DEFAULTS, minify: false, release: true, plain: true } }],
    ["--watch --no-watch --force", { flags: new Set(["force"]) }],
    ["-j 2 -j3", { concurrency: 3 }],
    ["-- build --force -- x", { names: ["build"], flags: new Set(["force"]), args: ["x"] }],
    ["-- --force", { flags: new Set(["force"]), args: [] }],
    ["-- --other", { args: ["--other"] }],
    ["-- other", { args: ["other"] }],
    ["-- -- x", { args: ["--", "x"] }],
    ["build -- --force", { flags: new Set(), args: ["--force"] }],
  ])("%s", (line, expected) => expect(read(line)).toMatchObject(expected));

  test("has no option that is neither given nor has a default", () => expect(read("").options).toStrictEqual(DEFAULTS));

  test.each([
    ["doc", 'There is no task "doc". Did you mean "documentation"? --list'],
    ["dokumentashon", 'Did you mean "documentation"?'],
    ["BUILD", 'Did you mean "build"?'],
    ["release", 'There is no task "release". Did you mean "--release"? --list'],
    ["zzzzzz", 'There is no task "zzzzzz". --list'],
    ["build zzzzzz", 'Arguments for a task go after "--". --list'],
    ["--no-tag", 'There is no flag "--no-tag".'],
    ["-z", 'There is no flag "-z". --help'],
    ["--tag --force", "--tag needs a value, as in --tag=VALUE."],
    ["-t", "-t needs a value"],
  ])("%s is refused", (line, message) => expect(() => read(line)).toThrow(message));

  test("gets the hint for its launcher, and none where there are no tasks", () => {
    vi.stubEnv("npm_lifecycle_event", "go");
    expect(() => read("build zzzzzz")).toThrow('which is "-- --" through a package manager');
    expect(() => readRequest(["a"], [], {})).toThrow('There is no task "a". --list');
  });

  test.each([
    ["pnpm/9", "node t.js build", "build -- -- x", 1, ["x"]],
    ["deno/2", "node t.js build", "build -- --force", 1, []],
    ["npm/10", "node t.js build", "build -- --force", undefined, ["--force"]],
    ["pnpm/9", "node t.js other", "build -- --force", undefined, ["--force"]],
    ["pnpm/9", "node t.js build -- build", "build -- --force", undefined, ["--force"]],
    ["pnpm/9", "node t.js undefined", "-- x", undefined, ["x"]],
  ])("under %s with the script %j, %s", (agent, script, line, dashes, args) => {
    const manifest = scratch().write("package.json", JSON.stringify({ scripts: { go: script } }));
    vi.stubEnv("npm_config_user_agent", agent)
      .stubEnv("npm_lifecycle_event", "go")
      .stubEnv("npm_package_json", manifest);
    expect([launcherDashesIn(line.split(" ")), read(line).args]).toEqual([dashes, args]);
  });
});

describe("the pages", () => {
  const JOBS = {
    clean: a,
    build: { run: a, inputs: ["in"], after: ["clean"], description: "Compile" },
    db: { run: service(a), inputs: ["in"] },
    test: { run: a, needs: ["build", "db"] },
    all: { needs: ["test", "clean"] },
  };
  async function page(line, jobs = JOBS, more = {}) {
    const log = vi.spyOn(console, "log").mockImplementation(() => {});
    const cwd = scratch({ "package.json": "{}", in: "" }).path;
    await tasks(jobs, { argv: line.split(" "), cwd, options: FLAGS, ...more });
    return log.mock.lastCall[1];
  }

  test("--help", async () => {
    expect((await page("--help", JOBS, { default: "test" })).replace(/node \S+/, "node FILE")).toMatchInlineSnapshot(`
      "Usage: node FILE [task…] [flags] [-- arguments for the tasks]

      Tasks:
        clean
        build  Compile  (after clean)
        db              (service)
        test            (default; needs build, db)
        all             (needs test, clean)

      Flags:
        -t, --tag VALUE  The tag (default: latest)
        --only VALUE     (default: all)
        --[no-]minify    (default: true)
        --release
        --plain
        --list           List the tasks
        --plan           Print the order and why each task would run, and run nothing
        --force          Run the tasks that are up to date too
        --parallel       Run the named tasks side by side
        --watch          Run again when a watched file changes
        --verbose        Show all output, behind each task's name
        --quiet          Show nothing but failures
        --keep-going     After a failure, finish what does not need it
        -j, --jobs N     Run at most N tasks at once; the number of cores by default
        -h, --help       Show this"
    `);
  });

  test("--plan", async () => {
    const before = process.cwd();
    expect([await page("all --plan"), process.cwd() === before]).toMatchInlineSnapshot(`
      [
        "1. clean, db (service)
      2. build
      3. test
      4. all

      clean  runs, because it has no inputs
      build  runs, because no success of it is on record
      db     runs, because it is a service
      test   runs, because it has no inputs",
        true,
      ]
    `);
  });

  test("--plan does not change the directory in a worker thread, which cannot", async () => {
    override(process, { abort: Object.assign(() => {}, { disabled: true }), chdir: vi.fn() });
    expect([await page("a --plan", { a }), process.chdir.mock.calls]).toEqual(["1. a", []]);
  });

  test("--plan gives no reasons without inputs, or under fakes", async () => {
    expect(await page("a --plan", { a })).toBe("1. a");
    expect((await dryRun(() => page("build --plan"))).value).toBe("1. build");
  });

  test.each([
    ["a b a", 1],
    ["a b", 0],
    ["c a", 0],
    ["d a", 0],
    ["b a b --parallel", 0],
  ])("%s warns of %i tasks that run earlier than they are named", async (line, count) => {
    const warnings = collectWarnings();
    await page(`${line} --plan`, { a, b: a, c: { run: a, needs: ["a"] }, d: { run: a, after: ["a"] } });
    expect(warnings).toHaveLength(count);
  });
});

test("inside a body, the tasks' directory is theirs alone", async () => {
  const [cwd, before] = [scratch().path, process.cwd()];
  let seen = [];
  const look = async () => {
    seen = [await cmd("pwd").text(), process.cwd()];
  };
  await withFakes({}, () => tasks({ look }, { argv: ["look"], cwd }));
  expect(seen).toEqual([cwd, before]);
});

test.each([
  ["() => 1", false],
  ["({ args }) => 1", true],
  ["({ signal, ...rest }) => 1", true],
  ["({ signal }) => args", false],
  ["(context) => context.args", true],
  ["async context => context.signal", false],
  ["(context) => other(context)", true],
  ["(context = {}) => 1", true],
  ["function () { return arguments[0] }", true],
  ["function () { [native code] }", true],
])("whether %s may read the arguments: %s", (text, expected) => {
  expect(mayRead({ toString: () => text }, "args")).toBe(expected);
});

describe("the arguments", () => {
  const plan = (work) => (work.description ?? descriptionOf(work)).plan;

  test("go to single commands, but not to one that removes files beside another", () => {
    const jobs = {
      ...{ a, served: service(a), reads: ({ args }) => args, harmless: cmd("npx", "tsc") },
      ...{ rm: cmd("rm", "-r"), npx: cmd("npx", "rimraf"), pipe: a.pipe(a), fork: forked("a.js") },
      ...{ pipeServed: service(a.pipe(a)), functionServed: service(() => {}) },
    };
    const entries = readJobs("", "", jobs);
    expect(takersOf(entries).map(({ key }) => key)).toEqual(["a", "served", "reads", "harmless"]);
    expect(takersOf([entries[4]])).toHaveLength(1);
  });

  test("are added to a command or a service", () => {
    expect([a, service(a)].map((work) => plan(withTaskArguments(work, ["x"])).words)).toEqual([
      ["a", "x"],
      ["a", "x"],
    ]);
    for (const work of [a.pipe(a), ({ args }) => args, service(a.pipe(a)), service(() => {})])
      expect(withTaskArguments(work, ["x"])).toBe(work);
    expect(withTaskArguments(a, [])).toBe(a);
  });
});

describe("the output of tasks", () => {
  const JOBS = {
    ...{
      a,
      b: a,
      db: service(a),
      after: { run: a, after: ["a"] },
      group: { needs: ["a", "b"] },
      one: { needs: ["a"] },
    },
    ...{ needing: { run: a, needs: ["a"] }, user: { run: a, needs: ["db"] } },
    ...{ reading: { run: ({ needs }) => needs, needs: ["a"] }, ignoring: { run: () => 1, needs: ["a"] } },
  };

  test.each([
    ["a b", "a plain, b plain"],
    ["a b --parallel", "a prefixed, b prefixed"],
    ["a after --parallel", "a plain, after plain"],
    ["after b --parallel", "after prefixed, b prefixed"],
    ["group", "a prefixed, b prefixed, group hidden"],
    ["one", "a plain, one hidden"],
    ["needing", "a hidden, needing plain"],
    ["a reading", "a plain without stdout, reading plain"],
    ["a ignoring", "a plain, ignoring plain"],
    ["db a", "db hidden, a prefixed"],
    ["user", "db hidden, user plain"],
    ["user --watch", "db hidden, user prefixed"],
  ])("%s: %s", (line, expected) => {
    const [words, { names }] = [line.split(" "), readJobs("", "", JOBS)[0]];
    const named = words.flatMap((word) => names.get(word) ?? []);
    const order = orderOf(named, { isSideBySide: words.includes("--parallel") });
    const outputOf = outputsOf(named, order, words.includes("--watch"));
    const describe = ({ echo, showsStdout }) =>
      echo
        ? (echo.grouped ? "grouped" : echo.prefix ? "prefixed" : "plain") + (showsStdout ? "" : " without stdout")
        : "hidden";
    expect([...order.roundOf.keys()].map((entry) => `${entry.key} ${describe(outputOf(entry))}`).join(", ")).toBe(
      expected,
    );
  });
});
