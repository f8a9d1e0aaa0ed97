import { describe, expect, test } from "vitest";
import { endings, scratch } from "../support/fixtures.js";
import { app, ENGINES, host, hostArgs, inHost, NODE } from "../support/host.js";
import { isAlive, marked, processInfo, uniqueMark, until } from "../support/processes.js";
import { onTerminal } from "../support/terminal.js";

const shell = (text) => `cmd("sh", "-c", ${JSON.stringify(text)}).stdout("inherit")`;
const WORK = shell("echo ready; exec sleep 600");

describe.each(ENGINES)("on the %s engine", (engine) => {
  const warningsOf = async (source) =>
    (await host(engine, source).nothrow()).stderr.match(/(?<=\[PIPEWRIGHT_)\w+/g) ?? [];

  test.each([
    'cmd("no-such-server").start()',
    'cmd("no-such-server").start(); process.exit()',
    'globalThis.kept = cmd("sh", "-c", "exit 3").start()',
    'cmd("false").open()',
    'const p = cmd("false"); await new Promise((onFinish) => { globalThis.r = p.observe({ onFinish }).start(); }); await cmd("true"); await r[Symbol.asyncDispose]?.()',
  ])("a failure that nobody asks for is told once: %s", async (source) => {
    expect(await warningsOf(source)).toEqual(["UNHEARD_FAILURE"]);
  });

  test.each([
    'await cmd("false").start().stop()',
    'cmd("false").start().detach()',
    'cmd("false").nothrow().start()',
    'cmd("false").start().onExit(() => {})',
    'cmd("sleep", 600).start().kill()',
    'const r = cmd("false").start(); while (!r.result) await cmd("true")',
    'const r = cmd("false").start(); await cmd("sleep", 0.2); await r.wait().catch(() => {})',
    'cmd("sleep", 600).start(); process.exit()',
  ])("nothing is told after %s", async (source) => {
    expect(await warningsOf(source)).toEqual([]);
  });

  test("result is undefined until onExit is called", async () => {
    const source = `const r = cmd("sh", "-c", "exit 3").start(); console.log(r.result); r.onExit((result) => console.log(result === r.result, result.exitCode))`;
    expect(await host(engine, source).env({ NO_COLOR: "1" }).text()).toBe("undefined\ntrue 3");
  });

  test.each(["SIGINT", "SIGTERM", "SIGHUP"])(
    "after %s the clean-up runs, and the script still dies of it",
    async (signal) => {
      const steps = `${WORK}.and(${shell("echo next")}).always(${shell("echo one")}).always(${shell("echo two")})`;
      const session = host(engine, `await ${steps}.nothrow(); console.log("went on")`).nothrow().open();
      await session.expect("ready\n");
      session.kill(signal);
      const result = await session.wait();
      expect([endings(result), result.stdout, result.stderr]).toEqual([[signal], "ready\none\ntwo\n", ""]);
    },
  );

  test("so it does after Ctrl-C on a terminal", async () => {
    const terminal = onTerminal(
      host(engine, `await ${WORK}.always(${shell("echo cleaned")}); console.log("went on")`).nothrow(),
    );
    await terminal.expect("ready");
    terminal.send("\x03");
    await terminal.expect("cleaned");
    const result = await terminal.wait();
    expect([endings(result), /went on|Error/.test(result.stdout)]).toEqual([["SIGINT"], false]);
  });

  test.each([
    ["killAfter", 100, []],
    ["a second Ctrl-C", "1h", ["SIGINT"]],
  ])("a clean-up that hangs is ended by %s", async (_, killAfter, more) => {
    const MARK = uniqueMark();
    const hangs = shell("trap '' TERM INT; echo cleaning; exec sleep 600");
    const source = `await ${WORK}.always(${hangs}).stopWith({ killAfter: ${JSON.stringify(killAfter)} })`;
    const session = host(engine, source).env({ MARK }).nothrow().open();
    await session.expect("ready");
    session.kill("SIGINT");
    if (more.length > 0) await session.expect("cleaning").then(() => session.kill("SIGINT"));
    expect([endings(await session.wait()), marked(MARK)]).toEqual([["SIGINT"], []]);
  });

  test("a clean-up that process.exit() skips is warned of", async () => {
    expect(await warningsOf('cmd("sleep", 600).always("true").start(); process.exit()')).toEqual(["SKIPPED_CLEAN_UP"]);
  });

  test("no signal that a fault raises is listened for", async () => {
    const source = `const r = cmd("sleep", 600).start(); console.log(JSON.stringify(process.eventNames())); await r.stop()`;
    const names = await host(engine, source).json();
    expect(names).toContain("SIGTERM");
    expect(names.filter((name) => /TRAP|ABRT|SYS|SEGV|ILL|BUS|FPE/.test(name))).toEqual([]);
  });

  test("a suspended group ends when the script is killed", async () => {
    const source = `await ${shell("echo pids $$ $PPID.; exec sleep 600")}.ownGroup();`;
    const terminal = onTerminal(inHost(engine, "bash", "--norc", "-mc", '"$@"; read', "bash", NODE, hostArgs(source)));
    const [stage, parent] = (await terminal.expect(/pids (\d+) (\d+)\./)).captures.map(Number);
    terminal.send("\x1a");
    await until(() => processInfo(stage).state === "T" && processInfo(parent).state === "T");
    process.kill(parent, "SIGKILL");
    await until(() => !isAlive(stage));
    terminal.sendLine();
    expect((await terminal.wait()).ok).toBe(true);
  });

  test("inherited output comes after all that the script has printed", async () => {
    const source = `for (let n = 0; n < 3000; n++) console.log("x".repeat(100)); console.error("queued"); await cmd("echo", "end").inherit();`;
    const dir = scratch();
    // The reader starts only once the script has queued its lines.
    const reader = inHost(engine, "sh", "-c", 'until [ -s "$0" ]; do sleep 0.01; done; cat', dir.at("log"));
    const lines = await host(engine, source)
      .stderr({ file: dir.at("log") })
      .pipe(reader)
      .lines()
      .toArray();
    expect([lines.length, lines.indexOf("end")]).toEqual([3001, 3000]);
  });

  test.each([
    ["a pipe", (source) => host(engine, source)],
    [
      "a socket",
      (source) =>
        inHost(
          engine,
          NODE,
          "-e",
          'const c = child_process.spawn(process.execPath, process.argv.slice(1), { stdio: ["ignore", "pipe", "inherit"] }); c.on("exit", () => process.exit())',
          "--",
          hostArgs(source),
        ),
    ],
  ])("a timeout fires while the reader of %s stalls, after inherit()", async (_, start) => {
    const source = `await cmd("true").inherit(); const r = await cmd("yes").echo().timeout(300).nothrow(); console.error(r.stoppedBy); process.exit()`;
    const session = start(source).pipe("sleep", 600).open();
    expect((await session.expect("\n", { from: "stderr" })).before).toBe("timeout");
    await session.stop();
  });

  test("everything uses the directory that the process is in, after another has taken its name", async () => {
    const dir = scratch({ "app/v": "old\n", "app/tool": "#!/bin/sh\necho old", "app/sub/v": "old\n" });
    dir.write("next/v", "new\n");
    dir.write("next/w", "");
    const source = `process.chdir(${JSON.stringify(dir.at("app"))}); process.cwd();
      const read = sh\`cat v; cat < v; ./tool; cat [v-w]; cd sub && cat v\`;
      console.log(await sh\`mv ../app ../moved && mv ../next ../app\`.and(read).and(read).text(), await cmd("cat", "v").cwd("sub").text())`;
    expect((await host(engine, source).text()).split(/\s/)).toEqual(Array(11).fill("old"));
  });

  test("a variable that is not UTF-8 is passed exactly, or warned of", async () => {
    const source = 'process.stdout.write(await cmd("printenv", "RAW").env({ OTHER: "1" }).bytes())';
    const { stdoutBytes, stderr } = await inHost(
      engine,
      "sh",
      "-c",
      `RAW=$(printf 'a\\377') exec "$@"`,
      "sh",
      NODE,
      hostArgs(source),
    );
    if (engine === "native") expect([stdoutBytes.toString("latin1"), stderr]).toEqual(["a\xff\n", ""]);
    else expect(stderr).toContain('"RAW" is not UTF-8');
  });

  test("a forked function can start a Worker and fork, and has the script's --import in any directory", async () => {
    const { node } = app({
      "pre.mjs": "globalThis.preloaded = true;",
      "sub/child.cjs": 'require("node:worker_threads").parentPort?.postMessage("worker"); process.send?.("fork");',
      "stage.js": `import { fork } from "node:child_process"; import { once } from "node:events"; import { Worker } from "node:worker_threads";
        export default async function* () {
          const said = async (from) => (await once(from, "message"))[0];
          yield [globalThis.preloaded, typeof require, await said(new Worker("./child.cjs")), await said(fork("child.cjs"))].join();
        }`,
      "main.js": 'import { forked } from "pipewright"; console.log(await forked("stage.js").cwd("sub").text());',
    });
    expect(await node("main.js").env({ PIPEWRIGHT_ENGINE: engine }).text()).toBe(",undefined,worker,fork");
    expect(await node("--import", "./pre.mjs", "main.js").env({ PIPEWRIGHT_ENGINE: engine }).text()).toBe(
      "true,undefined,worker,fork",
    );
  });
});
