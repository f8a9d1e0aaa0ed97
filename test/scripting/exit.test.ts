import { exit } from "pipewright";
import { expect, test } from "vitest";
import { app } from "../support/host.js";

test.each([0, 3])("exit(%i) ends a script in silence, after its clean-up", async (code) => {
  const project = app({
    "a.mjs": `import { cmd, defer, exit, main } from "pipewright";
      await main(async () => {
        defer(cmd("echo", "deferred").inherit());
        try {
          exit(${code});
        } finally {
          await cmd("echo", "finally").inherit();
        }
      });
      console.log("went on");`,
    "b.mjs": `import { exit } from "pipewright";
      exit(${code});`,
  });
  const ended = { exitCode: code, output: "finally\ndeferred\n" };
  expect(await project.node("a.mjs").nothrow()).toMatchObject(ended);
  expect(await project.node("b.mjs").nothrow()).toMatchObject({ exitCode: code, output: "" });
});

test("a code that no process can have is refused", () => {
  expect(() => exit(256)).toThrow("256");
});
