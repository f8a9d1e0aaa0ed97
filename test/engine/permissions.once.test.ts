import { chmodSync, statSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { scratch } from "../support/fixtures.js";
import { host, INSTALLED, nodeIsAtLeast } from "../support/host.js";
import { marked, uniqueMark } from "../support/processes.js";

const MODEL = nodeIsAtLeast("22.13") ? "--permission" : "--experimental-permission";
const SPAWN = "--allow-child-process";
const restricted = (source, ...flags) => host(undefined, source, MODEL, flags);
const reading = (...folders) => [INSTALLED, ...folders].map((folder) => `--allow-fs-read=${folder}/*`);
const reasonOf = (pipeline) => `console.log((await ${pipeline}.nothrow()).stages[0].status.reason)`;

// Before this, a flag could not be repeated.
describe.runIf(nodeIsAtLeast("20.7"))("under Node's permission model", () => {
  test("a pipe works, with and without leave to make FIFOs", async () => {
    const source = 'console.log(await cmd("cat").input("hi").pipe("cat").text())';
    expect(await restricted(source, SPAWN, "--allow-fs-read=*").text()).toBe("hi");
    expect(await restricted(source, SPAWN, "--allow-fs-read=*", "--allow-fs-write=*").text()).toBe("hi");
  });

  test("a timeout works without /proc", async () => {
    const MARK = uniqueMark();
    const source = 'console.log((await cmd("/bin/sleep", 600).timeout(50).nothrow()).stoppedBy)';
    expect([await restricted(source, SPAWN, reading("/bin")).env({ MARK }).text(), marked(MARK)]).toEqual([
      "timeout",
      [],
    ]);
  });

  test("an atomic file replaces another, and keeps its mode", async () => {
    const dir = scratch({ out: "old" });
    chmodSync(dir.at("out"), 0o640);
    const source = `await cmd("echo", "new").stdout({ file: ${JSON.stringify(dir.at("out"))}, atomic: true })`;
    await restricted(source, SPAWN, "--allow-fs-read=*", `--allow-fs-write=${dir.path}/*`);
    expect([dir.read("out"), statSync(dir.at("out")).mode & 0o777]).toEqual(["new\n", 0o640]);
  });

  test("what is denied is refused, naming the flag", async () => {
    const write = `cmd("echo").stdout({ file: ${JSON.stringify(scratch().at("out"))} })`;
    expect(await restricted(reasonOf('cmd("true")'), "--allow-fs-read=*").text()).toContain(SPAWN);
    expect(await restricted(reasonOf('cmd("true")'), SPAWN, reading()).text()).toContain("--allow-fs-read");
    expect(await restricted(reasonOf(write), SPAWN, "--allow-fs-read=*").text()).toContain("--allow-fs-write");
  });
});
