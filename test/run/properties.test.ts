import fc from "fast-check";
import { cmd, glob, mapLines, parse, pipeline, readFrom } from "pipewright";
import { arbArg, arbArgv, arbBytes, arbChunks, arbLines, arbPipeline } from "pipewright/testing";
import { expect, test, vi } from "vitest";
import { bash, endings, PROPERTY_TIMEOUT, runs, scratch, script } from "../support/fixtures.js";
import { collectWarnings } from "../support/warnings.js";

vi.setConfig({ testTimeout: PROPERTY_TIMEOUT });

const filters = [
  cmd("cat"),
  cmd("sort"),
  cmd("uniq", "-c"),
  cmd("tr", "a-z", "A-Z"),
  cmd("grep", "a"),
  script("cat; exit 3"),
];
const printArgs = (argv) => cmd("printf", "%s\\0", "first", argv);
const printed = (argv) => ["first", ...argv].map((arg) => `${arg}\0`).join("");

test("any argv arrives unchanged", async () => {
  const arrives = async (argv) => {
    expect((await printArgs(argv)).stdout).toBe(printed(argv));
  };
  await fc.assert(fc.asyncProperty(arbArgv(), arrives), runs(100));
});

test("any bytes survive any number of cat stages", async () => {
  const survives = async (input, count) => {
    const output = await pipeline(...Array(count).fill(cmd("cat")))
      .input(input)
      .bytes();
    expect(output.equals(Buffer.concat([input].flat()))).toBe(true);
  };
  await fc.assert(
    fc.asyncProperty(fc.oneof(arbBytes(), arbChunks()), fc.integer({ min: 1, max: 6 }), survives),
    runs(50),
  );
});

test("pipe is associative", async () => {
  // A setting keeps the brackets in the plan, where bare pipes would be flattened.
  const bracket = (part) => part.env({});
  const outcome = async (whole, input) => {
    const result = await whole.input(input).nothrow();
    return [result.stdout, result.exitCode, endings(result)];
  };
  const part = arbPipeline(filters);
  const associates = async (a, b, c, input) => {
    expect(await outcome(bracket(a.pipe(b)).pipe(c), input)).toEqual(await outcome(a.pipe(bracket(b.pipe(c))), input));
  };
  await fc.assert(fc.asyncProperty(part, part, part, arbLines(), associates), runs(15));
});

test("String(p) gives the same stdout and statuses in bash", async () => {
  const dir = scratch();
  const agrees = async (argv, rest) => {
    const whole = printArgs(argv).pipe("tr", "\\0", "\\n").pipe(rest);
    const ours = await whole.nothrow();
    const theirs = await bash(`${whole}; echo "\${PIPESTATUS[*]}" >&2`).cwd(dir.path).env({ HOME: dir.path });
    expect([theirs.stdout, theirs.stages[0].stderr]).toEqual([ours.stdout, `${endings(ours).join(" ")}\n`]);
  };
  await fc.assert(fc.asyncProperty(arbArgv(), arbPipeline(filters), agrees), runs(40));
});

test("String(p) means p to bash and to parse, settings and sequences included", async () => {
  collectWarnings();
  const dir = scratch({ "sub dir/a.txt": "A\n", "b.txt": "B\n" });
  const { whole } = fc.letrec((tie) => ({
    leaf: fc.oneof(
      arbArg().map((arg) => script('printf "%s|%s|%s\\n" "$1" "$V" "${PWD##*/}"; echo e >&2', arg).stdin("null")),
      fc.constantFrom(
        cmd("false"),
        cmd("cat"),
        cmd("cat", readFrom(cmd("ls"))),
        cmd("cat").stdin({ file: dir.at("b.txt") }),
      ),
      fc
        .oneof(
          arbArg(),
          arbBytes().filter((bytes) => bytes.length < 300),
        )
        .map((data) => cmd("od", "-c").input(data)),
    ),
    whole: fc.oneof(
      { maxDepth: 3 },
      tie("leaf"),
      // The last cat reads all there is, so that no writer is cut off by a reader that never reads.
      fc.tuple(tie("whole"), tie("whole")).map(([a, b]) => a.pipe(cmd("cat").and(b))),
      fc.tuple(tie("whole"), fc.constantFrom("and", "or"), tie("whole")).map(([a, verb, b]) => a[verb](b)),
      fc.tuple(tie("whole"), fc.option(arbArg(), { nil: undefined })).map(([a, V]) => a.env({ V })),
      tie("whole").map((a) => a.cwd(dir.at("sub dir"))),
      tie("whole").map((a) => a.stdout("null")),
    ),
  }));
  const outcome = async (each) => {
    const { stdout, exitCode } = await pipeline(each, cmd("cat")).cwd(dir.path).env({ HOME: dir.path }).nothrow();
    return { stdout, exitCode };
  };
  const agrees = async (each) => {
    const expected = await outcome(each);
    expect(await outcome(bash(String(each)))).toEqual(expected);
    expect(await outcome(parse(String(each)))).toEqual(expected);
  };
  await fc.assert(fc.asyncProperty(whole, agrees), runs(50));
});

test.each([
  ["a glob in a directory", (dir) => cmd("echo", glob("a *.txt")).cwd(dir.at("sub"))],
  ["an empty glob", () => cmd("echo", glob("*.none", { allowEmpty: true }))],
  ["clean-up", () => script("exit 3").always("echo", "after")],
  ["accepted codes", () => cmd("false").accept(1).and("echo", "next")],
  ["a clean environment", () => cmd("env").cleanEnv().env({ "A B": "c" })],
  ["argv0", () => cmd("sh", "-c", "echo $0").argv0("other")],
  ["a tee", () => cmd("echo", "x").tee(cmd("rev").stdout("null"), { file: "copy" })],
  [
    "one file as both outputs",
    () => script("echo out; echo err >&2").stdout({ file: "log" }).stderr({ file: "log" }).and("cat", "log"),
  ],
  ["swapped outputs", () => script("echo out; echo err >&2").stdout("stderr").stderr("stdout")],
  [
    "programs named like syntax",
    (dir) =>
      cmd("if")
        .and("A=1")
        .and("cd")
        .env({ PATH: `${dir.at("bin")}:/usr/bin` }),
  ],
])("String(p) has a bash form for %s", async (_, make) => {
  const tool = '#!/bin/sh\necho "${0##*/}"';
  const dir = scratch({ "sub/a 1.txt": "", "bin/if": tool, "bin/A=1": tool, "bin/cd": tool });
  const run = (each) => pipeline(each, cmd("cat")).cwd(dir.path).env({ HOME: dir.path }).nothrow();
  const [ours, theirs] = [await run(make(dir)), await run(bash(String(make(dir))))];
  expect(ours.stdout).not.toBe("");
  expect([theirs.stdout, theirs.exitCode]).toEqual([ours.stdout, ours.exitCode]);
});

test("String(p) marks what has no shell form", () => {
  expect(String(cmd("git", "log", "--format=%an", "a b").pipe(mapLines(String)))).toBe(
    "git log --format=%an 'a b' | «function mapLines»",
  );
});
