import fc from "fast-check";
import { cmd, secret, which } from "pipewright";
import { describe, expect, test } from "vitest";
import { LINUX, PROPERTY_TIMEOUT, program, runs, scratch, script } from "../support/fixtures.js";
import { onTerminal } from "../support/terminal.js";

const bash = cmd("bash", "--norc", "--noprofile").env({ PS1: "ready> " });
const EDITORS = [
  ["bash", bash, "ready> ", (text) => `echo '${text}'`],
  ["Node's REPL", cmd(process.execPath, "--interactive"), "> ", (text) => `void console.log("${text}")`],
  ["sqlite3", cmd("sqlite3"), "sqlite> ", (text) => `select '${text}';`],
];
const open = (editor, TERM, cols, HOME) =>
  editor.env({ TERM, HOME, LC_ALL: "C.UTF-8", NO_COLOR: "1", FORCE_COLOR: undefined }).pty({ cols }).open();

describe("on a terminal", () => {
  test.each(EDITORS.filter(([name]) => name !== "sqlite3" || which(name)))(
    "ask() gives the reply of %s alone, at any length and width",
    { timeout: PROPERTY_TIMEOUT },
    async (name, editor, prompt, question) => {
      const { path } = scratch();
      const text = fc
        .string({ unit: fc.constantFrom(..."abc1 -é"), minLength: 1, maxLength: 300, size: "max" })
        .map((each) => `x${each}y`);
      const holds = async (TERM, cols, texts) => {
        await using session = open(editor.stopWith({ signal: "SIGKILL" }), TERM, cols, path);
        await session.expect(prompt);
        // Questions that end just before, at and just after the margin.
        const room = 2 * cols - prompt.length - question("").length;
        for (const each of [...texts, ...[-1, 0, 1].map((extra) => "z".repeat(Math.max(1, room + extra)))]) {
          expect(await session.ask(question(each), prompt, { timeout: "20s" })).toBe(
            name.includes("REPL") ? `${each}\nundefined` : each,
          );
        }
      };
      const terms = fc.constantFrom("xterm-256color", "vt100", "dumb");
      await fc.assert(
        fc.asyncProperty(terms, fc.integer({ min: 12, max: 140 }), fc.array(text, { maxLength: 3 }), holds),
        runs(15),
      );
    },
  );

  test("bash's replies have no stray CR, and keep their tabs", async () => {
    await using session = open(bash.stopWith({ signal: "SIGKILL" }), "xterm-256color", 80, scratch().path);
    await session.expect("ready> ");
    expect(await session.ask("printf 'a\\tb\\n'", "ready> ")).toBe("a\tb");
    expect(await session.ask("printf '10%%\\r100%%\\n'", "ready> ")).toBe("100%");
    session.sendLine("echo $((6 * 7))");
    expect((await session.expect("\n42\n")).match).toBe("\n42\n");
  });

  test("expect finds text that was overwritten, a CR, and text that only the screen shows", async () => {
    await using session = script("printf '10%%\\r20%%\\r30%%\\na\\033[Cb next'; cat").pty().open();
    for (const pattern of ["10%", /\r20%/, "a b", "next"]) expect((await session.expect(pattern)).match).not.toBe("");
  });

  test("a program's questions to the terminal are answered", async () => {
    const ask = (query, end) => `printf '\\033[${query}'; read -rs -d ${end} answer; echo "got \${answer#?}"`;
    await using session = cmd("bash", "-c", `stty -echo; printf abc; ${ask("6n", "R")}; ${ask("c", "c")}`)
      .pty()
      .open();
    expect((await session.expect(/got (.*)\ngot (.*)\n/)).captures).toEqual(["[1;4", "[?1;2"]);
  });

  test("screen() shows what a person would see, with secrets masked", async () => {
    const draw = script('printf "old\\033[2J\\033[2;3Hhere  \\n123456789012\\n1234567$1\\ndone"; cat', secret("token"));
    await using session = draw.pty({ cols: 10, rows: 8 }).open();
    await session.expect("done");
    expect(await session.screen()).toBe("\n  here\n1234567890\n12\n1234567***\ndone");
  });

  test("screen() is right after a long log", async () => {
    await using session = script("seq 500000; printf done; cat").pty({ rows: 3 }).open();
    await session.expect("done");
    expect(await session.screen()).toBe("499999\n500000\ndone");
  });
});

test("under interact(), only the user's terminal answers", async () => {
  const inner = `read -r go; stty -echo; printf '\\033[6n'; read -rs -d R one; printf '\\033[c'; read -rs -d c two; echo "got \${one#?} \${two#?}."`;
  const source = `${LINUX ? 'process.env.PIPEWRIGHT_ENGINE = "native";' : ""} const session = cmd("bash", "-c", ${JSON.stringify(inner)}).pty({ echo: false }).open();
    console.log("\\n\\n"); const done = session.interact(); session.sendLine(); await done;`;
  await using user = onTerminal(program(source));
  expect((await user.expect(/got (.*)\./)).captures).toEqual(["[4;1 [?1;2"]);
});

test("a progress bar is echoed live under a prefix, and onLine can follow it", async () => {
  const bar = `await cmd("sh", "-c", "printf '1%%\\\\r2%%'; read x; printf '\\\\r3%%\\\\r\\\\nend'").stdin("inherit").echo({ prefix: "> " })`;
  const session = program(bar).open();
  await session.expect("> 2%");
  session.sendLine();
  expect((await session.wait()).stdout).toBe("> 2%\n> 3%\n> end\n");
  const seen = [];
  await cmd("printf", "1%%\r2%%").stdout({ onLine: (line) => seen.push(line), separator: "\r" });
  expect(seen).toEqual(["1%", "2%"]);
});
