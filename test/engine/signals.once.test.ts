import { execSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { endings } from "../support/fixtures.js";
import { ENGINES, host, hostArgs, inHost, NODE } from "../support/host.js";
import { isAlive, marked, processInfo, uniqueMark, until } from "../support/processes.js";
import { onTerminal } from "../support/terminal.js";

const shell = (text) => `cmd("sh", "-c", ${JSON.stringify(text)}).stdout("inherit")`;
/** A stage that reacts to SIGINT with `reaction`, and lives until then. */
const onInterrupt = (reaction) =>
  `cmd(process.execPath, "-e", ${JSON.stringify(`process.on("SIGINT", () => { ${reaction} }); process.stdin.on("data", () => process.exit()); setInterval(() => {}, 1e6); console.log("ready")`)}).stdout("inherit")`;

const canUnshare = () => execSync("unshare -pf --mount-proc true 2>/dev/null; echo $?", { encoding: "utf8" }) === "0\n";

describe.each(ENGINES)("on the %s engine", (engine) => {
  /** Runs the script in a shell that outlives it, and then prints the terminal's modes. */
  const thenModes = (source) =>
    onTerminal(inHost(engine, "sh", "-c", '"$@"; echo "status $?"; stty -a', "sh", NODE, hostArgs(source)));

  test("after Ctrl-C a stage has time to save, and then no further step starts", async () => {
    const saver = onInterrupt('setTimeout(() => { console.log("saved"); process.exit(0); }, 1000)');
    const terminal = onTerminal(
      host(
        engine,
        `await ${saver}.stopWith({ killAfter: "1m" }).and(${shell("echo next step")}); console.log("went on");`,
      ).nothrow(),
    );
    await terminal.expect("ready");
    terminal.send("\x03");
    await terminal.expect("saved");
    const result = await terminal.wait();
    expect(endings(result)).toEqual(["SIGINT"]);
    expect(result.stdout).not.toMatch(/next step|went on/);
  });

  test("a second Ctrl-C cuts the wait short", async () => {
    const MARK = uniqueMark();
    const source = `const running = ${onInterrupt('console.log("heard")')}.stopWith({ killAfter: "1h" }).start(); await running.wait();`;
    const terminal = onTerminal(host(engine, source).env({ MARK }).nothrow());
    await terminal.expect("ready");
    terminal.send("\x03");
    await terminal.expect("heard");
    // Two signals that arrive together count as one, so the key is pressed until it has its effect.
    const pressing = setInterval(() => terminal.stdin.write("\x03"), 100);
    await until(() => marked(MARK).length === 0);
    clearInterval(pressing);
    expect(endings(await terminal.wait())).toEqual(["SIGINT"]);
  });

  test("a stage that reads the terminal may handle Ctrl-C, and the script carries on", async () => {
    const prompt = onInterrupt('setTimeout(() => console.log("still here"), 1000)');
    const terminal = onTerminal(
      host(engine, `await ${prompt}.stdin("inherit").stopWith({ killAfter: 50 }); console.log("went on");`),
    );
    await terminal.expect("ready");
    terminal.send("\x03");
    await terminal.expect("still here");
    terminal.sendLine("quit");
    await terminal.expect("went on");
    expect((await terminal.wait()).ok).toBe(true);
  });

  test("Ctrl-Z suspends a stage in a group of its own, and fg resumes it", async () => {
    const source = `await ${shell("echo pid $$.; exec sleep 600")}.ownGroup().nothrow();`;
    const terminal = onTerminal(
      inHost(engine, "bash", "--norc", "-mc", '"$@"; read; fg', "bash", NODE, hostArgs(source)),
    );
    const pid = Number((await terminal.expect(/pid (\d+)\./)).captures[0]);
    terminal.send("\x1a");
    await until(() => processInfo(pid).state === "T");
    await terminal.expect("Stopped");
    terminal.sendLine();
    await until(() => processInfo(pid).state !== "T");
    process.kill(pid);
    expect((await terminal.wait()).ok).toBe(true);
  });

  test("Ctrl-Z is listened for before such a stage starts, however quick the stage is", async () => {
    const source = `const { readFileSync } = await import("node:fs");
      const children = () => readFileSync(\`/proc/self/task/\${process.pid}/children\`, "utf8");
      process.on("newListener", (event) => event === "SIGTSTP" && console.log(JSON.stringify(children())));
      await cmd("true").ownGroup();`;
    expect(await host(engine, source).json()).toBe("");
  });

  test("echo comes back after a password prompt is stopped", async () => {
    const source = `const prompt = cmd("sh", "-c", "stty -echo </dev/tty; echo asking; exec sleep 600").open();
      await prompt.expect("asking"); await prompt.stop(); await cmd("stty", "-a").stdin("inherit").stdout("inherit");`;
    expect((await onTerminal(host(engine, source)).wait()).stdout).toMatch(/\secho\s/);
  });

  test("after a finished run, SIGTERM still takes the terminal out of raw mode", async () => {
    const terminal = thenModes(
      'await cmd("true"); process.stdin.setRawMode(true).resume(); process.kill(process.pid);',
    );
    expect((await terminal.expect(/status (\d+).*\s(-?icanon)/s)).captures).toEqual(["143", "icanon"]);
    await terminal.wait();
  });

  test.runIf(canUnshare())("as pid 1, SIGTERM ends the script with 143 (needs unshare)", async () => {
    const source = `const run = ${shell("kill 1; exec sleep 600")}; await run.nothrow(); console.log("went on");`;
    const result = await inHost(engine, "unshare", "-pf", "--mount-proc", NODE, hostArgs(source)).nothrow();
    expect([result.exitCode, result.stdout]).toEqual([143, ""]);
  });
});

describe("on the native engine", () => {
  test.runIf(canUnshare())("as pid 1, what a stop has ended is reaped (needs unshare)", async () => {
    const source = `
      for (let count = 0; count < 5; count++) {
        const session = cmd("sh", "-c", "sleep 600 & echo up; wait").open();
        await session.expect("up");
        await session.stop();
      }
      console.log((await import("node:fs")).readdirSync("/proc").filter(Number).join());`;
    expect(await inHost("native", "unshare", "-pf", "--mount-proc", NODE, hostArgs(source)).text()).toBe("1");
  });

  test("stages end when the parent is killed, unless they are detached", async () => {
    const source = `const [stage, detached] = [cmd("sleep", 600).start(), cmd("sleep", 600).start().detach()];
      console.log(JSON.stringify([...stage.pids, ...detached.pids])); process.kill(process.pid, "SIGKILL");`;
    const [stage, detached] = await host("native", source).nothrow().json();
    await until(() => !isAlive(stage));
    expect(isAlive(detached)).toBe(true);
    process.kill(detached);
  });

  test("stages end when their worker thread is terminated", async () => {
    const work =
      'require("node:worker_threads").parentPort.postMessage(require("pipewright").cmd("sleep", 600).start().pids[0])';
    const source = `const worker = new (await import("node:worker_threads")).Worker(${JSON.stringify(work)}, { eval: true, execArgv: [] });
      worker.on("message", (pid) => worker.terminate().then(() => console.log(pid))); process.stdin.resume();`;
    const session = host("native", source).open();
    const pid = Number((await session.expect("\n")).before);
    await until(() => !isAlive(pid));
    expect([pid > 1, (await session.wait()).ok]).toEqual([true, true]);
  });
});
