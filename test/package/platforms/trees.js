import assert from "node:assert/strict";
import { test } from "node:test";
import { endings, FAMILY, IDLE, isAlive, node, scratch, script, untilGone, WINDOWS } from "./support.js";

const family = node(FAMILY);

test("a timeout ends a stage", async () => {
  const result = await node(IDLE).timeout(100).nothrow();
  assert.deepEqual([result.stoppedBy, endings(result)], ["timeout", ["SIGTERM"]]);
});

test("an abort ends every descendant", async () => {
  const controller = new AbortController();
  let pids;
  const onLine = (line) => {
    pids = JSON.parse(line);
    controller.abort();
  };
  await family.stdout({ onLine }).signal(controller.signal).nothrow();
  assert.deepEqual(pids.filter(isAlive), []);
});

test("leaving lines() ends every descendant", async () => {
  const lines = family.jsonLines();
  const { value: pids } = await lines.next();
  await lines.return();
  assert.deepEqual(pids.filter(isAlive), []);
});

const START =
  'const session = cmd(process.execPath, "-e", process.argv[1]).open(); console.log((await session.expect("]")).before + "]");';

test("the parent's exit ends every descendant", async () => {
  await untilGone(await script(`${START} process.exit()`, FAMILY).json());
});

test("so does its sudden death", {
  skip: !WINDOWS && "only a Job Object reaches a child that has left its group",
}, async () => {
  await untilGone(await script(`${START} process.kill(process.pid, "SIGKILL")`, FAMILY).nothrow().json());
});

test("a detached stage outlives the parent", async () => {
  const dir = scratch();
  const waiter = `setInterval(() => fs.existsSync(process.argv[1]) && fs.rmSync(process.argv[1]) + process.exit(), 10)`;
  const source =
    'console.log(cmd(process.execPath, "-e", process.argv[1], process.argv[2]).stdout("null").stderr("null").start().detach().pids[0])';
  const pid = await script(source, waiter, dir.at("go")).json();
  await node('console.log("go")').stdout({ file: dir.at("go"), atomic: true });
  await untilGone([pid]);
  assert.throws(() => dir.read("go"), /ENOENT/);
});

test("a background process is left alone by a run that ends by itself", async () => {
  const pid = await node(
    `const c = child_process.spawn(process.execPath, ["-e", "${IDLE}"], { detached: true, stdio: "ignore" }); c.unref(); console.log(String(c.pid))`,
  )
    .linger(0)
    .run()
    .then(Number);
  assert(isAlive(pid));
  process.kill(pid);
});

test("a daemon outlives the script, and a child of child_process fares as it would without us", async () => {
  const daemon = `const c = child_process.spawn(process.execPath, ["-e", "${IDLE}"], { detached: true, stdio: "ignore" }); c.unref(); console.log(String(c.pid))`;
  const source = `const plain = (await import("node:child_process")).spawn(process.execPath, ["-e", "${IDLE}"], { stdio: "ignore" });
    plain.unref(); console.log(JSON.stringify([Number(await cmd(process.execPath, "-e", process.argv[1]).linger(0)), plain.pid]))`;
  const [pid, plain] = await script(source, daemon).linger(0).run().then(JSON.parse);
  if (WINDOWS) await untilGone([plain]);
  else process.kill(plain);
  assert(isAlive(pid));
  process.kill(pid);
});

test("the memory limit holds", async () => {
  const result = await node(`const kept = Buffer.alloc(300e6, 1); setInterval(() => kept, 1e6)`)
    .limit({ memory: "250MB" })
    .nothrow();
  assert.equal(result.stoppedBy, "memory");
});

test("processor time is reported", {
  skip:
    process.platform === "darwin" || process.env.PIPEWRIGHT_ENGINE === "portable"
      ? "child_process does not tell it"
      : false,
}, async () => {
  const { stages } = await node("while (process.cpuUsage().user < 200e3);");
  assert(stages[0].cpu.userMs >= 150);
});
