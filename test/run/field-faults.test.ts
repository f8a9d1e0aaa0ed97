// Inputs that have gone wrong for users of similar libraries.
import { chmodSync, chownSync, copyFileSync, existsSync, readFileSync, statSync } from "node:fs";
import { inspect } from "node:util";
import fc from "fast-check";
import { cmd, glob, secret, sh } from "pipewright";
import { describe, expect, test } from "vitest";
import { endings, failure, LINUX, NATIVE, program, programArgs, runs, scratch, script } from "../support/fixtures.js";
import { isAlive } from "../support/processes.js";

const ROOT_USER = process.getuid() === 0;
const canUnshare = LINUX && ROOT_USER && (await cmd("unshare", "--mount", "--pid", "--fork", "true").nothrow()).ok;
/** Source that loads the engine, and then goes on as an ordinary user. */
const asUser = (groups = "[]") =>
  `await cmd("true"); process.chdir("/"); process.setgroups(${groups}); process.setgid(54321); process.setuid(54321);`;

describe("text", () => {
  test("a secret of any size works and is masked, also where a message cuts it", async () => {
    const value = `${"ab".repeat(100_000)}c\n`;
    const error = await failure(script("tee /dev/stderr; exit 1").input(secret(value)));
    expect([error.result.stdout === value, error.stderr]).toEqual([true, "***"]);
    expect(inspect(error)).not.toContain("abab");
  });

  test("a secret is masked in stderr of another encoding", async () => {
    expect((await script("cat >&2").input(secret("token")).encoding("utf-16le")).stderr).toBe("***");
  });

  test("a stray byte in a log does not end the run, but fails a reader of data", async () => {
    const seen = [];
    await script("printf 'caf\\351\\n' >&2").stderr({ onLine: (line) => seen.push(line) });
    expect(seen).toEqual(["caf\ufffd"]);
    await expect(cmd("printf", "caf\\351").text()).rejects.toThrow(/not valid utf-8/);
  });

  test("text comes back the same in every encoding, or is refused", async () => {
    const through = (text, name) => cmd("cat").input(text).encoding(name).text();
    expect([await through("똠", "euc-kr"), await through("€\x9d", "latin1")]).toEqual(["똠", "€\x9d"]);
    for (const [text, name] of [
      ["\ufffd", "latin1"],
      ["ÿþab", "latin1"],
      ["\ud800.", "utf-8"],
      ["\ufffd", "shift_jis"],
    ]) {
      await expect(through(text, name)).rejects.toThrow(/cannot be written as|byte-order mark/);
    }
    const names = fc.constantFrom(
      ..."latin1 koi8-r windows-1253 euc-kr euc-jp shift_jis big5 gbk gb18030 utf-16be".split(" "),
    );
    const holds = async (text, name) => {
      const back = await through(`${text}.`, name).catch((error) =>
        /cannot be written as/.test(error.message) ? `${text}.` : error,
      );
      expect(back).toBe(`${text}.`);
    };
    await fc.assert(
      fc.asyncProperty(
        fc.string({ unit: fc.constantFrom(..."a\\~¥‾é€Жβ똠한日本〜−\x80\ufffd😀"), maxLength: 2 }),
        names,
        holds,
      ),
      runs(150),
    );
  });
});

