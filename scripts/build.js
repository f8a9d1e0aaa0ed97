// Builds dist/: the bundles, and then the type declarations, by way of the bundle just built.
//
// There is one copy of the library, in CommonJS, so that `import` and `require` share classes, fakes and live runs:
//   core.cjs                 what a plain command needs
//   PART.cjs                 the rest of the main entry point, loaded at first use; see LAZY_PARTS
//   NAME.cjs                 an entry point for `require`
//   NAME.js                  the same for `import`
//   NAME.bundler.js          the same for bundlers, which pick the "module" condition
//   modules.cjs              loads Node's own modules for the others; see src/base/modules.ts
//   iconv-lite.cjs           a copy of that package, whose own `require` calls would fail in an ES module bundle
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const at = (...names) => join(root, ...names);
const write = (name, ...lines) => writeFileSync(at("dist", name), `${lines.join("\n")}\n`);

/** The entry points beside the main one. Each has a folder in src/. */
const EXTRA_ENTRIES = ["testing", "zx", "runtime", "translate"];

/**
 * What a plain command does not need, and so should not wait for V8 to parse. A file whose names the main entry point
 * exports has to stay in the core, and so has whatever stops a run or words an error: descriptors may have run out.
 * So has what the core reads while it loads, such as the table of the Windows platform: a part loaded then finds the core unfinished.
 */
const LAZY_PARTS = {
  syntax: /^syntax\/(?!source)/,
  portable: /^engine\/(?:portable\/|platform\/(?:binary-format|windows\/(?!windows)))/,
  dialogue: /^session\/(?!session|expect-error|patterns)|^run\/wire\/(?:terminal|keyboard)|^engine\/native\/terminal/,
  render: /^plan\/render/,
  extras:
    /^run\/(?:spawn\/(?:cd|fake|forked|function|in-process|remote|tee)|check\/(?:glob|name-pattern|validate-retry)|supervise\/trace|wire\/(?:atomic|callbacks|feed|fifo|spool))|^io\/(?:codec|copy|escapes|json|lines)|^scripting\/(?:batch|progress)/,
};

const OPTIONS = {
  absWorkingDir: root,
  bundle: true,
  format: "cjs",
  platform: "node",
  target: "node20",
  packages: "external",
  sourcemap: true,
  // Less text to parse at start-up. Names are kept, for stack traces.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 160,
  logLevel: "warning",
};

/** A plugin that leaves imports to be loaded from another file of dist/. */
const external = (filter, path) => ({
  name: path,
  setup: (bundler) => bundler.onResolve({ filter }, () => ({ path, external: true })),
});

async function bundle(name, options) {
  const outfile = at("dist", `${name}.cjs`);
  const loader = '"use strict";var{requireBuiltin:nodeLib}=require("./modules.cjs");';
  await build({ ...OPTIONS, outfile, ...options, banner: { js: `${options.banner?.js ?? ""}${loader}` } });
  // `nodeLib` is as long as `require`, so the source map stays right.
  const builtins = /\brequire(?=\(\s*"(?:node:[\w/]+|buffer|stream|string_decoder)"\s*\))/g;
  writeFileSync(outfile, readFileSync(outfile, "utf8").replace(builtins, "nodeLib"));
}

/** The files of src/ that core.cjs exports, each under its path. */
const coreExports = new Set(["index.js"]);

/** The bundle that holds a file of src/. */
function bundleOf(file) {
  const part = Object.keys(LAZY_PARTS).find((name) => LAZY_PARTS[name].test(file));
  return part ?? EXTRA_ENTRIES.find((name) => file.startsWith(`${name}/`)) ?? "core";
}

/** Stands in for a file of another bundle. A lazy part is loaded when one of its names is first used. */
async function standIn(file) {
  const exports = `require("./${bundleOf(file)}.cjs")[${JSON.stringify(file)}]`;
  if (bundleOf(file) === "core") return coreExports.add(file) && `module.exports = ${exports};`;
  const getters = (await exportsOf(`src/${file.replace(/js$/, "ts")}`)).map(
    (name) => `get ${name}() { return load().${name}; }`,
  );
  return `let part; const load = () => (part ??= ${exports}); module.exports = { ${getters.join(", ")} };`;
}

/** A plugin that takes whatever belongs to another bundle from there. */
const link = (own) => ({
  name: "link",
  setup(bundler) {
    bundler.onResolve({ filter: /^\./ }, ({ path, resolveDir, namespace }) => {
      if (namespace === "link") return { path, external: true };
      if (resolveDir.startsWith(at("node_modules"))) return undefined;
      const file = relative(at("src"), resolve(resolveDir, path)).replaceAll("\\", "/");
      return bundleOf(file) === own ? undefined : { path: file, namespace: "link" };
    });
    bundler.onLoad({ filter: /./, namespace: "link" }, async ({ path }) => ({ contents: await standIn(path) }));
  },
});

