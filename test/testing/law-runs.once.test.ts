// Which cases a law tries, and what it keeps of each run. Most sides are functions or fakes, which start no process.

import { readdirSync, symlinkSync } from "node:fs";
import Module, { createRequire } from "node:module";
import fc from "fast-check";
import { cmd, sh, which } from "pipewright";
import { arbBytes, arbText, assertEquivalent, assertRoundTrip } from "pipewright/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { importFastCheck } from "../../src/testing/peer.js";
import { collect, rejection, scratch, script } from "../support/fixtures.js";
import { collectWarnings } from "../support/warnings.js";

const nothing = () => {};
const same = (chunks) => chunks;
const other = () => ["other"];
const once = { numRuns: 1, endOnFailure: true, input: fc.constant(""), timeout: "50s" };
const breach = async (law) => (await rejection(law)).message;
const builtin = (...words) => cmd(...words).builtins("prefer");

/** A side that passes its input on, and adds it to `inputs`. */
const noting = (inputs) =>
  async function* noted(chunks) {
    const bytes = Buffer.concat(await collect(chunks));
    inputs.push(bytes.toString("latin1"));
    yield bytes;
  };

/** A PATH with little to shadow. */
function onlyInPath(...names) {
  const dir = scratch();
  for (const name of names) symlinkSync(which(name), dir.at(name));
  vi.stubEnv("PATH", dir.path);
}

// It comes first, since a warning is told only once.
test("a side that is a function gets no warning about the settings that a scratch folder needs", async () => {
  const warnings = collectWarnings();
  await assertEquivalent(same, same, { ...once, files: fc.constant({}) });
  expect(warnings).toEqual([]);
});

describe("the cases of a law", () => {
  test("are text by default, bytes for a round trip, and empty with fakes", async () => {
    const [text, bytes, faked] = [[], [], []];
    const parameters = { seed: 1, numRuns: 3 };
    await assertEquivalent(noting(text), same, parameters);
    await assertRoundTrip(noting(bytes), same, parameters);
    await assertEquivalent(noting(faked), same, { ...parameters, numRuns: 2, fakes: {} });
    const sample = (arbitrary) => fc.sample(arbitrary, parameters).map((each) => Buffer.from(each).toString("latin1"));
    expect([text, bytes, faked]).toEqual([sample(arbText()), sample(arbBytes()), ["", ""]]);
  });

  test.each([
    ["nothing", assertEquivalent, {}, 2],
    ["a round trip's input", assertRoundTrip, { fakes: {} }, 2],
    ["input", assertEquivalent, { fakes: {}, input: fc.constant("") }, 2],
    ["only fakes", assertEquivalent, { fakes: {} }, 1],
  ])("are as many as fast-check's own settings say, given %s", async (_, law, options, count) => {
    const [required, inputs] = [createRequire(import.meta.url)("fast-check"), []];
    onTestFinished(() => required.resetConfigureGlobal());
    required.configureGlobal({ numRuns: 2, seed: 1 });
    await law(noting(inputs), same, options);
    expect(inputs).toHaveLength(count);
  });

  test("may be none", async () => {
    await expect(assertEquivalent(same, other, { numRuns: 0, fakes: {}, failures: true })).resolves.toBeUndefined();
  });

  test("begin with the examples, which are shrunk too, and need no folder", async () => {
    const options = { input: fc.string(), examples: [["abc"]], seed: 1 };
    expect(await breach(assertEquivalent(same, other, options))).toContain(
      '(test 1, shrunk 1 times).\n  input: ""\n  «function same»',
    );
  });

  test("are not started ahead when a path is replayed, or once one has failed", async () => {
    const tried = async (options) => {
      const inputs = [];
      const examples = [["a"], ["b"], ["c"], ["d"]];
      await rejection(assertEquivalent(noting(inputs), other, { ...once, examples, numRuns: 4, ...options }));
      return inputs.sort().join("");
    };
    expect([await tried({}), await tried({ concurrency: 2 }), await tried({ concurrency: 2, path: "1" })]).toEqual([
      "a",
      "ab",
      "b",
    ]);
  });

  test("are not shrunk after a program was missing, or after a timeout", async () => {
    const [inputs, options] = [[], { input: fc.string(), examples: [["abc"]] }];
    expect(await breach(assertEquivalent(cmd("no-such-program"), noting(inputs), options))).toContain(
      "could not start",
    );
    expect(inputs).toEqual(["abc"]);
    expect(await breach(assertEquivalent(cmd("sleep", 600), same, { ...options, timeout: 1 }))).toContain(
      "A run timed out after 1ms (test 1, shrunk 0 times)",
    );
  });

  test("that fast-check gives up on have the hint at skipped paths only if some were generated", async () => {
    const hints = async (options) =>
      (await breach(assertEquivalent(same, same, options))).includes("could lead outside");
    const skipped = { maxSkipsPerRun: 0, numRuns: 1 };
    expect([
      await hints({ ...skipped, env: fc.constant({ A: "/a" }) }),
      await hints({ ...skipped, input: fc.constant(""), numRuns: 2, skipEqualValues: true }),
    ]).toEqual([true, false]);
  });
});

