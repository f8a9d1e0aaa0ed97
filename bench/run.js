// npm run bench [-- job…] [--write]
// Prints the figures as Markdown. With --write, it also puts them and their chart into docs/.

import { readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus, release } from "node:os";
import { parseArgs } from "node:util";
import { cmd } from "../dist/index.js";
import { installNode } from "../scripts/node-versions.js";
import { chart } from "./chart.js";
import { here, median, race } from "./harness.js";
import { LAST_RELEASE } from "./last-release.js";
import { READ_JOBS } from "./read-loops.js";
import { TEXT_JOBS, titleOf } from "./text-tools.js";

const GiB = 2 ** 30;
const NODE_PEERS = ["zx", "execa", "dax", "tinyexec"];

const NODE_20 = "20.20.2";

/** The first row of each of these opens the page. */
const HEADLINES = [
  "One command",
  "echo | cat | wc",
  "A whole script",
  "A whole script of 30 commands",
  "1 GiB through four stages",
  "1M lines, one at a time",
  "2M lines through mapLines, or awk",
  "500 pipelines, 8 at a time",
  "A task that runs true",
  "20 tasks over 10,000 files, up to date",
];

const VARIANTS = {
  portable: ", portable engine",
  builtins: ", built in",
  "bun, with pipewright": ", under Bun",
  "with libraries": ", with libraries",
  "with a large heap": ", with a large heap",
};

/** `against` lists the peers whose fastest is compared. */
const RACES = [
  {
    job: "small",
    title: "echo | cat | wc",
    repeats: 20,
    rounds: 31,
    warmUp: 5,
    expected: 6,
    rows: [
      { against: NODE_PEERS },
      { against: ["bun"] },
      { ours: "bun, with pipewright", against: ["bun"] },
      { against: ["C"] },
      { against: [LAST_RELEASE] },
      { ours: "portable", against: ["execa"] },
      { against: ["zx, one bash line"] },
      { ours: "builtins", against: ["dax, with builtins"] },
      { ours: "builtins", against: ["bun, with builtins"] },
    ],
  },
  {
    job: "bulk",
    title: "1 GiB through four stages",
    size: GiB,
    rounds: 11,
    expected: GiB,
    rows: [{ against: ["bash"] }],
  },
  {
    job: "lines",
    title: "1M lines, one at a time",
    size: 1e6,
    rounds: 21,
    expected: "1000000 1000000",
    rows: [{ against: NODE_PEERS }],
  },
  {
    job: "lineArray",
    title: "1M lines as an array",
    size: 1e6,
    rounds: 21,
    expected: "1000000 1000000",
    rows: [{ against: ["dax"] }],
  },
  {
    job: "capture",
    title: "200 MB captured",
    size: 200e6,
    rounds: 15,
    expected: 200e6,
    rows: [{ against: ["Buffer.fill"] }, { against: ["execa"] }],
  },
  {
    job: "script",
    title: "A whole script",
    rounds: 101,
    expected: 6,
    rows: [{ against: ["tinyexec"] }, { against: ["execa"] }, { against: [LAST_RELEASE] }],
  },
  {
    job: "main",
    title: "A whole script with main, a step and sh",
    rounds: 101,
    expected: 6,
    rows: [{ against: [LAST_RELEASE] }],
  },
  {
    job: "script",
    title: "A whole script with one textSync()",
    rounds: 31,
    expected: 6,
    rows: [{ ours: "pipewright, textSync()", against: ["spawnSync"] }],
  },
  { job: "thirty", title: "A whole script of 30 commands", rounds: 21, expected: 30, rows: [{ against: NODE_PEERS }] },
  {
    job: "map",
    title: "2M lines through mapLines, or awk",
    size: 2e6,
    rounds: 21,
    expected: 2e6,
    rows: [{ against: ["bash"] }],
  },
  ...Object.entries({ generator: "a generator", chunks: "mapChunks" }).map(([job, stage]) => ({
    job,
    title: `1 GiB through ${stage}, or cat`,
    size: GiB,
    rounds: 7,
    expected: GiB,
    rows: ["pipewright", "with libraries", "with a large heap"].map((ours) => ({ ours, against: ["bash"] })),
  })),
  ...[0, 512].map((ballastMiB) => ({
    job: "one",
    title: ballastMiB ? "One command, parent holding 512 MiB" : "One command",
    ballastMiB,
    repeats: 20,
    rounds: 21,
    warmUp: 5,
    expected: "hello",
    rows: [{ against: ["spawnSync"] }, { against: ["tinyexec"] }],
  })),
  ...[
    { job: "oneSync", title: "One command, textSync()", expected: "hello" },
    { job: "smallSync", title: "echo | cat | wc, textSync() or sh -c", expected: 6 },
  ].map((race) => ({
    ...race,
    repeats: 20,
    rounds: 21,
    warmUp: 5,
    rows: [{ against: ["spawnSync"] }, { ours: "portable", against: ["spawnSync"] }],
  })),
  ...[
    { job: "copy", title: "cp -r of 10,000 files, built in", expected: 10_000 },
    { job: "remove", title: "rm -rf of 10,000 files, built in", expected: "gone" },
  ].map((race) => ({
    ...race,
    size: 10_000,
    rounds: 7,
    rows: [{ against: ["coreutils"] }, { against: ["dax", "shelljs"] }],
  })),
  ...["captured", "echoed"].map((job) => ({
    job,
    title: `1M lines ${job}, under live rows`,
    size: 1e6,
    rounds: job === "echoed" ? 5 : 21,
    expected: 1e6,
    rows: [{ against: ["no rows"] }],
  })),
  {
    job: "bar",
    title: "gzip -d | jq | sort on 1 GB, with a bar",
    size: 1e6,
    rounds: 5,
    warmUp: 0,
    expected: 1e6,
    rows: [{ against: ["no bar"] }],
  },
  { job: "list", title: "Listing tasks", rounds: 31, expected: true, rows: [{ against: ["hereby with execa"] }] },
  {
    job: "task",
    title: "A task that runs true",
    rounds: 31,
    expected: true,
    rows: [{ against: ["hereby with execa"] }],
  },
  {
    job: "unchanged",
    title: "20 tasks over 10,000 files, up to date",
    size: 1e4,
    rounds: 11,
    expected: 20,
    rows: [{ against: ["turbo"] }, { against: ["wireit"] }],
  },
  {
    job: "watch",
    title: "Ready to watch 20,000 files",
    size: 2e4,
    rounds: 7,
    expected: 20,
    rows: [{ ours: "watching", against: ["a run with nothing to do"] }],
  },
  {
    job: "law",
    title: "A law with failures, 10 calls at 10 runs",
    rounds: 3,
    expected: true,
    rows: [{ against: ["stand-ins in sh"] }],
  },
  ...TEXT_JOBS.map((job) => ({
    job,
    title: titleOf(job),
    size: 4e5,
    rounds: 7,
    expected: true,
    rows: [{ against: ["GNU"] }],
  })),
  ...READ_JOBS.map((job) => {
    const [size, source] = job.includes("File") ? [400_000, "a file"] : [200_000, "a pipe"];
    const title = `Translated while read, ${size.toLocaleString("en")} lines of ${source}, with ${job.slice(-4).toLowerCase()}`;
    return { job, title, size, rounds: 5, expected: size, rows: [{ against: ["bash"] }] };
  }),
  {
    job: "many",
    title: "500 pipelines, 8 at a time",
    size: 500,
    rounds: 11,
    expected: 500,
    rows: [{ against: ["xargs"] }],
  },
];

