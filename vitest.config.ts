import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const source = (path: string): string => fileURLToPath(new URL(`src/${path}`, import.meta.url));

/** Tests that start no process, or that choose the engine themselves. */
const ENGINE_FREE = [
  "test/{package,hosts,engine,io,translate}/*.test.ts",
  "test/builder/bad-input.test.ts",
  "test/syntax/errors.test.ts",
];

const onEngine = (name: string) => ({
  extends: true as const,
  test: { name, env: { PIPEWRIGHT_ENGINE: name }, include: ["test/**/*.test.ts"], exclude: ENGINE_FREE },
});

/** The behavioural tests in which no run has to overlap with the test's own code. */
const ALSO_SYNCHRONOUS = [
  "test/run/{failures,limits,plumbing,sequences}.test.ts",
  "test/{builder/settings,syntax/template,syntax/differential,scripting/one-command,scripting/conveniences,testing/fakes,builtins/stages}.test.ts",
];

const SETUP = ["test/support/lazy-parts.ts", "test/support/leak-check.ts"];

const throughSyncVerbs = (engine: string) => ({
  extends: true as const,
  test: {
    name: `${engine}-sync`,
    env: { PIPEWRIGHT_ENGINE: engine },
    include: ALSO_SYNCHRONOUS,
    setupFiles: ["test/support/through-sync.ts"],
  },
});

export default defineConfig({
  resolve: {
    alias: [
      { find: /^pipewright$/, replacement: source("index.ts") },
      { find: /^pipewright\/(\w+)$/, replacement: source("$1/index.ts") },
    ],
  },
  test: {
    // Most tests wait for processes, so even two cores are worth two workers.
    maxWorkers: Math.min(Math.max(availableParallelism() - 1, 2), 8),
    testTimeout: 60_000,
    hookTimeout: 180_000,
    env: { LC_ALL: "C" },
    sequence: { setupFiles: "list" },
    setupFiles: SETUP,
    globalSetup: ["test/support/install.js"],
    projects: [
      onEngine("native"),
      onEngine("portable"),
      throughSyncVerbs("native"),
      throughSyncVerbs("portable"),
      { extends: true, test: { name: "once", include: ENGINE_FREE } },
    ],
  },
});
