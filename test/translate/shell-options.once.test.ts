// The options that a script has not set, or that its caller sets for it.
import { cmd } from "pipewright";
import { translate } from "pipewright/translate";
import { describe, expect, test } from "vitest";
import { sideBySide, toJavaScript, translationProject } from "../support/translated.js";

const BAD = "sh -c 'echo BAD; exit 1'";

test.each([
  `if ${BAD} | grep -q BAD; then exit 1; fi; touch deployed`,
  `set -e; ${BAD} | cat; touch deployed`,
  `set -e; found=$(${BAD} | cat); echo "$found"`,
  `set -e; touch "$(${BAD} | cat)"`,
  `${BAD} | cat && touch deployed`,
  `scan() { ${BAD} | cat; }; scan > report || exit 2`,
  `set -eo pipefail; ${BAD} | cat; touch deployed`,
])("an idiomatic module judges the pipe as bash does: %s", async (script) => {
  const { style } = await sideBySide()(script, { forms: [{ style: "idiomatic", engine: "native" }] });
  expect(style).toBe("idiomatic");
});

test.each([
  'set -eu; mkdir out; touch out/a; clean() { rm -rf "out/$1"; }; clean',
  'set -eu; mkdir out; touch out/a out/b; clean() { rm -rf "out/$1$2"; }; clean a ""; clean b',
])("under set -u, a function's missing argument stops an idiomatic module: %s", async (script) => {
  const { style } = await sideBySide()(script, { forms: [{ style: "idiomatic", engine: "native" }] });
  expect(style).toBe("idiomatic");
});

test("a variable that callers commonly export reaches programs with the script's value", async () => {
  const { write, outcome } = translationProject();
  const { code, style } = await translate("NODE_ENV=test; printenv NODE_ENV", { style: "idiomatic" });
  const { stdout } = await outcome([process.execPath, write("a.js", toJavaScript(code))], { NODE_ENV: "production" });
  expect([style, stdout]).toEqual(["idiomatic", "test\n"]);
});

describe.each(["faithful", "idiomatic"])("in the %s style, a failure", (style) => {
  test.each([
    ["stops a hook of husky", ".husky/pre-commit", undefined, 3],
    ["stops a script under errexit", "a.sh", true, 3],
    ["does not stop another script", "a.sh", undefined, 0],
    ["does not stop a hook that is said to go on", ".husky/pre-commit", false, 0],
  ])("%s", async (_, name, errexit, exitCode) => {
    const { at, write, outcome } = translationProject();
    const { code } = await translate("sh -c 'exit 3'\necho passed\n", { file: at(name), style, errexit });
    const stdout = exitCode === 0 ? "passed\n" : "";
    expect(await outcome([process.execPath, write("a.js", toJavaScript(code))])).toMatchObject({ exitCode, stdout });
  });
});

test("the command takes --errexit, and says what to do with a folder", async () => {
  const { path } = translationProject({ "a.sh": "false\necho passed\n" });
  const node = cmd(process.execPath).cwd(path).nothrow();
  const cli = node.args("node_modules/pipewright/dist/cli.js", "translate");
  await cli.args("a.sh", "--errexit", "-o", "a.mjs");
  expect(await node.args("a.mjs")).toMatchObject({ exitCode: 1, stdout: "" });
  expect(await cli.args(".")).toMatchObject({ exitCode: 2, stderr: expect.stringContaining(". is a folder. Name") });
});
