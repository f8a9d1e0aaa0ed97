// Wine has neither OneDrive nor junctions, so these give Linux the two traits of Windows.
import fs from "node:fs";
import { glob, withDefaults } from "pipewright";
import { expect, test, vi } from "vitest";
import { platform } from "../../src/engine/platform/current.js";
import { scratch } from "../support/fixtures.js";

const { sh } = withDefaults((p) => p.builtins("prefer"));

test("a folder that readdir calls a link, as under OneDrive, is searched and removed", async () => {
  const dir = scratch({ "cloud/sub/a.ts": "" });
  const asLink = (entry) =>
    entry.isDirectory?.() ? Object.assign(entry, { isDirectory: () => false, isSymbolicLink: () => true }) : entry;
  const [{ readdirSync }, { readdir }] = [fs, fs.promises];
  vi.spyOn(platform, "listsFalseLinks", "get").mockReturnValue(true);
  vi.spyOn(fs, "readdirSync").mockImplementation((...args) => readdirSync(...args).map(asLink));
  vi.spyOn(fs.promises, "readdir").mockImplementation(async (...args) => (await readdir(...args)).map(asLink));
  expect(await glob("**/*.ts").files({ cwd: dir.path })).toEqual(["cloud/sub/a.ts"]);
  await sh`rm -rf cloud`.cwd(dir.path);
  expect(readdirSync(dir.path)).toEqual([]);
});

test("without the privilege for links, ln and cp make a junction for a folder", async () => {
  const dir = scratch({ "tree/z/file": "inside" });
  const { symlinkSync } = fs;
  vi.spyOn(platform, "hasJunctions", "get").mockReturnValue(true);
  vi.spyOn(fs, "symlinkSync").mockImplementation((target, path, kind) => {
    if (kind !== "junction") throw Object.assign(new Error("EPERM"), { code: "EPERM" });
    symlinkSync(target, path);
  });
  expect(await sh`ln -s z tree/link && cp -r tree copy && cat copy/link/file`.cwd(dir.path).text()).toBe("inside");
  expect(fs.readlinkSync(dir.at("tree/link"))).toBe(dir.at("tree/z"));
  expect((await sh`ln -s z/file tree/other`.cwd(dir.path).nothrow()).stderr).toMatch(/not permitted/);
});
