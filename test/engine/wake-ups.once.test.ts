import { describe, expect, test } from "vitest";
import { app, ENGINES, host } from "../support/host.js";

/** A server keeps the loop alive and asleep, so a promise that is settled without a wake-up stays pending for good. */
const besideServer = (engine, expression) =>
  host(
    engine,
    `
    const server = (await import("node:net")).createServer().listen(0, "127.0.0.1");
    await new Promise((resolve) => server.on("listening", resolve));
    console.log(await (async () => { ${expression} })());
    server.close();`,
  )
    .timeout("30s")
    .text();

describe.each(ENGINES)("beside a listening server, the %s engine wakes", (engine) => {
  test.each([
    ["at an exit", 'return (await cmd("sleep", 0.1)).ok', "true"],
    ["at an exit under a timeout", 'return (await cmd("sleep", 0.1).timeout("1h")).ok', "true"],
    [
      "at a line",
      'for await (const line of cmd("sh", "-c", "sleep 0.1; echo a; exec sleep 600").lines()) return line',
      "a",
    ],
    [
      "at a pattern",
      'const s = cmd("sh", "-c", "sleep 0.1; echo a; exec cat").open(); const { match } = await s.expect("a", { timeout: "1h" }); await s.wait(); return match',
      "a",
    ],
    [
      "when a full pipe has room",
      'return cmd("sh", "-c", "sleep 0.1; wc -c").input(Array(9).fill(Buffer.alloc(1e6))).text()',
      "9000000",
    ],
    [
      "in a function stage",
      'return cmd("sh", "-c", "sleep 0.1; echo a").pipe(mapLines((line) => line + line)).pipe("cat").text()',
      "aa",
    ],
    ["at a timeout", 'return (await cmd("sleep", 600).timeout(50).nothrow()).stoppedBy', "timeout"],
  ])("%s", async (_, expression, expected) => {
    expect(await besideServer(engine, expression)).toBe(expected);
  });
});

test("a terminal wakes the loop too", async () => {
  const dialogue =
    'const s = cmd("sh", "-c", "sleep 0.1; echo a; read x").pty().open(); const { match } = await s.expect("a", { timeout: "1h" }); s.sendLine(); await s.wait(); return match';
  expect(await besideServer("native", dialogue)).toBe("a");
});

test("the README's pipe runs beside a server", async () => {
  const { run, node } = app({
    "main.js": `import { createServer } from "node:net"; import { cmd } from "pipewright";
      const server = createServer().listen(0, "127.0.0.1");
      console.log((await cmd("git", "log", "--format=%an").pipe("sort").pipe("uniq", "-c")).stdout.trim());
      server.close();`,
  });
  await run("git", "init", "-q");
  await run(
    "git",
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@example.com",
    "commit",
    "--allow-empty",
    "-m",
    "Start",
  );
  expect(await node("main.js").text()).toBe("1 test");
});

test("a waiting run on the native engine has no timer", async () => {
  const source = `
    const session = cmd("sh", "-c", "echo up >&2; exec cat").open();
    await session.expect("up");
    console.log(process.getActiveResourcesInfo().includes("Timeout"));
    await session.wait();`;
  expect(await host("native", source).text()).toBe("false");
});
