import { expect, test } from "vitest";
import { app } from "../support/host.js";
import { marked, uniqueMark } from "../support/processes.js";
import { moduleOf } from "../support/translated.js";

const RUNTIMES = {
  Bun: [process.env.PIPEWRIGHT_TEST_BUN],
  Deno: [process.env.PIPEWRIGHT_TEST_DENO, "run", "--allow-all", "--no-lock"],
};

for (const [name, argv] of Object.entries(RUNTIMES)) {
  test.runIf(argv[0])(`under ${name}, an uncaught error ends the stages (run by npm run test:runtimes)`, async () => {
    const MARK = uniqueMark();
    const { run } = app({
      "main.js": `import { cmd } from "pipewright";
        await cmd("sh", "-c", "sleep 600 & echo up; wait").open().expect("up");
        setTimeout(() => { throw new Error("boom"); });`,
    });
    const { stages } = await run(...argv, "main.js")
      .env({ MARK })
      .nothrow();
    expect([stages[0].stderr, marked(MARK)]).toEqual([expect.stringContaining("boom"), []]);
  });
}

for (const [name, argv] of Object.entries(RUNTIMES)) {
  test.runIf(argv[0])(`under ${name}, a translated script runs and exits (run by npm run test:runtimes)`, async () => {
    const script =
      'trap "echo bye" EXIT; export X=$(echo a | tr a b); (cd /; pwd); printenv X; f() { exit 3; }; f; echo on';
    const { run } = app({ "main.js": await moduleOf(script), "plain.js": await moduleOf("echo a; exit 4") });
    expect(await run(...argv, "main.js").nothrow()).toMatchObject({ stdout: "/\nb\nbye\n", stderr: "", exitCode: 3 });
    expect(await run(...argv, "plain.js").nothrow()).toMatchObject({ stdout: "a\n", stderr: "", exitCode: 4 });
  });
}

const { PIPEWRIGHT_TEST_BUN: BUN, PIPEWRIGHT_TEST_DENO: DENO } = process.env;

test.runIf(BUN)(
  "Bun has kernel pipes, which carry much in both directions (run by npm run test:runtimes)",
  async () => {
    const source = `import { readdirSync } from "node:fs";
    import { cmd, mapLines } from "pipewright";
    const job = () => cmd("cat").input("line\\n".repeat(1e6)).pipe(mapLines((line) => line)).pipe("cat").pipe("wc", "-l").text();
    console.log(await cmd("true").pipe("readlink", "/proc/self/fd/0").text(), await job());
    const { length } = readdirSync("/proc/self/fd");
    console.log(await cmd("yes").pipe("head", "-n1").text(), await job(), readdirSync("/proc/self/fd").length - length);`;
    expect(await app({ "main.js": source }).run(BUN, "main.js").text()).toMatch(/^pipe:\[\d+\] 1000000\ny 1000000 0$/);
  },
);

test.runIf(DENO)("Deno works without --allow-sys, and names --allow-read (run by npm run test:runtimes)", async () => {
  const { run } = app({
    "main.js": 'import { cmd } from "pipewright"; console.log(await cmd("echo", "a").pipe("sort").cwd("/").text());',
  });
  const deno = (...flags) =>
    run(DENO, "run", "--no-lock", "--no-prompt", "--allow-run", "--allow-env", flags, "main.js");
  expect(await deno("--allow-read", "--allow-write").text()).toBe("a");
  expect((await deno("--allow-read=.").nothrow()).stderr).toContain("--allow-read");
});

test.runIf(DENO && BUN)(
  "a dialogue on a terminal works under Deno, and Bun refuses it at once (run by npm run test:runtimes)",
  async () => {
    const source = `import { cmd } from "pipewright";
    const session = cmd("sh", "-c", 'printf "name? "; read a; echo "hi $a"').pty().open();
    await session.expect("name? "); session.sendLine("you"); console.log((await session.expect(/hi \\w+/)).match); await session.wait();`;
    const { run } = app({ "main.js": source }, ["@lydell"]);
    expect(await run(DENO, "run", "--allow-all", "--no-lock", "main.js").text()).toBe("hi you");
    expect((await run(BUN, "main.js").accept(1)).stderr).toContain("node-pty does not work under Bun");
  },
);

for (const [name, argv] of Object.entries(RUNTIMES)) {
  test.runIf(argv[0])(
    `under ${name}, fakes hold in an import, and main masks any error (run by npm run test:runtimes)`,
    async () => {
      const { run } = app({
        "release.js": 'import { cmd } from "pipewright"; await cmd("no-such-program");',
        "main.js": `import { main, secret } from "pipewright"; import { dryRun } from "pipewright/testing";
        console.log((await dryRun(() => import("./release.js"))).calls[0].command);
        const token = ["hun", "ter2"].join(""); secret(token);
        await main(() => { throw new Error(token); });`,
      });
      const { stdout, stderr } = await run(...argv, "main.js").nothrow();
      expect([stdout, stderr.includes("***"), stderr.includes("hunter2")]).toEqual(["no-such-program\n", true, false]);
    },
  );
}
