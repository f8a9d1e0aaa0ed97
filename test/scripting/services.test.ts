import { readFileSync } from "node:fs";
import { cmd, ParallelError, parallel, service, step, within } from "pipewright";
import { dryRun, withFakes } from "pipewright/testing";
import { describe, expect, test } from "vitest";
import { event, failure, program, rejection, scratch, script } from "../support/fixtures.js";
import { isAlive, marked, uniqueMark, until } from "../support/processes.js";
import { ask, freePort, server } from "../support/servers.js";

const LISTENING = { ready: /listening on (\d+)/ };
const forever = cmd("sleep", 600);
/** Notes in a file when it is stopped. */
const NOTING = `trap 'echo "$1" >> "$2"; exit' TERM; echo up; read never`;

describe("a service is ready", () => {
  test.each([
    ["at a pattern, colours aside", () => LISTENING.ready],
    ["at a text", (port) => `listening on ${port}`],
    ["when its port is open", (port) => ({ port })],
    ["when its URL answers", (port) => ({ url: `http://127.0.0.1:${port}/` })],
    ["when a function says so, which may throw until then", (port) => () => ask(port).then(Boolean)],
  ])("%s, and is gone after its use", async (_, readyAt) => {
    const port = await freePort();
    const [answer, pid] = await service(server(port), { ready: readyAt(port) }).use(async ({ pids }) => [
      await ask(port),
      pids[0],
    ]);
    expect([answer, isAlive(pid)]).toEqual([String(pid), false]);
  });

  test("with the groups of a match in stderr, and with its stdin open", async () => {
    const waiting = service(script('printf "x\\nport 30" >&2; echo 00 >&2; exec cat'), {
      ready: /^port (?<port>\d{4})$/,
    });
    expect(await waiting.use(async ({ match }) => (await cmd("true")) && [match[1], match.groups.port])).toEqual([
      "3000",
      "3000",
    ]);
  });

  test("in the directory of the within() that made it", async () => {
    const made = within({ cwd: scratch({ name: "inside\n" }).path }, () =>
      service(cmd("cat", "name", "-"), { ready: /\w+\n/ }),
    );
    expect(await made.use(({ match }) => match[0])).toBe("inside\n");
  });
});

describe("a service fails", () => {
  test.each([0, 3])("when it ends by itself with code %i, and the jobs that need it are stopped", async (code) => {
    const jobs = {
      api: service(server().nothrow(), LISTENING),
      stack: { needs: ["api"] },
      idle: { needs: ["stack"], run: forever },
      e2e: { needs: ["api"], run: ({ needs }) => ask(needs.api.match[1], `/exit/${code}`).catch(() => forever) },
      after: { needs: ["e2e"], run: cmd("true") },
      other: () => "done",
    };
    const error = await rejection(parallel(jobs, { concurrency: 3, failFast: false }), ParallelError);
    expect(error.message).toMatch(new RegExp(`api: the service ended by itself with exit ${code}[\\s\\S]*going down`));
    expect([
      error.errors.length,
      error.errors[0].exitCode,
      error.stopped.toSorted(),
      error.skipped,
      error.results[5],
    ]).toEqual([1, code || 1, ["e2e", "idle"], ["after"], "done"]);
  });

  test("with the status of the step that has failed, and not of one that was skipped", async () => {
    const steps = cmd("true").or(forever).and(script("exit 3")).and(forever);
    await expect(service(steps, { ready: "never" }).use(() => {})).rejects.toThrow("ended by itself with exit 3");
  });

  test("when it is not ready in time, and says what was awaited", async () => {
    const port = await freePort();
    const late = (ready) => failure(service(forever, { ready, readyTimeout: 200 }).use(() => expect.unreachable()));
    expect((await late(/up/)).message).toContain("was not ready within 200ms: waited for /up/ in its output");
    expect((await late(/up/)).exitCode).toBe(124);
    expect((await late({ port })).message).toContain(`waited for port ${port} to take a connection`);
    expect((await late(() => forever)).message).toContain("waited for its ready function");
  });

  test("when it cannot start, and leaves nothing of its tree when it ends", async () => {
    expect((await failure(service(cmd("no-such-server")).use(() => expect.unreachable()))).exitCode).toBe(127);
    const mark = uniqueMark();
    const { message } = await failure(
      service(script("sleep 600 & exit 0").env({ MARK: mark }), { ready: "up" }).use(() => {}),
    );
    expect([message.includes("before it was ready"), marked(mark)]).toEqual([true, []]);
  });

  test("before it starts, if an old server has its port", async () => {
    await service(server(), LISTENING).use(async ({ match }) => {
      for (const ready of [{ port: Number(match[1]) }, { url: `http://127.0.0.1:${match[1]}` }])
        await expect(service(forever, { ready }).use(() => {})).rejects.toThrow(
          "is taken before the service has started",
        );
    });
  });

  test("with only the end of its output, past the limit on captured output", async () => {
    const chatty = script('yes "$KEY" | head -c 300000000; echo; echo last; exit 1');
    const { result, message } = await failure(service(chatty.env({ KEY: "a".repeat(5000) })).use(() => forever));
    expect([result.stoppedBy, result.stdoutBytes.length < 300_000, message.endsWith("| last")]).toEqual([
      undefined,
      true,
      true,
    ]);
  });
});

