// No thread of libuv's pool may wait on a pipe, a FIFO or a terminal. These run on Linux and as macOS.
import { rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { LINUX, scratch } from "../support/fixtures.js";
import { app, ENGINES, host, hostArgs } from "../support/host.js";
import { onTerminal } from "../support/terminal.js";
import { moduleOf, sideBySide } from "../support/translated.js";

const PRELUDE = `const fs = await import("node:fs"); const { sh: own } = withDefaults((p) => p.builtins("prefer"));
  const many = (make) => Array.from({ length: 64 }, (_, index) => make(index));`;

function withoutKoffi(source) {
  const project = app();
  rmSync(project.at("node_modules/@koromix"), { recursive: true });
  return project.node(hostArgs(source));
}

const HOSTS = [
  ...ENGINES.map((engine) => [`on the ${engine} engine`, (source) => host(engine, source)]),
  ["without koffi", withoutKoffi],
];

describe.each(HOSTS)("%s", (_, start) => {
  const printed = (source) => start(`${PRELUDE}\n${source}`).timeout("50s").text();

  test("built-ins that share a pipe's end do not hold each other up", async () => {
    const source = `const runs = many(() => own\`(sleep 0.2 && echo a) | (echo head && cat)\`.text());
      console.log(String([...new Set(await Promise.all(runs))]));`;
    expect(await printed(source)).toBe("head\na");
  });

  test("bulk passes between built-ins that share both ends", async () => {
    expect(await printed("console.log(await own`(seq 50000 && seq 50000) | (true && wc -l)`.text())")).toBe("100000");
  });

  test("with 64 readers waiting on a pipe, files can be used, a stop ends them, and no byte is taken", async () => {
    const source = `const pipe = osPipe(); const readers = many(() => own\`cat\`.stdin({ fd: pipe.readFd }).start());
      for (let turn = 0; turn < 20; turn++) await fs.promises.stat(".");
      const results = await Promise.all(readers.map((reader) => reader.stop()));
      fs.writeSync(pipe.writeFd, "first"); pipe.closeWrite();
      console.log(results.every(({ stoppedBy }) => stoppedBy === "stop"), await cmd("cat").stdin({ fd: pipe.readFd }).text());
      pipe.close();`;
    expect(await printed(source)).toBe("true first");
  });

  test("with 64 runs waiting to open FIFOs, files can be used, and each is met or stopped", async () => {
    const source = `process.chdir(${JSON.stringify(scratch().path)}); await cmd("mkfifo", many(String));
      const readers = many((index) => (index % 2 ? own : sh)\`cat < \${index}\`.start());
      for (let turn = 0; turn < 20; turn++) await fs.promises.stat(".");
      await sh\`echo last > 63 && echo other > 62 && true > 61\`;
      console.log(String(await Promise.all([63, 62, 61].map((index) => readers[index].wait()))));
      fs.rmSync("0"); await Promise.all(readers.map((reader) => reader.stop()));`;
    expect(await printed(source)).toBe("last,other,");
  });

  test("a FIFO's reader starts once a silent writer is there", async () => {
    const source = `process.chdir(${JSON.stringify(scratch().path)}); await cmd("mkfifo", "in", "back");
      const reader = cmd("sh", "-c", "echo asked > back; cat").stdin({ file: "in" }).text();
      await cmd("sh", "-c", "exec > in; cat back"); console.log(await reader);`;
    expect(await printed(source)).toBe("asked");
  });

  test.runIf(LINUX || start !== withoutKoffi)("a read of the terminal that is given up takes no key", async () => {
    const source = `${PRELUDE} const readers = many(() => own\`cat /dev/tty\`.start());
      for (let turn = 0; turn < 20; turn++) await fs.promises.stat(".");
      await Promise.all(readers.map((reader) => reader.stop()));
      await cmd("sh", "-c", 'echo ready; read line; echo "got $line"').inherit();`;
    const terminal = onTerminal(start(source));
    await terminal.expect("ready");
    terminal.sendLine("first");
    await terminal.expect("got first");
    expect((await terminal.wait()).ok).toBe(true);
  });
});

describe("a translated script", () => {
  const LOOP = 'while read l; do echo "$l."; done';

  test.each([
    ["runs many loops in the background", `for i in 1 2 3 4 5 6; do (sleep 0.1; echo x) | ${LOOP} & done; wait`],
    ["runs many loops in one pipe", `(sleep 0.1; seq 3) | ${Array(6).fill(LOOP).join(" | ")}`],
    [
      "waits at many FIFOs",
      'for i in 1 2 3 4 5 6; do mkfifo f$i; { read x < f$i; echo "$x" > out$i; } & done; for i in 6 5 4 3 2 1; do echo $i > f$i; done; wait; rm f?',
    ],
    ["fills a pipe beside a program", '{ seq 100000 & for i in 1 2 3; do printf "%70000s\\n" x; done; wait; } | wc -c'],
    ["sets a limit", "set -e; ulimit -n 512; sh -c 'ulimit -n'; ulimit -Sn 100; ulimit -n; ulimit -Hn"],
  ])("%s", (_, script) => sideBySide()(`${script}\n`));

  test.each(ENGINES)(
    "takes no byte with a read that timed out, and exits before its stdin ends: %s",
    async (engine) => {
      const project = app({ "main.js": await moduleOf("read -t 0.05 x; echo late; head -n1") });
      await using session = project.node("main.js").env({ PIPEWRIGHT_ENGINE: engine }).open();
      await session.expect("late\n");
      const ended = new Promise((resolve) => session.onExit(resolve));
      session.sendLine("first");
      expect((await ended).stdout).toBe("late\nfirst\n");
    },
  );
});
