import { cpSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { rollup } from "rollup";
import { dts } from "rollup-plugin-dts";
import ts from "typescript";
import { at, ENTRIES } from "./layout.js";

const TYPES = at("dist/types");
const declarationOf = (name) => (name === "index" ? "index" : `${name}/index`);

/** Writes dist/types. The declarations describe CommonJS, which both kinds of module can import. */
export async function writeDeclarations() {
  const single = at("dist/declarations");
  emit(single);
  await combine(single);
  rmSync(single, { recursive: true });
  writeFileSync(join(TYPES, "package.json"), '{ "type": "commonjs" }\n');
  // fast-check has separate types for `import` and `require`, which do not mix. So `import` gets a copy of what names them.
  cpSync(join(TYPES, "testing"), join(TYPES, "testing-esm"), { recursive: true });
  writeFileSync(join(TYPES, "testing-esm/package.json"), '{ "type": "module" }\n');
  for (const name of Object.keys(ENTRIES)) {
    const declaration = declarationOf(name === "testing" ? "testing-esm" : name);
    writeFileSync(at("dist", `${name}.d.ts`), `export * from "./types/${declaration}.js";\n`);
  }
}

function emit(outDir) {
  const { config } = ts.readConfigFile(at("tsconfig.json"), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, at());
  const output = { noEmit: false, declaration: true, emitDeclarationOnly: true, rootDir: at("src"), outDir };
  const host = { getCanonicalFileName: String, getCurrentDirectory: at, getNewLine: () => "\n" };
  const { diagnostics } = ts.createProgram(Object.values(ENTRIES), { ...options, ...output }).emit();
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, host));
}

/** zx has types only as an ES module. The source says so where it imports them, and `dts` drops that. */
const zxAsModule = {
  name: "zx-as-module",
  renderChunk: (code) =>
    code.replace("import * as zx from 'zx';", 'import type * as zx from "zx" with { "resolution-mode": "import" };'),
};

/** Leaves what a user can reach, in a few files. Hundreds of small ones would take twice the room on a disk. */
async function combine(from) {
  const input = Object.keys(ENTRIES).map((name) => [declarationOf(name), `${from}/${declarationOf(name)}.d.ts`]);
  const bundle = await rollup({
    input: Object.fromEntries(input),
    external: /^[\w@#][\w@:/-]+$/,
    plugins: [dts(), zxAsModule],
  });
  await bundle.write({
    dir: TYPES,
    entryFileNames: "[name].d.ts",
    chunkFileNames: "shared/[name].ts",
    minifyInternalExports: false,
  });
}
