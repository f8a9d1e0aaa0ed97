import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

// An import would first scan all of its text for exports.
const ts = createRequire(import.meta.url)("typescript");

const root = fileURLToPath(new URL("../..", import.meta.url));

/** Parsing the declarations takes longer than checking most modules, so it is done once. */
const declarations = new Map();

/** The compiler's complaints about each of some modules, under `strict` and with erasable syntax only. */
export function complaintsAbout(modules, moreOptions = {}) {
  const options = {
    ...moreOptions,
    strict: true,
    erasableSyntaxOnly: true,
    verbatimModuleSyntax: true,
    skipLibCheck: true,
    noEmit: true,
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2022,
    // Without those of the DOM, which take long to read, and would hide an undeclared `name` or `status`.
    lib: ["lib.es2022.d.ts"],
    types: ["node"],
  };
  // They are given paths in the repository, where "pipewright" means the built package.
  const files = new Map(modules.map((code, index) => [join(root, `translated-${index}.mts`), code]));
  const host = ts.createCompilerHost(options);
  const { readFile, fileExists, getSourceFile } = host;
  Object.assign(host, {
    readFile: (path) => files.get(path) ?? readFile(path),
    fileExists: (path) => files.has(path) || fileExists(path),
    getCurrentDirectory: () => root,
    getSourceFile(path, ...rest) {
      if (files.has(path) || !declarations.has(path)) declarations.set(path, getSourceFile(path, ...rest));
      return declarations.get(path);
    },
  });
  const program = ts.createProgram([...files.keys()], options, host);
  return [...files.keys()].map((path) => {
    const file = program.getSourceFile(path);
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
      ({ messageText, start }) => {
        const line = file.text.split("\n")[file.getLineAndCharacterOfPosition(start).line];
        return `${ts.flattenDiagnosticMessageText(messageText, " ")} In: ${line.trim()}`;
      },
    );
  });
}
