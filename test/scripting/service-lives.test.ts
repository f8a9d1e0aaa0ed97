// How long a service lives, when it is ready, and services that are functions.
import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createTcpServer } from "node:net";
import { setTimeout } from "node:timers/promises";
import { cmd, defer, parallel, service } from "pipewright";
import { describe, expect, test } from "vitest";
import { endings, program, scratch, script } from "../support/fixtures.js";
import { isAlive, until } from "../support/processes.js";
import { freePort } from "../support/servers.js";

const forever = cmd("sleep", 600);

/** A service that notes its start and its end. */
const noting = (log, name) =>
  service(async ({ signal, ready }) => {
    log.push(`${name} up`);
    ready();
    await once(signal, "abort");
    log.push(`${name} down`);
  });

describe("a service", () => {
  test("stays for a job that needs it through another", async () => {
    const { test: wasAlive } = await parallel({
      db: service(forever),
      seed: { needs: ["db"], run: ({ needs }) => needs.db.pids[0] },
      test: { needs: ["seed"], run: ({ needs }) => cmd("sleep", 0.1).then(() => isAlive(needs.seed)) },
    });
    expect(wasAlive).toBe(true);
  });

  test("that dies stops a job that needs it through another, also without failFast", async () => {
    const jobs = {
      db: service(forever),
      seed: { needs: ["db"], run: ({ needs }) => needs.db.pids[0] },
      test: { needs: ["seed"], run: ({ needs }) => forever.observe({ onStart: () => process.kill(needs.seed) }) },
    };
    await expect(parallel(jobs, { failFast: false })).rejects.toMatchObject({ stopped: ["test"] });
  });

  test.each(["web", "async () => { await cmd('sleep', 0.2); return web; }"])(
    "lasts with another of its group: %s",
    async (web) => {
      await using session = program(`const web = service(cmd("sh", "-c", "sleep 0.3; echo web up; cat"));
      await tasks({ db: service(cmd("sleep", 600)), seed: { needs: ["db"], run: ({ needs }) => console.log("pid", needs.db.pids[0]) },
      web: ${web}, dev: { needs: ["db", "seed", "web"] } }, { argv: ["dev"] })`)
        .nothrow()
        .open();
      const [pid] = (await session.expect(/pid (\d+)\n/)).captures;
      await session.expect("web up");
      expect(isAlive(Number(pid))).toBe(true);
    },
  );

  test("has ended before a later one takes its port", async () => {
    const log = [];
    const slow = service(async ({ signal, ready }) => {
      ready();
      await once(signal, "abort").then(() => setTimeout(50));
      log.push("a down");
    });
    await parallel({
      a: slow,
      useA: { needs: ["a"], run() {} },
      b: { after: ["useA"], run: noting(log, "b") },
      useB: { needs: ["b"], run() {} },
    });
    expect(log).toEqual(["a down", "b up", "b down"]);
  });

  test("that has exited is a failure, though its worker holds its output", async () => {
    const dying = service(script("sleep 600 & echo up; exec sleep 601").linger("1m"), { ready: "up" });
    const body = async ({ pids: [pid] }) => {
      process.kill(pid);
      await until(() => !isAlive(pid)).then(() => setTimeout(20));
    };
    await expect(dying.use(body)).rejects.toThrow("ended by itself with SIGTERM");
  });
});

describe("readiness", () => {
  /** A server that listens once the service has started. */
  async function serving(server, options = {}) {
    const port = await freePort();
    const started = forever.observe({ onStart: () => server.listen(port, "127.0.0.1") });
    return service(started, { ready: { url: `http://127.0.0.1:${port}/` }, readyTimeout: "30s", ...options })
      .use(() => "ready")
      .finally(() => server.close());
  }

  test("is not held up by a probe that is never answered", async () => {
    let count = 0;
    expect(await serving(createServer((_, response) => count++ > 0 && response.end()))).toBe("ready");
  });

  test("takes a slow first answer", async () => {
    let count = 0;
    const server = createServer((_, response) => count++ === 0 && setTimeout(1200).then(() => response.end()));
    expect([await serving(server), count > 1]).toEqual(["ready", true]);
  });

  test("is refused if anything holds the port, however silent", async () => {
    const old = createTcpServer((socket) => socket.on("error", String).resume()).listen(0, "127.0.0.1");
    await once(old, "listening");
    const ready = { url: `http://localhost:${old.address().port}/health` };
    await expect(
      service(forever, { ready })
        .use(String)
        .finally(() => old.close()),
    ).rejects.toThrow(/port \d+ is taken/);
  });
});

describe("a function as a service", () => {
  test("is ready before its users, ends after them, and takes no place", async () => {
    const log = [];
    const user = { needs: ["a", "b", "c"], run: () => log.push("used") };
    await parallel({ a: noting(log, "a"), b: noting(log, "b"), c: noting(log, "c"), user }, { concurrency: 1 });
    expect([log.slice(0, 4), log.length]).toEqual([["a up", "b up", "c up", "used"], 7]);
  });

  test("is waited for while it winds down, and runs what it has deferred", async () => {
    const dir = scratch();
    const slow = service(async ({ signal, ready }) => {
      defer(cmd("cp", "first", "second").cwd(dir.path));
      ready();
      await once(signal, "abort").then(() => setTimeout(700));
      dir.write("first", "done");
    });
    await slow.use(String);
    expect(dir.read("second")).toBe("done");
  });

  test.each([
    ["returns by itself", ({ ready }) => ready(), {}, "has returned by itself"],
    ["throws", () => Promise.reject(new Error("broken")), {}, "broken"],
    ["is never ready", ({ signal }) => once(signal, "abort"), { readyTimeout: 20 }, "did not call ready() within 20ms"],
  ])("fails if it %s", async (_, serve, options, message) => {
    await expect(service(serve, options).use(() => forever)).rejects.toThrow(message);
  });

  test("outlasts the clean-up of its users after a signal", async () => {
    const result = await program(`const up = service(async ({ signal, ready }) => { ready();
        await new Promise((resolve) => signal.addEventListener("abort", resolve)); console.log("down"); });
      await up.use(() => cmd("sh", "-c", "kill $PPID; exec sleep 600").finally(() => cmd("echo", "clean").inherit()))`).nothrow();
    expect([endings(result), result.stdout]).toEqual([["SIGTERM"], "clean\ndown\n"]);
  });
});