describe("fast-check", () => {
  test("is the imported copy, unless the required one has been set up", async () => {
    const required = createRequire(import.meta.url)("fast-check");
    onTestFinished(() => required.resetConfigureGlobal());
    const before = await importFastCheck();
    required.configureGlobal({ numRuns: 2 });
    expect([before === required, (await importFastCheck()) === required]).toEqual([false, true]);
  });

  test.each([
    ["is missing", "MODULE_NOT_FOUND", "Install it: npm install --save-dev fast-check@4"],
    ["is broken", "EACCES", /^its own error$/],
  ])("that %s is reported as such", (_, code, expected) => {
    const load = vi.spyOn(Module.prototype, "require").mockImplementationOnce(() => {
      throw Object.assign(new Error("its own error"), { code });
    });
    expect(arbText).toThrow(expected);
    expect(load.mock.calls).toEqual([["fast-check"]]);
  });
});

describe("the sides of a law", () => {
  test("that can never run throw their own error", async () => {
    const side = cmd("true").user({ uid: 1000 }).pty();
    await expect(assertEquivalent(side, same, once)).rejects.toThrow(/^\.user\(\) cannot be combined/);
  });

  test("may work in any folder if nothing is copied", async () => {
    await expect(assertEquivalent(builtin("pwd").cwd("/"), builtin("echo", "/"), once)).resolves.toBeUndefined();
  });

  test("differ if only one is refused, though both do the same", async () => {
    const [refused, fine] = [cmd("true").and(sh`sh -c "git; :"`), cmd("true")];
    onlyInPath("sh", "git", "true");
    for (const sides of [
      [refused, fine],
      [fine, refused],
    ])
      expect(await breach(assertEquivalent(...sides, { ...once, fakes: {} }))).toMatch(/^`git` has no fake/);
  });

  test("of a round trip are compared with the input and the folder as they were, and make any calls", async () => {
    onlyInPath();
    const options = { ...once, files: fc.constant({ a: "" }), exitCodes: true };
    await assertRoundTrip(cmd("pack"), same, { ...options, fakes: { pack: nothing } });
    const lines = (await breach(assertRoundTrip(builtin("rm", "a"), same, options))).split("\n");
    expect(lines.slice(1, -1)).toEqual([
      '  input: ""',
      "  files:",
      '    "a": ""',
      "  rm a | «function same»",
      '    gives ""',
      '    leaves no "a"',
    ]);
  });

  test("that are pipes get the arguments in their first command", async () => {
    const git = vi.fn();
    const piped = cmd("git", "a").pipe("git", "b");
    await assertEquivalent(piped, piped, { ...once, fakes: { git }, args: fc.constant(["x"]) });
    expect(git.mock.calls.map(([{ args }]) => args.join(" ")).sort()).toEqual(["a x", "a x", "b", "b"]);
  });

  test("get their input with fakes too, and the fakes get it from them", async () => {
    const git = vi.fn();
    await assertEquivalent(cmd("git"), cmd("git"), { ...once, input: fc.constant(["a", "b"]), fakes: { git } });
    expect(git.mock.calls.map(([{ stdin }]) => stdin)).toEqual(["ab", "ab"]);
  });

  test("may find the project's packages, and a stand-in only for a path inside it", async () => {
    onlyInPath();
    const dir = scratch({ "node_modules/a": "package", "app/b": "" });
    const fakes = Object.fromEntries(
      ["bin/tool", "git", "/opt/make", "../npm", "bin/tool check"].map((key) => [key, nothing]),
    );
    const side = builtin("cat", "../node_modules/a").and(builtin("find", ".", "-type", "f").pipe(builtin("sort")));
    expect(await breach(assertEquivalent(side, same, { ...once, project: dir.at("app"), fakes }))).toContain(
      'gives "package./b\\n./bin/tool\\n"',
    );
  });

  test("have no fake by its name for a path, without a project", async () => {
    onlyInPath();
    const side = cmd("tool").nothrow();
    expect(await breach(assertEquivalent(side, side, { ...once, fakes: { "bin/tool": nothing } }))).toContain(
      "was not found",
    );
  });

  test("leave no folder behind", async () => {
    onlyInPath("true");
    const { path } = scratch();
    vi.stubEnv("TMPDIR", path);
    await assertEquivalent(cmd("true"), cmd("true"), { ...once, files: fc.constant({}) });
    expect(readdirSync(path)).toEqual([]);
  });
});

