// What the built-ins say about files that are busy, closed to them or otherwise unusual.
import { copyFileSync, existsSync, readFileSync } from "node:fs";
import { cmd, which } from "pipewright";
import { describe, expect, test } from "vitest";
import { program, scratch } from "../support/fixtures.js";
import { onTerminal } from "../support/terminal.js";

const builtin = (...words) => cmd(words).env({ PATH: "/nonexistent" }).nothrow();

test("cp replaces a running program only with -f", async () => {
  const dir = scratch({ new: "text" });
  copyFileSync(which("sleep"), dir.at("busy"));
  await using _ = cmd(dir.at("busy"), 600).start();
  expect((await builtin("cp", "new", "busy").cwd(dir.path)).stderr).toMatch(/busy.*busy/i);
  expect((await builtin("cp", "-f", "new", "busy").cwd(dir.path)).ok).toBe(true);
  expect(readFileSync(dir.at("busy"), "utf8")).toBe("text");
});

describe.runIf(process.getuid() === 0)("as another user (needs root)", () => {
  async function asNobody(...words) {
    const dir = scratch();
    await cmd("mkdir", "-m0", dir.at("closed"));
    await cmd("chown", "-R", "65534", dir.path);
    // The first run loads all that the second needs, while the files can still be read.
    const source = `const run = (...words) => cmd(words).builtins("prefer").cwd(${JSON.stringify(dir.path)}).inherit().nothrow();
      await run("rm", "-f", "none"); process.seteuid(65534);
      const { exitCode } = await run(...${JSON.stringify(words)});
      process.seteuid(0); process.exitCode = exitCode;`;
    return { dir, pipeline: program(source).nothrow() };
  }

  test("ls names a folder that it cannot open", async () => {
    const { stderr, exitCode } = await (await asNobody("ls", "closed")).pipeline;
    expect([stderr, exitCode]).toEqual([expect.stringMatching(/cannot open directory 'closed': Permission denied/), 2]);
  });

  test("rm -r removes an empty folder that it cannot read", async () => {
    const { dir, pipeline } = await asNobody("rm", "-r", "closed");
    expect([(await pipeline).exitCode, existsSync(dir.at("closed"))]).toEqual([0, false]);
  });
});

test("on a terminal, rm does not ask about a file that it may write", async () => {
  const dir = scratch({ file: "" });
  const source = `await cmd("rm", ${JSON.stringify(dir.at("file"))}).builtins("prefer").inherit();`;
  const { stdout } = await onTerminal(program(source)).wait();
  expect([stdout, existsSync(dir.at("file"))]).toEqual(["", false]);
});

test("ls -lF marks what a link leads to", async () => {
  const dir = scratch({ "d/f": "" });
  await cmd("ln", "-s", "d", dir.at("link"));
  expect((await builtin("ls", "-lF", "link").cwd(dir.path)).stdout).toMatch(/ link -> d\/\n$/);
});

test("grep says so if a file of patterns has more than it knows", async () => {
  const dir = scratch({ patterns: "\\(a\\)\\1\n\\(b\\)\\1\n" });
  const { stderr, exitCode } = await builtin("grep", "-f", "patterns").cwd(dir.path).input("aa\n");
  expect([stderr, exitCode]).toEqual([expect.stringContaining("does not know back-references among several"), 2]);
});
