// Other libraries that hook the exit of the same process.
import { cpSync, existsSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { endings, scratch } from "../support/fixtures.js";
import { app, ENGINES, host, required } from "../support/host.js";
import { marked, uniqueMark } from "../support/processes.js";

const START = 'await cmd("sh", "-c", "sleep 600 & echo up; wait").open().expect("up");';
const HOOKS = { 3: required("signal-exit-3"), 4: `${required("signal-exit")}.onExit` };
const SAY = '() => { process.stdout.write("hook ran"); }';

async function outcome(parent) {
  const MARK = uniqueMark();
  const result = await parent.env({ MARK }).nothrow();
  return [endings(result)[0], result.stdout, marked(MARK)];
}

describe.each(ENGINES)("on the %s engine", (engine) => {
  test("a lock is released at the exit, after a run has come and gone", async () => {
    const file = scratch({ data: "" }).at("data");
    const source = `${required("proper-lockfile")}.lockSync(${JSON.stringify(file)}); await cmd("true");
      console.log((await import("node:fs")).existsSync(${JSON.stringify(`${file}.lock`)}));`;
    expect([await host(engine, source).text(), existsSync(`${file}.lock`)]).toEqual(["true", false]);
  });

  test("a patch of process made during a run stays, and none of ours does", async () => {
    const source = `
      const { emit, reallyExit } = process;
      const running = cmd("true").start();
      const untouched = process.emit === emit && process.reallyExit === reallyExit;
      const patch = (process.emit = function (...event) { return emit.apply(this, event); });
      await running.wait();
      console.log(untouched, process.emit === patch, process.listenerCount("SIGINT"));`;
    expect(await host(engine, source).text()).toBe("true true 0");
  });

  describe.each([3, 4])("beside signal-exit %i", (version) => {
    const hook = `${HOOKS[version]}(${SAY});`;

    test.each([
      ["loaded first", hook + START],
      ["loaded last", START + hook],
    ])("%s, its hook runs, the stages end and the script dies of its signal", async (_, source) => {
      expect(await outcome(host(engine, `${source} process.kill(process.pid, "SIGTERM");`))).toEqual([
        "SIGTERM",
        "hook ran",
        [],
      ]);
    });

    test("that unloads during a run, the stages still end at an exit", async () => {
      const source = `const unload = ${hook} ${START} unload(); process.exit(3);`;
      expect(await outcome(host(engine, source))).toEqual([3, "", []]);
    });
  });

  test.each([
    ["process.exit(3)", 3],
    ['process.kill(process.pid, "SIGTERM")', "SIGTERM"],
  ])("beside a second copy of pipewright, %s ends the stages of both", async (ending, expected) => {
    const { at, node } = app({
      "main.js": `import { cmd } from "pipewright"; import * as other from "./copy/dist/index.js";
        const first = other.cmd("true").start(); ${START} await first.wait();
        await other.${START.slice("await ".length)} ${ending};`,
    });
    cpSync(at("node_modules/pipewright"), at("copy"), { recursive: true });
    expect(await outcome(node("main.js").env({ PIPEWRIGHT_ENGINE: engine }))).toEqual([expected, "", []]);
  });
});
