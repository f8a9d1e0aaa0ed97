// Where a system keeps a module from doing as bash would, it says so. These pass Linux off as such a system.
import { expect, test } from "vitest";
import { app } from "../support/host.js";
import { moduleOf } from "../support/translated.js";

const AS_FREEBSD = 'Object.defineProperty(process, "platform", { value: "freebsd" });';
const WITHOUT_GNU_ENV = `const children = require("node:child_process"), { spawn } = children;
  children.spawn = (file, args, options) => spawn(file, file === "/usr/bin/env" ? ["--unknown"] : args, options);`;

const startWith = (preload, code) =>
  app({ "preload.cjs": preload, "main.js": code })
    .node("-r", "./preload.cjs", "main.js")
    .env({ PIPEWRIGHT_ENGINE: "portable" })
    .nothrow();

test.each([
  ["warns once if that is renamed", "mv ../a ../b; ls; ls", 1],
  ["is quiet if nothing has happened to it", "ls", 0],
  ["is quiet if it leaves at once", "rmdir ../a; cd /; ls > /dev/null", 0],
])("a subshell that cannot hold its directory %s", async (_, commands, count) => {
  const script = `mkdir a; (cd a; ${commands}) 2> /dev/null; echo end`;
  const { stdout, stderr } = await startWith(AS_FREEBSD, await moduleOf(script));
  expect(stdout).toBe("end\n");
  expect(stderr.match(/warning: .*\/a was renamed or removed/g) ?? []).toHaveLength(count);
});

test.each(["", "trap : INT;"])("without GNU env, a Ctrl-C that reaches a job is reported: %j", async (trap) => {
  const script = `${trap} sh -c 'echo ready; exec sleep 600' & wait`;
  await using session = startWith(WITHOUT_GNU_ENV, await moduleOf(script))
    .ownGroup()
    .open();
  await session.expect("ready");
  process.kill(-session.pids[0], "SIGINT");
  expect((await session.wait()).stderr.match(/warning: Ctrl-C has reached a background job/g)).toHaveLength(1);
});
