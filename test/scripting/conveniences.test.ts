import { PassThrough, Readable } from "node:stream";
import { inspect } from "node:util";
import { cmd, formatResult, mapLines, readFrom, secret, sh, which, withDefaults } from "pipewright";
import { describe, expect, test, vi } from "vitest";
import { collect, failure, program, rejection, scratch, script } from "../support/fixtures.js";

describe("withDefaults", () => {
  test("puts its settings outermost, once, and changes nothing else", async () => {
    const dir = scratch({ "sub/f": "" });
    const starts = [];
    const own = withDefaults((p) =>
      p
        .cwd(dir.path)
        .env({ A: "default" })
        .timeout(1)
        .observe({ onStart: ({ argv }) => starts.push(argv[0]) }),
    );
    const whole = own
      .cmd("cat", readFrom(own.cmd("pwd").cwd("sub")))
      .and(own.sh`printenv A`)
      .and(cmd("printenv", "A").env({ A: "own" }));
    expect(await whole.timeout("1m").text()).toBe(`${dir.at("sub")}\ndefault\nown`);
    expect(starts).toEqual(["pwd", "cat", "printenv", "printenv"]);
    expect(await own.cmd("pwd").cwd("sub").timeout("1m").text()).toBe(dir.at("sub"));
    expect(await cmd("pwd").text()).toBe(process.cwd());
  });

  test("sends only the outer stdout to its default target, and not when a verb asks for it", async () => {
    const parent = program(`
      const { cmd } = withDefaults((p) => p.stdout("inherit"));
      await cmd("echo", "abc").pipe(cmd("rev"));
      console.log(await cmd("echo", "asked").text(), "for");`);
    expect(await parent.text()).toBe("cba\nasked for");
  });
});

test("localBin prefers the nearest node_modules/.bin, for children too", async () => {
  const dir = scratch({
    "node_modules/.bin/near": "#!/bin/sh\necho wrong",
    "node_modules/.bin/far": "#!/bin/sh\necho far",
    "a/node_modules/.bin/near": "#!/bin/sh\necho near; far",
    "a/b/f": "",
  });
  expect(await cmd("near").localBin().cwd(dir.at("a/b")).text()).toBe("near\nfar");
  await failure(cmd("near").cwd(dir.at("a/b")));
});

test("which finds the first executable file", () => {
  const dir = scratch({ "a/tool": "not executable", "b/tool/f": "", "c/tool": "#!/bin/sh" });
  vi.stubEnv("PATH", ["a", "b", "c"].map((name) => dir.at(name)).join(":"));
  expect([which("tool"), which("absent")]).toEqual([dir.at("c/tool"), undefined]);
});

describe("retry", () => {
  const flaky = (failures) =>
    script(`echo >> tries; n=$(grep -c "" tries); echo "try $n $(cat)"; echo e$n >&2; [ $n -gt ${failures} ]`).cwd(
      scratch().path,
    );

  test("keeps only the last try, and replays the input", async () => {
    const result = await cmd("echo", "before").and(flaky(2).input("in").retry({ attempts: 5 }));
    expect([result.stdout, result.stages[1].stderr, result.attempts]).toEqual(["before\ntry 3 in\n", "e3\n", 3]);
    const file = scratch().at("out");
    expect(await flaky(1).retry({ attempts: 2 }).stdout({ file }).and("cat", file).text()).toBe("try 2 ");
  });

  test("gives up after its attempts, or when told to", async () => {
    expect((await failure(flaky(9).retry({ attempts: 2 }))).result).toMatchObject({ attempts: 2, stdout: "try 2 \n" });
    const when = async ({ stages }) => stages[0].stderr !== "e3\n";
    expect((await failure(flaky(9).retry({ attempts: 9, when }))).result.attempts).toBe(3);
  });

  test("waits longer each time, and a stop ends the wait", async () => {
    const { attempts, stoppedBy } = await cmd("false")
      .retry({ attempts: 9, delay: 1, factor: 1e9 })
      .timeout(500)
      .nothrow();
    expect([attempts, stoppedBy]).toEqual([2, "timeout"]);
  });

  test("covers a timeout that was set before it", async () => {
    expect(await cmd("sleep", 600).timeout(10).retry({ attempts: 3 }).nothrow()).toMatchObject({
      attempts: 3,
      stoppedBy: "timeout",
    });
  });

  const again = cmd("cat").retry({ attempts: 2 });
  test.each([
    ["a stream", () => again.input(Readable.from(["x"])).run()],
    ["a pipe", () => cmd("echo").pipe(again).run()],
    ["a pipe", () => again.pipe("cat").run()],
    ["an open descriptor", () => again.stdin({ fd: 0 }).run()],
    ["no input, add .stdin", () => again.inherit().run()],
    ["a live reader", () => collect(again.lines())],
    ["a session", async () => again.open()],
    ["callback", () => again.stdout(new PassThrough()).run()],
    ["the end of a file", () => again.stdout({ file: "/dev/null", append: true }).run()],
  ])("is refused next to %s", async (what, attempt) => {
    expect((await rejection(attempt(), TypeError)).message).toMatch(new RegExp(`^\\.retry\\(\\).*${what}`));
  });
});

