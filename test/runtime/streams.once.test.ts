import { once } from "node:events";
import { createServer } from "node:net";
import { beforeAll, expect, test } from "vitest";
import { app } from "../support/host.js";
import { onTerminal } from "../support/terminal.js";
import { moduleOf, sideBySide } from "../support/translated.js";

// Node keeps one descriptor for good from its first server on.
beforeAll(async () => {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  await once(server.close(), "close");
});

test("/dev/tcp talks to a server, and fails where there is none", async () => {
  const server = createServer((socket) => socket.once("data", (line) => socket.end(`got ${line}and more\n`)));
  const closed = createServer();
  await Promise.all([server, closed].map((each) => once(each.listen(0, "127.0.0.1"), "listening")));
  const ports = [server, closed].map((each) => String(each.address().port));
  await once(closed.close(), "close");

  const script = `exec 3<>"/dev/tcp/127.0.0.1/$1"; echo hi >&3; read -r line <&3; echo "$line"; cat <&3; exec 3>&-
    (echo -n > "/dev/tcp/127.0.0.1/$2") 2>/dev/null; echo $?`;
  await sideBySide()(script, { args: ports }).finally(() => once(server.close(), "close"));
});

const NUMBERS = 'seq 30000 | while read -r n; do echo "line $n"';

test.each([
  ["keeps its order among programs", `${NUMBERS}; done; /bin/echo end`],
  ["keeps its order among descriptors", `{ ${NUMBERS}; echo "other $n" >&2; done; } 2>&1 | cksum`],
  ["is whole after exit", `${NUMBERS}; [ "$n" = 20000 ] && exit 3; done`],
  ["is whole after an error", `${NUMBERS}; [ "$n" != 20000 ] || : "\${none:?}"; done`],
  ["is in the file when the loop tests that", `${NUMBERS} >&3; [ -s out ] || echo empty; done 3> out`],
  ["ends when its reader has left", 'yes | while read -r n; do echo "line $n"; done | head -n1'],
])("the output of a loop that reads ahead %s", (_, script) => sideBySide()(script));

test("the output of a loop that reads ahead is whole after a signal", async () => {
  const code = await moduleOf('while read -r n; do echo "line $n"; done');
  expect(code).toContain("ahead: true");
  await using session = app({ "main.js": code }).node("main.js").nothrow().open();
  session.send("1\n2\n");
  await session.expect("line 2\n");
  process.kill(session.pids[0], "SIGTERM");
  expect(await session.wait()).toMatchObject({ stdout: "line 1\nline 2\n", exitCode: 143 });
});

test("bytes that are not UTF-8 pass from a script's arguments to its programs, or else are refused", async () => {
  const { run } = app({ "main.js": await moduleOf('/bin/echo "$1"; A=$1 printenv A') });
  const start = run("sh", "-c", String.raw`exec "$0" main.js "$(printf 'a\377')"`, process.execPath);
  expect((await start.env({ PIPEWRIGHT_ENGINE: "native" })).stdoutBytes.toString("latin1")).toBe("a\xff\na\xff\n");
  const { stdout, stderr } = await start.env({ PIPEWRIGHT_ENGINE: "portable" }).accept(1);
  expect([stdout, stderr.match(/"a\\xff" is not UTF-8/g)?.length]).toEqual(["", 2]);
});

test("on a terminal, read -s hides what is typed, read -n takes one key, and the modes come back", async () => {
  const script = `[ -t 0 ] || exit 9; before=$(stty -g); read -rs -p 'secret: ' a; read -rn1 -p 'key: ' b
    [ "$before" = "$(stty -g)" ] && echo " got \${#a} $b"`;
  const session = onTerminal(app({ "main.js": await moduleOf(script) }).node("main.js"));
  await session.expect("secret: ");
  await session.sendLine("hidden");
  await session.expect("key: ");
  await session.send("y");
  await session.expect("got 6 y");
  expect((await session.wait()).stdout).toMatch(/^secret: key: y got 6 y/);
});

test("a module that is started without PATH still finds programs", async () => {
  const module = app({ "main.js": await moduleOf('echo "$PATH"; ls main.js') }).node("main.js");
  expect(await module.env({ PATH: undefined }).text()).toMatch(/\/usr\/bin.*\nmain\.js$/);
});

test("on a terminal, the modes come back when a trap exits during read -s", async () => {
  const project = app({ "main.js": await moduleOf("trap 'exit 3' INT; read -rs -p 'secret: ' a") });
  const around =
    'trap : INT; before=$(stty -g); "$0" main.js; status=$?; [ "$before" = "$(stty -g)" ] && echo same $status';
  const session = onTerminal(project.run("bash", "-c", around, process.execPath));
  await session.expect("secret: ");
  await session.send("\x03");
  expect((await session.wait()).stdout).toContain("same 3");
});
