import { readFileSync } from "node:fs";
import { cmd } from "pipewright";
import { describe, expect, test } from "vitest";
import { endings, scratch } from "../support/fixtures.js";
import { app, ENGINES, host, hostArgs, NODE } from "../support/host.js";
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

  test("see an object that has taken the place of process.env, and a new time zone", async () => {
    const file = JSON.stringify(scratch().at("stamp"));
    const source = `const { statSync } = await import("node:fs"), touch = cmd("touch", "-t", "202001010000", ${file}).builtins("prefer");
      const times = ["UTC", "Asia/Tokyo"].map((zone) => (process.env.TZ = zone, touch.runSync(), statSync(${file}).mtimeMs));
      process.env = { ...process.env, TARGET: "test" };
      console.log((times[0] - times[1]) / 3_600_000, cmd("printenv", "TARGET").textSync())`;
    expect(await printed(source)).toBe("9 test");
  });

  test.each([
    [
      "in a deleted directory",
      'process.chdir(fs.mkdtempSync("gone")); fs.rmdirSync(process.cwd());',
      /has been deleted/,
    ],
    [
      "with two free descriptors",
      'const fds = []; try { for (;;) fds.push(fs.openSync("/dev/null")); } catch {} fds.splice(-2).map((fd) => fs.closeSync(fd));',
      /EMFILE/,
    ],
  ])("say why their thread cannot start %s", async (_, trouble, cause) => {
    const source = `const fs = await import("node:fs"); console.log(); ${trouble}
      try { cmd("true").timeout("1m").runSync() } catch ({ message }) { console.log(message) }`;
    const { run } = app();
    const limited = run("sh", "-c", 'ulimit -n 64; exec "$@"', "sh", NODE, hostArgs(source));
    expect(await limited.env({ PIPEWRIGHT_ENGINE: engine }).timeout("15s").text()).toMatch(cause);
  });

  test("run no preload again, and can be used in one", async () => {
    const { node } = app({
      "pre.cjs": 'process.chdir("."); console.log(require("pipewright").cmd("echo", "preload").textSync());',
    });
    const source = 'console.log(cmd("printenv", "NODE_OPTIONS").textSync())';
    const command = node(hostArgs(source)).env({ PIPEWRIGHT_ENGINE: engine, NODE_OPTIONS: "-r ./pre.cjs" });
    expect(await command.text()).toBe("preload\n-r ./pre.cjs");
  });

  test("give an error when sort has too little memory", async () => {
    const source = 'console.log(sh`seq 9000000 | sort`.builtins("prefer").nothrow().runSync().stderr)';
    expect(await host(engine, source, "--max-old-space-size=100").text()).toMatch(/sort holds at most/);
  });

  // koffi would abort the process.
  test.skipIf(engine === "native")("give an error when their thread dies, and end its stages", async () => {
    const MARK = uniqueMark();
    const source = `const { default: threads } = await import("node:worker_threads");
      const { postMessage } = threads.Worker.prototype; let helper;
      threads.Worker.prototype.postMessage = function (order) { helper = this; postMessage.call(this, order); };
      const doomed = cmd("sh", "-c", "sleep 0.1; echo; exec sleep 600").env({ MARK: "${MARK}" });
      try { doomed.stdout({ onLine: () => void helper.terminate() }).runSync() } catch ({ message }) { console.log(message) }
      console.log(cmd("echo", "again").textSync())`;
    const lines = await host(engine, source).lines().toArray();
    expect(lines).toEqual([expect.stringMatching(/has died/), "again"]);
    expect(marked(MARK)).toEqual([]);
  });

  test("put inherited output after all that the script has printed", async () => {
    const source = `for (let n = 0; n < 3000; n++) console.log("x".repeat(100)); cmd("echo", "end").inherit().runSync(); console.error("queued");`;
    const log = scratch().at("log");
    const reader = cmd("sh", "-c", 'until [ -s "$0" ]; do sleep 0.01; done; cat', log);
    const lines = await host(engine, source).stderr({ file: log }).pipe(reader).lines().toArray();
    expect([lines.length, lines.indexOf("end")]).toEqual([3001, 3000]);
  });

  test("are silent in a worker thread", async () => {
    const work = 'console.log(require("pipewright").sh`echo a | cat`.input("").textSync())';
    const source = `new (await import("node:worker_threads")).Worker(${JSON.stringify(work)}, { eval: true, execArgv: [] })`;
    expect((await host(engine, source)).output).toBe("a\n");
  });
});
