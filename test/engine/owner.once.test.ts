// After a fatal signal no further work starts, each clean-up runs once, and the script dies of the signal.
import { readdirSync, rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { endings, scratch } from "../support/fixtures.js";
import { app, ENGINES, host, hostArgs } from "../support/host.js";
import { marked, uniqueMark } from "../support/processes.js";

const PRELUDE = `const { setTimeout } = await import("node:timers/promises");
  const say = (text) => cmd("echo", text).stdout("inherit");
  const strike = (signal = "TERM") => cmd("sh", "-c", \`sleep 600 & kill -\${signal} $PPID; wait\`);`;

describe.each(ENGINES)("on the %s engine", (engine) => {
  async function outcome(source) {
    const MARK = uniqueMark();
    const result = await host(engine, PRELUDE + source)
      .env({ MARK })
      .timeout("50s")
      .nothrow();
    expect(marked(MARK)).toEqual([]);
    return [endings(result)[0], result.stdout.trim().split("\n").join(" ")];
  }

  test.each([
    [
      "a signal in a pause stops the next step",
      `await main(async () => { try { await step("Build", say("build")); process.kill(process.pid); await setTimeout(50);
        await step("Upload", () => console.log("upload")); } finally { await step("Clean", say("clean")); } })`,
      "build clean",
    ],
    [
      "one that the event loop has yet to deliver stops the next run",
      'await main(async () => { try { process.kill(process.pid); await Promise.all([say("a"), say("b")]); } finally { await say("clean"); } })',
      "clean",
    ],
    [
      "each branch learns of it for itself",
      `await main(({ signal }) => {
        const tick = new Promise((resolve) => { const timer = setInterval(() => signal.aborted && resolve(clearInterval(timer)), 1); });
        return Promise.allSettled([strike().finally(() => setTimeout(20)).finally(() => say("clean").run()), tick.then(() => say("publish"))]);
      })`,
      "clean",
    ],
    ...["signal.throwIfAborted()", "await setTimeout(1, 0, { signal })"].flatMap((check) =>
      ["main(job)", "main(() => parallel([job], { progress: false }))"].map((call) => [
        `code learns of it later, from ${check} in ${call}`,
        `const job = async ({ signal }) => { try { process.kill(process.pid); while (!signal.aborted) await setTimeout(1);
          ${check}; } finally { await say("clean"); } }; await ${call}`,
        "clean",
      ]),
    ),
    [
      "and does not tell the branch that is called next",
      `await main(async ({ signal }) => { process.kill(process.pid); while (!signal.aborted) await setTimeout(1);
        const a = async () => { try { await setTimeout(1, 0, { signal }); } finally { await say("clean"); } };
        await Promise.allSettled([a(), say("publish").run()]); })`,
      "clean",
    ],
    [
      "a synchronous run is stopped and throws",
      'await main(() => { try { strike().nothrow().runSync(); say("publish").runSync(); } finally { say("clean").runSync(); } })',
      "clean",
    ],
    [
      "the other jobs of parallel do not take a synchronous run's error for their own",
      `await main(() => parallel([async () => { try { await cmd("sleep", 600); await say("on"); } finally { await say("clean"); } },
        () => strike().runSync(), () => say("publish").runSync()], { concurrency: 3, progress: false }))`,
      "clean",
    ],
    ...[
      ["at once", ""],
      ["after a promise that they share", "await shared;"],
    ].flatMap(([when, wait]) =>
      [
        ["at once", 'say("publish").runSync()'],
        ["by await", 'await say("publish")'],
        ["some microtasks later", 'await 1; await 2; await 3; say("publish").runSync()'],
        ["after a timer", 'await setTimeout(1); say("publish").runSync()'],
      ].map(([how, publish]) => [
        `nor does a branch of Promise.all that goes on ${when}, and starts a program ${how}`,
        `await main(async () => { const shared = setTimeout(1);
          const a = async () => { ${wait} strike().runSync(); }, b = async () => { ${wait} ${publish}; };
          try { await Promise.all([a(), b()]); } finally { await setTimeout(5); await say("clean"); } })`,
        "clean",
      ]),
    ),
    ...[1, 2, 5].map((depth) => [
      `nor does one that is ${depth} promises behind`,
      `await main(async () => { const shared = setTimeout(1), behind = async (depth) => await (depth ? behind(depth - 1) : shared);
        const a = async () => { await shared; strike().runSync(); }, b = async () => { await behind(${depth}); await say("publish"); };
        const undoing = async () => { try { await a(); } catch (error) { await say("undo"); throw error; } };
        await Promise.allSettled([undoing(), b()]); })`,
      "undo",
    ]),
    [
      "nor do hundreds of branches, and the one that had the error cleans up in branches of its own",
      `const undo = async (name) => { await 1; say(name).runSync(); };
      const first = async () => { try { strike().runSync(); } finally {
        new Promise((resolve) => resolve()).then(() => {}); await Promise.all([undo("a"), undo("b")]); await say("c"); } };
      const other = async () => say("publish").runSync();
      await main(async () => { try { await Promise.allSettled([first(), ...Array.from({ length: 300 }, other)]); } finally { await say("d"); } })`,
      "a b c d",
    ],
    [
      "a loop of synchronous runs ends",
      'await main(() => { try { for (let n = 0; ; n++) { if (n === 5) process.kill(process.pid); cmd("true").nothrow().runSync(); } } finally { console.log("clean"); } })',
      "clean",
    ],
    [
      "without main, nothing follows a synchronous run beside a started one",
      'cmd("sleep", 600).always(say("always")).start(); try { strike().runSync(); } catch {} say("publish").runSync();',
      "always",
    ],
    ["a synchronous run's own clean-up runs", 'strike().always(say("always")).runSync(); console.log("on");', "always"],
    [
      "clean-up runs innermost first, and an EXIT trap last",
      `const { trap } = await import("pipewright/runtime"); trap(["EXIT"], () => void say("trap").runSync());
      await main(async () => { try { await strike().always(say("always")); } finally { await say("finally"); } })`,
      "always finally trap",
    ],
    [
      "a translated command under main is stopped like any other",
      `const { run, trap } = await import("pipewright/runtime"); trap(["EXIT"], () => run(cmd("echo", "trap")));
      await main(async () => { try { await run(strike()); console.log("on"); } finally { await run(cmd("echo", "finally")); } })`,
      "finally trap",
    ],
  ])("%s", async (_, source, printed) => {
    expect(await outcome(source)).toEqual(["SIGTERM", printed]);
  });

  test("a synchronous run leaves no temporary file", async () => {
    const dir = scratch();
    const source = `strike().stdout({ file: ${JSON.stringify(dir.at("out"))}, atomic: true }).runSync()`;
    expect([await outcome(source), readdirSync(dir.path)]).toEqual([["SIGTERM", ""], []]);
  });

  test("the script's own handler still decides during a synchronous run", async () => {
    const source = `process.on("SIGTERM", () => console.log("handled"));
      await main(async () => { cmd("sh", "-c", "kill $PPID").and(say("on")).runSync(); await cmd("true"); })`;
    expect(await outcome(source)).toEqual([0, "on handled"]);
  });
});

test("without koffi, a signal that a synchronous run could not hear is told of", async () => {
  const project = app();
  rmSync(project.at("node_modules/@koromix"), { recursive: true });
  const result = await project.node(hostArgs('await main(() => cmd("sh", "-c", "kill $PPID").runSync())')).nothrow();
  expect([endings(result), result.stderr]).toEqual([["SIGTERM"], expect.stringContaining("LATE_SIGNAL")]);
});
