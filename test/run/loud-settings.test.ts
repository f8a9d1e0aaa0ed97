// Each setting and reader, alone and in each company, either works, is refused or is warned of.
import { existsSync } from "node:fs";
import { PassThrough } from "node:stream";
import { cmd, forked, mapLines, sh, ssh, withDefaults } from "pipewright";
import { dryRun, withFakes } from "pipewright/testing";
import { describe, expect, test } from "vitest";
import { NATIVE, scratch, script } from "../support/fixtures.js";
import { collectWarnings } from "../support/warnings.js";

/** Stands in for ssh and sshd: it hands the command line to a local shell. */
const CLIENT = '#!/bin/sh\nfor line; do :; done\nexec sh -c "$line" 3>&-';
const IS_ROOT = process.getuid() === 0;

function setUp() {
  const dir = scratch({ client: CLIENT, "node_modules/.bin/local": "#!/bin/sh\necho local", in: "given" });
  return { dir, remote: ssh("host", { program: dir.at("client") }), warnings: collectWarnings() };
}

/** Each gives a pipeline with the setting, and what its output starts with if the setting works. */
const SETTINGS = {
  cwd: () => [cmd("pwd").cwd("/usr"), "/usr"],
  env: () => [cmd("printenv", "V").env({ V: "set" }), "set"],
  cleanEnv: () => [script('echo "[$HOME]"').cleanEnv(), "[]"],
  argv0: () => [cmd("sh", "-c", "echo $0").argv0("other"), "other"],
  localBin: (dir) => [cmd("printenv", "PATH").cwd(dir.path).localBin(), dir.at("node_modules/.bin")],
  input: () => [cmd("head", "-c5").input("given\n"), "given"],
  stdin: (dir) => [cmd("head", "-c5").stdin({ file: dir.at("in") }), "given"],
  stderr: () => [script("echo merged >&2").stderr("stdout"), "merged"],
  fd: (dir) => [script("cat <&3").fd(3, { file: dir.at("in"), mode: "read" }), "given"],
  accept: () => [script("exit 3").accept(3).and("echo", "accepted"), "accepted"],
  encoding: () => [cmd("printf", "\\351").encoding("latin1"), "é"],
  timeout: () => [cmd("sleep", 600).timeout(50).or("echo", "stopped"), "stopped"],
  retry: () => [script("echo once").retry({ attempts: 2 }), "once"],
  output: () => [cmd("yes").limit({ output: 1 }), "y"],
};

const COMPANY = {
  alone: (pipeline) => pipeline,
  via: (pipeline, remote) => pipeline.via(remote),
  pty: (pipeline) => pipeline.pty(),
  ...(IS_ROOT && { user: (pipeline) => pipeline.user({ uid: 0, gid: 1 }) }),
};

/** All else works. */
const EXCEPTIONS = {
  "argv0 via": "warned",
  "localBin via": "warned",
  "fd via": "warned",
  ...(!NATIVE && { "argv0 pty": "warned", "fd pty": "refused" }),
};

describe.each(Object.keys(COMPANY))("%s", (company) => {
  test.each(Object.keys(SETTINGS))(".%s() works, is refused or is warned of", async (setting) => {
    const { dir, remote, warnings } = setUp();
    const [pipeline, expected] = SETTINGS[setting](dir);
    const { stdout, stages } = await COMPANY[company](pipeline, remote).nothrow();
    const isRefused = stages[0].status.kind === "unstarted";
    const outcome =
      warnings.length > 0 ? "warned" : isRefused ? "refused" : stdout.startsWith(expected) ? "works" : stdout;
    expect(outcome).toBe(EXCEPTIONS[`${setting} ${company}`] ?? "works");
  });
});

test.each(Object.keys(SETTINGS))(
  ".%s() starts nothing and draws no warning under fakes and in a dry run",
  async (setting) => {
    const { dir, warnings } = setUp();
    const [pipeline] = SETTINGS[setting](dir);
    const fakes = Object.fromEntries(
      ["pwd", "printenv", "sh", "head", "echo", "printf", "sleep", "yes"].map((name) => [name, () => {}]),
    );
    for (const { value, calls } of [
      await withFakes(fakes, () => pipeline.nothrow()),
      await dryRun(() => pipeline.nothrow()),
    ])
      expect([value.stages[0].pid, calls.length > 0, warnings]).toEqual([undefined, true, []]);
  },
);

const same = mapLines(String);

test.each([
  ["env on a function", () => same.env({ A: "1" }), ".env() has no effect"],
  ["cleanEnv on a function", () => same.cleanEnv(), ".cleanEnv() has no effect"],
  ["accept on a function", () => same.accept(1), ".accept() has no effect"],
  ["user on a function", () => same.user({ uid: 1 }), ".user() has no effect"],
  ["ownGroup on a function", () => same.ownGroup(), ".ownGroup() has no effect"],
  ["a memory limit on a function", () => same.limit({ memory: "1GB" }), "memory }) has no effect"],
  ["via on a function", ({ remote }) => same.via(remote), ".via() has no effect"],
  [
    "via on a forked function",
    ({ remote, dir }) => forked(dir.write("f.mjs", "export default () => []")).via(remote),
    "local Node",
  ],
  ["a memory limit under via", ({ remote }) => cmd("true").via(remote).limit({ memory: "1GB" }), "another host"],
  ["a terminal under via", ({ remote }) => cmd("true").pty().via(remote), "{ terminal: true }"],
  ["an output limit on a file", () => cmd("true").stdout("null").limit({ output: 1 }), "stdout is not captured"],
  ["a stderr limit on a file", () => cmd("true").stderr("null").limit({ stderr: 1 }), "stderr is not captured"],
  ["inputIdle without input", () => cmd("true").limit({ inputIdle: 1 }), "there is no .input()"],
  ["idle on inherited output", () => cmd("true").inherit().limit({ idle: "1m" }), "acts as a timeout"],
  ["inherit before a pipe", () => cmd("true").inherit().pipe("cat"), "writes nothing into the pipe"],
  ["input after a pipe", () => cmd("true").pipe(cmd("cat").input("x")), "reads nothing from the pipe"],
])("%s draws one warning, with the user's line", async (_, build, message) => {
  const scene = setUp();
  for (let round = 0; round < 2; round++) await build(scene).run();
  expect(scene.warnings).toMatchObject([{ code: "PIPEWRIGHT_NO_EFFECT", message: expect.stringContaining(message) }]);
  expect(scene.warnings[0].message).toMatch(/\n {4}at .*loud-settings\.test\.ts:\d+/);
});

