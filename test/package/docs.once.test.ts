import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { ROOT } from "../support/fixtures.js";
import { project } from "../support/project.js";
import { pages, read, snippets, toJavaScript } from "../support/snippets.js";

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

  test.each(snippets.filter(({ runs }) => runs))("$name runs", async ({ code, claims }) => {
    const { node } = await project({
      // Node has had the symbols of `using` since 20.5.
      "dispose.cjs": 'Symbol.dispose ??= Symbol("dispose"); Symbol.asyncDispose ??= Symbol("asyncDispose");',
      "snippet.js": toJavaScript(code),
    });
    const { ok, stdout } = await node("--require", "./dispose.cjs", "snippet.js").env({
      NO_COLOR: "1",
      FORCE_COLOR: undefined,
    });
    expect(ok).toBe(true);
    expect(stdout.split("\n")).toEqual(expect.arrayContaining(claims));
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
