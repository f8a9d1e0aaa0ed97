// What a system cannot do is refused or warned of. These pass Linux off as such a system.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { ROOT } from "../support/fixtures.js";
import { app, hostArgs } from "../support/host.js";
import { marked, uniqueMark } from "../support/processes.js";

const asMacos = (source, more = "") =>
  app({ "more.cjs": more }).node(
    "-r",
    join(ROOT, "test/support/macos/preload.cjs"),
    "-r",
    "./more.cjs",
    hostArgs(source),
  );

describe("as macOS, in a sandbox that refuses ps", () => {
  const NO_PS = `const children = require("node:child_process"), { spawnSync } = children;
    children.spawnSync = (file, ...rest) => spawnSync(file === "/bin/ps" ? "/no/ps" : file, ...rest);`;

  test("a limit on memory is refused", async () => {
    const source = 'await cmd("true").limit({ memory: "1GiB" }).catch(({ message }) => console.log(message))';
    expect(await asMacos(source, NO_PS).text()).toMatch(/memory.*cannot be used.*\/bin\/ps/);
  });

  test("a stop says that it reaches only the stages, and reaches all of a group", async () => {
    const MARK = uniqueMark();
    const source = `const session = cmd("sh", "-c", "sleep 600 & echo up; wait").env({ MARK: "${MARK}" }).ownGroup().open();
      await session.expect("up"); await session.stop();`;
    expect((await asMacos(source, NO_PS)).stderr).toMatch(/PARTIAL_STOP.*only the stages/);
    await expect.poll(() => marked(MARK)).toEqual([]);
  });
});

test("as macOS, an orphan that outlives a stop is told of", async () => {
  const source = `const session = cmd("sh", "-c", "(sleep 600 & echo $!); exec sleep 600").open();
    const { before } = await session.expect("\\n"); await session.stop(); process.kill(Number(before));`;
  expect((await asMacos(source)).stderr).toMatch(/PARTIAL_STOP.*outlived the stop/);
});

test("another version of koffi is never loaded", async () => {
  const project = app();
  const manifest = project.at(`node_modules/@koromix/koffi-linux-${process.arch}/package.json`);
  writeFileSync(manifest, readFileSync(manifest, "utf8").replace(/"version": "[^"]+"/, '"version": "3.2.1"'));
  const source = `process.dlopen = () => console.log("loaded");
    console.log(await cmd("echo", "a").pipe("cat").text(), engineInfo().reason)`;
  expect(await project.node(hostArgs(source)).text()).toMatch(/^a .* is version 3\.2\.1 here/);
});

test("the pipe that tells a stage of its parent's death takes one page", async () => {
  const source = `const fs = await import("node:fs"), koffi = (await import("@koromix/koffi-linux-${process.arch}")).default;
    const fcntl = koffi.load(null).func("int fcntl(int, int, int)"), [F_GETFL, F_GETPIPE_SZ, O_ASYNC] = [3, 1032, 0o20000];
    const running = cmd("sleep", 600).start();
    const watching = fs.readdirSync("/proc/self/fd").map(Number).filter((fd) => Math.max(0, fcntl(fd, F_GETFL, 0)) & O_ASYNC);
    console.log(String(watching.map((fd) => fcntl(fd, F_GETPIPE_SZ, 0)))); await running.stop();`;
  const { node, run } = app();
  const page = await run("getconf", "PAGESIZE").text();
  expect(await node(hostArgs(source)).text()).toBe(`${page},${page}`);
});