describe("logs", () => {
  test("echo shows output and still captures it, in whole lines when prefixed", async () => {
    const { stdout, stages } = await program(`
      const half = (name) => cmd("sh", "-c", "printf 'one '; echo oops >&2; read x; printf 'line\\\\nrest'").echo({ prefix: name }).open();
      const [a, b] = [half("[a] "), half("[b] ")];
      for (const session of [a, b]) await session.expect("one ");
      await a.wait();
      await b.wait();
      console.log(await cmd("printf", "plain ").echo().text());`);
    expect(stdout).toBe("[a] one line\n[a] rest\n[b] one line\n[b] rest\nplain plain \n");
    expect(stages[0].stderr.split("\n").sort()).toEqual(["", "[a] oops", "[b] oops"]);
  });

  test("verbose logs commands, statuses and times, also by PIPEWRIGHT_VERBOSE", async () => {
    const log = /^\+ printf %s 'a b'\n- printf %s 'a b': exit 0 in [\d.]+m?s\n$/;
    expect((await program('await cmd("printf", "%s", "a b").verbose(); await cmd("true")')).stages[0].stderr).toMatch(
      log,
    );
    expect(
      (await program('await cmd("printf", "%s", "a b")').env({ PIPEWRIGHT_VERBOSE: "1" })).stages[0].stderr,
    ).toMatch(log);
  });
});

describe("a secret", () => {
  const VALUE = "s3cr3t 'tok\"en";
  const token = secret(VALUE);
  const isHidden = (...things) => {
    for (const thing of things)
      expect(`${thing?.stack ?? thing} ${inspect(thing, { depth: 9 })} ${JSON.stringify(thing)}`).not.toContain(
        "s3cr3t",
      );
  };

  test("reaches the program as an argument, a part of one, or a variable", async () => {
    expect(await sh`printf '%s\n' ${token} --key=${token} && printenv T`.env({ T: token }).text()).toBe(
      `${VALUE}\n--key=${VALUE}\n${VALUE}`,
    );
  });

  test("can be the input", async () => {
    const login = script("tee /dev/stderr").input(token);
    const result = await login;
    expect([result.stdout, result.stages[0].stderr]).toEqual([VALUE, "***"]);
    isHidden(login);
  });

  test("is in no command, message or printed result, even when the program repeats it", async () => {
    const leaky = script('echo "$1"; echo "bad $T" >&2; exit 1', token).env({ T: token });
    const error = await failure(leaky);
    isHidden(
      token,
      leaky,
      error,
      error.result,
      error.stage,
      formatResult(error.result),
      String(error.stage.stderrBytes),
    );
    expect([error.stage.argv.at(-1), error.stage.stderr]).toEqual(["***", "bad ***\n"]);
  });

  test("is masked when it comes in pieces, or is cut by the stderr limit", async () => {
    const lines = [];
    const pieces = script('printf s3c >&2; echo go; read x; printf %s "${T#s3c}" >&2').env({ T: token });
    for (const variant of [pieces.limit({ stderr: 8 }), pieces.stderr({ onLine: (line) => lines.push(line) })]) {
      const session = variant.open();
      await session.expect("go");
      lines.push((await session.wait()).stages[0].stderr);
    }
    expect(lines).toEqual(["***", "***", ""]);
  });

  test("is masked in errors about output, files, functions and dialogues", async () => {
    const echo = cmd("echo", token);
    const thrower = mapLines((line) => {
      throw new Error(`cannot use ${line}`);
    });
    const thrown = await failure(echo.pipe(thrower));
    isHidden(
      await rejection(echo.json()),
      thrown,
      thrown.result,
      await failure(sh`cat < /no/${token}`),
      await failure(sh`${token}`),
    );
    isHidden(await failure(sh`${secret(VALUE.repeat(15))}`));
    const session = cmd("cat").open();
    session.sendLine(token);
    session.stdin.end();
    isHidden(await rejection(session.expect("never")));
  });

  test("is masked in echoed output and the verbose log", async () => {
    const result = await program(`await cmd("sh", "-c", 'echo $0; echo $0 >&2', secret("s3cr3t")).echo().verbose()`);
    expect([
      result.stdout,
      result.stages[0].stderr.includes("s3cr3t"),
      result.stages[0].stderr.includes("\n***\n"),
    ]).toEqual(["***\n", false, true]);
  });
});
