import xterm from "@xterm/headless";
import fc from "fast-check";
import { cmd, which } from "pipewright";
import { describe, expect, test } from "vitest";
import { PROPERTY_TIMEOUT, program, programArgs, runs, scratch } from "../support/fixtures.js";
import { onTerminal } from "../support/terminal.js";

const PRELUDE = `const shell = (text, ...args) => cmd("sh", "-c", text, "sh", ...args);
  const asleep = (text = "") => shell('printf "$1"; exec sleep 600', text);`;
const open = (source, size = {}, env = {}) =>
  onTerminal(
    program(`${PRELUDE}\n${source}`)
      .env({ NO_COLOR: undefined, ...env })
      .nothrow(),
    size,
  );

const steady = (text) => text.replace(/\b[\d.]+m?s\b/g, "T").replace(/[⠀-⣿]/g, "*");
const rowsOf = async (session) => steady(await session.screen()).split("\n");
/** The line of the cursor, above the live rows, is empty unless it has a prompt. */
const shows = (session, rows) =>
  expect.poll(async () => (await rowsOf(session)).filter(Boolean), { timeout: 30_000 }).toEqual(rows);

/** Plays output on a terminal of its own. Gives each line with the colours of its characters, and the colour at the end. */
async function replay(output) {
  const terminal = new xterm.Terminal({ cols: 80, rows: 24, scrollback: 10_000, allowProposedApi: true });
  await new Promise((resolve) => terminal.write(`${output}$`, resolve));
  const { active } = terminal.buffer;
  return Array.from({ length: active.length }, (_, y) => {
    const line = active.getLine(y);
    const cells = Array.from({ length: line.length }, (_, x) => line.getCell(x)).filter((cell) =>
      cell.getChars().trim(),
    );
    return { text: line.translateToString(true).trimEnd(), colors: cells.map((cell) => cell.getFgColor()) };
  }).filter(({ text }) => text !== "");
}

