import { defineConfig } from "vitest/config";
import full from "./vitest.config.js";

/** Tests of the source that do not need the packed package. */
const include = [
  "test/builder/*.test.ts",
  "test/io/*.test.ts",
  "test/run/{map-chunks,plumbing,sequences}.test.ts",
  "test/syntax/{errors,template}.test.ts",
];

const { projects: _, globalSetup: __, ...shared } = full.test ?? {};

export default defineConfig({ ...full, test: { ...shared, include } });
