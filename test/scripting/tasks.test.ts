import { readdirSync } from "node:fs";
import { cmd, parallel, tasks } from "pipewright";
import { describe, expect, test } from "vitest";
import { program, scratch } from "../support/fixtures.js";
import { onTerminal } from "../support/terminal.js";

const TASKS = `{
  build: { run: () => console.log("build"), watch: ["src/**"], description: "Compile" },
  lint: cmd("sh", "-c", "echo careful; exit 3"),
  test: { needs: ["build"], run: ({ args }) => console.log("test", ...args) },
  docs: { needs: ["build"], run: sh\`echo pages && true\` },
  ci: { needs: ["test", "docs"] },
}`;

const PRELUDE = `const { setTimeout } = await import("node:timers/promises");
  const say = (text) => cmd("echo", text), slowly = (text) => cmd("sh", "-c", "sleep 0.2; echo $0", text);
  const both = (text) => cmd("sh", "-c", "echo out $0; echo error $0 >&2", text);`;

const script = (jobs, line, options = "") =>
  program(`${PRELUDE} await tasks(${jobs}, { ${options} })`)
    .args("--", "build.js", line.split(" ").filter(Boolean))
    .timeout("50s")
    .nothrow();
const run = (line, options = "") => script(TASKS, line, options);
const linesOf = async (...given) => (await script(...given)).stdout.trim().split("\n").join(", ");

describe("tasks", () => {
  test.each([
    ["test ci test", "", "build\ntest\npages\n"],
    ["-j1", 'default: "ci"', "build\ntest\npages\n"],
    ["test -j1 -- --watch x", "", "build\ntest --watch x\n"],
    ["docs --verbose", "", "build\n[docs]  pages\n"],
    ["ci --plan", "", "1. build\n2. test, docs\n3. ci\n"],
    ["docs lint test --plan", "", "1. build\n2. docs\n3. lint\n4. test\n"],
    ["docs lint test --plan --parallel", "", "1. build, lint\n2. docs, test\n"],
    ["-- --plan", 'default: "test"', "1. build\n2. test\n"],
    ["-- test -- x", "", "build\ntest x\n"],
    ["-- --headed", 'default: "test"', "build\ntest --headed\n"],
  ])("%j with {%s} prints %j", async (line, options, expected) => {
    expect(await run(line, options)).toMatchObject({ stdout: expected, exitCode: 0 });
  });

  test("are listed with their descriptions and needs when none is named", async () => {
    const list =
      "build  Compile\nlint\ntest            (needs build)\ndocs            (needs build)\nci              (needs test, docs)\n";
    expect([(await run("")).stdout, (await run("ci --list")).stdout]).toEqual([list, list]);
    expect((await run("--help")).stdout).toMatch(/^Usage: node build.js[\s\S]*Compile[\s\S]*--keep-going/);
  });

  test.each([
    ["biuld", 'no task "biuld". Did you mean "build"?'],
    ["x:*", 'no task "x:*"'],
    ["build --wtach", 'no flag "--wtach". Did you mean "--watch"?'],
    ["build -j 0", 'but got "0"'],
    ["build -j", "-j needs a whole number"],
    ["build --plan=no", "takes no value"],
    ["lint --watch", "Nothing to watch"],
    ["docs -- --fix", "takes the arguments"],
    ["build -- --fix", "takes the arguments"],
    ["build --quiet --verbose", "Give one"],
    ["--watch", "Name a task"],
  ])("%j exits with 2 and runs nothing", async (line, advice) => {
    expect(await run(line)).toMatchObject({ stdout: "", exitCode: 2, stderr: expect.stringContaining(advice) });
  });

  test("exit with the code of the failure, and go on only with --keep-going", async () => {
    expect(await run("lint test")).toMatchObject({ stdout: "careful\n", exitCode: 3 });
    expect(await run("lint test --keep-going")).toMatchObject({ stdout: "careful\nbuild\ntest\n", exitCode: 3 });
  });

  test.each(["a", "b", "a c"])("%j fails where a task has failed under .nothrow()", async (line) => {
    const jobs = '{ a: cmd("sh", "-c", "exit 4").nothrow(), b: { needs: ["a"], run: say("b") }, c: say("c") }';
    expect(await script(jobs, line)).toMatchObject({
      stdout: "",
      exitCode: 4,
      stderr: expect.stringContaining("did not succeed"),
    });
  });

  test("run in their directory, for commands and for fs alike", async () => {
    const dir = scratch({ "app/here": "" });
    const jobs = '{ a: cmd("ls"), b: async () => console.log(...(await import("node:fs")).readdirSync(".")) }';
    expect(await script(jobs, "a b", 'cwd: "app"').cwd(dir.path).text()).toBe("here\nhere");
  });

  test("a function that reads what it does not need is told what to add", async () => {
    const { stderr } = await script("{ v: () => 1, a: ({ needs }) => needs.v.length }", "a");
    expect(stderr).toContain('Add "v" to its needs');
  });
});

