import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { endings, scratch } from "../support/fixtures.js";
import { app, ENGINES, host } from "../support/host.js";
import { marked, uniqueMark } from "../support/processes.js";

describe.each(ENGINES)("on the %s engine, the synchronous verbs", (engine) => {
  const printed = (source) => host(engine, source).env({ NO_COLOR: "1" }).timeout("50s").text();

  test("work in a CommonJS file, and leave its event loop alone", async () => {
    const source = `const { cmd, sh } = require("pipewright"); let turned = false;
      setImmediate(() => { turned = true; }); Promise.resolve().then(() => { turned = true; });
      console.log(sh\`seq 3 | tac | head -n1\`.textSync(), cmd("false").succeedsSync(), cmd("true").runSync().stages[0].pid > 0, turned);`;
    const result = await app({ "a.cjs": source }).node("a.cjs").env({ PIPEWRIGHT_ENGINE: engine, NO_COLOR: "1" });
    expect([result.stdout, result.stderr]).toEqual(["3 false true false\n", ""]);
  });

  test("work in an exit handler, with built-ins and echo", async () => {
    const source = `process.on("exit", () => console.log(sh\`seq 2 | cat\`.builtins("prefer").echo({ prefix: "> " }).textSync().length)); process.exit()`;
    expect(await printed(source)).toBe("> 1\n> 2\n3");
  });

  test("end the whole tree at a timeout, and give the same error", async () => {
    const MARK = uniqueMark();
    const source = `try { cmd("sh", "-c", "sleep 600 & wait").env({ MARK: "${MARK}" }).timeout(100).runSync() }
      catch (error) { console.log(error instanceof PipelineError, error.exitCode, /\\[eval1\\]:2/.test(error.stack)) }`;
    expect([await printed(source), marked(MARK)]).toEqual(["true 124 true", []]);
  });

  test("refuse by name what needs the event loop, before anything starts", async () => {
    const dir = scratch();
    const source = `const first = cmd("touch", ${JSON.stringify(dir.at("ran"))}); const { withFakes } = await import("pipewright/testing");
      const tell = (p) => { try { p.runSync() } catch (error) { console.log(error.name, /: (.*) cannot/.exec(error.message)[1]) } };
      for (const p of [mapLines(String), cmd("cat").input(process.stdin), cmd("a").stdout(process.stdout), cmd("a").signal(AbortSignal.timeout(1)), cmd("a").observe({ async onExit() {} })]) tell(first.and(p));
      await withFakes({ async git() {} }, () => tell(first.and("git")));`;
    const parts = [
      'the function stage "mapLines"',
      "a stream or iterator as input",
      "a stream as output",
      "an AbortSignal",
      "an async onExit hook",
      'the async fake of "git"',
    ];
    expect((await printed(source)).split("\n")).toEqual(parts.map((part) => `TypeError ${part}`));
    expect(() => dir.read("ran")).toThrow("ENOENT");
  });

  test("can be used inside their own callbacks, and beside a started run", async () => {
    const source = `const running = cmd("echo", "async").start();
      cmd("seq", 2).stdout({ onLine: (line) => console.log(cmd("echo", "line", line).textSync()) }).runSync();
      console.log(String(await running.wait()))`;
    expect(await printed(source)).toBe("line 1\nline 2\nasync");
  });

  test("stop their run if a callback exits", async () => {
    const MARK = uniqueMark();
    const source = `cmd("sh", "-c", "echo up; sleep 600 & wait").env({ MARK: "${MARK}" }).stdout({ onLine: () => process.exit(3) }).runSync()`;
    expect([endings(await host(engine, source).nothrow()), marked(MARK)]).toEqual([[3], []]);
  });

  test("follow process.env and process.chdir, read stdin, and work in a worker thread", async () => {
    const work =
      'process.env.V = "own"; require("node:worker_threads").parentPort.postMessage(require("pipewright").cmd("printenv", "V").textSync())';
    const source = `const stdin = cmd("cat").builtins("prefer").stdin("inherit").textSync();
      new (await import("node:worker_threads")).Worker(${JSON.stringify(work)}, { eval: true, execArgv: [] }).on("message", (inner) => {
        process.env.V = "set"; process.chdir("/usr"); console.log(stdin, inner, cmd("printenv", "V").textSync(), cmd("pwd").textSync());
      });`;
    expect(await host(engine, source).input("typed").text()).toBe("typed own set /usr");
  });

  test("are in the same trace, and warn with the user's line", async () => {
    const file = scratch().at("trace.json");
    const { stderr } = await host(engine, 'await cmd("true"); cmd("echo").stdout("null").textSync()').env({
      PIPEWRIGHT_TRACE: file,
    });
    expect(JSON.parse(readFileSync(file, "utf8")).flatMap(({ cat, name }) => (cat === "stage" ? name : []))).toEqual([
      "true",
      "echo",
    ]);
    expect(stderr).toMatch(/NO_OUTPUT.*\n {4}at .*\[eval1\]:2/);
  });
});
