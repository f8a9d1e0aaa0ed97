import { existsSync, readdirSync } from "node:fs";
import { cmd, main, secret, step, which } from "pipewright";
import { eachFailure, withFakes } from "pipewright/testing";
import { describe, expect, test, vi } from "vitest";
import { bash, event, scratch } from "../support/fixtures.js";
import { app } from "../support/host.js";
import { marked, uniqueMark } from "../support/processes.js";

const deep = { deep: true };
const commands = (calls) => calls.map(({ command }) => command);

describe("a deep fake", () => {
  test("gets a secret that the script passes on, which its record masks", async () => {
    const script = bash('tool "--token=$TOKEN"').env({ TOKEN: secret("hunter2") });
    const tool = ({ args }) => ({ code: Number(args[0] !== "--token=hunter2") });
    const { calls } = await withFakes({ tool }, () => script, deep);
    expect([calls[0].argv, calls[0].env.TOKEN]).toEqual([["tool", "--token=***"], "***"]);
  });

  test("stands before the local programs of a script that uses .localBin(), as does a refusal", async () => {
    const { node, write, at } = app({
      "release.js": 'import { cmd } from "pipewright"; await cmd("tool").localBin();',
    });
    write("node_modules/.bin/tool", "#!/bin/sh\ntouch ran\n", 0o755);
    const { calls } = await withFakes({ tool() {} }, () => node("release.js"), deep);
    await expect(withFakes({}, () => node("release.js").nothrow())).rejects.toThrow("tool");
    expect([commands(calls), existsSync(at("ran"))]).toEqual([["tool"], false]);
  });

  test("gets arguments, stdin, directory and variables exactly, and gives output and code", async () => {
    const [dir, args, bytes] = [scratch({ "a b/x": "" }), ["", "a b", "-n", "\n", "é\\c%s"], Buffer.from([0, 255, 10])];
    let seen = {};
    const tool = (request) => {
      seen = request;
      return { stdout: request.stdinBytes, stderr: "why", code: 7 };
    };
    const script = bash('cd "a b"; cat | V=$\'1\\n=2\' tool "$@"')
      .args("bash", args)
      .cwd(dir.path)
      .input(bytes)
      .nothrow();
    const { value } = await withFakes({ tool }, () => script, deep);
    expect([seen.args, seen.cwd, seen.env.V, seen.env.PATH]).toEqual([args, dir.at("a b"), "1\n=2", process.env.PATH]);
    expect([value.stdoutBytes, value.stderr, value.exitCode]).toEqual([bytes, "why", 7]);
  });

  test.each(
    [
      ["make", cmd("make", "-s"), which("make")],
      ["an npm script", cmd("npm", "run", "-s", "go"), true],
      [
        "Node, which leaves stdin open",
        cmd(process.execPath, "-e", "child_process.execFile('tool', ['x'], (_, out) => console.log(out.trim()))"),
        true,
      ],
      ["a clean environment", bash("tool x").cleanEnv(), true],
    ].filter(([, , isThere]) => isThere),
  )("answers %s", async (_, command) => {
    const dir = scratch({ Makefile: "all:\n\ttool x\n", "package.json": '{ "scripts": { "go": "tool x" } }' });
    const { value, calls } = await withFakes(
      { tool: () => ({ stdout: "faked\n" }) },
      () => command.cwd(dir.path).text(),
      { deep: true, allow: ["make", "npm"] },
    );
    expect([value, commands(calls)]).toEqual(["faked", ["tool x"]]);
  });

  test("leaves a loop's input alone under noStdin", async () => {
    const loop = () => bash("seq 2 | while read n; do tool $n; done");
    expect(commands((await withFakes({ tool() {} }, loop, { deep: true, noStdin: ["tool"] })).calls)).toEqual([
      "tool 1",
      "tool 2",
    ]);
    await expect(withFakes({ tool() {} }, loop, { noStdin: ["toll"] })).rejects.toThrow("toll");
  });

  test("is escaped by a full path", async () => {
    expect((await withFakes({ node() {} }, () => cmd(process.execPath, "-p", "6 * 7").text(), deep)).value).toBe("42");
  });

  test("is not seen by a test beside it", async () => {
    const ask = (name) => withFakes({ tool: () => ({ stdout: name }) }, () => bash("tool; tool").text(), deep);
    expect((await Promise.all([ask("a"), ask("b")])).map(({ value, calls }) => [value, calls.length])).toEqual([
      ["aa", 2],
      ["bb", 2],
    ]);
  });

  test("leaves nothing when its script is stopped", async () => {
    const [tmp, MARK, controller] = [scratch(), uniqueMark(), new AbortController()];
    const hangs = () => {
      controller.abort();
      return event().happened;
    };
    vi.stubEnv("TMPDIR", tmp.path);
    const stopped = withFakes({ hangs }, () => bash("hangs; :").env({ MARK }).signal(controller.signal), deep);
    await expect(stopped).rejects.toThrow(/abort/).finally(vi.unstubAllEnvs);
    expect([marked(MARK), readdirSync(tmp.path).filter((name) => name.includes("fakes"))]).toEqual([[], []]);
  });

  test("fails a call that is still under way when the body ends", async () => {
    const dir = scratch();
    // No pipe holds a megabyte, so the stand-in is reading once that has been written.
    const script = `mkfifo reading gate done
      { { head -c 1000000 /dev/zero; echo > reading; cat gate; } | tool; echo $? > done; } &> /dev/null &
      cat reading`;
    await withFakes({ tool() {} }, () => bash(script).cwd(dir.path), deep);
    expect(await bash("echo > gate; cat done").cwd(dir.path).text()).toBe("125");
  });

  test("that throws fails the test, even if the script goes on", async () => {
    const tool = () => expect(1).toBe(2);
    await expect(withFakes({ tool }, () => bash("tool || true"), deep)).rejects.toThrow("expected 1 to be 2");
  });

  test("cannot be waited for synchronously, and says so", async () => {
    await expect(withFakes({ tool() {} }, () => bash("tool").runSync(), deep)).rejects.toThrow("deep fakes");
  });

  test("is made to fail in turn by eachFailure", async () => {
    const seen = [];
    await eachFailure(
      { a() {}, b() {} },
      () => bash("a && b"),
      ({ calls, error }) => seen.push(`${commands(calls)} ${error?.exitCode}`),
      deep,
    );
    expect(seen).toEqual(["a,b undefined", "a 1", "a,b 1"]);
  });
});

