import { defineConfig } from "vitest/config";
import full from "./vitest.config.js";

/** Tests of the source that do not need the packed package. */
const include = [
  "test/builder/{bad-input.once,settings}.test.ts",
  "test/io/*.test.ts",
  "test/run/{map-chunks,plumbing,sequences}.test.ts",
  "test/syntax/{errors.once,template}.test.ts",
];

const { projects: _, ...shared } = full.test ?? {};
const setupFiles = ["test/support/environment.js", "test/support/leak-check.ts"];

export default defineConfig({
  ...full,
  test: { ...shared, include, setupFiles, globalSetup: ["test/support/compiled-source.js"] },
});
