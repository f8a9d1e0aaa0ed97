// What is made of a command's names and paths before it starts.
import fs from "node:fs";
import { cmd, glob, parse, sh } from "pipewright";
import { describe, expect, test, vi } from "vitest";
import { descriptionOf } from "../../src/builder/description.js";
import { surroundings } from "../../src/plan/surroundings.js";
import { changedPaths } from "../../src/run/check/changed-paths.js";
import { refusalOfPaths } from "../../src/run/check/confinement.js";
import { textOf } from "../../src/run/check/environment.js";
import { keepOwnFiles } from "../../src/run/check/own-files.js";
import { resolveIn } from "../../src/run/check/paths.js";
import { endings, scratch } from "../support/fixtures.js";
import { app } from "../support/host.js";
import { override } from "../support/stand-ins.js";
import { collectWarnings } from "../support/warnings.js";

async function refusalOf(pipeline) {
  const { stages, exitCode } = await pipeline.nothrow();
  return `${exitCode} ${stages[0].status.code} ${stages[0].status.reason}`;
}

describe("a name that is not UTF-8", () => {
  function folder() {
    const dir = scratch({ "--version": "" });
    fs.writeFileSync(Buffer.from(`${dir.path}/a\xff`, "latin1"), "");
    return dir.path;
  }

  test.each([
    ["from glob()", cmd("true", glob("a*"))],
    ["from a pattern", sh`true a*`],
    ["that a built-in leaves to the program", sh`cat a* --ver*`.builtins("prefer")],
  ])("%s is refused under .user() and on the portable engine", async (_, pipeline) => {
    const inFolder = pipeline.cwd(folder());
    const expected = (lack) => new RegExp(`^1 EILSEQ the file name "a\\\\xff" is not UTF-8, and ${lack}.* Rename it`);
    vi.stubEnv("PIPEWRIGHT_ENGINE", "portable");
    expect(await refusalOf(inFolder)).toMatch(expected("(?!\\.user)"));
    collectWarnings();
    expect(await refusalOf(inFolder.user({ uid: 1 }))).toMatch(expected("\\.user\\(\\) can pass only UTF-8"));
  });

  test.each([cmd("cat", glob("a*")), sh`cat a*`])("is no trouble for a built-in command (%#)", async (pipeline) => {
    vi.stubEnv("PIPEWRIGHT_ENGINE", "portable");
    expect(endings(await pipeline.builtins("prefer").cwd(folder()))).toEqual([0]);
  });
});

test("a translated script's value that is not UTF-8 is refused in a word of several parts too", async () => {
  override(surroundings(), { hasRawBytes: true });
  vi.stubEnv("PIPEWRIGHT_ENGINE", "portable");
  const inHome = (HOME) => sh`true ~/a ${glob("/")}`.env({ HOME });
  expect(endings(await inHome("/home"))).toEqual([0]);
  expect(await refusalOf(inHome("/\udcff"))).toMatch(
    /^1 EILSEQ the value "\/\\xff\/a" is not UTF-8.* Pass it on stdin$/,
  );
});

test("a variable that has no value yet stands for itself", () => {
  const [word] = descriptionOf(parse("a/$NAME")).plan.words;
  expect(textOf(word, {}, {})).toBe("a/$NAME");
});

test.each([
  ["/a", "../b", "/b"],
  [".", "b/../c", "c"],
  [".", "/b/", "/b"],
])("in the directory %j, %j is %j", (directory, path, expected) => expect(resolveIn(directory, path)).toBe(expected));

test("an empty word of sed is its script, unless it follows -i", () => {
  const changed = (...args) => changedPaths("sed", args).map(({ path }) => path);
  expect([changed("", "-i", "a", "b"), changed("-i", "", "a", "b")]).toEqual([["a", "b"], ["b"]]);
});

test("a path of which nothing can be looked at is taken as it is written", () => {
  vi.spyOn(fs.realpathSync, "native").mockImplementation(() => JSON.parse(""));
  expect(refusalOfPaths(["touch", "/missing/a"], "/home", ["/home"])).toContain('"/missing/a" is outside');
});

test("a link in a law's folder is followed through a chain that leads nowhere yet", () => {
  const dir = scratch({ "home/a": "", "outside/a": "" });
  fs.symlinkSync("../outside", dir.at("home/out"));
  fs.symlinkSync("out", dir.at("home/first"));
  fs.symlinkSync("../missing", dir.at("home/dangling"));
  fs.symlinkSync("dangling", dir.at("home/second"));
  const refusal = (path) => refusalOfPaths(["touch", path], dir.at("home"), [dir.at("home")]);
  expect(refusal("second")).toContain(`"${dir.at("missing")}" is outside`);
  expect(refusal("first/new")).toContain(`"${dir.at("outside/new")}" is outside`);
});

test("the library loads the rest of itself before a command that removes it, and before no other", async () => {
  const source = `
    const { cmd, glob, mapLines, sh } = require("pipewright");
    const isLoaded = (name) => Object.keys(require.cache).some((path) => path.endsWith(name));
    (async () => {
      await cmd("rm", "-f", "other");
      await cmd("echo", "--omit");
      const before = Object.keys(require.cache).length;
      await cmd("rm", "-r", "node_modules");
      const lines = await sh\`echo \${glob("*.json")} 2>&1\`.pipe(mapLines(String)).lines().toArray();
      console.log(JSON.stringify([before < 10, isLoaded("translate.cjs"), lines]));
    })();`;
  expect(await app({ "main.cjs": source }).node("main.cjs").json()).toEqual([true, false, ["package.json"]]);
});

test("outside its own package, the library has no files to load before they are removed", () => {
  const list = vi.spyOn(fs, "readdirSync");
  keepOwnFiles("npm", () => ["npm", "ci"]);
  expect(list).not.toHaveBeenCalled();
});
