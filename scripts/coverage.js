// Runs the suite, and lists the functions of src/ that neither a test nor a program that a test starts has called.
// Vitest measures its own process. The programs run dist/, so what V8 records for them is traced back through its maps.
import { mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { eachMapping, TraceMap } from "@jridgewell/trace-mapping";
import { cmd } from "../dist/index.js";
import { at } from "./build/layout.js";

const RECORDS = at("coverage/programs");
const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));
const node = (...args) => cmd(process.execPath, args).cwd(at()).inherit();

/** For each file of dist/, a 1 at each character that some program has run. */
const reached = new Map();

function addRecord({ result }) {
  for (const { url, functions } of result) {
    const [, name] = /\/dist\/((?:shared\/)?[\w-]+\.cjs)$/.exec(url) ?? [];
    if (!name || name === "sync-helper.cjs" || /node_modules\/(?!pipewright\/dist)/.test(url)) continue;
    const all = reached.get(name) ?? new Uint8Array(readFileSync(at("dist", name), "utf8").length);
    const own = new Uint8Array(all.length);
    // Inner ranges come after the ones around them.
    for (const { count, startOffset, endOffset } of functions.flatMap(({ ranges }) => ranges))
      own.fill(Math.min(count, 1), startOffset, endOffset);
    for (let index = 0; index < own.length; index++) all[index] |= own[index];
    reached.set(name, all);
  }
}

/** The records are taken as they come, since together they would fill gigabytes. */
function takeRecords() {
  for (const name of readdirSync(RECORDS)) {
    try {
      addRecord(readJson(join(RECORDS, name)));
      rmSync(join(RECORDS, name));
    } catch (error) {
      // It is still being written, or its program was killed.
      if (!(error instanceof SyntaxError)) throw error;
    }
  }
}

/** For each source file, the columns of each line that some program has run. */
function reachedSource() {
  const files = new Map();
  for (const [name, characters] of reached) {
    const text = readFileSync(at("dist", name), "utf8");
    const starts = [0, ...[...text.matchAll(/\n/g)].map(({ index }) => index + 1)];
    eachMapping(new TraceMap(readJson(at("dist", `${name}.map`))), (mapping) => {
      if (!mapping.source || !characters[starts[mapping.generatedLine - 1] + mapping.generatedColumn]) return;
      const path = resolve(dirname(at("dist", name)), mapping.source);
      const lines = files.get(path) ?? [];
      lines[mapping.originalLine] ??= [];
      lines[mapping.originalLine].push(mapping.originalColumn);
      files.set(path, lines);
    });
  }
  return files;
}

rmSync(at("coverage"), { recursive: true, force: true });
mkdirSync(RECORDS, { recursive: true });
await node("scripts/build.js", "--all-maps");
const timer = setInterval(takeRecords, 2000);
/** What runs only where nothing is recorded: under Wine or Bun, or in the helper thread of the synchronous verbs. */
const UNRECORDED = ["**/windows/**", "**/{windows-pipe,bun-pipes}.ts", "**/sync/{helper,pack-plan,pack-report}.ts"];
const settings = [
  ...["enabled", "reporter=json", "include=src/**", "reportsDirectory=coverage/tests", "reportOnFailure"],
  ...UNRECORDED.map((pattern) => `exclude=${pattern}`),
];
const { exitCode } = await node(
  "node_modules/vitest/vitest.mjs",
  "run",
  ...settings.map((each) => `--coverage.${each}`),
  ...process.argv.slice(2),
)
  .env({ PIPEWRIGHT_TEST_COVERAGE: RECORDS })
  .nothrow();
clearInterval(timer);
takeRecords();

const inPrograms = reachedSource();
const totals = { functions: [0, 0], statements: [0, 0] };
for (const [path, { fnMap, f, statementMap, s }] of Object.entries(
  readJson(at("coverage/tests/coverage-final.json")),
)) {
  const isInPrograms = ({ start }) => inPrograms.get(path)?.[start.line]?.some((column) => column >= start.column);
  const tally = (kind, isReached) => {
    totals[kind][0] += isReached ? 1 : 0;
    totals[kind][1]++;
    return isReached;
  };
  for (const [id, location] of Object.entries(statementMap)) tally("statements", s[id] > 0 || isInPrograms(location));
  for (const [id, { name, loc }] of Object.entries(fnMap)) {
    const bodyStarts = [loc, { start: { line: loc.start.line + 1, column: 0 } }].slice(
      0,
      loc.end.line > loc.start.line ? 2 : 1,
    );
    if (!tally("functions", f[id] > 0 || bodyStarts.some(isInPrograms)))
      console.log(`${relative(at(), path)}:${loc.start.line} ${name}`);
  }
}
for (const [kind, [count, all]] of Object.entries(totals))
  console.log(`Reached ${count} of ${all} ${kind} (${((100 * count) / all).toFixed(1)}%).`);
await node("scripts/build.js");
process.exitCode = exitCode;
