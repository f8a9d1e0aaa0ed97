// What the portable engine does on systems that are not Linux, as far as Linux can show it.

import { rmSync } from "node:fs";
import { cmd } from "pipewright";
import { expect, test, vi } from "vitest";
import { procTable, psTable } from "../../src/engine/processes/table.js";
import { program } from "../support/fixtures.js";
import { app, hostArgs } from "../support/host.js";
import { processInfo, until } from "../support/processes.js";

test("without koffi and FIFOs, the portable engine still pipes, and names what it cannot do", async () => {
  const project = app();
  rmSync(project.at("node_modules/@koromix"), { recursive: true });
  const outcome = await project
    .node(
      hostArgs(`
    const cut = await cmd("yes").pipe("head", "-n1");
    const { readFileSync } = await import("node:fs");
    const bytesRead = () => Number(/rchar: (\\d+)/.exec(readFileSync("/proc/thread-self/io", "utf8"))[1]);
    const before = bytesRead();
    const count = await cmd("head", "-c", "100M", "/dev/zero").pipe("cat").pipe("wc", "-c").text();
    const handedOver = bytesRead() - before < 1e6;
    console.log(JSON.stringify([
      cut.stdout, cut.stages[0].status.signal, cut.stages[0].stderr, count, handedOver,
      (await cmd("cat").input(Buffer.alloc(5e6)).bytes()).length,
      await cmd("echo", "a").and("echo", "b").pipe(mapLines((line) => line + line)).pipe("sort", "-r").text(),
      (await cmd("sh", "-c", "sleep 600 & wait").pipe("cat").timeout(50).nothrow()).stoppedBy,
      await cmd("cat", readFrom(cmd("true"))).text().catch((error) => error.message),
    ]));`),
    )
    .env({ PIPEWRIGHT_ENGINE: "portable", TMPDIR: "/no/such/folder" })
    .json();
  const refusal = expect.stringMatching(/^Process substitution cannot be used: .*mkfifo/);
  expect(outcome).toEqual(["y\n", "SIGPIPE", "", "104857600", true, 5e6, "bb\naa", "timeout", refusal]);
});

test("ps gives the same process table as /proc", async () => {
  const running = cmd("sleep", 600).start();
  const [pid] = running.pids;
  await until(() => processInfo(pid).state === "S");
  const [fromProc, fromPs] = [procTable, psTable()].map((table) => {
    const { parent, group, state } = table.list().find((entry) => entry.pid === pid);
    const isSshMaster = table.isSshMaster(pid);
    const isForeground = table.isForeground();
    return { parent, group, state, isSshMaster, isForeground, resident: table.residentBytes(process.pid) > 1e7 };
  });
  await running.stop();
  expect(fromProc).toMatchObject({ parent: process.pid, state: "waiting", resident: true });
  expect(fromPs).toEqual(fromProc);
});

test("ps names a process the same, whatever the script's time zone and terminal width", () => {
  const own = () =>
    psTable()
      .list()
      .find(({ pid }) => pid === process.pid).started;
  const before = own();
  vi.stubEnv("TZ", "JST-9").stubEnv("COLUMNS", "30");
  expect([own(), before]).toEqual([before, expect.stringMatching(/\d\d:\d\d:\d\d \d{4}$/)]);
});

test("under the permission model, a denied child process stays denied", async () => {
  const flag = process.allowedNodeEnvironmentFlags.has("--permission") ? "--permission" : "--experimental-permission";
  const source = 'console.log(engineInfo().name, (await cmd("true").nothrow()).stages[0].status.code)';
  expect(await program(source, flag, "--allow-fs-read=*", "--allow-addons").text()).toBe("portable ERR_ACCESS_DENIED");
  expect(await program(source, flag, "--allow-fs-read=*", "--allow-child-process").text()).toBe("portable 0");
});

test("a script ends well though a detached run has ended in its last moment", async () => {
  const source = `const { readFileSync } = await import("node:fs");
    const { pids: [pid] } = cmd("sleep", 600).stdout("null").stderr("null").start().detach();
    process.on("exit", () => { process.kill(pid); while (!/\\) Z /.test(readFileSync(\`/proc/\${pid}/stat\`, "utf8"))); });`;
  expect((await app().node(hostArgs(source)).nothrow()).exitCode).toBe(0);
});