/** Bundles some files of src/, each exported under its path. */
function bundleFiles(name, files) {
  return bundle(name, {
    stdin: {
      contents: files.map((file) => `export * as "${file}" from "./${file}";`).join("\n"),
      resolveDir: at("src"),
    },
    plugins: [external(/\/modules\.js$/, "./modules.cjs"), external(/^iconv-lite$/, "./iconv-lite.cjs"), link(name)],
  });
}

async function exportsOf(source) {
  const options = {
    absWorkingDir: root,
    entryPoints: [source],
    format: "esm",
    write: false,
    metafile: true,
    logLevel: "error",
  };
  return Object.values((await build(options)).metafile.outputs)[0].exports;
}

/** Writes the files through which `import` reaches an entry point. */
async function wrap(name, source) {
  const reexport = `export { ${(await exportsOf(`src/${source}.ts`)).join(", ")} } from "./${name}.cjs";`;
  write(`${name}.js`, reexport);
  write(`${name}.bundler.js`, 'import "./use-require.js";', reexport);
  write(`${name}.d.ts`, `export * from "./types/${source}.js";`);
}

rmSync(at("dist"), { recursive: true, force: true });
mkdirSync(at("dist/types"), { recursive: true });

await build({ ...OPTIONS, entryPoints: ["src/base/modules.ts"], outfile: at("dist/modules.cjs") });
write(
  "use-require.js",
  'import { createRequire } from "node:module";',
  'import { useRequire } from "./modules.cjs";',
  "useRequire(createRequire, import.meta.url);",
);

/** The notice for a bundle that holds copies of packages. */
function licenceBanner(...packages) {
  const licences = packages.map((name) => `${name}\n\n${readFileSync(at("node_modules", name, "LICENSE"))}`);
  return { js: `/*!\n${licences.join("\n")}*/` };
}

await bundle("iconv-lite", {
  entryPoints: ["iconv-lite"],
  packages: "bundle",
  sourcemap: false,
  charset: "utf8",
  banner: licenceBanner("iconv-lite", "safer-buffer"),
});

for (const name of EXTRA_ENTRIES) {
  // unbash is an ES module, which CommonJS cannot load before Node 20.19.
  const copies = name === "translate" ? { packages: "bundle", banner: licenceBanner("unbash") } : {};
  await bundle(name, { entryPoints: [`./src/${name}/index.ts`], plugins: [link(name)], ...copies });
  await wrap(name, `${name}/index`);
}

await bundle("cli", {
  entryPoints: ["./src/translate/cli.ts"],
  plugins: [external(/^\.\/index\.js$/, "./translate.cjs"), link("translate")],
});
write(
  "cli.js",
  "#!/usr/bin/env node",
  'import { main } from "./cli.cjs";',
  "process.exitCode = await main(process.argv.slice(2));",
);

const sources = readdirSync(at("src"), { recursive: true }).map((file) =>
  file.replaceAll("\\", "/").replace(/\.ts$/, ".js"),
);
for (const name of Object.keys(LAZY_PARTS)) {
  await bundleFiles(
    name,
    sources.filter((file) => file.endsWith(".js") && bundleOf(file) === name),
  );
}
await bundleFiles("core", [...coreExports]);
// Node finds the names of a CommonJS module by reading its text, which is quick for a file as short as this.
const names = await exportsOf("src/index.ts");
write(
  "index.cjs",
  'const library = require("./core.cjs")["index.js"];',
  ...names.map((name) => `exports.${name} = library.${name};`),
);
await wrap("index", "index");

// The declarations describe CommonJS, which both kinds of module can import.
write("types/package.json", '{ "type": "commonjs" }');
const { cmd } = await import("../dist/index.js");
await cmd(process.execPath, "node_modules/typescript/bin/tsc", "-p", "scripts/tsconfig.types.json").cwd(root).echo();
// fast-check has separate types for `import` and `require`, which do not mix. So `import` gets its own copy of what names them.
for (const name of ["index", "arbitraries", "laws"]) {
  const declarations = readFileSync(at("dist/types/testing", `${name}.d.ts`), "utf8");
  write(`types/testing/${name}.d.mts`, declarations.replace(/"\.\/(arbitraries|laws)\.js"/g, '"./$1.mjs"'));
}
write("testing.d.ts", 'export * from "./types/testing/index.mjs";');
// zx declares its types as an ES module, which `module: node16` lets CommonJS use only with this attribute.
for (const name of readdirSync(at("dist/types/zx"))) {
  const declarations = readFileSync(at("dist/types/zx", name), "utf8");
  const typeImport = 'import type { ProcessPromise } from "zx" with { "resolution-mode": "import" };';
  write(`types/zx/${name}`, declarations.replace(/^import .*ProcessPromise.* from "zx";/m, typeImport));
}
