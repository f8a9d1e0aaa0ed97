import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { cmd, ExpectError, glob, readFrom, secret, sh, ssh } from "pipewright";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { procTable } from "../../src/engine/processes/table.js";
import { failure, LINUX, localSshClient, program, rejection, scratch, script, wc } from "../support/fixtures.js";
import { isAlive, until } from "../support/processes.js";

test("a server can still answer a request whose body a program has turned down", async () => {
  const server = createServer(async (incoming, response) => {
    response.writeHead((await cmd("gzip", "-t").input(incoming).nothrow()).ok ? 200 : 400).end();
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const client = request({
    port: server.address().port,
    host: "127.0.0.1",
    method: "POST",
    headers: { connection: "keep-alive" },
  });
  const [[response]] = await Promise.all([once(client, "response"), once(client.end(Buffer.alloc(5e6, 1)), "finish")]);
  expect(response.statusCode).toBe(400);
  client.destroy();
  server.closeAllConnections();
  await once(server.close(), "close");
});

test("a stop reaches a member of the group that the process table hides", async () => {
  const session = script("sleep 600 >/dev/null 2>&1 </dev/null & echo $!; wait").ownGroup().open();
  const hidden = Number((await session.expect("\n")).before);
  onTestFinished(() => isAlive(hidden) && process.kill(hidden));
  const { list } = procTable;
  vi.spyOn(procTable, "list").mockImplementation(() => list().filter(({ pid }) => pid !== hidden));
  await session.stop();
  expect(isAlive(hidden)).toBe(false);
});

describe.runIf(process.getuid() === 0)("as another user (needs root)", () => {
  test.runIf(LINUX)("a stage can reopen the pipes that were made for it", async () => {
    const reopens = script('cat /dev/stdin "$1" > /dev/stdout; echo err > /dev/stderr', readFrom(cmd("echo", "b")));
    const { stdout, stderr } = await reopens.input("a\n").cwd("/").user({ uid: 65_534 });
    expect([stdout, stderr]).toEqual(["a\nb\n", "err\n"]);
  });

  test("the group is the account's own", async () => {
    const accounts = readFileSync("/etc/passwd", "utf8")
      .trim()
      .split("\n")
      .map((line) => line.split(":"));
    const [, , uid, gid] = accounts.find((fields) => fields[2] !== fields[3]);
    expect(
      await cmd("id", "-g")
        .cwd("/")
        .user({ uid: Number(uid) })
        .text(),
    ).toBe(gid);
  });
});

test.each([
  ["iso-2022-jp", "1b2442467c4b5c1b2842", "日本"],
  ["gbk", "95328236", "𠀀"],
  ["x-mac-cyrillic", "a2", "Ґ"],
  ["koi8-u", "ae", "ў"],
])("%s is read as the WHATWG standard has it", async (encoding, hex, text) => {
  expect(await cmd("cat").input(Buffer.from(hex, "hex")).encoding(encoding).text()).toBe(text);
});

test.each([
  ["🚀abc", "🚀Xbc"],
  ["🫠abc", "🫠Xbc"],
  ["e\u0301abc", "e\u0301aXc"],
])("on the screen, %s takes the columns that a terminal gives it", async (text, expected) => {
  const session = script('printf "%s\\033[3GX" "$1"; read _', text).pty().open();
  await session.expect("X");
  expect(await session.screen()).toBe(expected);
  await session.stop();
});

describe("sendPassword", () => {
  test("waits until echo is off, so that the password is neither lost nor shown", async () => {
    // Python's getpass discards what was typed before it, as sudo and ssh do.
    const prompt =
      'import getpass, time; print("Password:", flush=True); time.sleep(0.5); print("got", len(getpass.getpass("")))';
    const session = cmd("python3", "-c", prompt).pty().open();
    await session.expect("Password:");
    await session.sendPassword("hunter2");
    expect((await session.expect(/got \d+/)).match).toBe("got 7");
    expect((await session.wait()).stdout).not.toContain("hunter2");
  });

  test("sends nothing to a terminal that goes on echoing, or to a program that has ended", async () => {
    const session = cmd("cat").pty().open();
    expect((await rejection(session.sendPassword("hunter2", { timeout: 300 }), ExpectError)).message).toContain(
      "still on",
    );
    await session.stop();
    expect((await rejection(session.sendPassword("hunter2"), ExpectError)).reason).toBe("eof");
  });

  test("waits for quiet without a terminal, and makes the text a secret", async () => {
    const session = script('read p; echo "$p" >&2').open();
    await session.sendPassword("hunter2");
    expect((await session.wait()).stderr).toBe("***\n");
  });
});

test("a glob goes past a folder whose name is not UTF-8", async () => {
  const dir = scratch();
  await script(String.raw`mkdir "$(printf 'a\377')" b; ln -s b link; touch b/found.txt`).cwd(dir.path);
  expect(await cmd("echo", glob("**/*.txt")).cwd(dir.path).text()).toBe("b/found.txt");
});

test("many variables that are too large together are blamed, and not the arguments", async () => {
  const env = Object.fromEntries(Array.from({ length: 80 }, (_, index) => [`V${index}`, "x".repeat(100_000 + index)]));
  expect((await failure(cmd("true").env(env))).message).toContain('the environment is too large: variable "V79"');
});

test("a retry opens the redirections of a template anew for each try", async () => {
  const dir = scratch({ in: "text\n" });
  await sh`sh -c 'cat; test -e tried || ! touch tried' < in > out`.cwd(dir.path).retry({ attempts: 2, delay: 0 });
  expect(await cmd("cat", dir.at("out"), dir.at("tried")).text()).toBe("text");
});

test("a word with a secret in it passes to another machine as plain text", async () => {
  const remote = sh`echo --key=${secret("hidden-value")}`.via(ssh("host", { program: localSshClient() }));
  expect(await remote.pipe(wc("-c")).text()).toBe("19");
});

test.for([
  ["an idle timeout", (pipeline) => pipeline.limit({ idle: "1h" })],
  ["a spool", (pipeline) => pipeline.stdout("spool")],
])("a detached run with %s lets the script end", async ([, configure]) => {
  const source = `const running = (${configure})(cmd("sleep", 600)).start().detach(); console.log(running.pids[0]);`;
  const pid = Number(await program(source).text());
  expect(isAlive(pid)).toBe(true);
  process.kill(pid);
  await until(() => !isAlive(pid));
});