describe("files", () => {
  test.each([
    ["glob()", cmd("rm", glob("**/*.txt"))],
    ["a template", sh`rm **/*.txt`],
  ])("%s passes a name that is not UTF-8 exactly, or refuses it", async (_, remove) => {
    const dir = scratch({ "a.txt": "" });
    await script("d=$(printf 'd\\377'); mkdir $d; touch $d/é.txt $(printf 'caf\\351.txt')").cwd(dir.path);
    const { stages } = await remove.cwd(dir.path).nothrow();
    const left = await cmd("find", dir.path, "-type", "f", "-printf", "x").text();
    expect([left, stages[0].status.reason]).toEqual(
      NATIVE ? ["", undefined] : ["xxx", expect.stringContaining('"caf\\xe9.txt" is not UTF-8')],
    );
    await cmd("find", dir.path, "-mindepth", 1, "-delete");
  });

  test.runIf(ROOT_USER)("an atomic write keeps the group of another user's file", async () => {
    const dir = scratch({ f: "old" });
    chmodSync(dir.path, 0o777);
    chownSync(dir.at("f"), 1, 7);
    chmodSync(dir.at("f"), 0o664);
    await program(`${asUser("[7]")} await cmd("echo").stdout({ file: "${dir.at("f")}", atomic: true })`);
    expect([dir.read("f"), statSync(dir.at("f")).gid]).toEqual(["\n", 7]);
  });

  test.runIf(ROOT_USER)("a FIFO that may only be read times out, and is read when a writer comes", async () => {
    const dir = scratch();
    chmodSync(dir.path, 0o755);
    await cmd("mkfifo", "-m", "644", dir.at("fifo"));
    const session = program(`${asUser()} const cat = cmd("cat").stdin({ file: "${dir.at("fifo")}" });
      console.log((await cat.timeout(50).nothrow()).stoppedBy); console.log(await cat.text());`).open();
    await session.expect("timeout\n");
    await cmd("echo", "late").stdout({ file: dir.at("fifo") });
    expect((await session.wait()).stdout).toBe("timeout\nlate\n");
  });
});

describe("processes", () => {
  test("a variable that is too long is named", async () => {
    const { message } = await failure(cmd("true").env({ BIG: "x".repeat(200_000) }));
    expect(message).toContain('variable "BIG" has 200000 bytes');
  });

  const patched = (offset, ...bytes) => {
    const elf = readFileSync("/bin/true");
    elf.set(bytes, offset);
    return elf;
  };
  // test/engine/macos.once.test.ts has the formats of macOS.
  test.runIf(LINUX).each([
    ["a binary for another processor", () => patched(18, 0x99, 0x09)],
    ["an object file", () => patched(16, 1, 0)],
    ["a binary that was cut short", () => "\x7fELF\necho >ran\n"],
    ["a Mach-O binary", () => Buffer.from("\xcf\xfa\xed\xfe\necho >ran\n", "latin1")],
    ["a script whose interpreter is plain text", (dir) => `#!${dir.write("plain", "echo >ran", 0o755)}\necho >ran\n`],
  ])("%s is never handed to a shell", async (_, content) => {
    const dir = scratch();
    const result = await cmd(dir.write("program", content(dir), 0o755))
      .cwd(dir.path)
      .nothrow();
    expect([endings(result), existsSync(dir.at("ran"))]).toEqual([["ENOEXEC"], false]);
  });

  test("input reaches its end after the script has closed its own stdin", async () => {
    expect(
      await program('(await import("node:fs")).closeSync(0); console.log(await cmd("cat").input("x").text())').text(),
    ).toBe("x");
  });

  test.each([[[0]], [[1]], [[2]], [[0, 1, 2]]])("every verb works after the script has closed %j", async (fds) => {
    const file = scratch().at("answers");
    await program(`const fs = await import("node:fs"), answers = [];
      // Each verb is the first to meet the closed descriptors.
      const after = async (verb) => { for (const fd of ${JSON.stringify(fds)}) fs.closeSync(fd); answers.push(await verb()); };
      await after(() => cmd("echo", "piped").pipe("cat").text());
      await after(async () => (await cmd("cat").input("started").start().wait()).stdout);
      await after(() => cmd("echo", "blocking").textSync());
      await after(() => cmd("cat").input("limited").timeout("1m").textSync());
      await after(() => main(() => fs.writeFileSync(${JSON.stringify(file)}, answers.join(" "))));`);
    expect(readFileSync(file, "utf8")).toBe("piped started blocking limited");
  });

  test("what a script writes to its closed stdout goes into no stage", async () => {
    const { stages } = await program(`const fs = await import("node:fs");
      fs.closeSync(0); fs.closeSync(1);
      const session = cmd("cat").open();
      fs.writeSync(1, "stray");
      session.send("meant");
      console.error((await session.wait()).stdout);`);
    expect(stages[0].stderr).toBe("meant\n");
  });

  test.runIf(LINUX)("an inherited stdin stays blocking when the script touches its own", async () => {
    const source = `const session = cmd("sh", "-c", "read go <&3; grep flags /proc/self/fdinfo/0");
      const gate = osPipe(), running = session.stdin("inherit").fd(3, { fd: gate.readFd }).start();
      process.stdin; gate.close(); console.log((await running.wait()).stdout);`;
    const flags = Number.parseInt((await program(source).input("").text()).split("\t")[1], 8);
    expect(flags & 0o4000).toBe(0);
  });

  test("process.stdout as a target ends as an inherited one does when its reader leaves", async () => {
    const result = await program(
      'console.error((await cmd("yes").stdout(process.stdout)).stages[0].status.signal)',
    ).pipe("head", "-n1");
    expect([result.stdout, result.stderr]).toEqual(["y\n", "SIGPIPE\n"]);
  });

  test.runIf(ROOT_USER)("memory is measured for a process with many groups", async () => {
    const source = `process.setgroups(Array.from({ length: 2000 }, (_, index) => 100000 + index));
      console.log((await cmd("sleep", 600).limit({ memory: 1 }).timeout("30s").nothrow()).stoppedBy)`;
    expect(await program(source).text()).toBe("memory");
  });

  test.runIf(NATIVE)("only pipes that carry bulk are enlarged", async () => {
    const size = (first) => cmd("perl", "-e", `${first}; print fcntl(STDIN, 1032, 0)`);
    expect(await cmd("echo").pipe(size("<STDIN>; select undef, undef, undef, 0.1")).text()).toBe("65536");
    expect(await cmd("yes").pipe(size("sysread STDIN, $_, 65536 until fcntl(STDIN, 1032, 0) > 65536")).text()).toBe(
      "1048576",
    );
  });

  test.runIf(LINUX)(
    "an orphan is found although the timers' clock has stood still, as it does while a laptop sleeps",
    async () => {
      const source = `const frozen = process.uptime(); process.uptime = () => frozen;
      const session = cmd("sh", "-c", "(sleep 600 & echo $!); sleep 0.1; echo old; sleep 600").open();
      const [pid] = (await session.expect(/(\\d+)\\nold/)).captures; await session.stop(); console.log(pid);`;
      expect(isAlive(await program(source).json())).toBe(false);
    },
  );
});

