import { translate } from "pipewright/translate";
import { describe, expect, test } from "vitest";
import { share } from "../support/fixtures.js";
import { app, ENGINES } from "../support/host.js";
import { moduleOf } from "../support/translated.js";

const IMPORTS = `import { cmd, step } from "pipewright"; import { dryRun, eachFailure } from "pipewright/testing";
  import { capture, printf, run, setOptions, sh, trap } from "pipewright/runtime";`;

describe.each(share(ENGINES, "failures"))("on the %s engine", (engine) => {
  const outcome = (source, files = {}) => {
    const project = app({}, ["fast-check"]);
    for (const [name, text] of Object.entries({ ...files, "main.js": source })) project.write(name, text);
    return project.node("main.js").env({ PIPEWRIGHT_ENGINE: engine }).timeout("50s").nothrow();
  };

  test("set -e shows the stages and the module's line", async () => {
    const { stderr, exitCode } = await outcome(
      await moduleOf("set -euo pipefail\nv=$(echo a | cat | grep version | cut -d: -f2)\necho $v"),
    );
    expect([exitCode, stderr]).toEqual([
      1,
      expect.stringMatching(/failed with status 1\n.*cat .*exit 0\n.*grep … .*exit 1\n.*cut .*\n +at .*main\.js:\d/),
    ]);
  });

  test.each(["faithful", "idiomatic"])(
    "in the %s style, a failure shows no argument, which may be a token",
    async (style) => {
      const script = 'set -e\ntoken=$(echo hunter2)\nexpr 0 = "Bearer $token"\n';
      const { stderr } = await outcome((await translate(script, { style })).code);
      expect([stderr.includes("expr …"), stderr.includes("hunter2")]).toEqual([true, false]);
    },
  );

  test("a failure that was tested is not blamed for a later one", async () => {
    expect((await outcome(await moduleOf("set -e; if grep -q x /dev/null; then :; fi; [ -f none ]"))).stderr).toBe("");
  });

  test.each([true, false])("a timeout is told, with errexit %s", async (errexit) => {
    const { stderr } = await outcome(
      `${IMPORTS} setOptions({ errexit: ${errexit} }); await run(sh\`sleep 600\`.timeout(20));`,
    );
    expect(stderr.match(/stopped by timeout.*\n.*sleep …/g)).toHaveLength(1);
  });

  test.each(["", 'trap(["EXIT"], () => {});'])("a step fails with its run: %s", async (more) => {
    const { stderr } = await outcome(
      `${IMPORTS} setOptions({ errexit: true }); ${more} await step("Build", () => run(sh\`false\`));`,
    );
    expect(stderr.match(/^(?:failed|ok|stopped) Build/gm)).toEqual(["failed Build"]);
  });

  test("a setting changes no rule", async () => {
    const { stdout } = await outcome(`${IMPORTS}
      const all = async () => [await run(sh\`false | true\`.timeout("40s")), await capture(sh\`false; echo b\`.env({})), await run(sh\`none | true\`.env({}))];
      console.log(...(await all())); setOptions({ pipefail: true }); console.log(...(await all()));`);
    expect(stdout).toBe("0 b 0\n1 b 127\n");
  });

  test("printf tells the time with no date in PATH", async () => {
    expect((await outcome(`${IMPORTS} process.env.PATH = "/none"; await printf("%(%Y)T", "100000000");`)).stdout).toBe(
      "1973",
    );
  });

  test("a dry run writes no file", async () => {
    const source = `${IMPORTS} import { existsSync } from "node:fs";
      const { calls } = await dryRun(() => import("./release.js")); console.log(calls.map((each) => each.command), existsSync("VERSION"));`;
    const { stdout } = await outcome(source, {
      "release.js": await moduleOf('v=$(git describe); echo "$v" > VERSION; npm publish >> VERSION'),
    });
    expect(stdout).toBe("[ 'git describe', 'npm publish' ] false\n");
  });

  test("a module ends with its dry run, trap and all, and can then run for real", async () => {
    const source = `${IMPORTS} const load = (query) => import(\`./release.js?\${query}\`);
      console.log((await dryRun(() => load("dry"))).calls.map((each) => each.command).join());
      process.env.CODE = "3"; await dryRun(() => load("failing")).catch(({ exitCode }) => console.log(exitCode));
      await load("real");`;
    const module = await moduleOf('trap "expr 7" EXIT; expr 1; exit "${CODE:-0}"');
    const { stdout, exitCode } = await outcome(source, { "release.js": module });
    expect([stdout, exitCode]).toEqual(["expr 1,expr 7\n3\n1\n7\n", 3]);
  });

  test("a trap that a running script sets in a dry run stays dry", async () => {
    const source = `${IMPORTS} setOptions({ errexit: true });
      await dryRun(() => trap(["EXIT"], async () => { console.log("trap"); await run(sh\`expr 7\`); }));`;
    expect((await outcome(source)).stdout).toBe("trap\n");
  });

  test("a module that is imported finds $0 from its own place", async () => {
    const files = { "scripts/clean.js": await moduleOf('basename "$(dirname "$0")"') };
    expect((await outcome('await import("./scripts/clean.js");', files)).stdout).toBe("scripts\n");
  });

  test("a law keeps its scratch HOME once the runtime is in use", async () => {
    const source = `${IMPORTS} import { assertEquivalent } from "pipewright/testing"; setOptions({ errexit: true });
      await assertEquivalent(cmd("sh", "-c", "echo $HOME"), cmd("pwd"), { fakes: { a() {} } }); console.log("holds");`;
    expect((await outcome(source)).stdout).toBe("holds\n");
  });

  test("under eachFailure, a module's exit is the body's error", async () => {
    const source = `${IMPORTS} let count = 0;
      await eachFailure({ lock() {}, upload() {}, unlock() {}, tell() {} }, () => import(\`./deploy.js?\${count++}\`), ({ calls, error }) =>
        console.log(calls.map((each) => each.command).join(), error?.exitCode));
      console.log(process.listenerCount("uncaughtException"));`;
    const module = await moduleOf("lock || exit 7; trap unlock EXIT; upload || exit 8; tell");
    const { stdout, exitCode } = await outcome(source, { "deploy.js": module });
    expect([exitCode, ...stdout.trim().split("\n")]).toEqual([
      0,
      "lock,upload,tell,unlock undefined",
      "lock 7",
      "lock,upload,unlock 8",
      "lock,upload,tell,unlock 1",
      "lock,upload,tell,unlock undefined",
      "0",
    ]);
  });
});
