// What may really run in a test. The programs that must not are scripts in a scratch folder, which leave a file.

import { existsSync, readdirSync, symlinkSync } from "node:fs";
import fc from "fast-check";
import { cmd, service, sh, ssh } from "pipewright";
import { assertEquivalent, dryRun, eachFailure, withFakes } from "pipewright/testing";
import { describe, expect, test, vi } from "vitest";
import { bash, localSshClient, programArgs, scratch } from "../support/fixtures.js";
import { host } from "../support/host.js";

/** Puts a program `publish` in PATH. Gives the function that says whether it has run. */
function installed() {
  const dir = scratch({ publish: '#!/bin/sh\necho "real $*"; : > "$0.ran"\n' });
  vi.stubEnv("PATH", `${dir.path}:${process.env.PATH}`);
  return () => existsSync(dir.at("publish.ran"));
}

// The thread of the synchronous verbs keeps its descriptors.
cmd("true").timeout("1m").runSync();

const ignoring = (text) => bash(`${text} || true`);
const onceWith = (side, options) => assertEquivalent(side, side, { numRuns: 1, timeout: "50s", ...options });
const nothing = () => undefined;

const KITS = {
  "plain fakes": (fakes, more) => withFakes(fakes, () => cmd("publish", "now").nothrow(), more),
  "a synchronous verb": (fakes, more) => withFakes(fakes, () => cmd("publish", "now").nothrow().runSync(), more),
  "a built-in that starts it": (fakes, more) =>
    withFakes(fakes, () => sh`env publish now`.builtins("prefer").nothrow(), more),
  "a shell under plain fakes": (fakes, more) => withFakes(fakes, () => ignoring("publish now"), more),
  "a synchronous shell": (fakes, more) => withFakes(fakes, () => ignoring("publish now").runSync(), more),
  "deep fakes": (fakes, more) => withFakes(fakes, () => ignoring("echo now | xargs publish"), { deep: true, ...more }),
  "a law": (fakes, more) => onceWith(ignoring("publish now"), { fakes, ...more }),
  "a module in a law": (fakes, more) =>
    onceWith(cmd(process.execPath, programArgs('await cmd("publish", "now").nothrow()')), { fakes, ...more }),
  eachFailure: (fakes, more) => eachFailure({ a() {}, ...fakes }, () => sh`a; publish now`.nothrow(), nothing, more),
  "a deep eachFailure": (fakes, more) =>
    eachFailure({ a() {}, ...fakes }, () => ignoring("a; publish now"), nothing, { deep: true, ...more }),
};

describe.each(Object.entries(KITS))("with %s", (_, run) => {
  test("a program without a fake fails the test, though the script goes on", async () => {
    const hasRun = installed();
    await expect(run({})).rejects.toThrow(/`publish now` has no fake.*Fake it with.*allow: \["publish"\]/);
    expect(hasRun()).toBe(false);
  });

  test("one with a fake does not run for another subcommand", async () => {
    const hasRun = installed();
    await expect(run({ "publish never"() {} })).rejects.toThrow('allow: ["publish now"]');
    expect(hasRun()).toBe(false);
  });

  test("one that is allowed runs", async () => {
    const hasRun = installed();
    await run({}, { allow: ["publish"] });
    expect(hasRun()).toBe(true);
  });
});

test.each(["plain fakes", "deep fakes", "a law"])("with %s, allow takes a subcommand or a function", async (kit) => {
  installed();
  for (const allow of [["publish now"], ({ argv }) => argv[1] === "now"]) await KITS[kit]({}, { allow });
  for (const allow of [["publish never"], ({ argv }) => argv[1] === "never", async () => true])
    await expect(KITS[kit]({}, { allow })).rejects.toThrow("has no fake");
});

test("a dry run takes names too, and allow refuses what is neither", async () => {
  installed();
  const { value, calls } = await dryRun(() => sh`publish a; publish b`.text(), { allow: ["publish b"] });
  expect([value, calls.length]).toEqual(["real b", 1]);
  await expect(withFakes({}, nothing, { allow: "git" })).rejects.toThrow('names such as ["make"');
});

