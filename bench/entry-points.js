// Task runners, each in a project of its own and timed from outside.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cmd } from "../dist/index.js";
import { installPackage } from "../test/support/install.js";

const { devDependencies } = JSON.parse(readFileSync(new URL("package.json", import.meta.url), "utf8"));

const TASK_FILES = {
  pipewright:
    'import { cmd, tasks } from "pipewright"; await tasks({ nothing: { run: cmd("true"), description: "Runs true" } });',
  "hereby with execa": `import { execa } from "execa"; import { task } from "hereby";
    export const nothing = task({ name: "nothing", description: "Runs true", run: () => execa("true") });`,
};

/** Lists the tasks of a task file, or runs its one task. The output is whether that task's name was printed. */
export function taskRunner(name, { node }) {
  const isOurs = name === "pipewright";
  const project = installPackage(
    isOurs ? "" : ["hereby", "execa"].map((each) => `${each}@${devDependencies[each]}`).join(" "),
  );
  writeFileSync(join(project, "Herebyfile.mjs"), TASK_FILES[name]);
  const runner = cmd(node, isOurs ? "Herebyfile.mjs" : "node_modules/hereby/bin/hereby.js")
    .cwd(project)
    .env({ NODE_EXTRA_CA_CERTS: undefined });
  return {
    async measure(request) {
      const { durationMs, output } = await runner.args(
        request.startsWith("task ") ? "nothing" : isOurs ? "--list" : "--tasks",
      );
      return { ms: durationMs, output: String(output.includes("nothing")) };
    },
    close: () => rmSync(project, { recursive: true }),
  };
}
