import { cmd, defer, main, sh, step } from "pipewright";
import { withFakes } from "pipewright/testing";
import { describe, expect, test } from "vitest";
import { endings, event, LINUX } from "../support/fixtures.js";
import { ENGINES } from "../support/host.js";
import { outcomeOf, shortScript } from "../support/scripts.js";
import { onTerminal } from "../support/terminal.js";

describe.each(ENGINES)("on the %s engine, exec()", (engine) => {
  test.each([
    ["gives the script its status", 'await cmd("sh", "-c", "echo a; exit 7").exec(); console.log("on")', 7, "a"],
    ["gives it its death by a signal", 'await cmd("sh", "-c", "kill -USR2 $$").exec()', "SIGUSR2", ""],
    [
      "comes after what is deferred, and after the end of other runs",
      `await main(async () => { defer(say("b")); cmd("sleep", 600).start();
        await step("Serve", async () => { defer(say("a")); await cmd("echo", "c").exec(); }); console.log("on"); })`,
      0,
      "a b c",
    ],
    [
      "does not follow deferred work that fails",
      'await main(async () => { defer(shell("exit 4")); await cmd("echo", "on").exec(); })',
      4,
      "",
    ],
    [
      "is work, and so does not follow a signal",
      'await main(async () => { await strike().catch(() => {}); await cmd("echo", "on").exec(); })',
      "SIGTERM",
      "",
    ],
    [
      "keeps the directory, the variables and the redirections",
      'await sh`sh -c ${"pwd >&2; echo $A >&2"} 2>&1`.cwd("/").env({ A: "b" }).exec()',
      0,
      "/ b",
    ],
    [
      "gives a status for a fault of the program, where it is not the program itself",
      'await cmd("sh", "-c", "ulimit -c 0; kill -SEGV $$").timeout("1h").exec()',
      139,
      "",
    ],
    ["passes on a death by SIGKILL", 'await cmd("sh", "-c", "kill -KILL $$").timeout("1h").exec()', "SIGKILL", ""],
    ["runs its substitutions first", 'await parse("echo $(echo a)").exec()', 0, "a"],
    ["keeps a substitution running", "await sh`cat <(echo a)`.exec()", 0, "a"],
    ["feeds its input", 'await cmd("cat").input("a").exec()', 0, "a"],
    [
      "gives the null device for a stream",
      'await cmd("sh", "-c", "cat; echo a; echo b >&2").stdin("null").stderr("stdout").exec()',
      0,
      "a b",
    ],
    ["gives a status for a file that cannot be opened", "await sh`true > /missing/a`.exec()", 1, ""],
    [
      "does not follow exit(0) in what is deferred",
      'await main(async () => { defer(() => exit(0)); await say("on").exec(); })',
      1,
      "",
    ],
    ["keeps a time limit", 'await cmd("sleep", 600).timeout(50).exec()', 124, ""],
    [
      "throws for a program that is missing",
      'await cmd("no-such-program").exec().catch(({ result }) => console.log(result.exitCode))',
      0,
      "127",
    ],
  ])("%s", async (_, source, ending, printed) => {
    expect(await outcomeOf(shortScript(engine, source))).toMatchObject({ ending, printed });
  });

  const server = `await main(() => cmd("sh", "-c", \`for s in HUP USR2 INT; do trap "echo got $s" $s; done
    trap "sleep 0.5; exit 9" TERM; echo up $$; while :; do sleep 0.02; done\`).stopWith({ killAfter: 50 }).exec())`;

  test("passes on every signal, and sets no time limit", async () => {
    await using session = shortScript(engine, server).nothrow().open();
    const { pid } = (await session.expect(/up (?<pid>\d+)\n/)).groups;
    expect(Number(pid) === session.pids[0]).toBe(engine === "native");
    for (const name of ["HUP", "USR2", "INT"]) {
      process.kill(session.pids[0], `SIG${name}`);
      await session.expect(`got ${name}`);
    }
    process.kill(session.pids[0], "SIGTERM");
    expect(endings(await session.wait())).toEqual([9]);
  });

  test("gives the program one Ctrl-C, which it may survive", async () => {
    await using terminal = onTerminal(shortScript(engine, server).nothrow());
    await terminal.expect("up").then(() => terminal.send("\x03"));
    await terminal.expect("got INT");
    process.kill(terminal.pids[0], "SIGTERM");
    const result = await terminal.wait();
    expect([endings(result), result.output.match(/got INT/g)]).toEqual([[9], ["got INT"]]);
  });
});

test.runIf(LINUX).each([
  ["a plain file", "", '.stderr({ file: "/dev/null" })', true],
  ["a setting that is undefined", "", ".cwd(undefined)", true],
  ["an atomic file", "", '.stderr({ file: "/dev/null", atomic: true })', false],
  ["a worker thread", "process.abort.disabled = true;", "", false],
  ["a launcher's hidden listener", 'process.on("SIGTERM", String); process.listeners = () => [];', "", false],
  ["a launcher that talks to the script", "process.connected = true;", "", false],
])("whether the program takes the script's process with %s", async (_, before, setting, isReplaced) => {
  const source = `${before} console.log(process.pid); await cmd("sh", "-c", "echo $$")${setting}.exec()`;
  const [own, its] = (await outcomeOf(shortScript("native", source))).printed.split(" ");
  expect(own === its).toBe(isReplaced);
});

test("exec() of a missing program throws under .likeBash() too", async () => {
  const source = 'await cmd("no-such-program").likeBash().exec().catch(({ exitCode }) => console.log(exitCode))';
  expect(await outcomeOf(shortScript(ENGINES[0], source))).toMatchObject({ ending: 0, printed: "127" });
});

test("exec() gives its program a terminal that is no longer raw", async () => {
  const source = 'process.stdin.setRawMode(true); await cmd("stty", "-a").exec()';
  const { output } = await onTerminal(shortScript(ENGINES[0], source)).wait();
  expect(output.match(/-?icanon/g)).toEqual(["icanon"]);
});

test("exec() from a step that has ended takes the place of the body around it", async () => {
  const late = event();
  const { calls } = await withFakes({ a() {} }, async () => {
    await step("Early", () => void late.happened.then(() => cmd("a").exec()));
    await (late.fire() ?? event().happened);
  });
  expect(calls.map(({ command }) => command)).toEqual(["a"]);
});

test("exec() refuses a pipe", () => expect(sh`ls | wc`.exec()).rejects.toThrow(TypeError));

test("exec() is a call that ends the body under fakes", async () => {
  async function body() {
    defer(cmd("a"));
    await cmd("b").exec();
    await cmd("c");
  }
  const { calls } = await withFakes({ a() {}, b() {}, c() {} }, () => main(body));
  expect(calls.map(({ command }) => command)).toEqual(["a", "b"]);
});
