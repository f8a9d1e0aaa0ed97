import { cmd, EOF } from "pipewright";
import { describe, expect, test } from "vitest";
import { collect, endings, NATIVE, programArgs, scratch, script, wc } from "../support/fixtures.js";
import { marked, uniqueMark } from "../support/processes.js";
import { onTerminal } from "../support/terminal.js";

describe("a terminal", () => {
  test("is the controlling one, on all three descriptors, with its size", async () => {
    const probe = script("test -t 0 && test -t 1 && test -t 2 && stty size < /dev/tty");
    expect([await probe.pty().text(), await probe.pty({ cols: 132, rows: 50 }).text()]).toEqual(["24 80", "50 132"]);
  });

  test("gives all of the output, every time", async () => {
    for (let round = 0; round < 50; round++)
      expect((await cmd("printf", "%020000d", 0).pty().bytes()).length).toBe(20_000);
  });

  test.runIf(NATIVE)("captures colours, which expect ignores unless told otherwise", async () => {
    const grep = cmd("echo", "a b c").pipe("grep", "--color=auto", "b").env({ TERM: "xterm" }).pty();
    expect((await grep).stdout).toContain("\x1b[");
    const [plain, raw] = [grep.open(), grep.open()];
    await plain.expect("a b c\n");
    expect((await raw.expect("\r\n", { raw: true })).before).toContain("\x1b[");
    await Promise.all([plain.wait(), raw.wait()]);
  });

  test.runIf(NATIVE)("is at the outer ends of a pipe, and each step of a sequence controls it in turn", async () => {
    const which = script(
      "for fd in 0 1 2; do test -t $fd && t=$t$fd; done; (: < /dev/tty) 2>&- && t=${t}c; echo $t >&2; cat > /dev/null",
    );
    const pipe = await which.pipe(which).pipe(which).stderr("capture").pty();
    expect(pipe.stages.map(({ stderr }) => stderr)).toEqual(["0c\n", "\n", "1\n"]);
    expect(await which.and(which).pty().text()).toBe("012c\r\n012c");
  });

  test("takes input and then EOF, with lines of any length", async () => {
    expect(
      await wc("-c")
        .input(`${"x".repeat(50_000)}\nno end`)
        .pty({ echo: false })
        .text(),
    ).toBe("50007");
    expect(await cmd("cat").input("a\n").pty().text()).toBe("a\r\na");
  });

  test("works with limits, stopping, and a reader that leaves", async () => {
    const MARK = uniqueMark();
    expect((await cmd("yes").pty().limit({ output: 6 }).nothrow()).stdout).toBe("y\r\ny\r\n");
    expect((await script("trap '' HUP; sleep 600 & wait").env({ MARK }).pty().timeout(100).nothrow()).stoppedBy).toBe(
      "timeout",
    );
    expect(marked(MARK)).toEqual([]);
    expect(await collect(cmd("yes").pty().pipe("head", "-n2").lines())).toEqual(["y", "y"]);
  });

  test("gives a program the new size", async () => {
    const session = script("echo ready; read line; stty size").pty().open();
    await session.expect("ready\n");
    session.resize(100, 30);
    session.sendLine("");
    expect((await session.wait()).stdout).toContain("30 100");
  });

  test.runIf(NATIVE)("tells every stage of a resize and of Ctrl-C", async () => {
    const watcher = (name) =>
      script(`trap 'echo ${name} $(stty size <&2) >&2' WINCH; echo ready >&2; while :; do sleep 0.01; done`);
    const session = watcher("first").pipe(watcher("second")).pty().nothrow().open();
    await session.expect("ready\nready\n");
    session.resize(100, 30);
    await session.expect(/first 30 100\nsecond 30 100|second 30 100\nfirst 30 100/);
    session.send("\x03");
    expect(endings(await session.wait())).toEqual(["SIGINT", "SIGINT"]);
  });

  test("reads a password from /dev/tty without showing it", async () => {
    const session = script("exec < /dev/tty; stty -echo; printf 'Password: '; read p; stty echo; echo length ${#p}")
      .pty()
      .open();
    await session.expect("Password: ");
    expect(await session.ask("hunter2", EOF)).toBe("length 7");
    expect((await session.wait()).stdout).not.toContain("hunter2");
  });

  test("drives the Node REPL", async () => {
    const repl = cmd(process.execPath).env({ NODE_REPL_HISTORY: "", TERM: "xterm" }).pty().open();
    await repl.expect("> ");
    expect(await repl.ask("const n = 6 * 7", "> ")).toBe("undefined");
    expect(await repl.ask("n + 0", "> ")).toBe("42");
    expect(await repl.ask("'a> b'.length", "> ")).toBe("4");
    expect((await repl.wait()).ok).toBe(true);
  });

  test("stages one hunk of two in git add -p", async () => {
    const middle = "same\n".repeat(20);
    const dir = scratch({ file: `top\n${middle}bottom\n` });
    const git = (...args) => cmd("git", args).cwd(dir.path).env({ HOME: dir.path, TERM: "xterm" });
    await git("init", "-q").and(git("add", "file"));
    dir.write("file", `TOP\n${middle}BOTTOM\n`);
    const session = git("add", "-p").pty().open();
    for (const answer of ["n", "y"]) {
      await session.expect(/Stage this hunk \[.*\]\? /);
      session.sendLine(answer);
    }
    await session.wait();
    expect(await git("show", ":file").text()).toBe(`top\n${middle}BOTTOM`);
  });
});

