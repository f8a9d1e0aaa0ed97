// What the library uses of others that they have not promised to keep. docs/architecture.md says what for.
import { ChildProcess, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { connect, createServer } from "node:net";
import { Worker } from "node:worker_threads";
import { cmd } from "pipewright";
import { expect, onTestFinished, test, vi } from "vitest";
import { ROOT } from "../support/fixtures.js";
import { NODE } from "../support/host.js";

const require = createRequire(import.meta.url);
const printed = (source) => cmd(NODE, "-e", source).cwd(ROOT).text();

test("children start through ChildProcess.prototype.spawn and process.binding('spawn_sync')", async () => {
  const spies = [vi.spyOn(ChildProcess.prototype, "spawn"), vi.spyOn(process.binding("spawn_sync"), "spawn")];
  onTestFinished(() => void vi.restoreAllMocks());
  spawnSync("true", { stdio: "inherit" });
  await once(spawn("true", { stdio: "inherit" }), "close");
  for (const spy of spies) expect(JSON.stringify(spy.mock.calls[0][0].stdio)).toMatch(/inherit|"fd":1/);
});

test("a socket's _handle has its descriptor, and can make it block", async () => {
  const server = createServer((peer) => peer.end()).listen(0, "127.0.0.1");
  await once(server, "listening");
  const socket = connect(server.address().port, "127.0.0.1");
  await once(socket, "connect");
  const seen = [socket._handle.fd > 2, socket._handle.setBlocking(false)];
  await Promise.all([once(socket.resume(), "close"), once(server.close(), "close")]);
  expect(seen).toEqual([true, 0]);
});

test("process._exiting is true in an exit handler, and only there", async () => {
  const source = 'const say = () => console.log(process._exiting); say(); process.on("exit", say)';
  expect(await printed(source)).toBe("false\ntrue");
});

test("a Worker's kHandle has an idle time only while the thread lives", async () => {
  const worker = new Worker('require("node:worker_threads").parentPort.on("message", () => {})', { eval: true });
  await once(worker, "online");
  const handle = worker[Object.getOwnPropertySymbols(worker).find(({ description }) => description === "kHandle")];
  const idleTime = handle.loopIdleTime();
  await worker.terminate();
  expect([idleTime >= 0, handle.loopIdleTime() >= 0]).toEqual([true, false]);
});

test("xterm's _core.writeSync changes the screen at once", () => {
  const terminal = new (require("@xterm/headless").Terminal)({ allowProposedApi: true, logLevel: "off" });
  terminal._core.writeSync("hi");
  expect(terminal.buffer.active.getLine(0).translateToString(true)).toBe("hi");
});

test("node-pty's _agent lists a console's processes when it is killed", () => {
  const source = (name) => readFileSync(`${ROOT}/node_modules/@lydell/node-pty/${name}.js`, "utf8");
  expect(source("windowsTerminal")).toMatch(/this\._agent = new \S*WindowsPtyAgent/);
  expect(source("windowsPtyAgent")).toMatch(/prototype\.kill = .*this\._getConsoleProcessList\(\)\.then/s);
});

test.each([
  ['require("signal-exit").onExit', 'globalThis[Symbol.for("signal-exit emitter")]'],
  ['require("signal-exit-3")', "process.__signal_exit_emitter__"],
])("%s counts its listeners in %s", async (onExit, emitter) => {
  expect(await printed(`${onExit}(() => {}); console.log(${emitter}.count, process.listenerCount("SIGINT"))`)).toBe(
    "1 1",
  );
});
