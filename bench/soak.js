// npm run soak [-- runs]: mixed runs, 200 at a time. Fails if descriptors, children or memory have grown.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { cmd, engineInfo, mapLines, readFrom } from "../dist/index.js";

const TOTAL = Number(process.argv[2] ?? 20_000);
const AT_ONCE = 200;
const MiB = 2 ** 20;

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
];

async function soak(count) {
  let next = 0;
  const worker = async () => {
    while (next < count) {
      const kind = next++ % KINDS.length;
      assert(await KINDS[kind](), `a run of kind ${kind} gave the wrong result`);
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, worker));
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
    zombies: children.filter(([state]) => state === "Z").length,
    rssMiB: Math.round(rss / MiB),
    heapMiB: Number((heapUsed / MiB).toFixed(1)),
  };
}

// The heap and the allocator reach their working size first, so that growth after that means a leak.
await soak(TOTAL / 5);
const start = await census();
const began = performance.now();
await soak(TOTAL);
const seconds = Math.round((performance.now() - began) / 1000);
const end = await census();

console.log(`${TOTAL} runs, ${AT_ONCE} at a time, ${engineInfo().name} engine, ${seconds} s`);
console.table({ start, end });
assert.deepEqual([end.descriptors, end.children], [start.descriptors, 0]);
assert(end.heapMiB < start.heapMiB + 2 && end.rssMiB < start.rssMiB * 1.2, "memory has grown");