test("the everyday tools run, but not on another machine, nor a script that has such a name", async () => {
  expect((await withFakes({}, () => sh`echo b | awk 1 | sh -c "tr b c"`.text())).value).toBe("c");
  const remote = cmd("true").via(ssh("host", { program: localSshClient() }));
  await expect(withFakes({}, () => remote)).rejects.toThrow("has no fake");
  const dir = scratch({ test: "#!/bin/sh\n" });
  await expect(withFakes({}, () => cmd("./test").cwd(dir.path))).rejects.toThrow("has no fake");
});

test("a faked program that a shell starts under plain fakes does not run, and the fix is named", async () => {
  const hasRun = installed();
  await expect(withFakes({ publish() {} }, () => ignoring("publish"))).rejects.toThrow("{ deep: true }");
  expect(hasRun()).toBe(false);
});

test("a side's own command runs, and what it starts by that name does not", async () => {
  installed();
  await onceWith(cmd("publish"), { fakes: {} });
  await expect(onceWith(sh`publish; sh -c publish`, { fakes: {} })).rejects.toThrow("has no fake");
});

test("a fake for node does not replace the module under test", async () => {
  const project = scratch({
    "old.sh": "node build.js",
    "new.cjs": 'require("child_process").execSync("node build.js", { stdio: "ignore" })',
  });
  const options = { project: project.path, fakes: { node() {} }, timeout: "50s" };
  await expect(assertEquivalent(sh`bash old.sh`, sh`node new.cjs`, options)).resolves.toBeUndefined();
});

test.each([false, true])("inside a fake, a pipeline runs the real program (deep: %s)", async (deep) => {
  installed();
  const publish = async ({ args }) => ({ stdout: `not ${await cmd("publish", args).text()}` });
  const { value } = await withFakes({ publish }, () => (deep ? bash("publish a") : cmd("publish", "a")).text(), {
    deep,
  });
  expect(value).toBe("not real a");
});

test("a call has the code that it ended with, so a failed try is no success", async () => {
  const codes = [];
  await eachFailure(
    { a() {} },
    () => cmd("a").retry({ attempts: 2 }),
    ({ calls }) => codes.push(calls.map(({ code }) => code)),
  );
  expect(codes).toEqual([[0], [1, 0], [1, 1]]);
});

describe("a deep fake", () => {
  const deep = { deep: true };

  test("passes a call on with all its variables", async () => {
    const script = cmd("bash", "-c", "printenv INPUT_DRY-RUN; :").env({ "INPUT_DRY-RUN": "it's on" });
    const { value } = await withFakes({ "printenv A"() {} }, () => script.text(), { deep: true, allow: ["printenv"] });
    expect(value).toBe("it's on");
  });

  test("answers a service, whose stdin is open and silent", async () => {
    const server = service(bash("tool; echo up; cat"), { ready: "up" });
    expect((await withFakes({ tool() {} }, () => server.use(nothing), deep)).calls).toHaveLength(1);
  });

  test("still waits for a slow pipe inside a service", async () => {
    const server = service(bash("{ sleep 0.8; echo late; } | tool; echo up; cat"), { ready: "up" });
    expect((await withFakes({ tool() {} }, () => server.use(nothing), deep)).calls[0].stdin).toBe("late\n");
  });

  test("refuses endless input", async () => {
    await expect(withFakes({ tool() {} }, () => ignoring("cat /dev/zero | tool"), deep)).rejects.toThrow("over 256");
  });
});

