import { existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { complaintsAbout } from "../support/compile.js";
import { ROOT } from "../support/fixtures.js";
import { NODE_VERSION } from "../support/host.js";
import { BASH, repository, SET_UP, workflow } from "./repository.js";

const MANIFEST = `\ufeff{\r
\t"scripts": {\r
\t\t"build":   "NODE_ENV=x bash \\"scripts/build.sh\\" --fast && echo scripts/build.sh",\r
\t\t"web": "cd web && ./build.sh",\r
\t\t"menu": "./scripts/menu.sh"\r
\t}\r
}`;

const STEPS = [...SET_UP, "run: |\n          # Why.\n          ./scripts/build.sh ${{ matrix.os }}  # Keep."];

const FILES = {
  "package.json": MANIFEST,
  ".github/workflows/ci.yml": workflow(...STEPS),
  ".husky/pre-push": "scripts/build.sh\n",
  "scripts/lib.sh":
    'GREETING=hello\nROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)\nlog() { echo "$GREETING $1"; }\n',
  "scripts/build.sh": `${BASH}. "$(dirname "$0")/lib.sh"\n[ "$1" != -h ] || { echo "Usage: build.sh"; exit 2; }\nlog top\n"$ROOT/web/build.sh"\n`,
  "web/build.sh": `${BASH}. "$(dirname "$0")/../scripts/lib.sh"\nlog web\necho "$ROOT" > "$ROOT/out"\n`,
  "scripts/menu.sh": `${BASH}select a in b; do :; done\n`,
};

test("--write puts modules that call modules beside the scripts, and points the callers at them", {
  timeout: 180_000,
}, async () => {
  const project = await repository(FILES);
  const { migrate, read, changes, git } = project;
  const { stdout, exitCode } = await migrate("--write");
  expect(exitCode).toBe(0);
  expect(read("package.json")).toBe(
    MANIFEST.replace('bash \\"scripts/build.sh', 'node -- \\"scripts/build.mjs').replace(
      "./build.sh",
      "node ./build.mjs",
    ),
  );
  expect(read(".github/workflows/ci.yml")).toBe(
    workflow(...STEPS).replace("./scripts/build.sh", "node -- ./scripts/build.mjs"),
  );
  expect(read(".husky/pre-push")).toBe("node -- scripts/build.mjs\n");
  expect(read("scripts/lib.mjs").match(/^export \w+ \w+/gm)).toEqual([
    "export const GREETING",
    "export let ROOT",
    "export function log",
    "export function load",
  ]);
  expect(stdout).toContain("package.json lacks pipewright. Install its tarball, since it is not on the registry.\n");
  expect(stdout).toMatch(/Next: npm install -D fast-check && node --test migration.test.mjs\n$/);

  await git("add", "-A").and(git("commit", "-qm", "Migrate"));
  expect([(await migrate("--write")).stdout, await changes()]).toEqual([
    expect.stringContaining("Nothing has changed."),
    [],
  ]);

  await git("rm", "-q", "scripts/build.sh", "scripts/lib.sh", "web/build.sh");
  expect([await project.node("scripts/build.mjs").text(), read("out")]).toEqual([
    "hello top\nhello web",
    `${project.path}\n`,
  ]);
  expect((await project.node("scripts/build.mjs", "-h").nothrow()).stdout).toBe("Usage: build.mjs\n");
});

test("the test file has the same laws, and the scripts that agree can go", { timeout: 180_000 }, async () => {
  const project = await repository({
    "package.json": '{ "scripts": { "a": "./a.sh" } }',
    "a.sh": `${BASH}npm test\nnpm publish\n`,
    "b.sh": `${BASH}[ "$1" = v1 ]\ngit tag "$1"\n`,
    "c.sh": `${BASH}make\n`,
    Dockerfile: "RUN ./c.sh\n",
  });
  expect((await project.migrate("--write")).stdout).toContain("these can be deleted: a.sh\n");
  const run = project
    .node("--test", "--test-reporter=tap", "migration.test.mjs")
    .env({ NODE_PATH: join(ROOT, "node_modules") })
    .nothrow();
  expect(await run).toMatchObject({ exitCode: 0, stdout: expect.stringMatching(/# pass 2\n.*# todo 1\n/s) });
  project.write("a.mjs", project.read("a.mjs").replace("sh`npm test`", "$&.nothrow()"));
  expect(await run).toMatchObject({ exitCode: 1, stdout: expect.stringContaining("made to fail") });
});

test("a script that differs keeps its callers, also among the modules", { timeout: 180_000 }, async () => {
  const manifest = '{ "scripts": { "a": "./a.sh", "b": "./b.sh" } }';
  const { migrate, read } = await repository({
    "package.json": manifest,
    "a.sh": `${BASH}./b.sh\n`,
    "b.sh": `${BASH}make\n`,
    "b.mjs": "// Translated from b.sh.\n",
  });
  expect((await migrate("--write")).exitCode).toBe(1);
  expect([read("package.json"), read("a.mjs")]).toEqual([
    manifest.replace("./a.sh", "node ./a.mjs"),
    expect.stringContaining("sh`./b.sh`"),
  ]);
});

test("it writes nothing if a caller has uncommitted changes, or if one file cannot be written", async () => {
  const files = {
    "package.json": '{ "scripts": { "a": "./a.sh" } }',
    "a.sh": `${BASH}make\n`,
    "b.sh": `${BASH}make\n`,
  };
  const { migrate, write, git, changes, at } = await repository(files);
  write("package.json", `${files["package.json"]}\n`);
  expect(await migrate("--write")).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining("package.json would be changed"),
  });
  await git("checkout", "package.json");
  symlinkSync("none/b", at("b.mjs"));
  expect(await migrate("--write")).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining("Nothing was written"),
  });
  expect(await changes()).toEqual(["?? b.mjs"]);
});