describe("services", () => {
  test("take no place, and are stopped in order when their last job has ended", async () => {
    const log = scratch().write("log", "");
    const noting = (name) => service(script(NOTING, name, log), { ready: "up" });
    const seen = event();
    await parallel(
      {
        db: noting("db"),
        api: { needs: ["db"], run: () => noting("api") },
        web: { needs: ["api"], run: noting("web") },
        test: { needs: ["web"], run: () => seen.fire(readFileSync(log, "utf8")) },
        later: { after: ["test"], run: () => until(() => readFileSync(log, "utf8").includes("db")) },
      },
      { concurrency: 1 },
    );
    expect([await seen.happened, readFileSync(log, "utf8")]).toEqual(["", "web\napi\ndb\n"]);
  });

  test("inside a job are gone when the failure of another is thrown", async () => {
    const up = event();
    const inner = () => service(server(), LISTENING).use(({ pids }) => up.fire(pids[0]) ?? forever);
    await rejection(parallel([inner, () => up.happened.then(() => cmd("false"))], { concurrency: 2 }), ParallelError);
    expect(isAlive(await up.happened)).toBe(false);
  });

  test("obey fakes and dry runs, and are refused as a step", async () => {
    const real = service(cmd("no-such-server"), LISTENING);
    const { value } = await withFakes({ "no-such-server": () => ({ stdout: "listening on 7\n" }) }, () =>
      real.use(({ match }) => match[1]),
    );
    expect(value).toBe("7");
    const graph = {
      api: service(cmd("no-such-server"), { ready: { port: 1 } }),
      test: { needs: ["api"], run: cmd("e2e") },
    };
    expect(JSON.stringify(await dryRun(() => parallel(graph)))).toMatch(/no-such-server.*e2e/);
    await expect(step("x", real)).rejects.toThrow("a service does not end");
  });

  const lasting = (log, mark) =>
    program(`const noting = (name) => service(cmd("sh", "-c", ${JSON.stringify(NOTING)}, "sh", name, "${log}"), { ready: "up" });
      await tasks({ db: noting("db"), server: { needs: ["db"], run: () => noting("server") }, dev: { needs: ["server"] } }, { argv: ["dev"] })`)
      .env({ MARK: mark })
      .nothrow()
      .open();

  test.each(["SIGINT", "SIGTERM"])(
    "that nothing needs show their lines, and are stopped in order on %s",
    async (signal) => {
      const [log, mark] = [scratch().write("log", ""), uniqueMark()];
      await using session = lasting(log, mark);
      await session.expect("[db]     up\n");
      await session.expect("[3/3] done");
      process.kill(session.pids[0], signal);
      const { stages, stdout } = await session.wait();
      expect([stages[0].status.signal, readFileSync(log, "utf8"), marked(mark)]).toEqual([signal, "server\ndb\n", []]);
      expect(stdout).toBe("[db]     up\n[server] up\n");
    },
  );

  test("do not outlive a script that is killed, even if they ignore the signal", async () => {
    const mark = uniqueMark();
    await using session =
      program(`const stubborn = cmd("sh", "-c", "trap '' TERM; sleep 600 & echo up; wait").stopWith({ killAfter: 100 });
      await parallel([service(stubborn)])`)
        .env({ MARK: mark })
        .nothrow()
        .open();
    await session.expect("up");
    expect(marked(mark)).toHaveLength(3);
    process.kill(session.pids[0], "SIGKILL");
    await until(() => marked(mark).length === 0);
  });
});

test.each([
  [() => service("node"), "a pipeline that has not been awaited"],
  [() => service(forever, { ready: { port: 0 } }), "from 1 to 65535"],
  [() => service(forever, { ready: { url: "localhost:3000" } }), "a URL such as"],
  [() => service(forever, { ready: 3000 }), "{ port }, { url } or a function"],
])("%s is refused", (make, advice) => {
  expect(make).toThrow(advice);
});