describe("the order", () => {
  const log = (name, wait = 0) => `async () => { await setTimeout(${wait}); console.log("${name}"); }`;
  const jobs = `{ build: { needs: ["gen"], run: ${log("build")} }, gen: ${log("gen")}, clean: ${log("clean", 150)},
    pack: { after: ["clean"], run: ${log("pack")} }, "t:b": ${log("t:b", 100)}, "t:a": ${log("t:a")},
    all: { needs: ["clean", "build", "t:a"] } }`;

  test.each([
    ["clean build", "clean, gen, build"],
    ["build clean", "gen, build, clean"],
    ["all -j1", "clean, gen, build, t:a"],
    ["t:*", "t:b, t:a"],
    ["pack", "pack"],
    ["pack clean", "clean, pack"],
    ["pack clean --parallel -j4", "clean, pack"],
  ])("of %j is %s", async (line, expected) => expect(await linesOf(jobs, line)).toBe(expected));

  test.each([
    ["up down up", '"up" runs before "down"'],
    ["test down up", '"up" runs before "down"'],
    ["test up down", undefined],
  ])("of %j is said not to hold, if a task has run earlier", async (line, expected) => {
    const { stderr } = await script('{ up: say(1), down: say(2), test: { needs: ["up"], run: say(3) } }', line);
    expect(/"\w+" runs before "\w+"/.exec(stderr)?.[0]).toBe(expected);
  });

  test("is none under --parallel", async () => {
    const meeting = "{ a: () => new Promise((resolve) => { globalThis.meet = resolve; }), b: () => meet() }";
    expect((await script(meeting, "a b --parallel -j2")).exitCode).toBe(0);
  });

  test("of after holds in parallel too, and a circle is refused", async () => {
    const ran = [];
    const note = (name) => () => cmd("true").then(() => ran.push(name));
    await parallel({ a: { after: ["b"], run: () => ran.push("a") }, b: note("b") });
    expect(ran).toEqual(["b", "a"]);
    await expect(parallel({ a: { after: ["b"], run: note("a") }, b: { needs: ["a"] } })).rejects.toThrow(
      '"a" is after "b" needs "a"',
    );
  });

  test("a job that gets no place is named", async () => {
    await using session = script(
      '{ a: () => setTimeout(60_000), b: say("b"), c: say("c") }',
      "a b c --parallel -j1",
    ).open();
    await session.expect(/waiting.*: b/);
  });
});

describe("arguments", () => {
  test.each([
    ["clean test -- a", "test a", ["a"]],
    ["all -j1 -- a", "test a", ["a"]],
    ["clean -- a", "", []],
  ])("of %j reach a command that removes files only if it is all that is named", async (line, printed, left) => {
    const dir = scratch({ a: "" });
    const jobs = '{ clean: sh`rm -rf dist`, test: say("test"), all: { needs: ["clean", "test"] } }';
    expect([(await script(jobs, line).cwd(dir.path)).stdout.trim(), readdirSync(dir.path)]).toEqual([printed, left]);
  });

  test.each([
    ["(context) => say(String(context.options.x))", 2],
    ["async context => say(context.needs.length ?? 0)", 2],
    ["(context) => say(context.args)", 0],
    ["(context) => say(Object.keys(context))", 0],
  ])("are refused only if %s cannot read them", async (job, exitCode) => {
    expect(await script(`{ a: ${job} }`, "a -- x")).toMatchObject({ exitCode });
  });

  test.each([
    ["pnpm/10", "node build.js a", "a -- --release", "true"],
    ["deno/2", "node build.js a", "a -- --release -- x", "true x"],
    ["pnpm/10", "node build.js a", "a -- --headed", "undefined --headed"],
    ["pnpm/10", "node build.js a", "a -- -- --release", "undefined --release"],
    ["pnpm/10", "node build.js a --", "a -- --release", "undefined --release"],
    ["pnpm/10", "node other.js all", "a -- --release", "undefined --release"],
    ["npm/11", "node build.js a", "a -- --release", "undefined --release"],
  ])("under %s with the script %j, %j gives %j", async (agent, written, line, expected) => {
    const dir = scratch({ "package.json": JSON.stringify({ scripts: { t: written } }) });
    const env = { npm_config_user_agent: agent, npm_lifecycle_event: "t", npm_package_json: undefined };
    const jobs = '{ a: ({ args, options }) => console.log("%s", options.release, ...args) }';
    const result = await script(jobs, line, 'options: { release: { type: "boolean" } }').cwd(dir.path).env(env);
    expect(result.stdout.trim()).toBe(expected);
  });

  const jobs = `{ setup: ({ args }) => console.log("setup", ...args), one: { needs: ["setup"], run: say("one") },
    two: ({ args }) => say("two").args(args), all: { needs: ["one", "two"] } }`;

  test.each([
    ["one -- --headed", "setup, one --headed"],
    ["all -j1 -- x", "setup, one x, two x"],
    ["setup one -- x", "setup x, one x"],
  ])("%j gives %s", async (line, expected) => expect(await linesOf(jobs, line)).toBe(expected));
});

