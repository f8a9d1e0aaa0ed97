// Programs of their own that use the installed tarball. Nothing of the test runner is in them to wake the event loop.
import { execFileSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { cmd } from "pipewright";
import { inject } from "vitest";
import { COVERAGE, LINUX, ROOT, scratch } from "./fixtures.js";

export const INSTALLED: string = inject("installed");
/** The Node under test. */
export const NODE = process.env.PIPEWRIGHT_TEST_NODE ?? process.execPath;
export const NODE_VERSION =
  NODE === process.execPath
    ? process.versions.node
    : execFileSync(NODE, ["-p", "process.versions.node"], { encoding: "utf8" }).trim();
export const ENGINES = LINUX ? ["native", "portable"] : ["portable"];

export const nodeIsAtLeast = (version) => NODE_VERSION.localeCompare(version, "en", { numeric: true }) >= 0;

/** A project with the package installed, and links to some of this repository's development packages. */
export function app(files = {}, packages = []) {
  const dir = scratch({ "package.json": '{ "type": "module" }', ".gitignore": "node_modules", ...files });
  // This takes less than half the time of cpSync, and hundreds of tests do it.
  execFileSync("/bin/cp", ["-RP", join(INSTALLED, "node_modules"), dir.at("node_modules")]);
  for (const name of packages) symlinkSync(join(ROOT, "node_modules", name), dir.at("node_modules", name));
  const run = (...argv) =>
    cmd(...argv)
      .cwd(dir.path)
      .env({ ...COVERAGE, HOME: dir.path, PIPEWRIGHT_ENGINE: undefined, NODE_EXTRA_CA_CERTS: undefined });
  return { ...dir, run, node: (...args) => run(NODE, ...args) };
}

/** The arguments of a Node that runs `source` with the package's exports in scope. */
export const hostArgs = (source) => [
  "--input-type=module",
  "-e",
  `Object.assign(globalThis, await import("pipewright"));\n${source}`,
];

/** Runs a program in the project that the tarball was installed in. */
export const inHost = (engine, ...argv) =>
  cmd(...argv)
    .cwd(INSTALLED)
    .env({ ...COVERAGE, PIPEWRIGHT_ENGINE: engine, NODE_EXTRA_CA_CERTS: undefined });

export const host = (engine, source, ...flags) => inHost(engine, NODE, flags, hostArgs(source));

/** An expression that loads one of this repository's development packages. */
export const required = (name) =>
  `(await import("node:module")).createRequire(${JSON.stringify(join(ROOT, "package.json"))})("${name}")`;
