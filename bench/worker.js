// Runs one contender. For each line "job size repeats" it answers with a line of JSON.
// Contenders get a process each, because the cost of fork() grows with all that a process has loaded.
import { createInterface } from "node:readline";
import { contenders } from "./contenders.js";
import { AROUND } from "./files.js";
import { watch } from "./watch.js";

const jobs = await contenders[process.argv[2]]();

// Memory that has been touched is what makes fork() slow.
globalThis.ballast = Array.from({ length: Number(process.argv[3]) }, () => Buffer.alloc(2 ** 20, 1));

for await (const line of createInterface({ input: process.stdin })) {
  const [job, size, repeats, watched] = line.split(" ");
  AROUND[job]?.before(Number(size));
  const finishWatching = watched ? watch() : undefined;
  const outputs = new Set();
  const start = performance.now();
  for (let count = 0; count < Number(repeats); count++) outputs.add(String(await jobs[job](Number(size))).trim());
  const ms = (performance.now() - start) / Number(repeats);
  console.log(JSON.stringify({ ms, output: String(AROUND[job]?.after() ?? [...outputs]), ...finishWatching?.() }));
}
