import { once } from "node:events";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { pipeline as pump } from "node:stream/promises";
import { cmd } from "pipewright";
import { describe, expect, test } from "vitest";
import { endings, failure, script } from "../support/fixtures.js";
import { children, isAlive, processInfo, until } from "../support/processes.js";

describe("start", () => {
  test("gives the pids at once, and kill signals each stage once", async () => {
    const running = cmd("sleep", 600).pipe("sleep", 600).as("second").start();
    expect(running.pids.map(isAlive)).toEqual([true, true]);
    expect(running.stage("second").pid).toBe(running.pids[1]);
    expect(running.kill("SIGUSR1")).toBe(true);
    const { result } = await failure(running.wait());
    expect([endings(result), result.stoppedBy]).toEqual([["SIGUSR1", "SIGUSR1"], undefined]);
    expect(running.kill()).toBe(false);
  });

  test("reports a failure only to those who wait", async () => {
    const [unheard, unstarted] = [cmd("false").start(), cmd("no-such-program").start()];
    await until(() => children().length === 0);
    expect(unstarted.pids).toEqual([undefined]);
    await failure(unstarted.wait());
    await failure(unheard.wait());
  });
});

describe("open", () => {
  test("gives stdin, stdout and each stage's stderr as streams", async () => {
    const session = script("echo one >&2; cat").pipe(script("echo two >&2; rev")).open();
    session.stdin.end("abc\n");
    const streams = [session.stdout, ...session.stages.map((stage) => stage.stderr)];
    expect(await Promise.all(streams.map(text))).toEqual(["cba\n", "one\n", "two\n"]);
    const result = await session.wait();
    expect([result.stdout, result.stages[1].stderr]).toEqual(["", "two\n"]);
  });

  test("keeps output for a reader that comes after the end", async () => {
    const session = script("echo out; echo err >&2").open();
    await session.wait();
    expect([await text(session.stdout), await text(session.stages[0].stderr)]).toEqual(["out\n", "err\n"]);
  });

  test("wait closes stdin and captures what nobody reads, however much went in first", async () => {
    const session = cmd("cat").open();
    await pump(Readable.from(Array(20).fill(Buffer.alloc(1 << 20))), session.stdin, { end: false });
    expect((await session.wait()).stdoutBytes.length).toBe(20 << 20);
  });

  test("wait captures the rest when a reader has lost interest", async () => {
    const session = script("echo first; read go; seq 200000").open();
    expect(String(await once(session.stdout, "data"))).toBe("first\n");
    const { stdout } = await session.wait();
    expect(stdout === (await cmd("seq", 200_000)).stdout).toBe(true);
  });

  test("wait does not hang on a reader that only called read() once", async () => {
    const session = cmd("seq", 500_000).open();
    session.stdout.read();
    expect((await session.wait()).stdout.endsWith("\n500000\n")).toBe(true);
  });

  test("holds a writer back while nobody reads", async () => {
    const session = cmd("yes").open();
    await until(() => processInfo(session.pids[0]).state === "S");
    expect((await session.stop()).stdoutBytes.length).toBeLessThan(8 << 20);
  });

  test("a reader that closes stdout ends the writer as a pipe would", async () => {
    const session = cmd("yes").open();
    for await (const _ of session.stdout) break;
    expect(endings(await session.wait())).toEqual(["SIGPIPE"]);
  });

  test("stdout ends when the program closes it, though it runs on", async () => {
    const session = script("echo bye; exec >&-; cat > /dev/null").open();
    expect(await text(session.stdout)).toBe("bye\n");
    expect((await session.wait()).ok).toBe(true);
  });

  test("unread stderr does not stall it, and writing after its end does not crash", async () => {
    const session = script("head -c 3000000 /dev/zero >&2").open();
    await text(session.stdout);
    session.stdin.write("too late");
    expect((await session.wait()).stages[0].stderrBytes.length).toBe(3_000_000);
  });
});