test("--ts writes modules that compile, if Node can run them", async () => {
  const { migrate, read, at } = await repository({
    "package.json": '{ "scripts": { "a": "./a.sh" } }',
    "a.sh": `${BASH}f() { make "$1"; }\nf a\n`,
  });
  const { stderr } = await migrate("--write", "--ts");
  if (Number.parseFloat(NODE_VERSION) < 22.18)
    return expect([stderr, existsSync(at("a.ts"))]).toEqual([expect.stringContaining("cannot run TypeScript"), false]);
  expect([complaintsAbout([read("a.ts")]), existsSync(at("a.mjs"))]).toEqual([[[]], false]);
  expect([read("a.ts"), read("package.json")]).toEqual([
    expect.stringContaining("arg: string"),
    expect.stringContaining("node -- ./a.ts"),
  ]);
});

test("a script that something may still run is never called deletable", { timeout: 180_000 }, async () => {
  const scripts = [
    "s/deploy-dev.sh",
    "steps/a.sh",
    "tasks/lint.sh",
    "s/real.sh",
    "s/local.sh",
    "s/my task.sh",
    "s/arm.sh",
    "s/daily.sh",
  ];
  const commands = scripts.map((name) => `"./${name}"`).join(" && ");
  const { migrate, at, write } = await repository({
    ...Object.fromEntries([...scripts, ".githooks/pre-commit"].map((name) => [name, `${BASH}make\n`])),
    "package.json": JSON.stringify({ scripts: { all: commands, steps: 'for f in steps/*.sh; do "$f"; done' } }),
    "s/deploy.js": "run(`${dir}/deploy-${stage}.sh`);\n",
    Dockerfile: "RUN case $A in \\\n  *) ./s/arm.sh ;; esac\n",
    crontab: "* * * * * /app/s/daily.sh\n",
    "s/about.js": "/**\n * See s/my task.sh.\n */\n",
    Makefile: "lint:\n\t./tasks/$@.sh\n",
  });
  symlinkSync("s/real.sh", at("link"));
  write(".git/hooks/pre-push", "s/local.sh\n");
  const { stdout } = await migrate("--write");
  expect(stdout).toContain("these can be deleted: 's/my task.sh'\n");
  expect(stdout).toMatch(/only once people and tools run the modules: .githooks.pre-commit\n/);
});

test("a module gets the arguments and the name that its script got", { timeout: 180_000 }, async () => {
  const project = await repository({
    "package.json": '{ "scripts": { "a": "./a.sh" } }',
    "a.sh": `${BASH}basename "$0" .sh\n./b.sh --env-file none\nbash ./c.sh\n`,
    "b.sh": `${BASH}echo "$@"\n`,
    "c.sh": "#!/bin/bash -e\nfalse\necho on\n",
  });
  await project.migrate("--write");
  expect(await project.node("a.mjs").text()).toBe("a\n--env-file none\non");
});
