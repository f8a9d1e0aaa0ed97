import { describe, expect, test } from "vitest";
import { program } from "../support/fixtures.js";

const TASKS = `{
  build: { run: () => console.log("build"), watch: ["src/**"], description: "Compile" },
  lint: cmd("sh", "-c", "echo careful; exit 3"),
  test: { needs: ["build"], run: ({ args }) => console.log("test", ...args) },
  docs: { needs: ["build"], run: cmd("echo", "pages") },
  ci: { needs: ["test", "docs"] },
}`;
const run = (line, options = "") =>
  program(`await tasks(${TASKS}, { ${options} })`).args("--", "build.js", line.split(" ").filter(Boolean)).nothrow();

describe("tasks", () => {
  test.each([
    ["test ci test", "", "build\ntest\n"],
    ["", 'default: "ci"', "build\ntest\n"],
    ["test -j1 -- --watch x", "", "build\ntest --watch x\n"],
    ["docs --verbose", "", "build\n[docs]  pages\n"],
    ["ci --plan", "", "1. build\n2. test, docs\n3. ci\n"],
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
    ["build --wtach", 'no flag "--wtach". Did you mean "--watch"?'],
    ["build -j 0", 'but got "0"'],
    ["build -j", "-j needs a whole number"],
    ["build --plan=no", "takes no value"],
    ["lint --watch", "Nothing to watch"],
    ["lint -- --fix", "takes the arguments"],
    ["--watch", "Name a task"],
  ])("%j exits with 2 and runs nothing", async (line, advice) => {
    expect(await run(line)).toMatchObject({ stdout: "", exitCode: 2, stderr: expect.stringContaining(advice) });
  });

  test("exit with the code of the failure, and go on only with --keep-going", async () => {
    const [stopping, going] = [await run("lint test -j1"), await run("lint test -j1 --keep-going")];
    expect([stopping.stdout, stopping.exitCode, going.stdout, going.exitCode]).toEqual([
      "build\n",
      3,
      "build\ntest\n",
      3,
    ]);
    expect(going.stderr).toContain("Output of lint:\n  | careful\n");
  });
});
