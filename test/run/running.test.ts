import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { inspect } from "node:util";
import { Worker } from "node:worker_threads";
import { cmd, engineInfo, formatResult, pipeline } from "pipewright";
import { describe, expect, test } from "vitest";
import { collect, endings, failure, LINUX, NATIVE, program, scratch, script } from "../support/fixtures.js";
import { isAlive, until } from "../support/processes.js";

describe("a pipe", () => {
  test("runs on the engine that was asked for", () => {
    expect(engineInfo().name).toBe(process.env.PIPEWRIGHT_ENGINE);
  });

  test("gives the output, and each stage's pid, status and own stderr", async () => {
    const { stdout, stages, ok, exitCode } = await script("echo $$ >&2; printf 'b\\na\\nb\\n'")
      .pipe(script("echo $$ >&2; sort"))
      .pipe("uniq", "-c");
    expect({ stdout: stdout.replace(/^ +/gm, ""), ok, exitCode }).toEqual({
      stdout: "1 a\n2 b\n",
      ok: true,
      exitCode: 0,
    });
    expect(stages.map((stage) => stage.stderr)).toEqual([`${stages[0].pid}\n`, `${stages[1].pid}\n`, ""]);
    expect(stages[2]).toMatchObject({
      argv: ["uniq", "-c"],
      status: { kind: "exited", code: 0 },
      ok: true,
      nested: [],
    });
  });

  test.runIf(LINUX)("joins neighbours with one kernel pipe, and starts them itself", async () => {
    const report = (fd) => script(`[ -p /dev/fd/${fd} ] && echo $PPID $(stat -L -c %i /proc/$$/fd/${fd}) >&2`);
    const { stages } = await report(1).pipe(report(0));
    expect(stages[0].stderr).toMatch(new RegExp(`^${process.pid} \\d+\n$`));
    expect(stages[1].stderr).toBe(stages[0].stderr);
  });

  test.runIf(LINUX)("gives a child no stray descriptor, and no ignored or blocked signal", async () => {
    const inherited = execFileSync("ls", ["/proc/self/fd"], { encoding: "utf8" });
    expect(await cmd("true").pipe("ls", "/proc/self/fd").pipe("cat").text()).toBe(inherited.trimEnd());
    expect(await cmd("grep", "-E", "^Sig(Ign|Blk)", "/proc/self/status").text()).toMatch(/^SigBlk:\s0+\nSigIgn:\s0+$/);
  });

  test("is immutable, and each await is a new run", async () => {
    const base = cmd("echo", "a");
    expect(await base.args("b", ["c"]).pipe("tr", "a", "x").text()).toBe("x b c");
    const [first, second] = [await base, await base];
    expect([first.stdout, second.stdout]).toEqual(["a\n", "a\n"]);
    expect(first.stages[0].pid).not.toBe(second.stages[0].pid);
  });

  test("lists nested pipes flat, and finds stages by label", async () => {
    const result = await pipeline(cmd("echo", "a").as("source"), cmd("cat").pipe("rev").as("last").cwd("/"));
    expect(result.stages.map(({ argv }) => argv[0])).toEqual(["echo", "cat", "rev"]);
    expect(result.stage("last")).toBe(result.stages[2]);
    expect(() => result.stage("lost")).toThrow('no stage is labelled "lost". The labels are "source", "last".');
  });

  test("can have a hundred stages", async () => {
    expect(await pipeline(cmd("echo", "x"), ...Array(99).fill(cmd("cat"))).text()).toBe("x");
  });

  test("passes empty, numeric, spaced and starred arguments as they are", async () => {
    expect(await cmd("printf", "[%s]", "", 0, "a b", "*", 10n, new URL("file:///a%20b")).text()).toBe(
      "[][0][a b][*][10][/a b]",
    );
  });
});

