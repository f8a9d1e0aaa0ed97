// Puts a seeded sample of small faults into a copy of the source, one at a time, and lists those that no test notices.
// A mutant may signal any process or remove any file, so all runs under bubblewrap.
import {
  appendFileSync,
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { parseArgs } from "node:util";
import { cmd, defer, main } from "../dist/index.js";
import { at } from "./build/layout.js";
import { sample, writeMutants } from "./mutation/mutants.js";

const number = (value) => ({ type: "string", default: value });
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seed: number("1"),
    size: number("200"),
    seconds: number("30"),
    only: { type: "string" },
    unreached: { type: "boolean" },
  },
});
const LANES = 3;
/** About how many milliseconds it takes to start a test file. */
const START_TIME = 800;

const work = mkdtempSync("/var/tmp/pw-mutation-");
const copy = join(work, "copy");
const node = (...args) => cmd(process.execPath, args).cwd(copy);

async function prepare() {
  mkdirSync(join(copy, "node_modules"), { recursive: true });
  await cmd("git", "ls-files", "-zco", "--exclude-standard")
    .cwd(at())
    .pipe(cmd("xargs", "-0", "cp", "--parents", "-t", copy).cwd(at()));
  for (const name of readdirSync(at("node_modules")).filter((each) => !/^\.(?:cache|vite)/.test(each)))
    symlinkSync(at("node_modules", name), join(copy, "node_modules", name));
  const { total, mutants: all } = sample(copy, values.seed, values.unreached ? Infinity : Number(values.size));
  const mutants = all.filter(({ id }) => values.only?.split(",").includes(String(id)) ?? true);
  copyFileSync(at("scripts/mutation/switches.js"), join(copy, "src/base/switches.ts"));
  writeMutants(copy, mutants, "src/base/switches.ts");
  appendFileSync(
    join(copy, "test/support/leak-check.ts"),
    "beforeEach(({ task }) => void (process.env.PIPEWRIGHT_TEST_ID = task.id));",
  );
  await node("scripts/build.js");
  const setUp = `await (await import("./test/support/compiled-source.js")).setup();
    console.log((await import("./test/support/install.js")).installPackage());`;
  return { total, mutants, app: await node("--input-type=module", "-e", setUp).env({ TMPDIR: work }).text() };
}

/** The events of one run of the tests, with one mutant on or with none. */
async function* runTests(app, active, batches, watch = (pipeline) => pipeline) {
  const state = join(work, String(active));
  mkdirSync(state);
  writeFileSync(join(state, "active"), String(active));
  const confined = cmd(
    ["bwrap", "--ro-bind", "/", "/", "--dev", "/dev", "--proc", "/proc", "--tmpfs", "/tmp", "--tmpfs", "/run"],
    ["--bind", work, work, "--bind", state, "/tmp/mutation", "--unshare-pid", "--unshare-net", "--die-with-parent"],
    [process.execPath, "scripts/mutation/run-tests.js", ...positionals],
  );
  const variables = { PIPEWRIGHT_TEST_COMPILED: "1", PIPEWRIGHT_TEST_APP: app, PIPEWRIGHT_TEST_MACOS: "1" };
  for await (const line of watch(confined.cwd(copy).env(variables).input(JSON.stringify(batches)).nothrow()).lines())
    if (line.startsWith("mutation: ")) yield JSON.parse(line.slice(10));
}

/** The tests by file. The files that import the mutant's or are named like it come first, and then the quick ones. */
function batchesOf({ file: source }, tests) {
  const words = source.split(/\W/).filter((word) => word.length > 3);
  const nearness = (file) =>
    4 * Number(readFileSync(file, "utf8").includes(source.replace(/ts$/, "js"))) +
    Number(basename(dirname(file)) === source.split("/")[1]) +
    2 * words.filter((word) => basename(file).includes(word.slice(0, 5))).length;
  return [...new Set(tests.map(({ project, file }) => project + file))]
    .map((key) => tests.filter(({ project, file }) => project + file === key))
    .map((all) => ({ ...all[0], ids: all.map(({ id }) => id), time: all.reduce((sum, { time }) => sum + time, 0) }))
    .map((batch) => ({ ...batch, cost: (START_TIME + batch.time) / 2 ** nearness(batch.file) }))
    .sort((a, b) => a.cost - b.cost);
}

async function judge(app, mutant, tests) {
  if (tests.length === 0) return "not reached";
  const [began, hang] = [Date.now(), new AbortController()];
  let timer;
  try {
    for await (const { fails, time } of runTests(app, mutant.id, batchesOf(mutant, tests), (run) =>
      run.signal(hang.signal),
    )) {
      clearTimeout(timer);
      if (fails) return "noticed";
      if (Date.now() - began > 1000 * Number(values.seconds)) return "out of time";
      timer = setTimeout(() => hang.abort(), 15_000 + 3 * time);
    }
  } catch (error) {
    if (!hang.signal.aborted) throw error;
  } finally {
    clearTimeout(timer);
  }
  return hang.signal.aborted ? "noticed" : "survived";
}

const describe = ({ file, line, change, text }) => `${file}:${line} ${change}: ${text.slice(0, 120)}`;

function listUnreached(mutants, reached) {
  const ids = new Set(reached.map(([id]) => Number(id)));
  const unreached = mutants.filter(({ id }) => !ids.has(id));
  for (const mutant of unreached.sort((a, b) => a.file.localeCompare(b.file) || a.start - b.start))
    console.log(describe(mutant));
  console.log(`No test reaches ${unreached.length} of ${mutants.length}.`);
}

await main(async () => {
  defer(() => rmSync(work, { recursive: true }));
  const { total, mutants, app } = await prepare();
  const tests = new Map();
  const survey = values.unreached ? "record-once" : "record";
  for await (const test of runTests(app, survey, null)) tests.set(test.id, test);
  if (tests.size === 0) throw new Error("No test has passed without a mutant. Check that bwrap works here.");
  const records = new Set(
    readFileSync(join(work, survey, "reached"), "utf8")
      .trim()
      .split("\n"),
  );
  const reached = [...records].map((line) => line.split(" "));
  console.log(`${mutants.length} of ${total} possible mutants, and ${tests.size} tests.`);
  if (values.unreached) return listUnreached(mutants, reached);
  const [waiting, noticed] = [mutants.values(), []];
  async function lane() {
    for (const mutant of waiting) {
      const { id } = mutant;
      const own = reached.flatMap(([each, test]) => (each === String(id) && tests.get(test)) || []);
      const verdict = await judge(app, mutant, own);
      if (verdict === "noticed") noticed.push(mutant);
      else console.log(`${id} ${verdict} (${own.length} tests) ${describe(mutant)}`);
    }
  }
  await Promise.all(Array.from({ length: LANES }, lane));
  console.log(
    `The tests noticed ${noticed.length} of ${mutants.length} (${((100 * noticed.length) / mutants.length).toFixed(1)}%).`,
  );
});
