import { batches, cmd, glob, parallel, sh, ssh } from "pipewright";
import { expect, test } from "vitest";
import { endings, LINUX, localSshClient, scratch, script } from "../support/fixtures.js";

test("files() gives the matches as they are, and none is no error", async () => {
  const cwd = scratch({ "-a.ts": "", "src/b.ts": "", "c.js": "" }).path;
  expect(await glob("**/*.{ts,tsx}").files({ cwd })).toEqual(["-a.ts", "src/b.ts"]);
  expect(await glob("*.none").files({ cwd })).toEqual([]);
  await expect(glob("*").files({ cwd: `${cwd}/no` })).rejects.toThrow("a directory that exists");
});

test("batches pass every file in order, each command fits, and one fewer would not", async () => {
  const files = Array.from({ length: 100_000 }, (_, index) => `src/${"é".repeat(index % 40)}/${index}.ts`);
  const command = script('printf "%s\\n" "$@"').env({ LARGE: "x".repeat(100_000) });
  const commands = batches(command, files);
  const outputs = (await parallel(commands)).map((result) => String(result).split("\n"));
  expect(outputs.flat()).toEqual(files);
  // The limit of macOS is not that of the kernel which stands in for it.
  if (!LINUX) return;
  const share = Math.ceil(files.length / (commands.length - 1));
  expect(endings(await command.args(files.slice(-share)).nothrow())).toEqual(["E2BIG"]);
});

test("no files give no commands, and what cannot work is refused", () => {
  expect(batches(cmd("eslint"), [])).toEqual([]);
  expect(() => batches(sh`a | b`, ["f"])).toThrow("a single command");
  expect(() => batches(cmd("a"), "file")).toThrow("an array of paths");
  expect(() => batches(cmd("a"), ["x".repeat(LINUX ? 200_000 : 2_000_000)])).toThrow("does not fit");
});

test("batches for another machine fit in the one argument that its client gets", async () => {
  const files = Array.from({ length: 20_000 }, (_, index) => `it's file ${index}`);
  const commands = batches(cmd("printf", "%s\\n").via(ssh("host", { program: localSshClient() })), files);
  expect(commands.length).toBeGreaterThan(2);
  expect((await parallel(commands)).flatMap((result) => String(result).split("\n"))).toEqual(files);
});
