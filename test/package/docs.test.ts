import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { cmd } from "pipewright";
import ts from "typescript";
import { describe, expect, test } from "vitest";
import { ROOT } from "../support/fixtures.js";
import { app } from "../support/host.js";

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

/** A small repository that has the package installed, to run things in. */
async function project(files = {}) {
  const dir = app({ "src/a.js": "export {};\n", ...files }, ["zx", "zod", "fast-check", "@types"]);
  const { run } = dir;
  const git = (...args) => run("git", "-c", "user.name=test", "-c", "user.email=test@example.com", args);
  await git("init", "-q")
    .and(git("add", "."))
    .and(git("commit", "-qm", "Start"))
    .and(git("tag", "v1"));
  return dir;
}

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
      "snippet.js": ts.transpile(code, { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ES2022 }),
    });
    const { ok, stdout } = await node("snippet.js");
    expect(ok).toBe(true);
    // A comment after console.log is a claim about what it prints.
    for (const [, claim] of code.matchAll(/^ *console\.log\(.*\); \/\/ (.*)$/gm)) expect(stdout).toContain(claim);
  });
});

describe("the examples", () => {
  const example = (name) => join(ROOT, "docs/examples", name);

  test("authors prints the per-stage table", async () => {
    expect(await (await project()).node(example("authors.js")).text()).toMatch(
      /1 test\n\nok in .*\n {2}1 {2}git log.*exit 0.*\n {2}2 {2}sort/,
    );
  });

  test("release-build packs and sums, and its dry run does neither", async () => {
    const { node, at } = await project();
    expect(await node(example("release-build.js"), "app", "--dry-run").text()).toContain(
      "tar --create src/a.js\ngzip -9",
    );
    expect(existsSync(at("out"))).toBe(false);
    expect(await node(example("release-build.js"), "app").text()).toBe("built app-v1.tar.gz");
    expect(await cmd("sha256sum", "-c", "SHA256SUMS").and("tar", "-tf", "app-v1.tar.gz").cwd(at("out")).text()).toBe(
      "app-v1.tar.gz: OK\nsrc/a.js",
    );
  });

  test("log-report ranks failing paths over plain and gzipped logs", async () => {
    const line = (path, status) => `127.0.0.1 - - [01/Jan/2026:00:00:00 +0000] "GET ${path} HTTP/1.1" ${status} 12\n`;
    const { node } = await project({
      "a.log": line("/a", 500) + line("/b?x=1", 503) + line("/c", 200),
      "b.gz": gzipSync(line("/b", 502)),
    });
    expect(await node(example("log-report.js"), "a.log", "b.gz").text()).toBe("2 /b\n1 /a");
  });

  test("property-test passes under node:test, and shows a difference", async () => {
    expect(await (await project()).node(example("property-test.js")).text()).toMatch(/in bash: diff.*pass 3/s);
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
