import { relative } from "node:path";
import { expect, test } from "vitest";
import { mayKeepOutput, scriptsRunBy } from "../../src/run/check/inner-commands.js";
import { scratch } from "../support/fixtures.js";
import { app, hostArgs } from "../support/host.js";

const SCRIPTS = {
  plain: "tsx a.js",
  preall: "node a.js",
  all: "npm run inner && npm run all",
  inner: "cd sub && npx tsx b.js > data.json",
};

test.each([
  [["node", "--flag", "a.js", "other.js"], "a.js", false],
  [["/usr/bin/deno", "run", "a.js"], "a.js", false],
  [["node", "-e", "a => a > 1"], "", false],
  [["node", "sub"], "", false],
  [["cat", "a.js"], "", false],
  [["a.js"], "", false],
  [["/bin/true"], "", false],
  [["./a.js"], "a.js", false],
  [["bash", "keeps.sh"], "keeps.sh", true],
  [["make"], "", true],
  [["sh", "-ec", 'A=1 node "a.js" || node sub/b.js >&2 2>/dev/null'], "a.js sub/b.js", false],
  [["sh", "-c", "node a.js>out"], "a.js", true],
  [["sh", "-c", "a | b"], "", true],
  [["sh", "-c", "a $(node a.js)"], "a.js", true],
  [["npm", "run", "plain"], "a.js", false],
  [["sh", "-c", "cd sub; yarn plain"], "a.js", false],
  [["pnpm", "-s", "all"], "a.js sub/b.js", true],
  [["other", "plain"], "", false],
  [["sh", "-c", "cd /; npm run plain"], "", false],
])("%j runs %j, and may keep output: %s", (argv, scripts, keepsOutput) => {
  const files = { "a.js": "a > b", "other.js": "", "sub/b.js": "", "keeps.sh": "a > b" };
  const command = { argv, directory: scratch({ ...files, "package.json": JSON.stringify({ scripts: SCRIPTS }) }).path };
  const names = scriptsRunBy(command).map((path) => relative(command.directory, path));
  expect([names.join(" "), mayKeepOutput(command)]).toEqual([scripts, keepsOutput]);
});

test("the rest of the library is loaded before a command that removes it, and before no other", async () => {
  const source = `const { cache } = (await import("node:module")).createRequire(import.meta.url);
    const loaded = () => ["clean-up", "testing"].map((name) => Object.keys(cache).some((path) => path.endsWith(\`dist/\${name}.cjs\`)));
    await cmd("echo", "--prod"); await cmd("rm", "-f", "other");
    const before = loaded();
    await cmd("rm", "-r", "node_modules");
    console.log(before, loaded(), (await parallel([sh\`echo a | cat\`], { progress: true }))[0].stdout.trim());`;
  expect(await app().node(hostArgs(source)).text()).toBe("[ false, false ] [ true, false ] a");
});
