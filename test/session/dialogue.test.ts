import { cmd, EOF, ExpectError, PipelineError } from "pipewright";
import { describe, expect, test } from "vitest";
import { NATIVE, rejection, script } from "../support/fixtures.js";
import { isAlive } from "../support/processes.js";

describe.each(["pipes", "a terminal"])("a dialogue over %s", (medium) => {
  const open = (pipeline) => (medium === "pipes" ? pipeline : pipeline.pty()).open();
  const repl = script("while printf '> '; read line; do echo \"got $line\"; done");

  test("answers prompts that have no newline, on stdout or stderr", async () => {
    const session = open(script("printf 'Name? '; read a; printf 'Age? ' >&2; read b; echo \"$a is $b\""));
    await session.expect("Name? ");
    session.sendLine("Ada");
    await session.expect("Age? ");
    session.sendLine("36");
    expect(await session.expect(/(?<name>\w+) is (\d+)\n/g)).toMatchObject({
      match: "Ada is 36\n",
      groups: { name: "Ada" },
      captures: ["Ada", "36"],
    });
    expect((await session.wait()).stdout).toContain("Ada is 36");
  });

  test("loses nothing that came before the call, and consumes as it goes", async () => {
    const session = open(cmd("printf", "one\\ntwo\\nthree"));
    await session.wait();
    expect(await session.expect("two")).toEqual({ before: "one\n", match: "two", groups: {}, captures: [] });
    expect((await session.expect(EOF)).before).toBe("\nthree");
  });

  test("matches across chunks", async () => {
    const session = open(script("stty -echo 2>&-; printf 'go rea'; read x; printf 'dy'"));
    await session.expect("go ");
    const waiting = session.expect("ready");
    session.sendLine();
    expect((await waiting).before).toBe("");
    await session.wait();
  });

  test("ask gives the reply alone, even when the question holds the prompt", async () => {
    const session = open(repl);
    await session.expect("> ");
    expect([await session.ask("a", "> "), await session.ask("", "> "), await session.ask("b", /> $/)]).toEqual([
      "got a",
      "got ",
      "got b",
    ]);
    expect(await session.ask("x> y", /\n> $/)).toBe("got x> y");
    await session.wait();
  });

  test("expectAny names the pattern that comes first", async () => {
    const session = open(cmd("echo", "warning, then error"));
    const patterns = { error: /error/, warning: "warning", over: EOF };
    await session.wait();
    const names = await Promise.all([1, 2, 3].map(() => session.expectAny(patterns)));
    expect(names.map(({ name }) => name)).toEqual(["warning", "error", "over"]);
  });

  test("a timeout shows the pattern and the latest output, and the session goes on", async () => {
    const session = open(repl);
    await session.expect(/(?=> )/);
    const error = await rejection(session.expect("$ ", { timeout: 20 }), ExpectError);
    expect(error.message).toMatch(/^"\$ " did not appear within 20ms\n {2}latest output:\n {4}\| >/);
    expect([error.reason, error.message.includes(".pty()")]).toEqual(["timeout", medium === "pipes"]);
    expect(error.stack).toContain("dialogue.test.ts");
    await session.expect("> ");
    await session.wait();
  });

  test("EOF fails at once, and says how the program ended", async () => {
    const error = await rejection(open(script("echo sorry; exit 2")).expect("> ", { timeout: "1h" }), ExpectError);
    expect(error.message).toMatch(/ended before "> " appeared: .*exited with code 2.*\| sorry/s);
    expect(error.cause).toBeInstanceOf(PipelineError);
    await expect(open(cmd("no-such-program")).expect("> ")).rejects.toThrow("was not found");
  });

  test("three sessions at once keep to themselves", async () => {
    const talk = async (name) => {
      const session = open(repl);
      await session.expect("> ");
      const replies = await Promise.all([1, 2].map((n) => session.ask(name + n, "> ")));
      await session.wait();
      return replies.join();
    };
    expect(await Promise.all(["a", "b", "c"].map(talk))).toEqual(["got a1,got a2", "got b1,got b2", "got c1,got c2"]);
  });

  test("waits for a server to be ready, and disposal ends it", async () => {
    const server =
      'http.createServer((_, out) => out.end("hi")).listen(0, "127.0.0.1", function () { console.log("ready on", this.address().port) })';
    const session = open(cmd(process.execPath, "-e", server));
    const { groups } = await session.expect(/ready on (?<port>\d+)\n/);
    expect(
      await cmd(
        process.execPath,
        "-e",
        `fetch("http://127.0.0.1:${groups.port}").then((r) => r.text()).then(console.log)`,
      ).text(),
    ).toBe("hi");
    await session[Symbol.asyncDispose]();
    expect(isAlive(session.pids[0])).toBe(false);
  });
});

test("from picks one output, and leaves the other for later", async () => {
  const session = script("echo x1 >&2; echo x2").open();
  expect((await session.expect(/x\d/, { from: "stdout" })).match).toBe("x2");
  expect((await session.expect(/x\d/, { from: "stderr" })).match).toBe("x1");
  await session.wait();
  expect(() => session.send("late")).toThrow("stdin is already closed");
});

test("a wait through more than the output limit keeps only a bounded tail", { timeout: 300_000 }, async () => {
  const session = script("yes | head -c 314572800; echo needle").open();
  const { before } = await session.expect(/needle/, { timeout: "5m" });
  const result = await session.wait();
  expect([before.length <= 9 << 20, result.stdoutBytes.length <= 4 << 20, result.stdoutTruncated]).toEqual([
    true,
    true,
    true,
  ]);
});

test.skipIf(NATIVE)("the portable engine refuses a terminal that several stages would share", async () => {
  expect(() => cmd("cat").pipe("cat").pty().open()).toThrow(/one program at a time/);
  expect((await cmd("true").stderr("null").pty().nothrow()).stages[0].status.code).toBe("ENOTSUP");
});

test("on a pipe, a pattern matches across colours, and one that asks for them finds them", async () => {
  await using session = cmd("printf", "\\033[1mLocal\\033[22m:  http://a\\n\\033[31mred\\n").and("cat").open();
  expect((await session.expect(/Local: +(\S+)/)).captures).toEqual(["http://a"]);
  expect((await session.expect("\x1b[31m")).before).toBe("\n");
});
