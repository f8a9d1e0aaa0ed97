// Runs once before the suite: packs the package, and installs the tarball in a scratch project.
import { execSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { at } from "../../scripts/build/layout.js";

/** Gives a project whose only dependency is the packed package. `flags` are for `npm install`, and `root` is a checkout. */
export function installPackage(flags = "", root = at()) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "pw-app-")));
  // Packed from a copy, because packing would rebuild dist/ under other tests' feet.
  const { scripts: _, ...manifest } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  for (const name of ["dist", "README.md", "LICENSE"])
    cpSync(join(root, name), join(folder, "copy", name), { recursive: true });
  writeFileSync(join(folder, "copy/package.json"), JSON.stringify(manifest));
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  const env = { NODE_EXTRA_CA_CERTS: process.env.PIPEWRIGHT_TEST_CERTS || undefined, ...process.env };
  const npm = (text) => execSync(`npm ${text} --silent`, { cwd: folder, env, encoding: "utf8" }).trim();
  npm(`install --ignore-scripts --prefer-offline --no-audit ${flags} ./${npm("pack ./copy")}`);
  rmSync(join(folder, "copy"), { recursive: true });
  return folder;
}

export function setup({ provide }) {
  // Each Vitest project calls this, and the first does the work.
  const isFirst = process.env.PIPEWRIGHT_TEST_APP === undefined;
  process.env.PIPEWRIGHT_TEST_APP ??= installPackage();
  provide("installed", process.env.PIPEWRIGHT_TEST_APP);
  return () => isFirst && rmSync(process.env.PIPEWRIGHT_TEST_APP, { recursive: true });
}
