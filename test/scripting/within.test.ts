import { realpathSync } from "node:fs";
import { cmd, glob, parallel, secret, which, within } from "pipewright";
import { beforeAll, describe, expect, test } from "vitest";
import { failure, scratch, script } from "../support/fixtures.js";

const where = script('echo "$(basename "$(pwd -P)") $A$B"');

// The helper thread of the synchronous verbs keeps its descriptors.
beforeAll(() => void cmd("true").runSync());

describe("within", () => {
  test("nests, does not see its neighbours, and leaves the process alone", async () => {
    const [dir, cwd] = [scratch({ "a/b/x": "", "c/x": "" }), process.cwd()];
    const answers = await within({ cwd: dir.path, env: { A: 1, B: "b" } }, () =>
      Promise.all([
        within({ cwd: "a" }, () => within({ cwd: "b", env: { B: undefined } }, () => where.text())),
        within({ cwd: "c", env: { A: 2 } }, async () => (await parallel([() => where.textSync()]))[0]),
        where.cwd("a").env({ A: 3 }).text(),
      ]),
    );
    expect(answers).toEqual(["b 1", "c 2b", "a 3b"]);
    expect([process.cwd(), process.env.A]).toEqual([cwd, undefined]);
  });

  test("reaches files, globs, which, built-ins, and what its body only returns", async () => {
    const dir = scratch({ "in/a.txt": "A", "in/bin/tool": "#!/bin/sh\n" });
    const inside = (body) => within({ cwd: `${dir.path}/in`, env: { PATH: `bin:${process.env.PATH}` } }, body);
    expect(await inside(() => glob("*.txt").files())).toEqual(["a.txt"]);
    expect(realpathSync(inside(() => which("tool")))).toBe(realpathSync(`${dir.path}/in/bin/tool`));
    expect(
      (await inside(() => cmd("cat", glob("*.txt"), "-").stdin({ file: "a.txt" }).builtins("prefer"))).stdout,
    ).toBe("AA");
    expect(await inside(() => where.lines()).toArray()).toEqual(["in "]);
  });

  test("masks its secrets, and names itself for a directory that is missing", async () => {
    const leak = script('echo "$KEY" >&2');
    const shown = await within({ env: { KEY: secret("hunter2") } }, async () => [
      (await leak).stderr,
      leak.runSync().stderr,
    ]);
    expect(shown).toEqual(["***\n", "***\n"]);
    expect((await failure(within({ cwd: "/no/such" }, () => where))).message).toContain("check within()");
  });
});

describe("glob", () => {
  const tree = () => scratch({ "a.ts": "", "a.js": "", "src/b.ts": "", "src/dist/c.ts": "", "dist/d.ts": "" });

  test.each([
    [["*.js", "*.{js,ts}"], [], ["a.js", "a.ts"]],
    ["**/*.ts", "dist", ["a.ts", "src/b.ts", "src/dist/c.ts"]],
    ["**/*.ts", ["**/dist/**", "a.*"], ["src/b.ts"]],
    ["./src/**", "src/dist/", ["./src/", "./src/b.ts"]],
    ["*/*.ts", "./{dist,x}", ["src/b.ts"]],
  ])("%j without %j matches %j", async (patterns, ignore, expected) => {
    const dir = tree();
    expect(await glob(patterns, { ignore }).files({ cwd: dir.path })).toEqual(expected);
    expect(await cmd("echo", glob(patterns, { ignore })).cwd(dir.path).text()).toBe(expected.join(" "));
  });

  test("keeps an escaped backslash beside alternatives", async () => {
    const dir = scratch({ "a\\b.js": "", "ab.js": "" });
    expect(await glob("a\\\\b.{js,ts}").files({ cwd: dir.path })).toEqual(["a\\b.js"]);
  });

  test("refuses a negated pattern in a list, and names all that it looked for", async () => {
    expect(() => glob(["*.ts", "!a.ts"])).toThrow(/"!a.ts"|ignore/);
    const { message } = await failure(cmd("ls", glob(["*.js", "*.c"], { ignore: "a.*" })).cwd(tree().path));
    expect(message).toContain('glob "*.js", "*.c" without "a.*" matches no file');
  });
});

describe("parallel", () => {
  test("runs a function for each item, named by the item", async () => {
    expect(await parallel(new Set([1, 2]), (item) => cmd("echo", item * 2).text())).toEqual(["2", "4"]);
    await expect(parallel([{ name: "core" }], () => cmd("false"))).rejects.toThrow("core: stage 1 of 1");
  });

  test("gives a job the results of its needs, and lets a job only group others", async () => {
    const results = await parallel({
      a: () => 1,
      b: () => 2,
      sum: { needs: ["a"], run: ({ needs }) => needs },
      all: { needs: ["sum"] },
    });
    expect(results).toEqual({ a: 1, b: 2, sum: { a: 1 }, all: undefined });
    await expect(parallel({ a: { needs: [], run: undefined } })).rejects.toThrow('job "a": expected a pipeline');
  });

  test("refuses a status or a progress that is none", async () => {
    await expect(parallel([({ progress }) => progress(Number.NaN, 1)])).rejects.toThrow("but got NaN");
    await expect(parallel([({ status }) => status(7)])).rejects.toThrow("status(): expected text");
  });
});
