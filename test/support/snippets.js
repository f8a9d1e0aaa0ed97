import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

const filesIn = (folder, ending, recursive) =>
  readdirSync(join(ROOT, folder), { recursive }).flatMap((name) => (name.endsWith(ending) ? join(folder, name) : []));

export const read = (path) => readFileSync(join(ROOT, path), "utf8");
export const pages = ["README.md", "CONTRIBUTING.md", "SECURITY.md", ...filesIn("docs", ".md", false)];

/** Every TypeScript block of the docs and of TSDoc. One marked `ts no-run` needs another machine or a person. */
export const snippets = [...pages, ...filesIn("src", ".ts", true)].flatMap((path) => {
  const text = path.endsWith(".ts") ? read(path).replace(/^ *\* ?/gm, "") : read(path);
  return [...text.matchAll(/^```ts( no-run)?\r?\n(.*?)^```/gms)].map(([, noRun, code], index) => ({
    name: `${path} #${index + 1}`,
    code,
    runs: !noRun,
    /** A comment after console.log is a claim about a line that it prints. */
    claims: [...code.matchAll(/^ *console\.log\(.*\); \/\/ (.*)$/gm)].map(([, claim]) => claim),
  }));
});

export const toJavaScript = (code) =>
  ts.transpile(code, { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ES2022 });
