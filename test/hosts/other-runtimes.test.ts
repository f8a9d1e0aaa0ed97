import { expect, test } from "vitest";
import { app } from "../support/host.js";
import { marked, uniqueMark } from "../support/processes.js";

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
