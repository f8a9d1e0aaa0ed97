import { readdirSync } from "node:fs";
import fc from "fast-check";
import { cmd, forked, mapLines, sh } from "pipewright";
import { arbArgv, arbFiles, assertEquivalent, assertIdempotent, eachFailure } from "pipewright/testing";
import { describe, expect, test, vi } from "vitest";
import { endings, ROOT, rejection, scratch, script } from "../support/fixtures.js";

const quick = { seed: 7, numRuns: 10 };
const breach = async (law) => (await rejection(law)).message;

test("a law that no input made succeed fails with what the programs said, unless that is meant", async () => {
  const sides = [sh`sort --typo`, sh`uniq --bogus`];
  expect(await breach(assertEquivalent(...sides, quick))).toMatch(/^No input made.*'--typo'.*'--bogus'/s);
  expect(await breach(assertIdempotent(cmd("no-such-program").nothrow(), quick))).toContain("was not found");
  await assertEquivalent(...sides, { ...quick, allowAllFailing: true });
});

test("a function can be a side, and then there is no line for bash", async () => {
  await assertEquivalent(cmd("cat"), (chunks) => chunks, quick);
  const message = await breach(assertEquivalent(cmd("cat"), mapLines(String), { seed: 7 }));
  expect([/input: ".{1,6}"\n/.test(message), message.includes("in bash")]).toEqual([true, false]);
});

describe("with files and args", () => {
  const files = arbFiles();

  test.each([
    ["names", "touch new", "true", 'leaves the file "new" with ""'],
    ["kinds", "mkdir x", "touch x", 'leaves the folder "x"'],
    ["content", "echo 1 > x", "echo 2 > x", 'leaves the file "x" with "2\\n"'],
    ["the executable bit", "touch x; chmod +x x", "touch x", 'leaves the executable "x"'],
    ["links", "ln -s a x", "ln -s b x", 'leaves the link "x" to "b"'],
  ])("a difference in %s is shown in the smallest folder", async (_, left, right, expected) => {
    const message = await breach(assertEquivalent(script(left), script(right), { ...quick, files }));
    expect([message.includes("files: none"), message]).toEqual([true, expect.stringContaining(expected)]);
  });

  test("the folder is HOME, its name makes no difference, and the arguments reach the first command", async () => {
    const args = fc.constant(["a b", "c"]);
    await assertEquivalent(
      script('pwd; echo "$HOME" > f; echo "$1"').pipe("cat"),
      script('echo ~; pwd > f; echo "a b"'),
      { ...quick, files, args },
    );
  });

  test("nothing that is generated leads outside", async () => {
    const seen = [];
    const watched = cmd("true").observe({ onStart: ({ argv }) => seen.push(...argv) });
    const args = fc.oneof(arbArgv(), fc.constantFrom(["/"], ["../x"], ["a /b"], ["--to=/b"], ["-o/b"]));
    await assertEquivalent(watched, cmd("true"), { seed: 7, numRuns: 40, args });
    expect(seen.filter((arg) => /^\/|^\.\.\/|[ =]\/|^-o\//.test(arg))).toEqual([]);
    for (const folder of [
      { "../x": "" },
      { "/x": "" },
      { l: { link: "../.." } },
      { a: { link: "." }, b: { link: "a/.." } },
    ])
      expect(await breach(assertIdempotent(cmd("true"), { files: fc.constant(folder) }))).toContain(
        "a path inside the folder",
      );
    expect(await breach(assertIdempotent(cmd("true").cwd("/"), { files }))).toContain("out of the scratch folder");
  });

  test("the folder is removed after a timeout, and after Ctrl-C", async () => {
    const dir = scratch();
    vi.stubEnv("TMPDIR", dir.path);
    const locks = script("mkdir -p d/e; chmod 0 d; echo started >&2; exec sleep 600");
    expect(await breach(assertEquivalent(locks, locks, { files, timeout: 100 }))).toContain("timed out");
    const source = `const { cmd } = require("${ROOT}dist/index.cjs"), { arbFiles, assertEquivalent } = require("${ROOT}dist/testing.cjs");
      const busy = cmd("sh", "-c", "echo started >&2; while :; do mkdir -p $HOME/d; done").stderr("inherit");
      assertEquivalent(busy, busy, { files: arbFiles(), timeout: "1h" })`;
    const session = cmd(process.execPath, "-e", source).nothrow().open();
    await session.expect("started");
    session.kill("SIGINT");
    expect([endings(await session.wait()), readdirSync(dir.path)]).toEqual([["SIGINT"], []]);
  });
});

test("cases overlap up to the concurrency, and the report stays the same", async () => {
  let [running, most, started] = [0, 0, 0];
  const counted = cmd("cat").observe({
    onStart() {
      started++;
      most = Math.max(most, ++running);
    },
    onExit: () => running--,
  });
  await assertEquivalent(counted, cmd("cat"), { seed: 7, numRuns: 20, concurrency: 4, examples: [["first"]] });
  expect([most, started]).toEqual([4, 20]);
  const report = (concurrency) => breach(assertEquivalent(cmd("head", "-n9"), cmd("cat"), { seed: 3, concurrency }));
  expect(await report(5)).toBe(await report(1));
});

describe("eachFailure", () => {
  const fakes = { lock() {}, upload: () => ({ stdout: "sent" }), unlock() {} };
  const unlocks = ({ failed, calls }) => failed?.command === "lock" || expect(calls.at(-1).command).toBe("unlock");

  test("runs the body as it is, and then with each call failing", async () => {
    const seen = [];
    const body = () => cmd("lock").and(cmd("upload", 1).accept(0, 1).and("upload", 2).always("unlock"));
    await eachFailure(
      fakes,
      body,
      (run) => seen.push([run.failed?.command, run.calls.length, run.error?.exitCode]) && unlocks(run),
    );
    expect(seen).toEqual([
      [undefined, 4, undefined],
      ["lock", 1, 1],
      ["upload 1", 3, 2],
      ["upload 2", 4, 1],
      ["unlock", 4, 1],
    ]);
  });

  test.each([1, 3])(
    "reports a missing clean-up with the call that was made to fail, %i at a time",
    async (concurrency) => {
      const error = await rejection(eachFailure(fakes, () => sh`lock && upload x && unlock`, unlocks, { concurrency }));
      expect(error.message).toMatch(
        /^The check failed with call 2 failing \(upload x\).*2 {2}upload x {2}<- made to fail$/s,
      );
      expect(error.cause.name).toBe("AssertionError");
    },
  );

  test("refuses what has no fake, even on a path of failure and if the body swallows the error", async () => {
    const dir = scratch({ "f.mjs": "export default () => []" });
    for (const real of [
      cmd("touch", dir.at("x")),
      cmd("touch", dir.at("x")).builtins("prefer"),
      forked(dir.at("f.mjs")),
    ])
      expect(
        await breach(
          eachFailure(
            fakes,
            () => cmd("lock").or(real).nothrow(),
            () => {},
          ),
        ),
      ).toMatch(/has no fake.*call 1 failing/);
    expect(readdirSync(dir.path)).toEqual(["f.mjs"]);
  });

  test("says so if the body runs nothing, or something else each time", async () => {
    expect(
      await breach(
        eachFailure(
          fakes,
          () => {},
          () => {},
        ),
      ),
    ).toContain("ran no command");
    let round = 0;
    expect(
      await breach(
        eachFailure(
          fakes,
          () => cmd(round++ ? "upload" : "lock"),
          () => {},
        ),
      ),
    ).toContain("did not make call 1 again");
  });
});
