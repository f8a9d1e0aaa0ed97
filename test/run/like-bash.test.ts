import { cmd, parse, sh as plainSh, withDefaults } from "pipewright";
import { expect, test } from "vitest";
import { endings, failure, scratch } from "../support/fixtures.js";

const { sh } = withDefaults((p) => p.likeBash());

test("a missing program fails alone, after its redirections, and says so on its stderr", async () => {
  const folder = scratch();
  const result = await sh`absent > made | echo ran`.cwd(folder.path).nothrow();
  expect([endings(result), result.stdout, folder.read("made")]).toEqual([[127, 0], "ran\n", ""]);
  expect(await sh`absent 2>&1`.nothrow().text()).toContain('"absent" was not found');
});

test("what cannot start is an answer of no", async () => {
  const { path } = scratch({ plain: "" });
  for (const each of [sh`absent`, sh`./plain`, sh`cat < none`, sh`cd none`, sh`echo "$NOT_SET"`, sh`${""} x`])
    expect(await each.cwd(path).succeeds()).toBe(false);
  await failure(plainSh`absent`.succeeds());
});

test("a variable that is not set gives its default", async () => {
  expect(await parse("echo ${NOT_SET:-default}").likeBash().text()).toBe("default");
});

test("a script without #!, which bash would run, is still refused", async () => {
  const file = scratch().write("script", "echo ran\n", 0o755);
  expect(endings((await failure(cmd(file).likeBash().succeeds())).result)).toEqual(["ENOEXEC"]);
  await failure(sh`${file}; true`);
});

test("steps after ; go on, and so does a command whose substitution has failed", async () => {
  const steps = sh`false; echo "$(echo a; false)"; cat <(echo b; false) && false && echo no; echo c`;
  expect(await steps.text()).toBe("a\nb\nc");
  expect(await cmd("bash", "-c", String(steps)).text()).toBe("a\nb\nc");
});

test("a stage that dies of SIGPIPE has failed", async () => {
  expect((await sh`yes | head -n1`.nothrow()).exitCode).toBe(141);
});

test("an empty array may stand for the program", async () => {
  expect([await sh`${[]} echo a`.text(), await sh`${[]}`.text()]).toEqual(["a", ""]);
  expect(() => plainSh`${[]} echo a`).toThrow("has to name one");
});
