import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Activity } from "../../src/display/activity.js";
import { LogRenderer } from "../../src/display/log-renderer.js";
import { event, LINUX, program, programArgs } from "../support/fixtures.js";

async function logOf(source, env = {}) {
  const { stdout } = await program(source)
    .env({ GITHUB_ACTIONS: undefined, GITLAB_CI: undefined, ...env })
    .stderr("stdout")
    .nothrow();
  return stdout.replace(/\b[\d.]+m?s\b/g, "T");
}

const GITHUB = { GITHUB_ACTIONS: "true" };
const NESTED = 'await step("Build", () => step("Core", cmd("echo", "hi").echo()))';

describe("steps in a log", () => {
  test("are plain lines", async () => {
    expect(await logOf(NESTED)).toBe("start Build\n  start Core\nhi\n  ok Core (T)\nok Build (T)\n");
  });

  test("say that they still run after a silence", async () => {
    const said = event();
    const write = vi.spyOn(process.stderr, "write").mockImplementation((chunk, done) => {
      if (String(chunk).startsWith("still")) said.fire(String(chunk));
      done();
      return true;
    });
    onTestFinished(() => write.mockRestore());
    const [renderer, activity] = [new LogRenderer(20), new Activity("Compile", undefined)];
    renderer.started(activity);
    activity.printed(Buffer.from("file 7\n"), false);
    expect(await said.happened).toMatch(/^still running Compile \(.+\): file 7\n$/);
    renderer.ended(activity, "ok");
  });

  test("fold on GitHub, where folds do not nest, and a failed one is repeated", async () => {
    expect(await logOf(NESTED, GITHUB)).toBe(
      "::group::Build\n  start Core\nhi\n  ok Core (T)\n::endgroup::\nok Build (T)\n",
    );
    expect(await logOf('await step("Test", cmd("sh", "-c", "echo why; exit 1").nothrow())', GITHUB)).toBe(
      "::group::Test\n::endgroup::\nfailed Test (T)\n  | why\n",
    );
  });

  test("fold on GitLab", async () => {
    const log = (await logOf('await step("Build", cmd("true"))', { GITLAB_CI: "true" })).replaceAll("\x1b[0K", "~");
    expect(log).toMatch(/^~section_start:\d+:(\w+)\[collapsed=true\]\r~Build\n~section_end:\d+:\1\r~\nok Build/);
  });

  test.each([{}, GITHUB])("keep a title text, with %o", async (env) => {
    const title = "a%0A\n::error::x\r\x1b[2J ##[error]";
    const log = await logOf(`await step(${JSON.stringify(title)}, cmd("true"))`, env);
    expect(log).toContain("::error::x");
    expect(log).not.toMatch(/^\s*::error|\r|##\[|^::group::a%0A/m);
    expect(log).not.toContain("\x1b");
  });
});

describe("grouped output", () => {
  test("comes in one piece for each run, also when it is larger than what is kept in memory", async () => {
    const log = await logOf(
      'await parallel(["a", "b"].map((name) => cmd("seq", 300000).echo({ grouped: true, prefix: name })), { concurrency: 2 })',
    );
    const block = (name) => Array.from({ length: 300_000 }, (_, index) => `${name}${index + 1}\n`).join("");
    expect([block("a") + block("b"), block("b") + block("a")].includes(log)).toBe(true);
  });

  test("folds on GitHub, unless its run failed", async () => {
    const source = `await cmd("echo", "fine").echo({ grouped: true });
      await cmd("sh", "-c", "echo bad; exit 1").echo({ grouped: true }).nothrow()`;
    expect(await logOf(source, GITHUB)).toBe("::group::echo fine\nfine\n::endgroup::\nbad\n");
  });

  test("is not lost when the script exits first", async () => {
    const source = `const run = cmd("sh", "-c", "echo early; exec sleep 600").echo({ grouped: true }).open();
      await run.expect("early"); process.exit()`;
    expect(await logOf(source)).toBe("early\n");
  });
});

describe("on GitHub", () => {
  test("markers stay out of stdout", async () => {
    const { stdout, stderr } = await program(
      'await step("A", () => console.log("{}")); await cmd("echo", "x").echo({ grouped: true })',
    ).env(GITHUB);
    expect([stdout, stderr.match(/^::\w+::/gm)]).toEqual([
      "{}\nx\n",
      ["::group::", "::endgroup::", "::group::", "::endgroup::"],
    ]);
  });

  test.each([
    'cmd("printf", "abc").stdout("inherit")',
    'cmd("printf", "abc").stderr("inherit").stdout("inherit").runSync()',
    'process.stdout.write("abc")',
    'execSync("printf abc", { stdio: "inherit" })',
  ])("a marker starts a line after %s", async (call) => {
    const log = await logOf(`import { execSync } from "node:child_process"; await step("A", () => ${call})`, GITHUB);
    expect(log).toBe("::group::A\nabc\n::endgroup::\nok A (T)\n");
  });

  test.runIf(LINUX)("grouped stdout joins its markers only if it would have gone straight to the runner", async () => {
    const build = JSON.stringify(programArgs('await cmd("echo", "x").echo({ grouped: true })'));
    const underRunner = (text) =>
      program(
        `process.title = "Runner.Worker"; await cmd("sh", "-c", ${JSON.stringify(text)}, process.execPath, ${build}).inherit()`,
      ).env(GITHUB);
    expect(await underRunner('"$0" "$@"; true')).toMatchObject({
      stdout: "",
      stderr: "::group::echo x\nx\n::endgroup::\n",
    });
    expect((await underRunner('"$0" "$@" | cat')).stdout).toBe("x\n");
  });

  test("a program's masks and annotations get no prefix", async () => {
    const log = await logOf(
      'await cmd("printf", "a\\n::add-mask::X\\n::error file=a::b\\nc\\n").echo({ prefix: "> " })',
      GITHUB,
    );
    expect(log).toBe("> a\n::add-mask::X\n::error file=a::b\n> c\n");
  });

  test.each([
    `cmd(process.execPath, ${JSON.stringify(programArgs('await step("Inner", cmd("echo", "hi").echo())'))}).echo()`,
    'cmd("echo", "hi").echo({ grouped: true })',
    '() => cmd("echo", "hi").echo({ grouped: true }).runSync()',
  ])("a step has one fold, whatever is inside: %#", async (job) => {
    expect((await logOf(`await step("Outer", ${job})`, GITHUB)).match(/^(?:::.*|hi)$/gm)).toEqual([
      "::group::Outer",
      "hi",
      "::endgroup::",
    ]);
  });
});

test("the steps of a job stand under that job", async () => {
  const job = (name) => `${name}: () => step("${name}1", cmd("true"))`;
  expect(await logOf(`await parallel({ ${job("a")}, ${job("b")} }, { progress: true, concurrency: 1 })`)).toBe(
    "start a\n  start a1\n  ok a1 (T)\n[1/2] ok a (T)\nstart b\n  start b1\n  ok b1 (T)\n[2/2] ok b (T)\n[2/2] done in T\n",
  );
});