describe("the script's own flags", () => {
  const jobs = "{ a: ({ options }) => console.log(JSON.stringify(options)) }";
  const options = `options: { release: { type: "boolean", short: "r", description: "Minify" }, cache: { type: "boolean", default: true },
    target: { type: "string", default: "node" }, tag: { type: "string", multiple: true } }`;

  test.each([
    ["a", { cache: true, target: "node" }],
    ["-r a --target web --no-cache --tag=-x --tag y", { release: true, cache: false, target: "web", tag: ["-x", "y"] }],
    ["-- --release a", { release: true, cache: true, target: "node" }],
  ])("%j gives their values", async (line, values) => expect(await script(jobs, line, options).json()).toEqual(values));

  test.each([
    ["a --target", "--target needs a value"],
    ["a --target --release", "--target needs a value"],
    ["a --release=no", "--release takes no value"],
    ["a --relase", 'Did you mean "--release"'],
  ])("%j exits with 2", async (line, advice) => {
    expect(await script(jobs, line, options)).toMatchObject({ exitCode: 2, stderr: expect.stringContaining(advice) });
  });

  test("come first in --help", async () => {
    expect(await script(jobs, "--help", options).text()).toMatch(
      /Flags:\n {2}-r, --release +Minify\n.*--\[no-\]cache.*\n.*--target VALUE +\(default: node\)/,
    );
  });

  test.each([
    [{ watch: { type: "boolean" } }, "has --watch already"],
    [{ host: { type: "string", short: "h" } }, "-h stands for --help"],
    [{ port: { type: "number" } }, '"boolean" or "string"'],
    [{ port: { type: "string", default: 80 } }, "a string"],
  ])("%j is refused when the tasks are defined", async (given, advice) => {
    await expect(tasks({ a: cmd("true") }, { options: given, argv: [] })).rejects.toThrow(advice);
  });
});

describe("output", () => {
  const shown = async (jobs, line, env = {}) => {
    const { stdout, stderr } = await script(jobs, line).env(env);
    return [...stdout.split("\n"), ...stderr.split("\n")].filter((each) => /out |error /.test(each)).join(", ");
  };

  test.each([
    ["a named pipeline", 'both("a")', "out a, error a"],
    ["one that a function returns", '() => both("a")', "out a, error a"],
    ["one that it returns through within()", '() => within({ cwd: "/" }, () => both("a"))', "out a, error a"],
    [
      "one that an async function returns",
      'async () => { await both("b"); return both("a"); }',
      "out a, error b, error a",
    ],
    [
      "one that it returns through a helper",
      'async () => { const help = async () => await both("a"); return help(); }',
      "out a, error a",
    ],
    ["a run that it reads", 'async () => { await both("a").text(); await both("b"); }', "error a, error b"],
    ["a run that it reads in then", '() => both("a").then(({ stdout }) => stdout.length)', "error a"],
    ["a synchronous run", '() => void both("a").textSync()', "error a"],
    ["a step inside it", 'async () => void (await step("In", both("a")))', "error a"],
    ["a pipeline with .echo(false)", 'both("a").echo(false)', ""],
  ])("of %s", async (_, job, expected) => expect(await shown(`{ a: ${job} }`, "a")).toBe(expected));

  test.each([
    ["() => waits()"],
    ["async () => { await say(1); return waits(); }"],
    ["() => within({}, () => waits())"],
  ])("of %s comes while it runs", async (job) => {
    await using session = script(
      `{ a: (waits => ${job})(() => cmd("sh", "-c", "echo early; exec sleep 600")) }`,
      "a",
    ).open();
    await session.expect("early");
  });

  const graph = `{ a: both("a"), b: { needs: ["a"], run: both("b") }, f: { needs: ["a"], run: ({ needs }) => void needs.a },
    c: { run: both("c") }, all: { needs: ["b", "c"] } }`;

  test.each([
    ["b", "out b, error b"],
    ["a f", "error a"],
    ["a c", "out a, out c, error a, error c"],
    ["b --quiet", ""],
  ])("of %j", async (line, expected) => expect(await shown(graph, line)).toBe(expected));

  test("is shown though a function needs the task, if that cannot read it", async () => {
    expect(await linesOf('{ a: say("passed"), b: { needs: ["a"], run: ({ args }) => void args } }', "a b")).toBe(
      "passed",
    );
  });

  test("stands behind a name where others run too", async () => {
    expect((await shown(graph, "all -j2")).split(", ").sort()).toEqual([
      "[b] error b",
      "[b] out b",
      "[c] error c",
      "[c] out c",
    ]);
  });

  test("under --quiet is only that of a failure", async () => {
    expect((await script('{ a: () => step("In", both("a")) }', "a --quiet")).output).toBe("");
    expect((await run("lint --quiet")).stderr).toContain("| careful");
  });

  test("is folded in CI, for each task by itself", async () => {
    const logOf = (line) => script(graph, line).env({ CI: "1", GITHUB_ACTIONS: "true" }).stderr("stdout").text();
    expect(await logOf("c")).toMatch(/^::group::c\n(?:\w+ c\n){2}::endgroup::/);
    const log = await logOf("all -j2");
    for (const name of "bc") expect(log).toMatch(new RegExp(`::group::${name}\\n(?:.* ${name}\\n){2}::endgroup::`));
  });

  test("asks for colour at a terminal, but not of a run that the script reads", async () => {
    const job =
      '{ a: async () => cmd("sh", "-c", "echo shown $FORCE_COLOR, read $0.", await sh`printenv FORCE_COLOR`.nothrow().text()) }';
    expect((await onTerminal(script(job, "a")).wait()).stdout).toContain("shown 1, read .");
  });
});

