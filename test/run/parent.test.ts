import { readdirSync } from "node:fs";
import { cmd } from "pipewright";
import { describe, expect, test } from "vitest";
import { endings, program, programArgs, scratch } from "../support/fixtures.js";
import { isAlive, marked, uniqueMark } from "../support/processes.js";
import { onTerminal } from "../support/terminal.js";

const START = `
  const tree = cmd("sh", "-c", "sleep 600 & echo up; wait").pipe("cat").open();
  await tree.expect("up");`;

/** Runs a parent, and signals it once it says that it is ready. */
async function parent(source, signal?) {
  const MARK = uniqueMark();
  const session = program(source).env({ MARK }).nothrow().open();
  if (signal) {
    await session.expect("ready");
    session.kill(signal);
  }
  const result = await session.wait();
  return { ending: endings(result)[0], stdout: result.stdout, left: marked(MARK) };
}

describe("when the parent ends, so do its stages", () => {
  test.each([
    ["exits", "process.exit(7)", 7],
    ["throws", 'throw new Error("boom")', 1],
    ["rejects", 'Promise.reject(new Error("boom"))', 1],
  ])("if it %s", async (_, ending, code) => {
    expect(await parent(`${START} ${ending}`)).toMatchObject({ ending: code, left: [] });
  });

  test.each(["SIGTERM", "SIGINT", "SIGHUP"])("if it gets %s, of which it still dies", async (signal) => {
    expect(await parent(`${START} console.log("ready")`, signal)).toMatchObject({ ending: signal, left: [] });
  });

  test("even those that ignore SIGTERM, and no temporary file stays", async () => {
    const dir = scratch();
    const source = `
      const stubborn = cmd("sh", "-c", "trap '' TERM; echo up >&2; sleep 600").stopWith({ killAfter: 50 });
      await stubborn.stdout({ file: ${JSON.stringify(dir.at("out"))}, atomic: true }).open().expect("up");
      process.exit(0);`;
    expect([(await parent(source)).left, readdirSync(dir.path)]).toEqual([[], []]);
  });

  test("unless they were detached", async () => {
    const { ending, stdout } = await parent('console.log(cmd("sleep", 600).timeout("1h").start().detach().pids[0])');
    expect([ending, isAlive(Number(stdout))]).toEqual([0, true]);
    process.kill(Number(stdout));
  });

  test.each(["", "process.exit()"])("and then they can still write to what was captured: %j", async (ending) => {
    const { path } = scratch();
    await cmd("mkfifo", "go", "done").cwd(path);
    const daemon = `trap '' PIPE; read line < go
      head -c 300000 /dev/zero >&2 && head -c 300000 /dev/zero; echo $? > done`;
    const source = `cmd("sh", "-c", ${JSON.stringify(daemon)}).cwd(${JSON.stringify(path)}).start().detach(); ${ending}`;
    expect((await parent(source)).ending).toBe(0);
    expect(await cmd("sh", "-c", "echo > go; cat done").cwd(path).text()).toBe("0");
  });
});

describe("the parent's own signal handlers", () => {
  test.each(["on", "once"])("added with %s still decide, and the run goes on", async (add) => {
    const source = `
      process.${add}("SIGTERM", async () => console.log(await echo.ask("alive", "\\n"), (await echo.wait()).ok));
      const echo = cmd("cat").open();
      console.log("ready");`;
    expect(await parent(source, "SIGTERM")).toEqual({ ending: 0, stdout: "ready\nalive true\n", left: [] });
  });

  test("do not keep a signal from stages in a group of their own", async () => {
    const source = `
      process.on("SIGINT", () => {});
      const run = cmd("sleep", 600).ownGroup().nothrow().start();
      console.log("ready");
      console.log((await run.wait()).stages[0].status.signal);`;
    expect(await parent(source, "SIGINT")).toEqual({ ending: 0, stdout: "ready\nSIGINT\n", left: [] });
  });

  test("are not imitated by that forwarding", async () => {
    const source = 'cmd("sleep", 600).ownGroup().start(); console.log("ready");';
    expect(await parent(source, "SIGTERM")).toMatchObject({ ending: "SIGTERM", left: [] });
  });
});

test("a finished run keeps no timer, listener or handle", async () => {
  const { before, after } = await program(`
    const census = () => [process.eventNames().map(String).sort(), process.getActiveResourcesInfo()];
    const turn = () => new Promise((resolve) => setTimeout(() => setImmediate(() => queueMicrotask(resolve))));
    void process.stderr;
    await turn();
    const before = census();
    await cmd("cat").input("x").timeout("1h").limit({ idle: "1h", inputIdle: "1h", memory: "1GiB" }).ownGroup();
    await turn();
    console.log(JSON.stringify({ before, after: census() }));`).json();
  expect(after).toEqual(before);
});

describe("at a real terminal", () => {
  test("Ctrl-C ends every stage, and the script dies of SIGINT", async () => {
    const MARK = uniqueMark();
    const source = `await cmd("sh", "-c", "sleep 600 & echo ready; wait").pipe("cat").stdout("inherit").timeout("1h");`;
    const terminal = onTerminal(cmd(process.execPath, programArgs(source)).env({ MARK }).nothrow());
    await terminal.expect("ready");
    terminal.send("\x03");
    await terminal.expect("^C");
    expect([endings(await terminal.wait()), marked(MARK)]).toEqual([["SIGINT"], []]);
  });

  test("a stage can prompt on /dev/tty while a timeout is set", async () => {
    const source = `console.log(await cmd("sh", "-c", "printf 'Name? ' >/dev/tty; read x </dev/tty; echo got $x").timeout("1m").text())`;
    const terminal = onTerminal(program(source));
    await terminal.expect("Name? ");
    terminal.sendLine("Ada");
    expect((await terminal.wait()).stdout).toContain("got Ada");
  });

  test("an inherited stdout is the terminal", async () => {
    const terminal = onTerminal(program('await cmd("test", "-t", 1).stdout("inherit")'));
    expect((await terminal.wait()).ok).toBe(true);
  });
});

test("an inherited stdin may be retried, unless a failed try could use up its input", async () => {
  const retrying = program('await cmd("true").inherit().retry({ attempts: 2 })').nothrow();
  expect([(await retrying).exitCode, (await onTerminal(retrying).wait()).exitCode]).toEqual([0, 0]);
  expect((await retrying.input("data")).stderr).toContain("cannot be replayed");
});
