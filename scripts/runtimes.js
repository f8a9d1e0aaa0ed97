// Runs tests on other versions of Node, and a smoke test under Bun and Deno. CI takes a seeded share of the files for
// each version. With PIPEWRIGHT_TEST_ALL, the newest gets the whole suite and the others all the tests of hosts.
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
await cmd(process.execPath, VITEST, "run", "package/other-runtimes").env({
  PIPEWRIGHT_TEST_BUN: bun,
  PIPEWRIGHT_TEST_DENO: deno,
});

/** The tests that start the Node which PIPEWRIGHT_TEST_NODE names. */
const HOSTS = [
  ...["signals", "wake-ups", "permissions"].map((name) => `engine/${name}`),
  ...["loading", "neighbours", "test-runners", "uncaught", "loud-failures"].map((name) => `package/${name}`),
  "sync/verbs",
];
const takesAll = Boolean(process.env.PIPEWRIGHT_TEST_ALL);
const seed = Number(process.env.PIPEWRIGHT_TEST_SEED ?? 0);

const { oldest, between, newest } = await versionsToTest();
const older = [oldest, ...between];
for (const [turn, version] of older.entries()) {
  const hosts = HOSTS.filter((_, index) => takesAll || (index + seed) % older.length === turn);
  const manual = takesAll && version === oldest ? ["package/docs", "package/examples"] : [];
  await cmd(process.execPath, VITEST, "run", hosts, manual).env({ PIPEWRIGHT_TEST_NODE: await installNode(version) });
}
const node = await installNode(newest);
const SHARES = 8;
const share = takesAll ? [] : [`--shard=${(seed % SHARES) + 1}/${SHARES}`];
await cmd(node, VITEST, "run", share).env({ PATH: dirname(node) + delimiter + process.env.PATH });
