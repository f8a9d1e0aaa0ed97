// The tests run the source compiled file by file, so that Node loads it. A lazy part is then loaded when it is first
// used, as in the package, and a test can still reach any module.
import { readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { at, manifest } from "../../scripts/build/layout.js";

export const COMPILED = at("node_modules/.cache/pipewright");

/** Packages that are ES modules only. Such a part is taken from the build, which holds a copy of them. */
const FROM_BUILD = { "#string-width": "string-width.cjs", "#sync-helper": "sync-helper.cjs" };

async function compileSource() {
  const fresh = `${COMPILED}-${process.pid}`;
  const files = readdirSync(at("src"), { recursive: true }).filter((name) => name.endsWith(".ts"));
  await build({
    entryPoints: files.map((name) => at("src", name)),
    outdir: join(fresh, "src"),
    format: "cjs",
    platform: "node",
    target: "node20",
    sourcemap: true,
  });
  // This one is an ES module too, and no part stands for it.
  const stdin = { contents: 'module.exports = require("leven").default', resolveDir: at() };
  await build({ stdin, bundle: true, format: "cjs", outfile: join(fresh, "node_modules/leven.js") });
  const imports = Object.entries(manifest.imports).map(([name, { source }]) => {
    if (!(name in FROM_BUILD)) return [name, source.replace(/\.ts$/, ".js")];
    const link = `module.exports = require(${JSON.stringify(at("dist", FROM_BUILD[name]))});`;
    writeFileSync(join(fresh, FROM_BUILD[name]), link);
    return [name, `./${FROM_BUILD[name]}`];
  });
  writeFileSync(join(fresh, "package.json"), JSON.stringify({ imports: Object.fromEntries(imports) }));
  rmSync(COMPILED, { recursive: true, force: true });
  renameSync(fresh, COMPILED);
}

export async function setup() {
  // Each Vitest project calls this, and the first does the work.
  if (process.env.PIPEWRIGHT_TEST_COMPILED) return;
  process.env.PIPEWRIGHT_TEST_COMPILED = "1";
  await compileSource();
}
