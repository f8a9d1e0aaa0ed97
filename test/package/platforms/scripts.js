import assert from "node:assert/strict";
import { test } from "node:test";
import { cmd, glob, parallel, service, withDefaults, within } from "pipewright";
import { withFakes } from "pipewright/testing";
import { CHANGES, NAMES, Project, UNWATCHED } from "./changing-project.js";
import { NODE, scratch } from "./support.js";

const { sh } = withDefaults((p) => p.builtins("prefer").timeout("2m"));

test("the text tools edit files, in the directory of within()", async () => {
  const { path: cwd, read } = scratch({ "src/a b.txt": "v=1\n", "dist/a b.txt": "" });
  await within({ cwd }, async () => {
    await sh`find src -name '*.txt' -print0 | xargs -0 sed -i -E 's/=([0-9])/=\1.0/' && find dist -type f -delete`;
    assert.deepEqual(await glob("**/*.txt", { ignore: "other" }).files(), ["src/a b.txt"]);
  });
  assert.equal(read("src/a b.txt"), "v=1.0\n");
  assert.match(await sh`uname`.text(), process.platform === "win32" ? /^MINGW64_NT-/ : /^[A-Z]\w+$/);
});

test("variables, substitutions and here-documents are expanded", async () => {
  const text = await sh`export A=$(${NODE} -p '6*7'); cat <<END | tr a-z A-Z
answer $A $(expr $A + 1)
END`.text();
  assert.equal(text, "ANSWER 42 43");
});

test("a service is waited for and stopped, and its end by itself is a failure", async () => {
  const server = service(cmd(NODE, "-e", "console.log('up', process.pid); process.stdin.resume()"), {
    ready: /up (\d+)/,
  });
  const { user } = await parallel({
    server,
    user: { needs: ["server"], run: ({ needs }) => Number(needs.server.match[1]) },
  });
  assert.throws(() => process.kill(user, 0), { code: "ESRCH" });
  await assert.rejects(service(cmd(NODE, "-e", 0), { ready: "never" }).use(String), /ended by itself/);
});

test("a deep fake answers what a real program starts", async () => {
  const args = ["a b", "", '"q" & %PATH%'];
  const inner = `import("pipewright").then(({ cmd }) => cmd("tool", ${JSON.stringify(args)}).input("in").nothrow())
    .then(({ stdout, exitCode }) => console.log(stdout, exitCode))`;
  const tool = ({ stdin, env }) => ({ stdout: `${stdin} ${env.GIVEN}`, code: 3 });
  const { value, calls } = await withFakes(
    { tool },
    () => cmd(NODE, "-e", inner).env({ GIVEN: "1" }).timeout("2m").text(),
    { deep: true },
  );
  assert.deepEqual([value, calls.map(({ argv }) => argv)], ["in 1 3", [["tool", ...args]]]);
});

const stepsOf = (kinds) => Object.keys(kinds).map((kind, index) => [[kind, NAMES[index % 4], NAMES[(index + 1) % 4]]]);

test("after each kind of change, a build is right and the next starts nothing", () =>
  new Project(scratch().path).buildAfterEach(stepsOf({ ...CHANGES, ...UNWATCHED })));

test("while watching, the output comes right after each kind of change", () =>
  new Project(scratch().path).watchThrough(stepsOf(CHANGES)));