/** These are run once more on Node 20, against bash, spawnSync or else tinyexec. */
const ON_NODE_20 = [
  "echo | cat | wc",
  "A whole script",
  "A whole script with one textSync()",
  "A whole script of 30 commands",
  "2M lines through mapLines, or awk",
  "1 GiB through a generator, or cat",
  "1 GiB through mapChunks, or cat",
];

const SCALES = [
  { job: "bulk", title: "1 and 10 GiB through four stages", size: GiB, expected: (size) => size },
  { job: "lines", title: "1M and 10M lines", size: 1e6, expected: (size) => `${size} ${size}` },
  { job: "readFileEcho", title: "400,000 and 4M lines of while read", size: 4e5, expected: (size) => size },
  { job: "long", title: "3 and 30 stages", size: 3, repeats: 20, expected: () => 6 },
  { job: "graph", title: "10,000 and 100,000 jobs with needs", size: 1e4, expected: (size) => size },
  { job: "unchanged", title: "10,000 and 100,000 files, up to date", size: 1e4, expected: () => 20 },
  { job: "edit", title: "An edit among 2,000 and 20,000 watched files", size: 2000, expected: () => 1 },
  { job: "many", title: "500 and 5,000 pipelines", size: 500, expected: (size) => size },
];

const ms = (value) => (value < 100 ? value.toFixed(value < 10 ? 2 : 1) : Math.round(value).toLocaleString("en"));
const medianOf = (samples, key) => median(samples.map((sample) => sample[key]));
const table = (head, rows) =>
  [head, head.map(() => "---"), ...rows]
    .map((cells) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`)
    .join("\n");

async function compare({ rows, title, ...job }) {
  const names = [...new Set(rows.flatMap(({ ours = "pipewright", against }) => [ours, ...against]))];
  const samples = await race(names, job);
  const time = (name) => medianOf(samples[name], "ms");
  return rows.map(({ ours = "pipewright", against }) => {
    const [peer, ...slower] = against.toSorted((a, b) => time(a) - time(b));
    const others = slower.map((name) => `${name} ${ms(time(name))}`).join(", ");
    const label = title + (VARIANTS[ours] ?? "");
    console.error(`${label}: ${(time(ours) / time(peer)).toFixed(2)} of ${peer}`);
    return { label, peer, others, ours: time(ours), theirs: time(peer), ratio: time(ours) / time(peer) };
  });
}

async function scale({ title, size, expected, ...job }) {
  const pair = [];
  for (const each of [size, 10 * size]) {
    const { pipewright } = await race(["pipewright"], {
      ...job,
      size: each,
      expected: expected(each),
      rounds: 4,
      warmUp: 0,
      watched: true,
    });
    // Memory is taken from the first round, because later ones reuse what it grew.
    const warm = pipewright.slice(1);
    pair.push({
      ms: medianOf(warm, "ms"),
      stall: Math.max(...warm.map(({ stallMs }) => stallMs)),
      rss: pipewright[0].rssGrowth / 2 ** 20,
    });
  }
  const both = (show) => pair.map(show).join(" / ");
  return [
    title,
    both((one) => ms(one.ms)),
    (pair[1].ms / pair[0].ms).toFixed(1),
    ...["rss", "stall"].map((key) => (Number.isNaN(pair[0][key]) ? "" : both((one) => one[key].toFixed(0)))),
  ];
}

async function machine() {
  const version = (name) => `${name} ${JSON.parse(readFileSync(here(`node_modules/${name}/package.json`))).version}`;
  const peers = [
    ...["zx", "execa", "dax", "tinyexec", "shelljs", "hereby", "turbo", "wireit"].map(version),
    `Bun ${await cmd(here("node_modules/.bin/bun"), "--version").text()}`,
  ];
  return `Measured on ${availableParallelism()} cores (${cpus()[0].model}), Linux ${release().split("-")[0]}, Node ${process.versions.node} or ${NODE_20}; ${peers.join(", ")}.`;
}

const { values, positionals: jobs } = parseArgs({ allowPositionals: true, options: { write: { type: "boolean" } } });
const known = [...new Set([...RACES, ...SCALES].map(({ job }) => job)), "scale"];
if (jobs.some((job) => !known.includes(job)) || (values.write && jobs.length > 0)) {
  throw new Error(`Give any of ${known.join(", ")}; or --write alone, which runs them all.`);
}
const wanted = (job) => jobs.length === 0 || jobs.includes(job);

const [results, scales] = [[], []];
for (const each of RACES) if (wanted(each.job)) results.push(...(await compare(each)));
for (const each of RACES.filter(({ job, title }) => wanted(job) && ON_NODE_20.includes(title))) {
  const rows = /^(?:bash|spawnSync)$/.test(each.rows[0].against[0]) ? each.rows : [{ against: ["tinyexec"] }];
  results.push(
    ...(await compare({ ...each, title: `Node 20: ${each.title}`, rows, node: await installNode(NODE_20) })),
  );
}
const isWanted = ({ job }) => wanted("scale") || wanted(job);
for (const each of SCALES.filter(isWanted)) scales.push(await scale(each));

const tableOf = (rows) =>
  table(
    ["Workload", "Against", "Ours, ms", "Theirs, ms", "Ratio"],
    rows.map(({ label, peer, others, ours, theirs, ratio }) => [
      label,
      others ? `${peer} (${others})` : peer,
      ms(ours),
      ms(theirs),
      ratio.toFixed(2),
    ]),
  );
const first = HEADLINES.flatMap((title) => results.find(({ label }) => label === title) ?? []);

const report = [
  await machine(),
  tableOf(first),
  "The other workloads:",
  tableOf(results.filter((row) => !first.includes(row))),
  ...(scales.length > 0
    ? [table(["At one and ten times the size", "Time, ms", "Factor", "RSS growth, MiB", "Longest stall, ms"], scales)]
    : []),
].join("\n\n");
console.log(report);

if (values.write) {
  const page = here("../docs/performance.md");
  writeFileSync(
    page,
    readFileSync(page, "utf8").replace(
      /(<!-- figures -->\n).*(<!-- \/figures -->)/s,
      (_, open, close) => `${open}${report}\n${close}`,
    ),
  );
  writeFileSync(here("../docs/performance.svg"), chart(results));
  await cmd("biome", "format", "--write", page).cwd(here("..")).localBin();
}
