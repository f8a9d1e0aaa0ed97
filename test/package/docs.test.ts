import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import ts from "typescript";
import { describe, expect, test } from "vitest";
import { ROOT } from "../support/fixtures.js";
import { project } from "../support/project.js";

const filesIn = (folder, ending, recursive) =>
  readdirSync(join(ROOT, folder), { recursive }).flatMap((name) => (name.endsWith(ending) ? join(folder, name) : []));
const read = (path) => readFileSync(join(ROOT, path), "utf8");
const pages = ["README.md", ...filesIn("docs", ".md", false)];

/** Every TypeScript block of the docs and of TSDoc. One marked `ts no-run` needs another machine or a person. */
const snippets = [...pages, ...filesIn("src", ".ts", true)].flatMap((path) => {
  const text = path.endsWith(".ts") ? read(path).replace(/^ *\* ?/gm, "") : read(path);
  return [...text.matchAll(/^```ts( no-run)?\n(.*?)^```/gms)].map(([, noRun, code], index) => ({
    name: `${path} #${index + 1}`,
    code,
    runs: !noRun,
  }));
});

describe("snippets", () => {
  test("all compile against the built types", async () => {
    const files = Object.fromEntries(snippets.map(({ name, code }) => [`${name.replace(/\W+/g, "-")}.ts`, code]));
    const { run } = await project(files);
    const flags = [
      "--noEmit",
      "--strict",
      "--skipLibCheck",
      "--module",
      "nodenext",
      "--target",
      "es2023",
      "--types",
      "node",
    ];
    expect(snippets.length).toBeGreaterThan(30);
    expect(
      await run(process.execPath, join(ROOT, "node_modules/typescript/bin/tsc"), flags, Object.keys(files))
        .nothrow()
        .text(),
    ).toBe("");
  });

  test.each(snippets.filter(({ runs }) => runs))("$name runs", async ({ code }) => {
    const { node } = await project({
      // Node has had the symbols of `using` since 20.5.
      "dispose.cjs": 'Symbol.dispose ??= Symbol("dispose"); Symbol.asyncDispose ??= Symbol("asyncDispose");',
      "snippet.js": ts.transpile(code, { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ES2022 }),
    });
    const { ok, stdout } = await node("--require", "./dispose.cjs", "snippet.js");
    expect(ok).toBe(true);
    // A comment after console.log is a claim about what it prints.
    for (const [, claim] of code.matchAll(/^ *console\.log\(.*\); \/\/ (.*)$/gm)) expect(stdout).toContain(claim);
  });
});

test("every link between pages leads somewhere", () => {
  const slug = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-");
  for (const page of pages) {
    for (const [, path, anchor] of read(page).matchAll(/\]\((?!\w+:)([\w./-]*)(?:#([\w-]+))?\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      expect(existsSync(join(ROOT, target)), `${page} links to ${target}`).toBe(true);
      if (anchor)
        expect([...read(target).matchAll(/^#+ (.*)$/gm)].map(([, heading]) => slug(heading))).toContain(anchor);
    }
  }
});