describe.runIf(canUnshare)("in namespaces of their own (needs root)", () => {
  test("a stage that /proc hides is still stopped", async () => {
    const dir = scratch();
    chmodSync(dir.path, 0o755);
    // A program that may be run but not read is not dumpable.
    copyFileSync("/bin/sleep", dir.at("sleep"));
    chmodSync(dir.at("sleep"), 0o711);
    const source = `${asUser()} console.log((await cmd("${dir.at("sleep")}", 600).timeout(100).nothrow()).stages[0].status.signal)`;
    const hidden = 'mount -t proc -o hidepid=2 proc /proc && "$@"';
    expect(
      await cmd(
        "unshare",
        "--mount",
        "--pid",
        "--fork",
        "sh",
        "-c",
        hidden,
        "sh",
        process.execPath,
        programArgs(source),
      ).text(),
    ).toBe("SIGTERM");
  });

  test.runIf(NATIVE)("a process on another terminal with the same name is left alone", async () => {
    const ownTerminals = (...argv) => [
      "unshare",
      "--mount",
      "sh",
      "-c",
      'mount -t devpts -o newinstance devpts /dev/pts && exec "$@"',
      "sh",
      ...argv,
    ];
    const onPty = `const session = cmd("sh", "-c", "echo $$ $(tty); exec sleep 600").pty().open();
      console.log((await session.expect(/.*\\n/)).match.trim());
      await cmd("head", "-n1").stdin("inherit"); await session.stop();`;
    const start = () => cmd(ownTerminals(process.execPath, ...programArgs(onPty))).open();
    const ours = start();
    await ours.expect("/dev/pts/0");
    const other = start();
    const [bystander] = (await other.expect(/(\d+) \/dev\/pts\/0/)).captures;
    await ours.wait();
    expect(isAlive(bystander)).toBe(true);
    await other.wait();
  });
});
