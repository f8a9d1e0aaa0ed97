import { cpSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import ts from "typescript";
import { at, ENTRIES } from "./layout.js";

const TYPES = at("dist/types");
const declarationOf = (name) => (name === "index" ? "index" : `${name}/index`);

/** Writes dist/types. The declarations describe CommonJS, which both kinds of module can import. */
export function writeDeclarations() {
  mkdirSync(TYPES);
  writeFileSync(join(TYPES, "package.json"), '{ "type": "commonjs" }\n');
  emit();
  removeUnreachable();
  // fast-check has separate types for `import` and `require`, which do not mix. So `import` gets a copy of what names them.
  cpSync(join(TYPES, "testing"), join(TYPES, "testing-esm"), { recursive: true });
  writeFileSync(join(TYPES, "testing-esm/package.json"), '{ "type": "module" }\n');
  for (const name of Object.keys(ENTRIES)) {
    const declaration = declarationOf(name === "testing" ? "testing-esm" : name);
    writeFileSync(at("dist", `${name}.d.ts`), `export * from "./types/${declaration}.js";\n`);
  }
}

function emit() {
  const { config } = ts.readConfigFile(at("tsconfig.json"), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, at());
  const output = { noEmit: false, declaration: true, emitDeclarationOnly: true, rootDir: at("src"), outDir: TYPES };
  const host = { getCanonicalFileName: String, getCurrentDirectory: at, getNewLine: () => "\n" };
  const { diagnostics } = ts.createProgram(Object.values(ENTRIES), { ...options, ...output }).emit();
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, host));
}

/** Most files of the source declare nothing that a user can reach. */
function removeUnreachable() {
  const roots = Object.keys(ENTRIES).map((name) => join(TYPES, `${declarationOf(name)}.d.ts`));
  const program = ts.createProgram(roots, { module: ts.ModuleKind.NodeNext, noLib: true, types: [] });
  const reachable = new Set(program.getSourceFiles().map(({ fileName }) => resolve(fileName)));
  // Backwards, so that a folder comes after what is in it.
  for (const name of readdirSync(TYPES, { recursive: true }).sort().reverse()) {
    const path = join(TYPES, name);
    const isUnused = name.endsWith(".d.ts") ? !reachable.has(path) : !name.includes(".") && !readdirSync(path).length;
    if (isUnused) rmSync(path, { recursive: true });
  }
}
