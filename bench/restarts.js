import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { cmd, engineInfo, parallel, service } from "../dist/index.js";

const [WARM_UP, COUNT] = [30, Number(process.argv[2] ?? 200)];
const folder = mkdtempSync(join(tmpdir(), "pw-restarts-"));
const program =
  "http.createServer((_, r) => r.end()).listen(0, '127.0.0.1', function () { console.log('on', this.address().port) })";
const counts = [];
let round = 0;

function census() {
  globalThis.gc();
  return {
    descriptors: readdirSync("/dev/fd").length,
    heapMiB: Number((process.memoryUsage().heapUsed / 2 ** 20).toFixed(1)),
  };
}

function next() {
  if (++round === WARM_UP || round === WARM_UP + COUNT) counts.push(census());
  if (counts.length < 2) return writeFileSync(join(folder, "source"), String(round));
  rmSync(folder, { recursive: true });
  const [start, end] = counts;
  console.log(`${COUNT} restarts, ${engineInfo().name} engine`, { start, end });
  process.exit(end.descriptors === start.descriptors && end.heapMiB < start.heapMiB + 1 ? 0 : 1);
}

await parallel(
  {
    api: { watch: `${folder}/*`, run: service(cmd(process.execPath, "-e", program), { ready: /on \d+\n/ }) },
    edit: { needs: ["api"], run: next },
  },
  { watch: true },
);