describe("live rows", () => {
  test("show each running job with its last line, masked, and count the others", async () => {
    await using session = open(`await main(() => step("Build", () => parallel({
      core: cmd("true"),
      ui: { needs: ["core"], run: shell('echo old; echo "key $KEY"; exec sleep 600').env({ KEY: secret("hunter2!") }) },
      e2e: { needs: ["ui"], run: cmd("true") },
    }, { progress: true })))`);
    await shows(session, ["* Build  T", "  ✓ core  T", "  * ui  T  key ***", "  1 waiting, 1 done"]);
    session.send("\x03");
    const { stages, stdout } = await session.wait();
    expect(stages[0].status.signal).toBe("SIGINT");
    expect(await rowsOf(session)).toEqual([
      "■ Build  stopped after T",
      "  ✓ core  T",
      "  - e2e  skipped",
      "  ■ ui  stopped after T",
    ]);
    expect(stdout).not.toMatch(/hunter2|\[\?25l/);
  });

  test.each([
    ["Ctrl-C", (session) => session.send("\x03")],
    ["SIGTERM", (session) => session.kill("SIGTERM")],
  ])("leave a clean last frame after %s, also without main()", async (_, end) => {
    await using session = open('await parallel({ install: asleep("busy\\n") }, { progress: true })');
    await shows(session, ["* install  T  busy"]);
    end(session);
    await session.wait();
    expect(await rowsOf(session)).toEqual(["■ install  stopped after T"]);
  });

  test("fit a small window, with wide characters, and follow a resize", async () => {
    await using session = open(
      `await parallel([1, 2, 3, 4, 5].map((n) => asleep("編譯編譯編譯編譯編譯編譯\\n").as("名" + n)), { progress: true, concurrency: 4 })`,
      { cols: 26, rows: 5 },
    );
    const fits = (text) => [
      expect.stringMatching(text),
      expect.stringMatching(text),
      expect.stringMatching(/^ {2}2 more/),
    ];
    await shows(session, fits(/^\* 名\d {2}T {2}[編譯]+…$/));
    session.resize(60, 5);
    await shows(session, fits(/^\* 名\d {2}T {2}(?:編譯){6}$/));
    await session.stop();
  });

  test.each([undefined, "1"])("honour NO_COLOR=%s", async (NO_COLOR) => {
    const { stdout } = await open('await step("Lint", cmd("true"))', {}, { NO_COLOR }).wait();
    expect(/\[\d+m/.test(stdout)).toBe(!NO_COLOR);
  });

  test("let the script's own output, echo and inherited output out whole, and put write() back", async () => {
    await using session = open(`const before = [process.stdout.write, process.stderr.write];
      const frame = () => new Promise((resolve) => {
        const drawn = process.stderr.bytesWritten;
        const check = () => (process.stderr.bytesWritten > drawn ? resolve() : setTimeout(check, 10));
        check();
      });
      await step("Build", async () => {
        await frame(); console.log("own"); await frame();
        await cmd("echo", "ok").echo({ prefix: "[core] " }); await frame();
        await cmd("echo", "inherited").inherit(); await frame();
        process.stdout.write("half "); await frame(); console.log("and half");
      });
      console.log(process.stdout.write === before[0], process.stderr.write === before[1]);`);
    await session.wait();
    expect(await rowsOf(session)).toEqual([
      "own",
      "[core] ok",
      "inherited",
      "half and half",
      "✓ Build  T",
      "true true",
    ]);
  });

  test("leave a prompt on /dev/tty where it is, and it can be answered", async () => {
    await using session = open(`const [{ stdout }] = await parallel(
      [shell('printf "Passphrase: " > /dev/tty; read a < /dev/tty; echo "got $a"').as("sign")], { progress: true });
      console.log(stdout)`);
    await shows(session, ["Passphrase:", "* sign  T"]);
    session.sendLine("open");
    await session.wait();
    expect(await rowsOf(session)).toEqual(["Passphrase: open", "✓ sign  T", "got open"]);
  });

  test.each([
    ["a stage inherits the terminal", `shell('printf "Name? "; read a').inherit()`],
    [
      "the script reads it",
      `async () => { const reader = (await import("node:readline/promises")).createInterface(process.stdin, process.stdout);
        await reader.question("Name? "); reader.close(); }`,
    ],
  ])("step aside while %s", async (_, job) => {
    await using session = open(`await step("Ask", ${job})`);
    await shows(session, ["Name?"]);
    session.sendLine("Ada");
    await session.wait();
    expect(await rowsOf(session)).toEqual(["Name? Ada", "✓ Ask  T"]);
  });
});

describe("echo under a prefix", () => {
  test("shows an unfinished line before it is answered", async () => {
    await using session = open(`await shell('printf "Overwrite? "; read a').stdin("inherit").echo({ prefix: "[a] " })`);
    await shows(session, ["[a] Overwrite?"]);
    session.sendLine("y");
    expect((await session.wait()).ok).toBe(true);
  });

  test("keeps a bar live on a line of its own, and the log when a program clears the screen", async () => {
    await using session = open(
      `console.log("earlier");
      const bar = asleep("5%%\\\\033[2K\\\\033[1G10%%").echo({ prefix: "[a] " }).start();
      await shell("read go; printf '\\\\033[2J\\\\033[3J\\\\033[Hok\\\\n'").stdin("inherit").echo({ prefix: "[b] " });
      await bar;`,
      { echo: false },
    );
    await shows(session, ["earlier", "[a] 10%"]);
    session.sendLine();
    await shows(session, ["earlier", "[b] ok", "[a] 10%"]);
    await session.stop();
  });

  test("takes a stopped job's colour off", async () => {
    const { stdout } =
      await open(`const run = asleep("\\\\033[31mred\\\\nred\\\\n").stdout("capture").echo({ prefix: "> " }).open();
      await run.expect("red\\nred"); await run.stop(); console.log("own")`).wait();
    expect((await replay(stdout)).map(({ colors }) => colors.join(" "))).toEqual([
      "-1 1 1 1",
      "-1 1 1 1",
      "-1 -1 -1",
      "-1",
    ]);
  });

  test(
    "however jobs interleave and wherever their chunks end, each line appears once, whole, with its prefix and colour",
    async () => {
      const job = fc.record({
        lines: fc.array(
          fc.record({
            color: fc.option(fc.integer({ min: 1, max: 6 })),
            text: fc.constantFrom("a", "é", "編譯", "x".repeat(30)),
          }),
          { minLength: 1, maxLength: 6 },
        ),
        // The longer pause outlasts a frame, and the wait for the end of a line.
        cuts: fc.array(fc.tuple(fc.integer({ min: 1, max: 14 }), fc.constantFrom(0, 0, 1, 90)), { maxLength: 8 }),
      });
      const holds = async (jobs) => {
        const written = jobs.map(({ lines, cuts }) => ({
          cuts,
          text: lines.map(({ color, text }, index) => `${color ? `\x1b[3${color}m` : ""}${index}${text}\n`).join(""),
        }));
        const { stdout } = await open(`await parallel(${JSON.stringify(written)}.map(({ text, cuts }, n) =>
          cmd("true").pipe(async function* () {
            let rest = Buffer.from(text);
            for (const [size, pause] of cuts) {
              yield rest.subarray(0, size);
              rest = rest.subarray(size);
              await new Promise((resolve) => setTimeout(resolve, pause));
            }
            yield rest;
          }).echo({ prefix: "[" + n + "] " })), { progress: true, concurrency: 4 })`).wait();
        const shown = (await replay(stdout)).filter(({ text }) => !text.startsWith("✓"));
        const expected = jobs.flatMap(({ lines }, n) =>
          lines.map(({ text }, index) => {
            const color = lines.slice(0, index + 1).findLast((line) => line.color)?.color ?? -1;
            return { text: `[${n}] ${index}${text}`, colors: [-1, -1, -1, ...Array(text.length + 1).fill(color)] };
          }),
        );
        const jobOf = ({ text }) => (text === "$" ? 9 : Number(text[1]));
        expect(shown.sort((a, b) => jobOf(a) - jobOf(b))).toEqual([...expected, { text: "$", colors: [-1] }]);
      };
      await fc.assert(fc.asyncProperty(fc.array(job, { minLength: 2, maxLength: 4 }), holds), runs(10));
    },
    PROPERTY_TIMEOUT,
  );
});

describe("a step's row", () => {
  test("shows its status and its bar, and none of the data that it reads", async () => {
    await using session = open(`await Promise.all([
      step("Upload", ({ status, progress }) => { status("part 3"); progress(1, 4); return asleep("other"); }),
      step("Login", async () => { for await (const _ of asleep("hunter2\\n").lines()) console.log("read"); }),
    ])`);
    await shows(session, ["read", "* Upload  T  ████░░░░░░░░░░░░ 25% 1/4  part 3", "* Login  T"]);
  });

  test.each(["run", "runSync"])("has a bar for a file on stdin, which stays a file, under %s", async (verb) => {
    const file = scratch().write("data", "x".repeat(4000));
    const half = `shell("test -f /dev/stdin && dd bs=2000 count=1 >/dev/null 2>&1; exec sleep 600").stdin({ file: "${file}" })`;
    await using session = open(`await step("Read", () => ${half}.${verb}())`);
    await expect
      .poll(() => session.screen(), { timeout: 30_000 })
      .toMatch(/Read .* █+░+ 50% 2.0 kB\/4.0 kB, .*B\/s, \d+s left/);
  });

  test("stands above those of its finished steps, when it has ended too", async () => {
    const outer = (name) => `await step("${name}", () => step("${name}1", cmd("true")));`;
    await using session = open(outer("a") + outer("b"));
    await shows(session, ["✓ a  T", "  ✓ a1  T", "✓ b  T", "  ✓ b1  T"]);
  });

  test.each([
    ['execSync("echo hi; echo ho", { stdio: "inherit" })', ["hi", "ho", "✓ A long name  T"]],
    ['await once(spawn("echo", ["hi"], { stdio: [0, 1, 2] }), "exit")', ["hi", "✓ A long name  T"]],
    [
      'process.stdout.write("x".repeat(30)); await shell("sleep 0.2"); console.log("y")',
      ["x".repeat(30), "y", "✓ A long name  T"],
    ],
  ])("leaves the lines of %s as they are", async (body, rows) => {
    const imports = 'import { execSync, spawn } from "node:child_process"; import { once } from "node:events";';
    await using session = open(`${imports} await step("A long name", async () => { ${body} })`, { cols: 30 });
    await session.wait();
    await shows(session, rows);
  });

  test("is a plain line on the terminal of a CI system", async () => {
    await using session = open('await step("A", cmd("true"))', {}, { CI: "true" });
    expect(steady((await session.wait()).stdout)).toBe("start A\r\nok A (T)\r\n");
  });

  test.skipIf(!which("tmux"))("leaves no frame in the scrollback of tmux", async () => {
    const tmux = (...args) => cmd("tmux", "-f", "/dev/null", "-S", socket, args);
    const socket = `${scratch().path}/s`;
    const source = `await step("Build", async ({ status }) => { for (let n = 0; n < 3; n++) { status("n" + n); await cmd("sleep", 0.1); } });
      await cmd("tmux", "wait-for", "-S", "built"); await cmd("sleep", 600)`;
    await tmux("new-session", "-d", process.execPath, programArgs(source));
    const text = await tmux("wait-for", "built")
      .and(tmux("capture-pane", "-p", "-S", "-"))
      .always(tmux("kill-server"))
      .text();
    expect(steady(text).trim()).toMatch(/^[✓*] Build {2}T.*$/);
  });
});
