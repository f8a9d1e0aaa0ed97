// On the native engine, a synchronous run of nothing but programs needs no thread.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { endings, LINUX, runs } from "../support/fixtures.js";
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
    'cmd("sleep", 600).pipe("echo", "x".repeat(200000)).pipe("cat").nothrow().runSync().stages.map(({ status }) => status.kind).join()',
    "signaled,unstarted,skipped",
  ],
])("%s", async (_, expression, printed) => {
  expect(await script(`console.log(${expression})`).text()).toBe(printed);
});

describe.runIf(LINUX).each([
  ["a command", ""],
  ["a pipe", '.pipe("sh", "-c", "cat; sleep 600")'],
])("%s", (_, rest) => {
  test("with endless output is stopped at the limit", async () => {
    const source = `console.log(cmd("cat", "/dev/zero")${rest}.nothrow().runSync().stoppedBy)`;
    expect(await script(source).text()).toBe("output");
  });

  test.each(["SIGTERM", "SIGINT", "SIGHUP"])("is ended by %s with its tree, and then the script is", async (signal) => {
    const MARK = uniqueMark();
    const stage = `cmd("sh", "-c", "sleep 600 & kill -${signal.slice(3)} $PPID; wait")`;
    const source = `await main(() => { try { ${stage}${rest}.nothrow().runSync(); console.log("on"); }
      finally { console.log(cmd("echo", "clean").textSync()); } })`;
    const result = await script(source).env({ MARK }).nothrow();
    expect([endings(result), result.stdout, marked(MARK)]).toEqual([[signal], "clean\n", []]);
  });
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

test.runIf(LINUX)("gives what an awaited run gives, for generated pipes and settings", async () => {
  // Every stage reads all of its input, since one that leaves early would race its writer.
  const stage = fc.constantFrom(
    ...["cat", "cat; echo é", "cat; echo why >&2; exit 3", "cat; printf '\\377'", "cat; kill $$", "cat; seq 20000"]
      .concat('cat; echo "$A" "$PWD" "$0"', "tail -n1 >&2; exit 1")
      .map((text) => `cmd("sh", "-c", ${JSON.stringify(text)})`),
  );
  const settings = fc.subarray(
    [".nothrow()", ".accept(3)", '.env({ A: "a b" })', '.cwd("/")', '.encoding("latin1")', '.stderr("null")'].concat(
      '.stderr("stdout")',
      '.stdout("null")',
      '.argv0("x")',
      '.env({ A: secret("why") })',
      ".linger(5000)",
    ),
    { maxLength: 2 },
  );
  const set = (arbitrary) => fc.tuple(arbitrary, settings).map(([text, more]) => text + more.join(""));
  const pipe = fc
    .array(set(stage), { minLength: 1, maxLength: 3 })
    .map((parts) => parts.reduce((left, right) => `${left}.pipe(${right})`));
  const pipes = fc.sample(set(pipe), runs(120));
  const source = `process.removeAllListeners("warning");
    const facts = ({ stdout, stderr, exitCode, ok, stoppedBy, stages }) =>
      [stdout, stderr.split("\\n").sort(), exitCode, ok, stoppedBy, stages.map(({ status, ok, stderr }) => [status, ok, stderr])];
    const outcome = async (run) => { try { return facts(await run()) } catch (error) { return [error.name, error.result && facts(error.result)] } };
    for (const make of [${pipes.map((text) => `() => ${text}`)}]) {
      const [awaited, blocking] = [await outcome(make), await outcome(() => make().runSync())].map((each) => JSON.stringify(each));
      console.log(awaited === blocking ? "same" : [make, awaited, blocking].map((each) => String(each).slice(0, 500)).join(" / "));
    }`;
  expect(await script(source).text()).toBe(pipes.map(() => "same").join("\n"));
});
