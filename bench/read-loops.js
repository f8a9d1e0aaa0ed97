// `while read` loops as whole processes: the script under bash, and its translation under Node.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cmd } from "../dist/index.js";
import { translate } from "../dist/translate.js";
import { installPackage } from "../test/support/install.js";
import { toJavaScript } from "../test/support/snippets.js";

const CASE = 'case $line in *7*) n=$((n + 1)) ;; "#"*) continue ;; esac';

/** Each leaves a number in `out`, or as many lines. */
const SCRIPTS = {
  readFileCase: `n=0; while IFS= read -r line; do ${CASE}; done < input; echo "$n"`,
  readFileEcho: 'while IFS= read -r line; do echo "> $line"; done < input',
  readPipeCase: `cat input | { n=0; while IFS= read -r line; do ${CASE}; done; echo "$n"; }`,
  readPipeEcho: 'cat input | while IFS= read -r line; do echo "> $line"; done',
};

export const READ_JOBS = Object.keys(SCRIPTS);

const WATCHER = `import { writeFileSync } from "node:fs";
import { watch } from ${JSON.stringify(new URL("watch.js", import.meta.url))};
const finish = watch();
process.on("exit", () => writeFileSync("watched.json", JSON.stringify(finish())));`;

export async function readLoop(name, { job, size, watched, node }) {
  const project = installPackage();
  const read = (file) => readFileSync(join(project, file), "utf8");
  const files = {
    input: Array.from({ length: size }, (_, index) => `line ${index} of 7 words in all\n`).join(""),
    "main.sh": SCRIPTS[job],
    "main.js": toJavaScript((await translate(SCRIPTS[job])).code),
    "watcher.js": WATCHER,
  };
  for (const [file, text] of Object.entries(files)) writeFileSync(join(project, file), text);
  const program =
    name === "bash" ? cmd("bash", "main.sh") : cmd(node, watched ? ["--import=./watcher.js"] : [], "main.js");
  const script = program.cwd(project).env({ NODE_EXTRA_CA_CERTS: undefined }).stdout({ file: "out" });
  return {
    async measure() {
      const { durationMs } = await script;
      const lines = read("out").trimEnd().split("\n");
      const output = job.endsWith("Case") ? lines[0] : String(lines.length);
      return { ms: durationMs, output, ...(watched && JSON.parse(read("watched.json"))) };
    },
    close: () => rmSync(project, { recursive: true }),
  };
}