describe("a service", () => {
  const jobs = (body) =>
    `{ up: service(async ({ ready, signal }) => { ${body} }), a: { needs: ["up"], run: say("a") } }`;
  const WAIT = 'ready(); await new Promise((resolve) => signal.addEventListener("abort", resolve))';

  test("fails the script if what it has deferred fails", async () => {
    expect(await script(jobs(`defer(sh\`sh -c "exit 5"\`); ${WAIT}`), "a")).toMatchObject({
      stdout: "a\n",
      exitCode: 5,
    });
  });

  test("that returns by itself is reported once, though it has left a run", async () => {
    const { stderr } = await script(jobs('cmd("sleep", 600).start(); ready()'), "a");
    expect(stderr.match(/has returned by itself/g)).toHaveLength(1);
  });

  test("that keeps the script running says so", async () => {
    await using session = script(jobs(WAIT), "up").open();
    expect((await session.expect(/Running .*\n/)).match).toBe('Running "up" until the script is stopped.\n');
    await session.stop();
  });
});

describe("a task does not pass for a success", () => {
  test.each([
    [
      "that exit(0) in another has stopped",
      "ci",
      1,
      '"skip" has ended the script with code 0, so "slow", "ci" did not',
    ],
    ["that has set process.exitCode", "publish", 3, 'process.exitCode was set to 3 while the task "check" ran.'],
    ["that may have set it", "wait check --parallel --keep-going", 3, 'while the task "wait" ran.'],
  ])("%s", async (_, line, exitCode, message) => {
    const jobs = `{ skip: () => exit(0), slow: cmd("sleep", 600), ci: { needs: ["skip", "slow"] },
      wait: async () => { while (!globalThis.isChecked) await setTimeout(1) },
      check: async () => { globalThis.isChecked = true; process.exitCode = 3 }, publish: { needs: ["check"], run: say("published") } }`;
    expect(await script(jobs, `${line} -j2`)).toMatchObject({
      exitCode,
      stdout: "",
      stderr: expect.stringContaining(message),
    });
  });

  test("but exit(0) in the only one is", async () => {
    const { exitCode, stderr } = await script('{ skip: () => step("inner", () => exit(0)) }', "skip");
    expect([exitCode, stderr]).toEqual([0, expect.not.stringContaining("failed")]);
  });
});

test("at a terminal, colour is not asked for where it could end up in a file", async () => {
  const jobs = `{ plain: cmd("sh", "-c", "echo plain $FORCE_COLOR."), piped: cmd("sh", "-c", "echo piped $FORCE_COLOR. | cat"),
    making: { outputs: ["out"], run: cmd("sh", "-c", "echo making $FORCE_COLOR.") } }`;
  const { stdout } = await onTerminal(script(jobs, "plain piped making")).wait();
  expect(stdout.match(/(?:plain|piped|making) 1?\./g)).toEqual(["plain 1.", "piped .", "making ."]);
});