describe("in a law's folder, the tools that change files", () => {
  const within = (text, outside) =>
    onceWith(ignoring(`touch a; mkdir d; tar cf a.tar a; ln -s "$OUT" link; ${text}`).env({ OUT: outside.path }), {
      files: fc.constant({}),
      ignore: "a.tar",
    });

  test.each([
    'rm -rf "$OUT/kept"',
    "rm link/kept",
    "rm -r link/",
    'cd "$OUT"; rm -- kept',
    'mv "$OUT/kept" .',
    "mv a link",
    'cp -t "$OUT" a',
    'cp --target-directory="$OUT" a',
    'sed -i.bak -e s/a/b/ "$OUT/kept"',
    'tee "$OUT/kept" < a',
    'touch "$OUT/new"',
    'mkdir -p "$OUT/new/deep"',
    'chmod -x "$OUT/kept"',
    'ln "$OUT/kept" hard',
    'sort -o "$OUT/kept" a',
    'find "$OUT" -name kept -delete',
    'find "$OUT" -name kept -exec rm {} +',
    'tar xf a.tar -C "$OUT"',
    'tar -cf "$OUT/new" a',
    'gzip "$OUT/kept"',
    'mkfifo "$OUT/new"',
    'ln -s "$OUT/kept" d/a; cp a d',
    'ln -s "$OUT/new" dangling; touch dangling',
  ])("refuse %s", async (text) => {
    const outside = scratch({ kept: "a" });
    await expect(within(text, outside)).rejects.toThrow(/was not run, because .* is outside the scratch folder/);
    expect([readdirSync(outside.path), outside.read("kept")]).toEqual([["kept"], "a"]);
  });

  test("read from outside, and change what is inside or temporary", async () => {
    const text = `set -e; cp "$OUT/kept" d; sed s/a/b/ "$OUT/kept" | tee /dev/null b; sed -i s/b/c/ b; rm link; mkdir -p "$OUT"
      t=$(mktemp -d); cp a "$t"; rm -r "$t"; t=$(mktemp "$OUT/XXXXXX"); rm "$t"; (cd "$OUT"; chmod 700 ~/a); cat b`;
    const side = bash(`touch a; mkdir d; ln -s "$OUT" link; ${text}`).env({ OUT: scratch({ kept: "a" }).path });
    const expected = bash("touch a; chmod 700 a; mkdir d; printf a > d/kept; printf c > b; printf bc");
    await expect(assertEquivalent(side, expected, { files: fc.constant({}), numRuns: 1 })).resolves.toBeUndefined();
  });

  test("are refused the path that a failing fake's empty answer makes, and the law says which", async () => {
    const outside = scratch({ "dist/kept": "" });
    const side = bash('rm -rf "$(git rev-parse --show-toplevel)$OUT/dist"').env({ OUT: outside.path });
    const fakes = { git: ({ cwd }) => ({ stdout: cwd }) };
    await expect(onceWith(side, { fakes, failures: true })).rejects.toThrow(/`rm -rf .*outside.*call 1 failing \(git/s);
    expect(existsSync(outside.at("dist/kept"))).toBe(true);
  });

  test.each([
    ["a side's own command", (path) => cmd("rm", path)],
    ["a side's own built-in", (path) => cmd("rm", path).builtins("prefer")],
    [
      "a module's built-in",
      (path) => cmd(process.execPath, programArgs(`await cmd("rm", "${path}").builtins("prefer").nothrow()`)),
    ],
  ])("are guarded as %s", async (_, side) => {
    const outside = scratch({ kept: "" });
    await expect(onceWith(side(outside.at("kept")), { files: fc.constant({}) })).rejects.toThrow("outside the scratch");
    expect(existsSync(outside.at("kept"))).toBe(true);
  });

  test("do not reach the project's real packages", async () => {
    const project = scratch({ "package.json": "{}", "store/kept": "" });
    symlinkSync("store", project.at("node_modules"));
    await expect(onceWith(ignoring("rm ../node_modules/kept"), { project: project.path })).rejects.toThrow("outside");
    expect(existsSync(project.at("store/kept"))).toBe(true);
  });
});

describe("the fakes also hold", () => {
  const fakes = { publish: () => ({ stdout: "faked" }) };

  test("for lines that are read after the body", async () => {
    installed();
    expect(await (await withFakes(fakes, () => cmd("publish").lines())).value.toArray()).toEqual(["faked"]);
  });

  test("in a listener on a session's output", async () => {
    installed();
    const body = async () => {
      await using session = cmd("echo", "a").open();
      return await new Promise((resolve) => session.stdout.on("data", () => resolve(cmd("publish").text())));
    };
    expect((await withFakes(fakes, body)).value).toBe("faked");
  });

  test.each(["on", "once"])("in an exit handler that the body adds with %s", async (add) => {
    const hasRun = installed();
    const source = `const { dryRun } = await import("pipewright/testing");
      await dryRun(() => void process.${add}("exit", () => console.log(cmd("publish").runSync().ok)))`;
    expect([await host(undefined, source).text(), hasRun()]).toEqual(["true", false]);
  });

  test("for a built-in command that a script of ours prefers", async () => {
    const dir = scratch({ kept: "" });
    const module = cmd(process.execPath, programArgs('await cmd("rm", "kept").builtins("prefer")')).cwd(dir.path);
    const { calls } = await withFakes({ rm() {} }, () => module, { deep: true });
    expect([calls.length, existsSync(dir.at("kept"))]).toEqual([1, true]);
  });
});