describe("situations that trip other libraries", () => {
  test("a writer whose reader has finished is a success", async () => {
    const result = await cmd("yes").pipe("head", "-n1");
    expect(result.stdout).toBe("y\n");
    expect(result.stages[0]).toMatchObject({ status: { kind: "signaled", signal: "SIGPIPE" }, ok: true, stderr: "" });
    expect(endings(await script("yes; exit $?").pipe("head", "-n1"))).toEqual([141, 0]);
  });

  test("SIGPIPE with no reader that could have left is a failure", async () => {
    expect((await failure(script("kill -PIPE $$"))).result.exitCode).toBe(141);
  });

  test("a flood on the first stage's stderr does not stall it", async () => {
    const { stages } = await script("head -c 262144 /dev/zero >&2").pipe("cat");
    expect(stages[0].stderrBytes.length).toBe(262_144);
  });

  test("/dev/stdin, /dev/stdout and /dev/stderr can be opened, at the outer ends too", async () => {
    expect(await cmd("echo", "hi").pipe("cat", "/dev/stdin").text()).toBe("hi");
    const result = await script("cat /dev/stdin > /dev/stdout; echo e > /dev/stderr").input("in");
    expect([result.stdout, result.stages[0].stderr]).toEqual(["in", "e\n"]);
  });

  test("input that is never read is no error", async () => {
    expect((await cmd("true").input(Buffer.alloc(4 << 20))).ok).toBe(true);
  });

  test("a program given no input sees EOF", async () => {
    expect(endings(await cmd("grep", "x").nothrow())).toEqual([1]);
  });

  test("a fast writer loses nothing to a slow reader of the parent's stdout", async () => {
    const parent = program(`
      const run = cmd("head", "-c", 3000000, "/dev/zero").stdout("inherit").start();
      process.stdout.write("");
      await run.wait();`);
    const slowly = "n=0; while c=$(head -c 100000 | wc -c); [ $c != 0 ]; do n=$((n + c)); done; echo $n";
    expect(await parent.pipe(script(slowly)).text()).toBe("3000000");
  });

  test("merged stdout and stderr keep their order", async () => {
    const talk = script("echo 1; echo 2 >&2; echo 3");
    expect(await talk.stderr("stdout").text()).toBe("1\n2\n3");
    expect((await talk.stdout("stderr")).stages[0].stderr).toBe("1\n2\n3\n");
  });

  test("a character written in two pieces is one character", async () => {
    const session = script("printf '\\342\\202'; echo half >&2; read go; printf '\\254'").open();
    await session.expect("half");
    expect((await session.wait().catch((error) => error.result)).stdout).toBe("€");
    expect(
      await collect(
        cmd("cat")
          .input([Buffer.of(0xe2, 0x82), Buffer.of(0xac)])
          .lines(),
      ),
    ).toEqual(["€"]);
  });

  test.runIf(LINUX)("2 GiB between two stages never enters the parent", async () => {
    const { count, read } = await program(`
      const { readFileSync } = await import("node:fs");
      const bytesRead = () => Number(/rchar: (\\d+)/.exec(readFileSync("/proc/thread-self/io", "utf8"))[1]);
      await cmd("true");
      const before = bytesRead();
      const count = await cmd("head", "-c", 2 ** 31, "/dev/zero").pipe("wc", "-c").text();
      console.log(JSON.stringify({ count, read: bytesRead() - before }));`).json();
    expect(count).toBe("2147483648");
    expect(read).toBeLessThan(1 << 20);
  });

  test("200 runs at once each get their own output", async () => {
    const outputs = await Promise.all(Array.from({ length: 200 }, (_, index) => cmd("printf", `x${index}`).text()));
    expect(outputs).toEqual(Array.from({ length: 200 }, (_, index) => `x${index}`));
  });
});