test.each([false, true])(
  "the longest key that matches wins, and a subcommand that is allowed is real (deep: %s)",
  async (isDeep) => {
    const fakes = { "seq 1": () => ({ stdout: "short" }), "seq 1 2": () => ({ stdout: "long" }) };
    const seq = (...args) => (isDeep ? bash('seq "$@"; :').args("bash", args) : cmd("seq", args)).text();
    const { value } = await withFakes(fakes, () => Promise.all([seq(1, 3), seq(1, 2), seq(2, 2)]), {
      deep: isDeep,
      allow: ["seq 2"],
    });
    expect(value).toEqual(["short", "long", "2"]);
  },
);

test("calls can be read after the body has thrown, and keep their variables out of JSON", async () => {
  const calls = [];
  await expect(
    withFakes({ a: () => ({ code: 1 }) }, () => cmd("a").env({ KEY: "plain" }), { calls }),
  ).rejects.toThrow();
  expect([calls[0].env.KEY, Object.keys(calls[0])]).toEqual(["plain", ["argv", "command", "cwd", "stdin"]]);
});

test("eachFailure also fails every try of a retry, without its delay, and main does not end the process", async () => {
  const seen = [];
  const deploy = () =>
    main(() =>
      cmd("upload")
        .retry({ attempts: 3, delay: "1h" })
        .catch(() => cmd("rollback").and("upload", "old")),
    );
  await eachFailure({ upload() {}, rollback: () => ({ code: 4 }) }, deploy, ({ calls, everyTry, error }) =>
    seen.push([commands(calls).join(), everyTry, error?.exitCode]),
  );
  expect(seen).toEqual([
    ["upload", false, undefined],
    ["upload,upload", false, undefined],
    ["upload,upload,upload,rollback", true, 4],
  ]);
});

test("steps under fakes are quiet unless asked for", async () => {
  const write = vi.spyOn(process.stderr, "write").mockImplementation((_, done) => void done?.() ?? true);
  const shown = async (options) => {
    await withFakes({ a() {} }, () => step("Build", cmd("a")), options);
    return write.mock.calls.some(([text]) => String(text).includes("Build"));
  };
  const seen = [await shown({}), await shown({ progress: true })];
  write.mockRestore();
  expect(seen).toEqual([false, true]);
});
