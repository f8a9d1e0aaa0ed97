// Builds dist/. There is one copy of the library, in CommonJS, so that `import` and `require` share classes and live runs.
//   core.cjs           all that src/index.ts imports, which is what a plain command needs
//   PART.cjs           a module that the source loads at first use, by `require("#PART")`; "imports" in package.json lists them
//   ENTRY.cjs          an entry point for `require`
//   ENTRY.js           the same for `import`
//   ENTRY.node.js      the same for a newer Node, which then need not scan CommonJS for exports
//   ENTRY.bundler.js   the same for bundlers, which pick the "module" condition
//   sync-helper.cjs    the text of the thread that the synchronous verbs start; see src/sync/helper.ts
//   shared/            what several parts or entry points use, and the core does not
//   types/             the declarations
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { build } from "esbuild";
import { rollup } from "rollup";
import { writeDeclarations } from "./build/declarations.js";
import { at, ENTRIES, manifest, PARTS } from "./build/layout.js";
import { compact, copiedPackages, directParts, exportsAtOnce, nodeModules, typescript } from "./build/plugins.js";

const write = (name, ...lines) => writeFileSync(at("dist", name), `${lines.join("\n")}\n`);
const installedBesideUs = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });

rmSync(at("dist"), { recursive: true, force: true });
mkdirSync(at("dist"));

const bundle = await rollup({
  input: { ...ENTRIES, ...PARTS, cli: at("src/cli/index.ts"), modules: at("src/base/modules.ts") },
  external: installedBesideUs,
  plugins: [nodeModules(), typescript(), copiedPackages(), directParts(), exportsAtOnce(), compact()],
  onwarn(warning) {
    if (!/node_modules/.test(warning.id ?? warning.ids?.[0])) throw new Error(warning.message);
  },
});
const { output } = await bundle.write({
  dir: at("dist"),
  format: "cjs",
  entryFileNames: "[name].cjs",
  chunkFileNames: ({ name }) => (name === "core" ? "core.cjs" : "shared/[name].cjs"),
  manualChunks: { modules: [at("src/base/modules.ts")], core: [ENTRIES.index] },
  hoistTransitiveImports: false,
  generatedCode: { preset: "es2015", symbols: false },
  sourcemap: true,
  sourcemapExcludeSources: true,
});

// To keep the package small, only the core has a source map. `--all-maps` keeps the others, for coverage.
for (const { type, fileName, code } of process.argv.includes("--all-maps") ? [] : output) {
  if (type !== "chunk" || fileName === "core.cjs") continue;
  rmSync(at("dist", `${fileName}.map`));
  write(fileName, code.slice(0, code.lastIndexOf("//# sourceMappingURL=")).trimEnd());
}

// That map needs no names, since the core keeps those of its functions. A name is the fifth number of a segment.
const { map } = output.find(({ fileName }) => fileName === "core.cjs");
const mappings = map.mappings.replace(/((?:[g-z\d+/]*[A-Za-f]){4})[^,;]*/g, "$1");
write("core.cjs.map", JSON.stringify({ ...map, names: [], mappings }));

const { outputFiles } = await build({
  entryPoints: [at("src/sync/helper.ts")],
  bundle: true,
  platform: "node",
  target: "node20",
  conditions: ["source"],
  minify: true,
  write: false,
  // It holds no dialogue, has no stack of the user's, and finds koffi from where the library is.
  external: ["#session", "#clean-up"],
  define: { __filename: "location" },
  banner: { js: 'const { location } = require("node:worker_threads").workerData;' },
});
write("sync-helper.cjs", `module.exports = ${JSON.stringify(`(() => {${outputFiles[0].text}})()`)};`);

for (const name of Object.keys(ENTRIES)) {
  const { exports } = output.find(({ fileName }) => fileName === `${name}.cjs`);
  const reexport = `export { ${exports.join(", ")} } from "./${name}.cjs";`;
  write(`${name}.js`, reexport);
  write(
    `${name}.node.js`,
    'const { createRequire } = process.getBuiltinModule("node:module");',
    `export const { ${exports.join(", ")} } = createRequire(import.meta.url)("./${name}.cjs");`,
  );
  write(`${name}.bundler.js`, 'import "./use-require.js";', reexport);
}
write(
  "use-require.js",
  'import { createRequire } from "node:module";',
  'import { useRequire } from "./modules.cjs";',
  "useRequire(createRequire, import.meta.url);",
);
write(
  "cli.js",
  "#!/usr/bin/env node",
  'import { main } from "./cli.cjs";',
  "process.exitCode = await main(process.argv.slice(2));",
);

if (!process.argv.includes("--no-types")) await writeDeclarations();
