import { existsSync, symlinkSync } from "node:fs";
import fc from "fast-check";
import { cmd, sh } from "pipewright";
import { assertEquivalent } from "pipewright/testing";
import { describe, expect, test } from "vitest";
import { bash, scratch } from "../support/fixtures.js";
import { FAKES, MISTAKES, SCRIPT } from "../support/ports.js";
import { marked, uniqueMark } from "../support/processes.js";
import { collectWarnings } from "../support/warnings.js";

const lawFor = (port, more = {}) =>
  assertEquivalent(cmd("bash", "scripts/old.sh"), cmd("bash", "scripts/new.sh"), {
    project: scratch({ "scripts/old.sh": SCRIPT, "scripts/new.sh": port, "web/a": "" }).path,
    fakes: FAKES,
    failures: true,
    args: fc.constant(["my app"]),
    numRuns: 1,
    timeout: "50s",
    ...more,
  });

describe("a law with fakes", () => {
  test("holds for the same calls, whatever mktemp gave", () => expect(lawFor(SCRIPT)).resolves.toBeUndefined());

  test.each(Object.entries(MISTAKES))("catches %s", (_, [from, to]) =>
    expect(lawFor(SCRIPT.replace(from, to))).rejects.toThrow("not equivalent"),
  );

  test("shows the call that was made to fail, those that agreed, and the first that differs", async () => {
    await expect(lawFor(SCRIPT.replace(" || true", ""))).rejects.toThrow(
      /with call 2 failing \(git fetch\)\n {2}both call:\n +1 {2}git describe\n +2 {2}git fetch {2}<- made to fail\n.*old.*\n +then calls npm run build\n.*then calls nothing more/s,
    );
  });

  test("takes a stage for the same call as a script's, and the stages of a pipe in any order", async () => {
    const options = { fakes: { a() {}, b() {} }, noStdin: ["b"], failures: true };
    await expect(assertEquivalent(bash("a 1 | b 2"), sh`a 1 | b 2`, options)).resolves.toBeUndefined();
    await expect(assertEquivalent(bash("a 1; b 2"), sh`b 2; a 1`, options)).rejects.toThrow("then calls b 2");
  });

  test("makes a temporary name in the folder neutral too", async () => {
    const side = bash('f=$(mktemp out.XXXXXX); a "$f" "$PWD"; echo "$f"');
    await expect(assertEquivalent(side, side, { fakes: { a() {} } })).resolves.toBeUndefined();
  });

  test("makes the place of the fakes neutral, and the folder above the scratch one", async () => {
    const side = bash('command -v a; a "$(command -v a)"; cd ..; a "$PWD"');
    await expect(assertEquivalent(side, side, { fakes: { a() {} } })).resolves.toBeUndefined();
  });

  test("tells how to give a script the full path that a module has", async () => {
    const options = { project: scratch({ "bin/x.sh": 'a "$(dirname "$0")/list"' }).path, fakes: { a() {} } };
    const port = bash('a "$HOME/bin/list"');
    await expect(assertEquivalent(sh`bash bin/x.sh`, port, options)).rejects.toThrow("sh`bash ~/script.sh`");
    await expect(assertEquivalent(sh`bash ~/bin/x.sh`, port, options)).resolves.toBeUndefined();
  });

  test("stops what a side leaves in the background, which would find the real programs", async () => {
    const mark = uniqueMark();
    const side = bash("a; sleep 30 > /dev/null 2>&1 &").env({ MARK: mark });
    await assertEquivalent(side, side, { fakes: { a() {} } });
    expect(marked(mark)).toEqual([]);
  });

  test("does not compare npm's own logs", async () => {
    const project = scratch({ "package.json": '{ "scripts": { "build": "a x" } }' }).path;
    const side = cmd("npm", "run", "--silent", "build");
    const options = { project, fakes: { a() {} }, env: fc.constant({ npm_config_cache: undefined }) };
    await expect(assertEquivalent(side, side, { ...options, numRuns: 1, timeout: "50s" })).resolves.toBeUndefined();
  });

  test("generates variables, and shrinks them", async () => {
    const env = fc.record({ TAG: fc.constantFrom("", "next") });
    const law = assertEquivalent(bash('a "${TAG:-x}"'), bash('a "${TAG-x}"'), { fakes: { a() {} }, env, seed: 1 });
    await expect(law).rejects.toThrow('env: TAG=""');
  });

  test("leaves out the files and variables of ignore", async () => {
    const law = (ignore) =>
      assertEquivalent(bash("mkdir logs; : > logs/a; npm_x=1 a"), bash("a"), { fakes: { a() {} }, ignore });
    await expect(law(["logs", "$npm_*"])).resolves.toBeUndefined();
    await expect(law("logs")).rejects.toThrow('with npm_x="1"');
  });

  test("says so if failures has nothing to fail", async () => {
    await expect(assertEquivalent(bash(":"), bash(":"), { failures: true })).rejects.toThrow("Give { fakes }");
    await expect(assertEquivalent(bash(":"), bash(":"), { fakes: { a() {} }, failures: true })).rejects.toThrow(
      "Neither side",
    );
  });
});

describe("a project", () => {
  const listing = (project) =>
    assertEquivalent(bash("find . | sort | xargs"), bash(":"), { project, numRuns: 1 }).catch(
      ({ message }) => /gives "(.*)\\n"/.exec(message)?.[1] ?? message,
    );

  test("is copied without .git, node_modules and links that lead out", async () => {
    collectWarnings();
    const dir = scratch({ "app/a": "", "app/.git/x": "", "app/node_modules/y": "", outside: "" });
    symlinkSync(dir.at("app/a"), dir.at("app/in"));
    symlinkSync("../outside", dir.at("app/out"));
    expect(await listing(dir.at("app"))).toBe(". ./a ./in");
    expect(await listing({ dir: dir.at("app"), include: [".git"] })).toBe(". ./.git ./.git/x ./a ./in");
    expect(await listing({ dir: dir.at("app"), maxSize: "5KiB" })).toContain("more than 5");
  });

  test("is copied only in part, if its globs are given", async () => {
    const { path: dir } = scratch({ "a/x": "", "a/deep/y": "", "b/z": "" });
    expect(await listing({ dir, only: ["a/*"] })).toBe(". ./a ./a/deep ./a/x");
  });

  test("has a stand-in for a program that is faked by its path", async () => {
    const options = { project: scratch({ a: "" }).path, fakes: { "./node_modules/.bin/tsc"() {} }, numRuns: 1 };
    const law = assertEquivalent(bash("node_modules/.bin/tsc -b"), bash("node_modules/.bin/tsc -p"), options);
    await expect(law).rejects.toThrow("tsc -p");
  });

  test("is never worked on itself", async () => {
    const dir = scratch({ "scripts/a.sh": 'cd "$(dirname "$0")/.."; : > made' });
    const law = (path) => assertEquivalent(cmd("bash", path), bash(": > made"), { project: dir.path, numRuns: 1 });
    await law("scripts/a.sh");
    await expect(law(dir.at("scripts/a.sh"))).rejects.toThrow("in the real project");
    expect(existsSync(dir.at("made"))).toBe(false);
  });
});

test("a binary file is shown by its size and the first offset that differs", async () => {
  const side = (end) => bash(`{ head -c 5000 /dev/zero; echo ${end}; } > f`);
  await expect(assertEquivalent(side("a"), side("bc"), { files: fc.constant({}) })).rejects.toThrow(
    /with 5002 bytes, which differ from offset 5000\n.*with 5003 bytes/s,
  );
});
