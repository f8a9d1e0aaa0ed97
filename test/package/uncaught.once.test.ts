import { describe, expect, test } from "vitest";
import { app } from "../support/host.js";

const FAILING = `cmd("sh", "-c", "seq 100; seq 200 300 >&2; exit 2")`;

/** What Node prints for a script that ends in an uncaught error. `source` starts on line 2. */
async function printed(source) {
  const { node } = app({ "build.js": `import { cmd, parallel } from "pipewright";\n${source}` });
  return (await node("build.js").accept(1)).stderr;
}

describe("an uncaught error", () => {
  test.each([
    ["a command", `await ${FAILING};`, 0],
    ["a pipeline in parallel", `await parallel([${FAILING}]);`, 201],
    ["a function in parallel", `const build = () => ${FAILING}.run();\nawait parallel([build]);`, 201],
  ])(
    "of %s shows its output once, has a summary of one screen and points at the user's line",
    async (_, source, whole) => {
      const text = await printed(source);
      expect(text.match(/\| (?:100|300)$/gm).sort()).toEqual(["| 100", "| 300"]);
      expect(text.split("\n").length - whole).toSatisfy((count) => count > 0 && count < 40);
      expect(text).toContain("build.js:2:");
    },
  );

  test.each([
    ["a function", "await parallel([mistake]);"],
    ["a hook", 'await parallel([cmd("true").observe({ onStart: mistake })]);'],
  ])("keeps the stack of what %s in parallel threw", async (_, source) => {
    const text = await printed(`function mistake() { throw new RangeError("mine"); }\n${source}`);
    expect(text).toMatch(/RangeError: mine\n +at .*mistake.*build\.js:2:/);
  });
});
