import { readdirSync, readFileSync } from "node:fs";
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

const ALL_FILES = readdirSync(fileURLToPath(new URL("test", import.meta.url)), { recursive: true, encoding: "utf8" })
  .map((name) => `test/${name.replaceAll("\\", "/")}`)
  .filter((name) => name.endsWith(".test.ts"))
  .sort();

const FILES = ALL_FILES.filter((name) => !name.endsWith(".once.test.ts"));

/** A secret stays masked for the life of a process, and a test that reaches into the library's state needs that fresh. */
const NEEDS_OWN_PROCESS = /\bsecret\b|add-mask|stand-ins|\.\.\/src\/(?!translate|migrate|builtins|plan|syntax)/;

const WITH_OWN_PROCESS = ALL_FILES.filter((name) =>
  NEEDS_OWN_PROCESS.test(readFileSync(new URL(name, import.meta.url), "utf8")),
);

/** Splits a project, so that the files which can do so share their processes. To start and warm one takes about a second. */
function withSharing(whole: ReturnType<typeof project>) {
  if (isCoverage || process.env.PIPEWRIGHT_TEST_ALL) return [whole];
  const { name, exclude } = whole.test;
  const others = ALL_FILES.filter((file) => !WITH_OWN_PROCESS.includes(file));
  return [
    { ...whole, test: { ...whole.test, isolate: false, exclude: [...exclude, ...WITH_OWN_PROCESS] } },
    { ...whole, test: { ...whole.test, name: `${name}-isolated`, exclude: [...exclude, ...others] } },
  ];
}

/** The files that a project leaves to others this time: all but one of every `count`, from the `turn`. A release runs them all. */
const leftOut = (count: number, turn = 0): string[] =>
  process.env.PIPEWRIGHT_TEST_ALL
    ? []
    : FILES.filter((_, index) => (index + Number(process.env.PIPEWRIGHT_TEST_SEED ?? 0)) % count !== turn);

const THROUGH_SYNC = ["test/support/through-sync.ts"];

// Every file runs on the native engine here, and on the portable one as macOS.
const onLinux = [
  ...withSharing(project("native", ["test/**/*.test.ts"], "native", [], [ONCE])),
  project("portable", ["test/**/*.test.ts"], "portable", [], [ONCE, ...leftOut(8)]),
  project("native-sync", ALSO_SYNCHRONOUS, "native", THROUGH_SYNC, leftOut(2)),
  project("portable-sync", ALSO_SYNCHRONOUS, "portable", THROUGH_SYNC, leftOut(2, 1)),
  ...withSharing(project("once", [ONCE], undefined, [], [PACKAGE])),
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
