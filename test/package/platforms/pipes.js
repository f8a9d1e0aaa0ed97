import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { cmd, engineInfo, forked, glob, mapLines, osPipe, sh } from "pipewright";
import { cat, EMULATOR, echo, endings, head, node, scratch, script, WINDOWS, yes } from "./support.js";

test("the engine is the one that this platform should get", () => {
  assert.equal(
    engineInfo().name,
    process.env.PIPEWRIGHT_ENGINE ?? (process.platform === "linux" ? "native" : "portable"),
  );
});

test("each stage has its own status and stderr", async () => {
  const result = await node('console.log("a"); console.error("one"); process.exitCode = 3').pipe(cat).nothrow();
  assert.deepEqual(
    [result.stdout, endings(result), result.stages.map(({ stderr }) => stderr)],
    ["a\n", [3, 0], ["one\n", ""]],
  );
});

test("bulk passes through programs and functions unchanged", async () => {
  const bytes = Buffer.alloc(5e6, "some bytes \r\n\0\x1a\xff", "latin1");
  const through = cat
    .input(bytes)
    .pipe((chunks) => chunks)
    .pipe(cat)
    .pipe(cat);
  assert(bytes.equals(await through.bytes()));
});

test("merged stdout and stderr keep their order", async () => {
  const turns = node("for (let i = 0; i < 200; i++) fs.writeSync(1 + (i % 2), i + ' ')");
  assert.equal(await turns.stderr("stdout").text(), Array.from({ length: 200 }, (_, i) => `${i} `).join(""));
});

test("an endless writer ends when its reader has finished, and that is fine", {
  skip: !WINDOWS && "Node ignores SIGPIPE, so coreutils show this elsewhere",
}, async () => {
  const first = async function* (chunks) {
    for await (const chunk of chunks) return yield chunk.subarray(0, 2);
  };
  for (const reader of [head, first]) {
    const result = await yes.pipe(reader);
    assert.deepEqual([result.stdout, endings(result), result.stderr], ["y\n", ["SIGPIPE", 0], ""]);
  }
});

test("a writer that fails after its reader has finished still fails", async () => {
  const gate = osPipe();
  const late = node('fs.writeSync(1, "y\\n"); process.stdin.resume().on("end", () => process.exit(3))').stdin({
    fd: gate.readFd,
  });
  const result = await late.pipe(head.observe({ onExit: () => gate.close() })).nothrow();
  assert.deepEqual(endings(result), [3, 0]);
});

test("steps and function stages share a pipe in order", async () => {
  const steps = echo("a")
    .and(() => ["b\n"])
    .and(echo("c").limit({ output: 9 }));
  assert.equal(await steps.text(), "a\nb\nc");
  assert.equal(
    await steps
      .pipe(mapLines((line) => line + line))
      .pipe(cat)
      .text(),
    "aa\nbb\ncc",
  );
});

test("CRLF is a line end", async () => {
  const crlf = node('process.stdout.write("a\\r\\nb\\r\\n")');
  assert.deepEqual([await crlf.lines().toArray(), await crlf.text()], [["a", "b"], "a\r\nb"]);
});

test("files are written, added to and replaced atomically", async () => {
  const dir = scratch();
  const to = (writer, options) =>
    writer
      .stdout({ file: "out", ...options })
      .cwd(dir.path)
      .nothrow();
  await to(echo("1"));
  await to(echo("2"), { append: true });
  await to(echo("3"), { append: true, atomic: true });
  await to(node("process.exit(1)"), { atomic: true });
  assert.deepEqual([dir.read("out"), readdirSync(dir.path)], ["1\n2\n3\n", ["out"]]);
  assert.equal(
    await cat
      .stdin({ file: dir.at("out") })
      .stdout("spool")
      .text(),
    "1\n2\n3",
  );
});

test("the null device swallows output, and makes no file", async () => {
  const dir = scratch();
  for (const name of WINDOWS ? ["/dev/null", "NUL"] : ["/dev/null"])
    assert.equal(await sh`${echo("a")} > ${name}`.cwd(dir.path).text(), "");
  assert.deepEqual(readdirSync(dir.path), []);
});

test("globs take the system's own paths", async () => {
  const dir = scratch({ "sub/a.txt": "", "sub/B.TXT": "" });
  const print = node("console.log(JSON.stringify(process.argv.slice(1)))");
  const expected = (WINDOWS ? ["B.TXT", "a.txt"] : ["a.txt"]).map((name) => dir.at("sub", name));
  assert.deepEqual(await print.args(glob(join(dir.path, "**", "*.txt"))).json(), expected);
  assert.deepEqual(await sh`${print} ${dir.at("sub")}/*.txt`.json(), expected);
});

test("a Windows path in a template has to be quoted", () => {
  assert.throws(() => sh`dir C:\Users`, /This backslash would vanish. Put the path in single quotes/);
  assert.equal(String(sh`dir 'C:\Users'`), "dir 'C:\\Users'");
});

test("a session holds a dialogue", async () => {
  const session = cat.open();
  assert.equal(await session.ask("hello", "\n"), "hello");
  assert((await session.wait()).ok);
});

test("a forked function runs, and reports what it throws", {
  skip: EMULATOR === "qemu" && "qemu cannot start an arm64 child",
}, async () => {
  const dir = scratch({
    "f.mjs": 'export default (_, { args }) => { if (!args[0]) throw new RangeError("none"); return args[0]; }',
  });
  assert.equal(await forked(dir.at("f.mjs"), { args: ["given"] }).text(), "given");
  await assert.rejects(forked(dir.at("f.mjs")).run(), ({ cause }) => cause.name === "RangeError");
});

test("a missing program is named", async () => {
  await assert.rejects(cmd("no-such-program").run(), /program "no-such-program" was not found/);
});

test("a terminal is a terminal, of the size that was asked for", {
  skip: EMULATOR === "wine" && "Wine's ConPTY passes no output to a child that does not open CONOUT$ itself",
}, async () => {
  const session = node(
    "console.log(process.stdout.isTTY, process.stdout.columns); process.stdin.once('data', () => process.exit())",
  )
    .env({ NO_COLOR: "1" })
    .pty({ cols: 61 })
    .open();
  await session.expect("true 61");
  session.sendLine();
  assert((await session.wait()).ok);
});

test("on a terminal every argument arrives intact, and the end is quiet", {
  skip: EMULATOR === "qemu" && "the script is the host's Node",
}, async () => {
  const dir = scratch();
  const args = ['"x" --force "y"', " ", "", "a\\", 'b \\"c\\'];
  const writer = "fs.writeFileSync(process.argv[1], JSON.stringify(process.argv.slice(2)))";
  const source = `process.kill = new Proxy(process.kill, { apply: (kill, self, call) => (call[1] === 0 || console.error("killed"), kill(...call)) });
    await cmd(process.execPath, "-e", ...process.argv.slice(1)).pty()`;
  const { stderr } = await script(source, writer, dir.at("args"), args);
  assert.deepEqual([JSON.parse(dir.read("args")), stderr], [args, ""]);
});
