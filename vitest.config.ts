import { readdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { COMPILED } from "./test/support/compiled-source.js";

const isCoverage = process.env.PIPEWRIGHT_TEST_COVERAGE !== undefined;
const [source, ending] = isCoverage
  ? [fileURLToPath(new URL("src", import.meta.url)), "ts"]
  : [`${COMPILED}/src`, "js"];

/** Tests that start no process, or that choose the engine themselves. */
const ONCE = "test/**/*.once.test.ts";

/** The tarball under bundlers, test runners and the compiler, and the manual's snippets and examples. */
const PACKAGE = "test/package/*.test.ts";

/** The behavioural tests in which no run has to overlap with the test's own code. */
const ALSO_SYNCHRONOUS = [
  "test/run/{failures,limits,pipefail,plumbing,sequences}.test.ts",
  "test/{builder/settings,builder/one-command,syntax/template,syntax/expansions,syntax/differential,scripting/conveniences,testing/fakes,builtins/stages}.test.ts",
];

const project = (name: string, include: string[], engine?: string, setup: string[] = [], exclude: string[] = []) => ({
  extends: true as const,
  test: {
    name,
    include,
    exclude,
    env: { PIPEWRIGHT_TEST_PROJECT: name, ...(engine && { PIPEWRIGHT_ENGINE: engine }) },
    setupFiles: [
      "test/support/environment.js",
      ...(name === "macos" ? ["test/support/macos/setup.js"] : []),
      ...(isCoverage ? ["test/support/lazy-parts.ts"] : []),
      "test/support/leak-check.ts",
      ...setup,
    ],
  },
});

const FILES = readdirSync(fileURLToPath(new URL("test", import.meta.url)), { recursive: true, encoding: "utf8" })
  .map((name) => `test/${name.replaceAll("\\", "/")}`)
  .filter((name) => /(?<!\.once)\.test\.ts$/.test(name))
  .sort();

/** The files that a project leaves to others this time: all but one of every `count`, from the `turn`. A release runs them all. */
const leftOut = (count: number, turn = 0): string[] =>
  process.env.PIPEWRIGHT_TEST_ALL
    ? []
    : FILES.filter((_, index) => (index + Number(process.env.PIPEWRIGHT_TEST_SEED ?? 0)) % count !== turn);

const THROUGH_SYNC = ["test/support/through-sync.ts"];

// Every file runs on the native engine here, and on the portable one as macOS.
const onLinux = [
  project("native", ["test/**/*.test.ts"], "native", [], [ONCE]),
  project("portable", ["test/**/*.test.ts"], "portable", [], [ONCE, ...leftOut(8)]),
  project("native-sync", ALSO_SYNCHRONOUS, "native", THROUGH_SYNC, leftOut(2)),
  project("portable-sync", ALSO_SYNCHRONOUS, "portable", THROUGH_SYNC, leftOut(2, 1)),
  project("once", [ONCE], undefined, [], [PACKAGE]),
  project("package", [PACKAGE]),
];

/** The behavioural tests and the translator's rows. Linux is passed off as macOS for them. */
const asMacos = project("macos", ["test/**/*.test.ts"], "portable", [], ["test/**/!(rows|concurrency).once.test.ts"]);

export default defineConfig({
  resolve: {
    alias: [
      { find: /^pipewright$/, replacement: `${source}/index.${ending}` },
      { find: /^pipewright\/(\w+)$/, replacement: `${source}/$1/index.${ending}` },
      ...(isCoverage ? [] : [{ find: /^\.\.\/\.\.\/src\//, replacement: `${source}/` }]),
    ],
  },
  test: {
    // Most tests wait for processes, so even two cores are worth four workers.
    maxWorkers: Math.min(Math.max(availableParallelism() - 1, 4), 8),
    testTimeout: 60_000,
    hookTimeout: 180_000,
    sequence: { setupFiles: "list" },
    globalSetup: ["test/support/compiled-source.js", "test/support/install.js"],
    projects:
      process.platform === "darwin" ? [asMacos] : [...onLinux, ...(process.env.PIPEWRIGHT_TEST_MACOS ? [asMacos] : [])],
  },
});
