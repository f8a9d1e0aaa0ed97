import { copyFileSync, cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { cmd, glob } from "pipewright";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { COVERAGE, ROOT } from "../support/fixtures.js";
import { INSTALLED } from "../support/host.js";

let folder: string;
const inApp = (...argv) =>
  cmd(...argv)
    .cwd(folder)
    .env({ PIPEWRIGHT_ENGINE: undefined });
const node = (...args) => inApp(process.execPath, ...args);

beforeAll(() => {
  folder = mkdtempSync(join(tmpdir(), "pw-app-"));
  cpSync(INSTALLED, folder, { recursive: true, verbatimSymlinks: true });
  copyFileSync(join(ROOT, "test/package/smoke.js"), join(folder, "smoke.js"));
});

afterAll(() => rmSync(folder, { recursive: true }));

describe("the packed tarball, installed elsewhere with no install script and no peer", () => {
  test("runs on the native engine", async () => {
    expect(await node("smoke.js", "native").text()).toMatch(/^ok on the native engine/);
  });

  // The build for coverage has more source maps.
  test.skipIf(COVERAGE.NODE_V8_COVERAGE)("takes at most 6.5 MB, and nothing in it has an install script", async () => {
    expect(Number.parseInt(await inApp("du", "-sk", "node_modules").text(), 10)).toBeLessThan(6.5e6 / 1024);
    const { packages } = JSON.parse(readFileSync(join(folder, "package-lock.json"), "utf8"));
    expect(Object.keys(packages)).toContain(`node_modules/@koromix/koffi-${process.platform}-${process.arch}`);
    expect(Object.keys(packages).filter((name) => packages[name].hasInstallScript)).toEqual([]);
  });

  test("has the koffi binary that the types describe, with all that is used of it", async () => {
    const { optionalDependencies, devDependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
    expect([...new Set(Object.values(optionalDependencies))]).toEqual([devDependencies.koffi]);
    const source = `const koffi = require("@koromix/koffi-${process.platform}-${process.arch}"), self = koffi.load(null);
      const used = [koffi.errno, koffi.decode, koffi.node.poll, self.symbol];
      console.log(koffi.version, used.map((each) => typeof each).join(), self.func("int getpid()")() === process.pid,
        self.func("getpid", "int", [])() === process.pid)`;
    expect(await node("-e", source).text()).toBe(
      `${devDependencies.koffi} function,function,function,function true true`,
    );
  });

  test("says what to install for property tests", async () => {
    const result = await node("-e", 'import("pipewright/testing").then(({ arbArg }) => arbArg())').nothrow();
    expect(result.stages[0].stderr).toContain("npm install --save-dev fast-check");
  });

  test("says what to install for terminals off the native engine", async () => {
    const terminal = node("-e", 'require("pipewright").cmd("true").pty().start()').env({
      PIPEWRIGHT_ENGINE: "portable",
    });
    expect((await terminal.accept(1)).stderr).toContain("npm install @lydell/node-pty");
  });

  test("has types that compile strictly, and source maps that lead to the source", async () => {
    writeFileSync(
      join(folder, "use.ts"),
      'import { cmd } from "pipewright";\nexport const { length }: { length: 2 } = (await cmd("a").pipe("b")).stages;',
    );
    const flags = [
      "--noEmit",
      "--strict",
      "--module",
      "nodenext",
      "--target",
      "es2022",
      "--typeRoots",
      join(ROOT, "node_modules/@types"),
    ];
    expect(await node(join(ROOT, "node_modules/typescript/bin/tsc"), flags, "use.ts").text()).toBe("");
    const { stages } = await node(
      "--enable-source-maps",
      "-e",
      'import("pipewright").then(({ cmd }) => cmd("a", null))',
    ).nothrow();
    expect(stages[0].stderr).toContain("src/builder/arguments.ts");
  });

  test("satisfies publint and arethetypeswrong", async () => {
    const tool = (name, ...args) =>
      inApp(join(ROOT, "node_modules/.bin", name), ...args, glob("./*.tgz"))
        .env({ NO_COLOR: "1" })
        .text();
    expect(await tool("publint", "--strict")).toContain("All good");
    expect(await tool("attw", "--no-definitely-typed")).toContain("No problems found");
  });

  test("falls back to the portable engine when koffi is broken or absent", async () => {
    for (const missing of [glob("node_modules/@koromix/*/*/koffi.node"), "node_modules/@koromix"]) {
      await inApp("rm", "-r", missing);
      expect(await node("smoke.js", "portable").text()).toMatch(/^ok on the portable engine: .*koffi/);
    }
    const forced = await node("smoke.js").env({ PIPEWRIGHT_ENGINE: "native" }).nothrow();
    expect(forced.stages[0].stderr).toContain("PIPEWRIGHT_ENGINE=native, but");
  });
});

test("the licences name all who hold a copyright in the copy of xterm", () => {
  const text = readFileSync(join(INSTALLED, "node_modules/pipewright/dist/LICENSES.txt"), "utf8");
  for (const holder of ["Microsoft Corporation", "The xterm.js authors", "Christopher Jeffrey", "Fabrice Bellard"])
    expect(text).toContain(holder);
});
