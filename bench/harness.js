import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { cmd } from "../dist/index.js";
import { installPackage } from "../test/support/install.js";
import { withBar } from "./bar.js";
import { taskRunner } from "./entry-points.js";
import { buildLastRelease, LAST_RELEASE, RELEASE_FOLDER } from "./last-release.js";
import { failureLaw } from "./laws.js";
import { READ_JOBS, readLoop } from "./read-loops.js";
import { TEXT_JOBS, textTool } from "./text-tools.js";
import { editWatched, upToDate } from "./unchanged.js";

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

const SCRIPTS = {
  pipewright:
    'import { cmd } from "pipewright"; console.log(await cmd("echo", "hello").pipe("cat").pipe("wc", "-c").text());',
  "pipewright, textSync()": 'import { cmd } from "pipewright"; console.log(cmd("expr", 6).textSync());',
  spawnSync: 'import { spawnSync } from "node:child_process"; console.log(String(spawnSync("expr", ["6"]).stdout));',
  tinyexec:
    'import { x } from "tinyexec"; console.log((await x("echo", ["hello"]).pipe("cat").pipe("wc", ["-c"])).stdout);',
  execa:
    'import { execa } from "execa"; console.log((await execa("echo", ["hello"]).pipe("cat").pipe("wc", ["-c"])).stdout);',
};

const thirty = (imports, command) =>
  `${imports}; let last; for (let n = 1; n <= 30; n++) last = ${command}; console.log(last);`;

/** By its path, or dax would not start it. */
const THIRTY_COMMANDS = {
  pipewright: thirty('import { cmd } from "pipewright"', 'await cmd("/bin/echo", n).text()'),
  tinyexec: thirty('import { x } from "tinyexec"', '(await x("/bin/echo", [String(n)])).stdout'),
  execa: thirty('import { execa } from "execa"', '(await execa("/bin/echo", [String(n)])).stdout'),
  zx: thirty('import { $ } from "zx"', "(await $`/bin/echo ${n}`).stdout"),
  dax: thirty('import $ from "dax"', "await $`/bin/echo ${n}`.text()"),
};

const WITH_MAIN = {
  pipewright: `import { main, sh, step } from "pipewright";
    await main(() => step("Count", async () => console.log(await sh\`echo hello | cat | wc -c\`.text())));`,
};

const SCRIPTS_BY_JOB = { script: SCRIPTS, thirty: THIRTY_COMMANDS, main: WITH_MAIN };

/** A contender that is a whole script, timed from outside. */
function wholeScript(name, { job, node }) {
  // Each is in a project of its own, with the packed package beside the peers.
  const { devDependencies } = JSON.parse(readFileSync(here("package.json"), "utf8"));
  const isRelease = name === LAST_RELEASE;
  const peer = name in devDependencies ? `${name}@${devDependencies[name]}` : "";
  const project = installPackage(peer, isRelease ? RELEASE_FOLDER : undefined);
  writeFileSync(join(project, "main.js"), SCRIPTS_BY_JOB[job][isRelease ? "pipewright" : name]);
  // Where this variable is set, Node spends longer reading certificates than on anything measured here.
  const script = cmd(node, "main.js").cwd(project).env({ NODE_EXTRA_CA_CERTS: undefined });
  return {
    async measure() {
      const { durationMs, stdout } = await script;
      return { ms: durationMs, output: stdout.trim() };
    },
    close: () => rmSync(project, { recursive: true }),
  };
}

/** A contender on a terminal, which times itself. */
function onTerminal(name) {
  return {
    async measure(request) {
      const script = cmd(process.execPath, here("live-rows.js"), name, request.split(" ").slice(0, 2));
      return JSON.parse((await script.env({ TERM: "xterm" }).pty().text()).split("\n").at(-1));
    },
    close() {},
  };
}

const OPENERS = {
  script: wholeScript,
  thirty: wholeScript,
  main: wholeScript,
  law: failureLaw,
  list: taskRunner,
  task: taskRunner,
  unchanged: upToDate,
  watch: upToDate,
  edit: editWatched,
  bar: withBar,
  ...Object.fromEntries(TEXT_JOBS.map((job) => [job, textTool])),
  captured: onTerminal,
  echoed: onTerminal,
  ...Object.fromEntries(READ_JOBS.map((job) => [job, readLoop])),
};

async function openWorker(name, { ballastMiB, node }) {
  const folder = mkdtempSync(join(tmpdir(), "pipewright-bench-"));
  const loop = join(folder, "spawn-loop");
  if (name === "C") await cmd("cc", "-O2", "-o", loop, here("spawn-loop.c"));
  const runtime = name.startsWith("bun") ? here("node_modules/.bin/bun") : node;
  const session = (name === "C" ? cmd(loop) : cmd(runtime, here("worker.js"), name, ballastMiB))
    .stderr("inherit")
    .open();
  return {
    measure: async (request) => JSON.parse(await session.ask(request, "\n", { timeout: "10m" })),
    async close() {
      await session.wait();
      rmSync(folder, { recursive: true });
    },
  };
}

/**
 * Has the contenders take turns at a job, in an order that rotates, and gives each one's samples.
 * The first `warmUp` rounds are not counted. A wrong output ends the benchmark.
 */
export async function race(
  names,
  {
    job,
    size = 0,
    repeats = 1,
    rounds,
    warmUp = 1,
    expected,
    watched = false,
    ballastMiB = 0,
    node = process.execPath,
  },
) {
  if (names.includes(LAST_RELEASE)) await buildLastRelease();
  process.env.BENCH_FOLDER = mkdtempSync(join(tmpdir(), "pipewright-bench-"));
  const workers = await Promise.all(
    names.map((name) => (OPENERS[job] ?? openWorker)(name, { job, size, watched, ballastMiB, node })),
  );
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < warmUp + rounds; round++) {
    for (const turn of names.keys()) {
      const index = (turn + round) % names.length;
      const sample = await workers[index].measure(`${job} ${size} ${repeats}${watched ? " watched" : ""}`);
      if (sample.output !== String(expected))
        throw new Error(`${names[index]} gave ${sample.output} for ${job}, not ${expected}`);
      if (round >= warmUp) samples[names[index]].push(sample);
    }
  }
  await Promise.all(workers.map((worker) => worker.close()));
  rmSync(process.env.BENCH_FOLDER, { recursive: true });
  return samples;
}
