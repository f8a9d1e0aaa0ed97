import { readdirSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join } from "node:path";
import commonjs from "@rollup/plugin-commonjs";
import json from "@rollup/plugin-json";
import { nodeResolve } from "@rollup/plugin-node-resolve";
import { transform } from "esbuild";
import { at } from "./layout.js";

export const typescript = () => ({
  name: "typescript",
  resolveId: (id, importer) =>
    id.startsWith(".") && importer?.endsWith(".ts") ? join(importer, "..", id.replace(/\.js$/, ".ts")) : undefined,
  transform: (code, id) =>
    id.endsWith(".ts") ? transform(code, { loader: "ts", target: "node20", sourcemap: true }) : undefined,
});

/** Has `require("#PART")` name the part's file, which spares Node the loading of its resolver for "imports". */
export const directParts = () => ({
  name: "direct-parts",
  renderChunk: (code, { fileName }) => {
    const prefix = fileName.includes("/") ? "../" : "./";
    // The lines keep their numbers, and the map is off by a few columns after each such call.
    return { code: code.replace(/require\("#([\w-]+)"\)/g, `require("${prefix}$1.cjs")`), map: null };
  },
});

/** Has the core export one object literal. Assigning its hundreds of names one by one takes most of a millisecond. */
export const exportsAtOnce = () => ({
  name: "exports-at-once",
  renderChunk(code, { fileName }) {
    if (fileName !== "core.cjs") return undefined;
    const start = code.search(/^exports\./m);
    const [body, exported] = [code.slice(0, start), code.slice(start)];
    if (/\bexports\.\w+ =/.test(body)) throw new Error("The core exports a variable that changes. Export a function.");
    const members = exported.replace(/^exports\.(\S+) = (\S+);$/gm, "$1: $2,");
    return { code: `${body}module.exports = {${members}};`, map: null };
  },
});

/** Less text to parse at start-up, and all ASCII, which Node reads faster. Top-level names are kept and lines stay short, for stack traces. */
export const compact = () => ({
  name: "compact",
  renderChunk: (code) => transform(code, { minify: true, lineLimit: 160, sourcemap: true }),
});

/** Has `import … from "node:fs"` go through src/base/modules.ts, because a bundler's ES module output has no `require`. */
export const nodeModules = () => ({
  name: "node-modules",
  resolveId: (id) => (isBuiltin(id) ? { id: `\0builtin:${id}`, syntheticNamedExports: true } : undefined),
  load(id) {
    if (!id.startsWith("\0builtin:")) return undefined;
    const [loader, name] = [at("src/base/modules.ts"), id.slice("\0builtin:".length)].map((each) =>
      JSON.stringify(each),
    );
    return `import { requireBuiltin } from ${loader}; export default /* @__PURE__ */ requireBuiltin(${name});`;
  },
});

/**
 * Copies the development packages that the source imports into the bundle, and lists their licences.
 * They are ES modules, which CommonJS cannot load before Node 20.19, or far larger than what is used of them.
 */
export const copiedPackages = () => [
  nodeResolve({ exportConditions: ["node"], mainFields: ["main"] }),
  commonjs({ include: /node_modules/ }),
  json({ compact: true, namedExports: false }),
  {
    name: "licences",
    generateBundle() {
      const folders = [...this.getModuleIds()].map((id) => /^[^\0]*node_modules.(?:@[\w-]+.)?[\w.-]+/.exec(id)?.[0]);
      // The helper thread's text has a copy of these dependencies too.
      folders.push(...["shell-quote", "brace-expansion", "balanced-match"].map((name) => at("node_modules", name)));
      const source = [...new Set(folders.filter(Boolean))].sort().map(licenceOf).join("\n\n");
      this.emitFile({ type: "asset", fileName: "LICENSES.txt", source });
    },
  },
];

function licenceOf(folder) {
  const read = (name) => readFileSync(join(folder, name), "utf8");
  const { name, version, license } = JSON.parse(read("package.json"));
  const file = readdirSync(folder).find((each) => /^licen[sc]e/i.test(each));
  // xterm ships no such file. Its notices head its sources, and the terms are those of our own licence.
  const text = file ? read(file) : `${noticesIn(read(XTERM_MAP)).join("\n")}\nSee ../LICENSE for the terms.`;
  return `==== ${name} ${version} (${license}) ====\n\n${text}`;
}

const XTERM_MAP = "lib-headless/xterm-headless.js.map";

const noticesIn = (map) =>
  [
    ...new Set(
      JSON.parse(map)
        .sourcesContent.join("\n")
        .match(/Copyright.*/g),
    ),
  ].sort();
