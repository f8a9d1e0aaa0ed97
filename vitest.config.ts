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
    setupFiles: ["test/support/lazy-parts.ts", "test/support/leak-check.ts"],
    globalSetup: ["test/support/install.js"],
    projects: [
      onEngine("native"),
      onEngine("portable"),
      { extends: true, test: { name: "once", include: ENGINE_FREE } },
    ],
  },
});
