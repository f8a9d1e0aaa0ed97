// Runs the suite on the newest Node, the host tests on the other versions, and a smoke test under Bun and Deno.
import { copyFileSync, rmSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { withDefaults } from "../dist/index.js";
import { installPackage } from "../test/support/install.js";
import { installNode, versionsToTest } from "./node-versions.js";

const at = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const { cmd } = withDefaults((p) =>
  p.cwd(at("")).stdout("inherit").stderr("inherit").verbose().env({ PIPEWRIGHT_ENGINE: undefined }),
);
const VITEST = "node_modules/vitest/vitest.mjs";
const [bun, deno] = ["bun", "deno"].map((name) => at(`bench/node_modules/.bin/${name}`));

const project = installPackage();
try {
  copyFileSync(at("test/package/smoke.js"), join(project, "smoke.js"));
  await cmd(bun, "smoke.js", "portable").cwd(project);
  await cmd(deno, "run", "--allow-all", "--no-lock", "smoke.js", "portable").cwd(project);
} finally {
  rmSync(project, { recursive: true });
}
await cmd(process.execPath, VITEST, "run", "hosts/other-runtimes").env({
  PIPEWRIGHT_TEST_BUN: bun,
  PIPEWRIGHT_TEST_DENO: deno,
});

const { oldest, between, newest } = await versionsToTest();
for (const version of [oldest, ...between]) {
  const suites = ["test/hosts", ...(version === oldest ? ["package/docs", "package/examples"] : [])];
  await cmd(process.execPath, VITEST, "run", suites).env({ PIPEWRIGHT_TEST_NODE: await installNode(version) });
}
const node = await installNode(newest);
await cmd(node, VITEST, "run").env({ PIPEWRIGHT_TEST_REPEAT: "1", PATH: dirname(node) + delimiter + process.env.PATH });
