// On the native engine, a synchronous run of nothing but programs needs no thread.
import { expect, test } from "vitest";
import { endings, LINUX } from "../support/fixtures.js";
import { host } from "../support/host.js";
import { marked, uniqueMark } from "../support/processes.js";
import { onTerminal } from "../support/terminal.js";

const NO_THREAD = `const threads = (await import("node:module")).createRequire(import.meta.url)("node:worker_threads");
  threads.Worker = class { constructor() { throw new Error("a thread was started"); } };`;
const script = (source) =>
  host("native", NO_THREAD + source)
    .env({ NO_COLOR: "1" })
    .timeout("50s");

test.runIf(LINUX).each([
  ["a pipe with settings", 'cmd("printenv", "A").pipe("tr", "a", "b").env({ A: "a" }).cwd("/").textSync()', "b"],
  ["much output on both streams", 'cmd("sh", "-c", "seq 200000; seq 200000 >&2").runSync().output.length', "2577790"],
  ["a reader that leaves", 'cmd("yes").pipe("head", "-n1").runSync().stages.map(({ ok }) => ok).join()', "true,true"],
  [
    "a failure",
    'cmd("sh", "-c", "echo why >&2; exit 3").pipe("cat").nothrow().runSync().stages[0].stderr.trim()',
    "why",
  ],
  ["output that comes after the exit", 'cmd("sh", "-c", "(sleep 0.05; echo late) &").textSync()', "late"],
  ["an output that is left open", 'cmd("sh", "-c", "sleep 2 &").linger(0).runSync().outputLeftOpen', "true"],
  [
    "a start that the kernel refuses",
    'cmd("sleep", 600).pipe("echo", "x".repeat(200000)).nothrow().runSync().stages.map(({ status }) => status.kind).join()',
    "signaled,unstarted",
  ],
])("%s", async (_, expression, printed) => {
  expect(await script(`console.log(${expression})`).text()).toBe(printed);
});

test.runIf(LINUX)("endless output is stopped at the limit", async () => {
  expect(await script('console.log(cmd("cat", "/dev/zero").nothrow().runSync().stoppedBy)').text()).toBe("output");
});

test.runIf(LINUX).each(["SIGTERM", "SIGINT", "SIGHUP"])("%s ends the tree, and then the script", async (signal) => {
  const MARK = uniqueMark();
  const source = `await main(() => { try { cmd("sh", "-c", "sleep 600 & kill -${signal.slice(3)} $PPID; wait").nothrow().runSync(); console.log("on"); }
    finally { console.log(cmd("echo", "clean").textSync()); } })`;
  const result = await script(source).env({ MARK }).nothrow();
  expect([endings(result), result.stdout, marked(MARK)]).toEqual([[signal], "clean\n", []]);
});

test.runIf(LINUX)("after Ctrl-C, a stage has time to clean up", async () => {
  const stage =
    "trap 'sleep 0.4; echo tidied > /dev/tty; exit 1' INT; echo ready > /dev/tty; while :; do sleep 1; done";
  const terminal = onTerminal(
    script(`cmd("sh", "-c", ${JSON.stringify(stage)}).nothrow().runSync(); console.log("went on");`).nothrow(),
  );
  await terminal.expect("ready");
  await terminal.send("\x03");
  const result = await terminal.wait();
  expect([endings(result), result.stdout.includes("tidied"), result.stdout.includes("went on")]).toEqual([
    ["SIGINT"],
    true,
    false,
  ]);
});
