import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { ROOT } from "../support/fixtures.js";
import { app, ENGINES, nodeIsAtLeast } from "../support/host.js";

/** What a user's test file does. `test` and `assert` are in scope, and `useFakeTimers` too. */
const CASES = `
  test("pipes, bytes, URLs and errors", async () => {
    assert.equal(await cmd("cat").input(Buffer.from("hi")).pipe("cat").text(), "hi");
    assert.equal(await cmd("cat").input(new Uint8Array([104])).encoding("latin1").text(), "h");
    assert.equal(await cmd("echo", new URL("file:///tmp"), glob("/de?")).text(), "/tmp /dev");
    const thrown = await cmd("echo").pipe(() => fs.readFileSync("/no/such/file")).catch((error) => error);
    assert.match(thrown.message, /threw: ENOENT/);
  });
  test("process.env", async () => {
    process.env.SET_IN_TEST = "yes";
    assert.equal(await cmd("printenv", "SET_IN_TEST").text(), "yes");
  });
  test("real time applies under fake timers", async () => {
    useFakeTimers();
    assert.equal((await cmd("sleep", 600).limit({ idle: 20 }).nothrow()).stoppedBy, "idle");
    const stubborn = cmd("sh", "-c", "trap '' TERM; echo up; exec sleep 600").stopWith({ killAfter: 20 }).open();
    await stubborn.expect("up");
    assert.equal((await stubborn.stop()).stages[0].status.signal, "SIGKILL");
    assert.equal((await withFakes({ git: () => ({ stdout: "x" }) }, () => cmd("git").text())).value, "x");
    assert.equal((await dryRun(() => cmd("git").pipe("cat"))).calls.length, 2);
  });`;

const IMPORTS = `import assert from "node:assert"; import fs from "node:fs";
  import { cmd, glob } from "pipewright"; import { dryRun, withFakes } from "pipewright/testing";`;
const REQUIRES = IMPORTS.replace(/import (.*?) from (".*?")/g, "const $1 = require($2)");

describe.each(ENGINES)("on the %s engine, a user's tests pass", (PIPEWRIGHT_ENGINE) => {
  const output = (project, ...args) =>
    project
      .node(...args)
      .env({ PIPEWRIGHT_ENGINE, NO_COLOR: "1" })
      .stderr("stdout")
      .text();

  test.each(["node", "jsdom"])("under Jest's %s environment", async (environment) => {
    const files = {
      "package.json": "{}",
      "a.test.js": `${REQUIRES} const useFakeTimers = () => jest.useFakeTimers(); ${CASES}`,
    };
    const project = app(files, ["jest-environment-jsdom"]);
    const jest = [
      join(ROOT, "node_modules/jest/bin/jest.js"),
      "--testTimeout=50000",
      `--cacheDirectory=${project.at(".cache")}`,
    ];
    expect(await output(project, jest, `--env=${environment}`)).toContain("3 passed, 3 total");
  });

  // Vitest itself needs this version.
  test.runIf(nodeIsAtLeast("20.19")).each(["threads", "forks"])("in Vitest's %s", async (pool) => {
    const project = app({ "a.test.js": `${IMPORTS} const useFakeTimers = () => vi.useFakeTimers(); ${CASES}` });
    const vitest = [join(ROOT, "node_modules/vitest/vitest.mjs"), "run", "--globals", "--testTimeout=50000"];
    expect(await output(project, vitest, `--pool=${pool}`)).toContain("3 passed (3)");
  });

  test("under node:test", async () => {
    const preamble = 'import { mock, test } from "node:test"; const useFakeTimers = () => mock.timers?.enable();';
    expect(await output(app({ "a.test.js": `${IMPORTS} ${preamble} ${CASES}` }), "--test", "a.test.js")).toMatch(
      /pass 3\n.*fail 0/,
    );
  });
});