test("a setting that some stage honours, a default and a shell's own redirection draw none", async () => {
  const { remote, warnings } = setUp();
  await cmd("true").via(remote).pipe("cat").pipe(same).localBin().env({ A: "1" });
  await withDefaults((p) => p.localBin().limit({ output: 1 }))
    .cmd("true")
    .via(remote)
    .stdout("null");
  await sh`echo a > /dev/null | cat < /dev/null`;
  await sh`true > /dev/null || echo failed`.text();
  expect(warnings).toEqual([]);
});

describe.each([
  ["text", (pipeline) => pipeline.text()],
  ["bytes", (pipeline) => pipeline.bytes()],
  ["lines", (pipeline) => pipeline.lines().toArray()],
  ["jsonLines", (pipeline) => pipeline.jsonLines().toArray()],
])(".%s()", (verb, read) => {
  test.each([
    ["a file", ({ dir }) => cmd("echo", 1).stdout({ file: dir.at("out") })],
    ["null", () => cmd("echo", 1).stdout("null")],
    ["stderr", () => cmd("echo", 1).stdout("stderr")],
    ["a stream", () => cmd("echo", 1).stdout(new PassThrough())],
    ["a callback", () => cmd("echo", 1).stdout({ onLine() {} })],
    ["a redirection", () => sh`echo 1 | cat > /dev/null`],
  ])("warns of output that went to %s", async (target, build) => {
    const scene = setUp();
    // A warning is told once for each line, so each row gets a line of its own.
    const fromOwnLine = new Function(
      "read",
      "pipeline",
      `return (${read})(pipeline)\n//# sourceURL=${verb}-${target.replace(" ", "-")}`,
    );
    expect(await fromOwnLine(read, build(scene))).toHaveLength(0);
    expect(scene.warnings).toMatchObject([{ code: "PIPEWRIGHT_NO_OUTPUT" }]);
  });
});

describe("a stage that cannot start", () => {
  test.each([
    ["under nothrow", () => cmd("absent-1").stderr("inherit").nothrow(), '"absent-1"'],
    ["before ||", () => sh`absent-2 || true`.stderr("inherit"), '"absent-2"'],
    ["in a substitution", () => sh`true "$(absent-3)"`.stderr("inherit").nothrow(), '"absent-3"'],
    ["for its file", () => sh`true > /absent-4/log`.stderr("inherit").nothrow(), '"/absent-4/log"'],
  ])("%s is warned of if it inherits stderr", async (_, build, named) => {
    const warnings = collectWarnings();
    await build();
    expect(warnings).toMatchObject([{ code: "PIPEWRIGHT_NOT_STARTED", message: expect.stringContaining(named) }]);
  });

  test("draws no warning if it throws, or if its stderr goes elsewhere", async () => {
    const warnings = collectWarnings();
    await expect(cmd("absent-5").stderr("inherit").run()).rejects.toThrow("absent-5");
    await cmd("absent-6").nothrow();
    await sh`absent-7 > /dev/null 2>&1 || true`.stderr("inherit");
    expect(warnings).toEqual([]);
  });
});

test("send() to a pipeline that has its own stdin is warned of", async () => {
  const warnings = collectWarnings();
  const session = cmd("cat").input("x").open();
  session.send("lost");
  await session.wait();
  expect(warnings[0].message).toContain("send() reaches nobody");
});

test("detach() warns of what needs the script", async () => {
  const warnings = collectWarnings();
  await cmd("true").and("true").start().detach().wait();
  await cmd("true").timeout("1m").start().detach().wait();
  await cmd("true").pipe("cat").start().detach().wait();
  expect(warnings.map(({ message }) => /: (.*) only/.exec(message)[1])).toEqual(["later steps start", "limits apply"]);
});

test("~ under via is refused wherever it stands, and nothing runs", async () => {
  const { dir, remote } = setUp();
  const ran = dir.at("ran");
  for (const each of [
    sh`touch ${ran}; cd ~/app && pwd`,
    sh`cd && touch ${ran}`,
    sh`A=~/app touch ${ran}`,
    sh`touch ${ran} <<< ~`,
  ])
    await expect(each.via(remote).run()).rejects.toThrow("would be this machine's home");
  expect(existsSync(ran)).toBe(false);
});

test("RequestTTY is warned of alone, and refused against terminal", () => {
  const warnings = collectWarnings();
  ssh("host", { options: { RequestTTY: "yes" } });
  ssh("host", { options: { RequestTTY: "no" } });
  expect(warnings).toHaveLength(1);
  expect(() => ssh("host", { terminal: true, options: { requesttty: "no" } })).toThrow("conflicts with");
});
