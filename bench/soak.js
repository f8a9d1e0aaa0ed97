// npm run soak [-- runs]: mixed runs, 200 at a time, many with a fault. Fails on a wrong result, a hang or an orphan, and if
// descriptors, children or memory have grown.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { inspect } from "node:util";
import { cmd, engineInfo, mapLines, parallel, readFrom } from "../dist/index.js";

const TOTAL = Number(process.argv[2] ?? 20_000);
const AT_ONCE = 200;
const MiB = 2 ** 20;

const HANG = 120_000;
/** Every process of the soak inherits this, which is how orphans are found. */
const MARK = `PIPEWRIGHT_SOAK=${process.pid}`;
process.env.PIPEWRIGHT_SOAK = String(process.pid);

const stop = (pipeline) => pipeline.stopWith({ killAfter: 10 }).nothrow();
const KINDS = [
  async () => (await cmd("echo", "x").pipe("cat").pipe("wc", "-c").text()) === "2",
  async () => (await cmd("yes").pipe("head", "-n1").text()) === "y",
  async () => (await cmd("cat").input(Buffer.alloc(100_000)).bytes()).length === 100_000,
  async () =>
    (await cmd("false")
      .or("echo", "x")
      .pipe(mapLines((line) => line + line))
      .text()) === "xx",
  async () => (await cmd("cat", readFrom(cmd("echo", "x"))).text()) === "x",
  async () =>
    (
      await cmd("echo")
        .pipe("no-such-program")
        .run()
        .catch((error) => error.result)
    ).exitCode === 127,
  async () => (await stop(cmd("sh", "-c", "sleep 600 & wait")).timeout(5)).stoppedBy === "timeout",
  async () => {
    const session = cmd("cat").open();
    return (await session.ask("x", "\n", { timeout: "10m" })) === "x" && (await session.wait()).ok;
  },
  // A full disk, met by a program and by a function stage.
  async () => (await cmd("echo", "x").stdout({ file: "/dev/full" }).nothrow()).exitCode === 1,
  async () =>
    (await cmd("echo", "x").pipe(mapLines(String)).stdout({ file: "/dev/full" }).nothrow()).stages[1].status.error
      ?.code === "ENOSPC",
  // A stage that is killed from outside.
  async () => {
    const running = cmd("sleep", 600).pipe("cat").nothrow().start();
    if (running.pids[0] !== undefined) process.kill(running.pids[0], "SIGKILL");
    return (await running.wait()).exitCode === 137;
  },
  async () => (await cmd("echo", "x").stdout("spool").text()) === "x",
  async () => (await cmd("echo", "x").pipe("cat").pipe("wc", "-c").builtins("prefer").text()) === "2",
  async () => cmd("echo", "x").pipe("cat").textSync() === "x",
];

/** A script of its own, which gets a signal while a step runs. It has to clean up, and then die of that signal. */
async function signalledScript(signal) {
  const source = `const { cmd } = require(${JSON.stringify(fileURLToPath(new URL("../dist/index.cjs", import.meta.url)))});
    cmd("sh", "-c", "kill -${signal.slice(3)} $PPID; exec sleep 600").always(cmd("echo", "cleaned").stdout("inherit")).stopWith({ killAfter: "1m" }).run()`;
  const { stdout, stages } = await cmd(process.execPath, "-e", source).nothrow();
  return stdout === "cleaned\n" && stages[0].status.signal === signal;
}

/** With `starved`, descriptors run out, and a run may fail; it still has to settle and leave nothing behind. */
async function soak(count, starved = false) {
  let failed = 0;
  let next = 0;
  const worker = async () => {
    while (next < count) {
      const kind = next++ % KINDS.length;
      const watchdog = setTimeout(() => assert.fail(`a run of kind ${kind} hangs`), HANG);
      const right = await KINDS[kind]().catch((error) =>
        starved && /EMFILE|Raise ulimit/.test(inspect(error)) ? false : Promise.reject(error),
      );
      clearTimeout(watchdog);
      assert(right || starved, `a run of kind ${kind} gave the wrong result`);
      if (!right) failed++;
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, worker));
  return failed;
}

/** Soaks with so few descriptors that many runs cannot have theirs. */
async function starve(count) {
  const [, usual] = /Max open files +(\d+)/.exec(readFileSync("/proc/self/limits", "latin1"));
  const limit = (value) => cmd("prlimit", "--pid", process.pid, `--nofile=${value}:`);
  await limit(300);
  const failed = await soak(count, true);
  await limit(usual);
  assert(failed > 0, "descriptors never ran out");
  return failed;
}

function isMarked(pid) {
  try {
    return Number(pid) !== process.pid && readFileSync(`/proc/${pid}/environ`, "latin1").split("\0").includes(MARK);
  } catch {
    return false;
  }
}

function stat(pid) {
  try {
    return readFileSync(`/proc/${pid}/stat`, "latin1").split(") ").at(-1).split(" ");
  } catch {
    return [];
  }
}

async function census() {
  for (let round = 0; round < 3; round++) await new Promise((resolve) => setTimeout(resolve, 50, globalThis.gc()));
  const children = readdirSync("/proc")
    .map(stat)
    .filter(([, parent]) => Number(parent) === process.pid);
  const { rss, heapUsed } = process.memoryUsage();
  return {
    descriptors: readdirSync("/proc/self/fd").length,
    children: children.length,
    orphans: readdirSync("/proc").filter((name) => /^\d/.test(name) && isMarked(name)).length,
    zombies: children.filter(([state]) => state === "Z").length,
    rssMiB: Math.round(rss / MiB),
    heapMiB: Number((heapUsed / MiB).toFixed(1)),
  };
}

// The heap and the allocator reach their working size first, so that growth after that means a leak.
await soak(Math.min(TOTAL / 2, 10_000));
await starve(AT_ONCE * 2);
const start = await census();
const began = performance.now();
let starved = 0;
for (let round = 0; round < 10; round++) {
  await soak(TOTAL * 0.09);
  const signals = Array.from(
    { length: Math.ceil(TOTAL / 1000) },
    (_, index) => ["SIGINT", "SIGTERM", "SIGHUP"][index % 3],
  );
  const cleaned = await parallel(
    signals.map((signal) => () => signalledScript(signal)),
    { concurrency: 20 },
  );
  assert(cleaned.every(Boolean), "a script did not clean up after a signal, or did not die of it");
  console.error(`${round * 10 + 9}% after ${Math.round((performance.now() - began) / 1000)} s`);
  starved += await starve(Math.max(TOTAL * 0.01, AT_ONCE));
}
const seconds = Math.round((performance.now() - began) / 1000);
const end = await census();

console.log(
  `${TOTAL} runs, ${AT_ONCE} at a time, ${engineInfo().name} engine, Node ${process.versions.node}, ${seconds} s; ${starved} lacked descriptors`,
);
console.table({ start, end });
assert.deepEqual([end.descriptors, end.children, end.orphans], [start.descriptors, 0, 0]);
assert(end.heapMiB < start.heapMiB + 2 && end.rssMiB < start.rssMiB * 1.2, "memory has grown");
