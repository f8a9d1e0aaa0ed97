import { readFileSync, statSync } from "node:fs";
import { cmd, secret } from "pipewright";
import { describe, expect, test } from "vitest";
import { failure, program, scratch, script } from "../support/fixtures.js";

const PRELUDE = `const shell = (text) => cmd("sh", "-c", text);
  const compiler = (count = 30) => cmd("sh", "-c", 'seq -f "E%g." "$0"; exit 2', count);
  const token = cmd("sh", "-c", "echo hun''ter2");`;
const GITHUB = { GITHUB_ACTIONS: "true", CI: "true" };

async function build(source, env = {}) {
  const { stdout, exitCode } = await program(`${PRELUDE}\n${source}`).env(env).stderr("stdout").nothrow();
  return { log: stdout.replace(/\b[\d.]+m?s\b/g, "T"), exitCode };
}
const errorsIn = (log) => [...log.matchAll(/E(\d+)\./g)].map(([, number]) => Number(number));
const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);

describe("the output of a failed run", () => {
  test.each([
    ['await main(() => step("Types", compiler()))', 2],
    ['await main(() => step("Outer", () => step("Types", () => compiler().runSync())))', 2],
    ['await main(() => parallel({ Types: compiler(), other: cmd("sleep", 600) }, { concurrency: 2 }))', 2],
    ['await step("Types", compiler())', 1],
    ['await step("Types", compiler()).catch(() => { process.exitCode = 5; })', 5],
    ['await main(() => step("Types", compiler()).catch(() => fail("No.", { code: 6 })))', 6],
  ])("is shown whole, once and in order after %s", async (source, code) => {
    const { log, exitCode } = await build(source);
    expect([errorsIn(log), exitCode]).toEqual([upTo(30), code]);
    expect(log).toContain("Output of Types:\n  | E1.\n");
  });

  test("comes before the summary, and outside the fold", async () => {
    const { log } = await build('await main(() => step("Types", compiler()))', GITHUB);
    expect(log).toMatch(
      /^::group::Types\n::endgroup::\nfailed Types \(T\)\n\nOutput of Types:\n[\s\S]*E30\.\n\nstage 1 of 1/,
    );
  });

  test.each([
    ['step("Types", compiler().echo())', {}],
    ['step("Types", compiler())', { PIPEWRIGHT_VERBOSE: "1" }],
  ])("is not repeated after %s with %o has shown it", async (call, env) => {
    expect(errorsIn((await build(`await main(() => ${call})`, env)).log)).toEqual(upTo(30));
  });

  test("is cut to its ends past 2,000 lines, and kept whole in a private file", async () => {
    const { log } = await build('await main(() => step("Types", compiler(2500)))', { TMPDIR: scratch().path });
    const [, path] = /500 lines are left out\. All of it is in (.+)/.exec(log);
    expect(errorsIn(log)).toEqual(upTo(2500).filter((line) => line <= 1000 || line > 1500));
    expect([errorsIn(readFileSync(path, "utf8")), statSync(path).mode & 0o777]).toEqual([upTo(2500), 0o600]);
  });

  test("is masked, and holds no command for the CI system", async () => {
    const noisy = `shell('echo "$KEY"; echo ::add-mask::ab$((6*7)); echo "::error::x ##""[error]y"; exit 1').env({ KEY: secret("hunter2") })`;
    const { log } = await build(`await main(() => step("Deploy", ${noisy}))`, GITHUB);
    expect(log).toContain("  | ***\n  | ::add-mask::***\n  | ::error::x ## [error]y\n");
  });

  test("is not shown when the script goes on, and only in part under nothrow", async () => {
    const caught = await build(
      'await main(async () => { await step("A", compiler()).catch(() => {}); await step("B", cmd("true")); })',
    );
    expect([errorsIn(caught.log), caught.exitCode]).toEqual([[], 0]);
    expect(errorsIn((await build('await step("A", compiler().nothrow())')).log)).toEqual([
      1, 2, 3, 4, 5, 26, 27, 28, 29, 30,
    ]);
  });

  test("outside a step is a short message with both ends, and the last state of a bar", async () => {
    const { message } = await failure(script('seq -f "E%g." 30; printf "1%%\\r2%%\\r3%%" >&2; exit 1'));
    expect(errorsIn(message)).toEqual([1, 2, 3, 4, 5, 26, 27, 28, 29, 30]);
    expect(message).toMatch(/\| 3%$/m);
  });
});

describe("stdout that a verb reads", () => {
  test.each([
    "await token.text()",
    "token.textSync()",
    "await token.lines().toArray()",
    "await token",
    "await token.and(compiler()).text()",
  ])("stays out of the log after %s and a failure", async (read) => {
    const env = { ...GITHUB, ...(read !== "await token" && { PIPEWRIGHT_VERBOSE: "1" }) };
    const { log, exitCode } = await build(
      `await main(() => step("Deploy", async () => { ${read}; await compiler(); }))`,
      env,
    );
    expect(exitCode).toBe(2);
    expect(log).not.toContain("hunter2");
  });
});

test.each(["it's mine", "tab\there", "äpfel-mus", "mus-ä", "'a\tb'"])(
  "a built-in's error masks the secret %j",
  async (text) => {
    const { stderr } = await failure(cmd("rm", secret`/no/ä${secret(text)}ö`).builtins("prefer"));
    expect(stderr).toMatch(/^rm: cannot remove '\/no\/'\$'\\303\\244'*\*\*\*'*(?:\$')?\\303\\266': No such/);
  },
);

describe("fail", () => {
  test("prints its message alone, after finally blocks, also from a job", async () => {
    const direct = await build(
      'await main(() => { try { fail("Dirty tree.", { code: 3 }); } finally { console.log("tidy"); } })',
    );
    expect(direct).toEqual({ log: "tidy\nDirty tree.\n", exitCode: 3 });
    expect(await build('await main(() => parallel([() => fail("No tag.")]))')).toEqual({
      log: "No tag.\n",
      exitCode: 1,
    });
  });
});

describe("a job without a name", () => {
  test("is named after the command that failed", async () => {
    const { log } = await build(
      'await main(() => parallel([async () => { await cmd("true"); await cmd("false"); }], { progress: true }))',
    );
    expect(log).toContain("failed false");
    expect(log).not.toMatch(/\btrue\b/);
  });

  test("is named after no command if its own code threw", async () => {
    const { log } = await build(
      'await main(() => parallel([async () => { await cmd("true"); fail("No."); }], { progress: true }))',
    );
    expect(log).toContain("failed job 1");
  });
});

test.each(["::notice::x", "##[warning]x"])("a failed job named %s starts no command", async (name) => {
  const { log } = await build(`await main(() => parallel({ "${name}": compiler(1) }, { progress: true }))`, GITHUB);
  expect(log).not.toMatch(/^\s*::notice|##\[/m);
});

test.each([
  ['step("Push", () => { cmd("true"); })', true],
  ['parallel({ Push: () => [cmd("true")] })', true],
  ["within({}, () => { sh`true`; })", true],
  ['step("Push", () => { cmd("false"); cmd("true").runSync(); })', false],
  ['step("Push", () => { withDefaults((p) => p.echo()); })', false],
  ['step("Push", () => { const p = cmd("true"); return step("Inner", p); })', false],
])("%s draws a warning with its line: %s", async (call, warns) => {
  const { log } = await build(`await ${call}`);
  expect(/NOT_RUN.*built a pipeline and ran none.*\n +at .*:5:\d+/.test(log)).toBe(warns);
});
