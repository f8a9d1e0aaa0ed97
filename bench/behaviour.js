// npm run bench:behaviour: how each library does in a few awkward situations, with its default settings.
// Each try gets a process of its own, five seconds and 2 GiB, and whatever it leaves running is ended.
import { cmd } from "../dist/index.js";
import { here } from "./harness.js";

/** Each defines `pipe` of two argv arrays and `run` of one, with a timeout if given. Both give stdout. */
const LIBRARIES = {
  pipewright: `import { cmd } from ${JSON.stringify(here("../dist/index.js"))};
    const pipe = (a, b) => cmd(...a).pipe(...b).text();
    const run = async (a, ms = Infinity) => (await cmd(...a).timeout(ms)).stdout;`,
  zx: `import { $ as loud } from "zx"; const $ = loud({ quiet: true });
    const pipe = (a, b) => $\`\${a}\`.pipe($\`\${b}\`).text();
    const run = (a, timeout) => $({ timeout })\`\${a}\`.text();`,
  execa: `import { execa } from "execa";
    const pipe = async ([a, ...x], [b, ...y]) => (await execa(a, x).pipe(b, y)).stdout;
    const run = async ([a, ...x], timeout) => (await execa(a, x, { timeout })).stdout;`,
  dax: `import { $ } from "dax";
    const pipe = (a, b) => $\`\${a} | \${b}\`.text();
    const run = (a, ms) => $\`\${a}\`.timeout(ms).text();`,
};

const SITUATIONS = {
  "`yes | head -n1`": 'pipe(["yes"], ["head", "-n1"])',
  "The first stage exits 3": 'pipe(["sh", "-c", "exit 3"], ["sort"])',
  "`echo hi | cat /dev/stdin`": 'pipe(["/bin/echo", "hi"], ["/bin/cat", "/dev/stdin"])',
  "`sleep 30 & echo done`": 'run(["sh", "-c", "sleep 30 & echo done"])',
  "`sleep 30 & wait`, 200 ms timeout": 'run(["sh", "-c", "sleep 30 & wait"], 200)',
};

async function outcome(library, call) {
  const report = ".then((text) => 'gives ' + JSON.stringify(text.trim()), () => 'throws').then(console.log)";
  // It stays alive after answering, so that stopping it ends what it left behind.
  const source = `${library}\nsetInterval(() => {}, 1000);\n${call}${report}`;
  const script = cmd(process.execPath, "--input-type=module", "-e", source).cwd(here("."));
  const session = script.ownGroup().limit({ memory: "2GiB" }).open();
  const answer = await session.expect("\n", { from: "stdout", timeout: "5s" }).catch((error) => error);
  const { stoppedBy } = await session.stop();
  if (!answer.reason) return answer.before;
  return answer.reason === "timeout" ? "no answer in 5 s" : stoppedBy === "memory" ? "uses over 2 GiB" : "crashes";
}

console.log(`| | ${Object.keys(LIBRARIES).join(" | ")} |\n|${" --- |".repeat(5)}`);
for (const [situation, call] of Object.entries(SITUATIONS)) {
  const cells = [];
  for (const library of Object.values(LIBRARIES)) cells.push(await outcome(library, call));
  console.log(`| ${situation.replaceAll("|", "\\|")} | ${cells.join(" | ")} |`);
}