describe("a result", () => {
  test("is readable in a log and as JSON", async () => {
    const result = await cmd("echo", "hi");
    expect(inspect(result)).toContain("status: { kind: 'exited', code: 0 }");
    expect(inspect(result)).not.toContain("Buffer");
    expect(JSON.parse(JSON.stringify(result))).toMatchObject({ stdout: "hi\n", attempts: 1, stages: [{ stderr: "" }] });
  });

  test("holds large and binary output exactly", async () => {
    const bytes = Buffer.from(Array.from({ length: 3_000_000 }, (_, index) => index % 251));
    const result = await cmd("cat").input(bytes);
    expect(result.stdoutBytes.equals(bytes)).toBe(true);
    expect(result.stdout === bytes.toString()).toBe(true);
  });

  test("has each stage's time, and CPU time on the native engine", async () => {
    const result = await script("i=0; while [ $i -lt 100000 ]; do i=$((i+1)); done").pipe("cat");
    const [busy, idle] = result.stages;
    expect(busy.durationMs).toBeGreaterThan(0);
    expect(result.durationMs).toBeGreaterThanOrEqual(busy.durationMs);
    expect(NATIVE ? busy.cpu.userMs > idle.cpu.userMs : busy.cpu === undefined).toBe(true);
    const lines = formatResult(result).split("\n");
    expect(lines[0]).toMatch(/^ok in \d/);
    expect(lines[2]).toMatch(NATIVE ? /^ {2}2 {2}cat +pid \d+ +exit 0 +time \S+ +cpu \S+/ : /exit 0 +time \S+/);
    if (NATIVE) expect(lines[1]).toMatch(/█{20}$/);
  });
});

test("runs in a worker thread, with the worker's own environment and no warning", async () => {
  const inner = `
    const { cmd, engineInfo } = await import(${JSON.stringify(new URL("../../dist/index.js", import.meta.url))});
    const text = await cmd("printenv", "WHO").pipe("cat").input("unread").text();
    const late = await cmd("sleep", 30).timeout(20).nothrow();
    console.log(engineInfo().name, text, late.stoppedBy);`;
  const file = scratch().write("worker.mjs", inner);
  const { stdout, stages } = await program(`
    const { Worker } = await import("node:worker_threads");
    new Worker(${JSON.stringify(file)}, { execArgv: [], env: { ...process.env, WHO: "worker" } });`);
  expect([stdout, stages[0].stderr]).toEqual([`${engineInfo().name} worker timeout\n`, ""]);
});

// koffi aborts the whole process if its thread is terminated while it binds a call.
test("a worker thread binds no call of the system once its first run has started", async () => {
  const worker = new Worker(new URL("programs/late-bindings.js", import.meta.url), { execArgv: [] });
  const [[{ atStart, later }]] = await Promise.all([once(worker, "message"), once(worker, "exit")]);
  expect(later).toEqual([]);
  if (NATIVE) expect(atStart).toContain("wait4");
});

test.each(["terminate", "exit"])(
  "a worker thread that ends by %s in mid-run does not crash the process",
  async (how) => {
    const inner = `
    const { cmd } = await import(${JSON.stringify(new URL("../../dist/index.js", import.meta.url))});
    const { parentPort } = await import("node:worker_threads");
    parentPort.postMessage(cmd("sleep", 600).start().pids[0]);
    parentPort.on("message", () => process.exit());`;
    const file = scratch().write("worker.mjs", inner);
    const pid = await program(`
    const { once } = await import("node:events");
    const worker = new (await import("node:worker_threads")).Worker(${JSON.stringify(file)}, { execArgv: [] });
    const [pid] = await once(worker, "message");
    ${how === "exit" ? "worker.postMessage(0)" : "worker.terminate()"};
    await once(worker, "exit");
    console.log(pid);`).json();
    // A terminated worker runs no more JavaScript, so only the native engine's arrangement with the kernel ends its stages.
    if (NATIVE) await until(() => !isAlive(pid));
    else expect(isAlive(pid)).toBe(how === "terminate");
    if (isAlive(pid)) process.kill(pid);
  },
);
