// macOS cannot be run here, so these pass Linux off as it. The rules come from posix_spawn(2), intro(2) and xnu's exec.
import childProcess from "node:child_process";
import { join } from "node:path";
import { cmd } from "pipewright";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { endings, ROOT, scratch } from "../support/fixtures.js";
import { host } from "../support/host.js";

beforeEach(() => {
  vi.stubEnv("PIPEWRIGHT_ENGINE", "portable");
  vi.spyOn(process, "platform", "get").mockReturnValue("darwin");
});
afterEach(() => vi.restoreAllMocks());

const statusOf = async (path) => (await cmd(path).nothrow()).stages[0].status;
const refused = (reason) => ({ kind: "unstarted", code: "ENOEXEC", reason: expect.stringMatching(reason) });

test.each(["\x7fELF", "MZ"])("a binary that starts with %j is refused before libc can try a shell", async (magic) => {
  const path = scratch().write("program", `${magic}\necho ran\n`, 0o755);
  expect(await statusOf(path)).toEqual(refused(/not a binary that this machine can run/));
});

test("a script cannot be another's interpreter", async () => {
  const dir = scratch();
  const path = dir.write("program", `#!${dir.write("interpreter", "#!/bin/sh\n", 0o755)}\n`, 0o755);
  expect(await statusOf(path)).toEqual(refused(/interpreter. Name it through env/));
});

test("a binary for another processor is explained, although Node has no name for the error", async () => {
  const path = scratch().write("program", Buffer.from("cffaedfe07000001", "hex"), 0o755);
  vi.spyOn(childProcess, "spawn").mockImplementation(() => {
    throw Object.assign(new Error("spawn Unknown system error -86"), { code: "Unknown system error -86", errno: -86 });
  });
  expect(await statusOf(path)).toEqual(refused(/not a binary that this machine can run/));
});

function asMacos(source) {
  vi.restoreAllMocks();
  return host("portable", source, "--require", join(ROOT, "test/support/macos/preload.cjs")).timeout("20s").nothrow();
}

test.each([
  ["under main", 'await main(() => cmd("sh", "-c", "kill $PPID; exec sleep 600"))'],
  ["after its last run", 'await cmd("true"); process.kill(process.pid); setInterval(() => {}, 1000)'],
])("a script dies of SIGTERM %s, with Apple's sigaction", async (_, source) => {
  const result = await asMacos(source);
  expect([endings(result), result.stoppedBy]).toEqual([["SIGTERM"], undefined]);
});

test("SIGIO is left to the system, which ignores it", async () => {
  const source = 'await main(() => console.log(process.listenerCount("SIGIO"), process.listenerCount("SIGHUP")))';
  expect(await asMacos(source).text()).toBe("0 1");
});
