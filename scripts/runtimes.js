// Runs tests on other versions of Node, and a smoke test under Bun and Deno. CI takes a seeded share of the files for
// each version. With PIPEWRIGHT_TEST_ALL, the newest gets the whole suite and the others all the tests of hosts.
import { copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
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
const others = { PIPEWRIGHT_TEST_BUN: bun, PIPEWRIGHT_TEST_DENO: deno };
await cmd(process.execPath, VITEST, "run", "package/other-runtimes").env(others);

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
const tools = mkdtempSync(join(tmpdir(), "pw-pnpm-"));
try {
  await cmd("npm", "install", "--silent", "--no-save", "--ignore-scripts", "--prefix", tools, "pnpm@latest");
  // pnpm's own install script puts its binary in place.
  await cmd(node, "install.js").cwd(join(tools, "node_modules/pnpm"));
  await cmd(process.execPath, VITEST, "run", "scripting/stopping.once", "-t", "^under ").env({
    ...others,
    PIPEWRIGHT_TEST_NODE: node,
    PIPEWRIGHT_TEST_PNPM: join(tools, "node_modules/.bin/pnpm"),
  });
} finally {
  rmSync(tools, { recursive: true });
}
const SHARES = 8;
const share = takesAll ? [] : [`--shard=${(seed % SHARES) + 1}/${SHARES}`];
await cmd(node, VITEST, "run", share).env({ PATH: dirname(node) + delimiter + process.env.PATH });