describe("interact, driven from an outer terminal", () => {
  /** A shell around the parent compares the terminal's modes before and after. */
  const watched = (source) =>
    onTerminal(
      script(
        'a=$(stty -g); "$@"; echo "status $?"; [ "$a" = "$(stty -g)" ] && echo restored',
        process.execPath,
        programArgs(source),
      ),
      { cols: 90, rows: 20 },
    );

  test("hands over a full-screen program, follows the window, and keeps a transcript", async () => {
    const file = scratch().write("numbers", Array.from({ length: 200 }, (_, index) => `line ${index + 1}.\n`).join(""));
    const outer = watched(`
      const { stdout } = await cmd("less", ${JSON.stringify(file)}).env({ LESS: "", LESSHISTFILE: "-" }).pty().open().interact();
      console.log("transcript", stdout.includes("line 200."), process.stdin.isRaw);`);
    await outer.expect("line 19.");
    outer.resize(90, 40);
    await outer.expect("line 39.");
    outer.send("G");
    await outer.expect("line 200.");
    outer.send("q");
    await outer.expect("transcript true false\nstatus 0\nrestored");
    await outer.wait();
  });

  test.each([
    ["the program fails", "exit 3", "status 1"],
    ["the parent is signalled", "kill -HUP $PPID; sleep 600", "status 129"],
  ])("restores the terminal and its screen when %s", async (_, ending, status) => {
    // The second `read` keeps a signal from ending the parent before it has passed the size on.
    const inner = `printf '\\033[?1049h\\033[?25lwaiting'; read x; stty size; read x; ${ending}`;
    const outer = watched(`await cmd("sh", "-c", ${JSON.stringify(inner)}).pty().open().interact()`);
    await outer.expect("waiting");
    outer.sendLine();
    await outer.expect("20 90");
    outer.sendLine();
    await outer.expect(`${status}\nrestored`);
    expect((await outer.wait()).stdout).toContain("\x1b[?1049l\x1b[?25h");
  });
});

test("interact works over plain pipes", async () => {
  const source =
    'const r = await cmd("sh", "-c", "echo e >&2; rev").open().interact(); console.log(JSON.stringify(r.stdout))';
  const { stdout, stages } = await cmd(process.execPath, programArgs(source)).input("abc\n");
  expect([stdout, stages[0].stderr]).toEqual(['cba\n"cba\\n"\n', "e\n"]);
});