describe("the failures that a law tries", () => {
  /** The exit code and the output of each run of one side. */
  async function tried(side, git, options) {
    const ends = [];
    const watched = side.observe({ onFinish: ({ exitCode, stdout }) => ends.push(`${exitCode}${stdout}`) });
    await assertEquivalent(watched, side, { fakes: { git }, failures: true, ...options });
    return ends.join(" ");
  }
  const printing = () => ({ stdout: "out" });

  test.each([
    ["none unless asked for", printing, { failures: false }, "0out"],
    ["one for a silent call", nothing, {}, "0 1"],
    ["two for a call that prints", printing, {}, "0out 1 1out"],
    ["two for a silent call whose code counts", nothing, { exitCodes: true }, "0 1 42"],
  ])("are %s", async (_, git, options, expected) => expect(await tried(cmd("git"), git, options)).toBe(expected));

  test("include every try of a call that is retried", async () => {
    expect(await tried(cmd("git").retry({ attempts: 2 }), nothing)).toBe("0 0 1");
  });

  test.each([
    ["the usual run", cmd("git").and("git", "a"), cmd("git"), undefined],
    ["the first try", cmd("git").or("git"), cmd("git"), "  with call 1 failing (git)"],
    [
      "every try",
      cmd("git").retry({ attempts: 2 }),
      cmd("git").retry({ attempts: 3 }),
      "  with call 1 failing at every try (git)",
    ],
  ])("end at a difference in %s", async (_, left, right, expected) => {
    const message = await breach(assertEquivalent(left, right, { fakes: { git: nothing }, failures: true }));
    expect(/^ {2}with .*/m.exec(message)?.[0]).toBe(expected);
  });
});

describe("what mktemp gives in a law", () => {
  test("is removed wherever it lies, and is not compared without fakes", async () => {
    onlyInPath("sh");
    const outside = scratch();
    const side = script('mktemp "$1/XXXXXX" > /dev/null', outside.path);
    await assertEquivalent(side, script(":"), { ...once, files: fc.constant({}) });
    expect(readdirSync(outside.path)).toEqual([]);
  });

  test("counts only if it is left, and is neutral in the names and the contents of files", async () => {
    onlyInPath("sh", "rm");
    const side = script('rm "$(mktemp)"; name=$(mktemp XXXXXX); echo "$name $HOME" > "$name"');
    const message = await breach(assertEquivalent(side, script(":"), { ...once, fakes: {} }));
    expect(message.match(/leaves the .*/g)).toEqual(['leaves the file "<temporary 1>" with "<temporary 1> ~\\n"']);
  });
});
