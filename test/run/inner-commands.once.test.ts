import { symlinkSync } from "node:fs";
import { relative } from "node:path";
import { expect, test } from "vitest";
import { filesOf, mayKeepOutput } from "../../src/run/check/inner-commands.js";
import { scratch } from "../support/fixtures.js";
import { app, hostArgs } from "../support/host.js";

const SCRIPTS = {
  plain: "tsx a.js",
  exec: "node other.js",
  test: "node other.js",
  again: "npm run again -- more",
  preall: "node a.js",
  all: "npm run inner && npm run all",
  inner: "cd sub && npx tsx b.js > data.json",
  both: "(cd one && npm run build) && (cd two && npm run build)",
};
const member = (name) => JSON.stringify({ name, scripts: { build: "node build.js", node: "node" } });
const BOTH = "one/package.json two/package.json one/build.js two/build.js";
const FILES = {
  "package.json": JSON.stringify({ scripts: SCRIPTS }),
  "a.js": "a > b",
  "other.js": "",
  "folder/index.js": "",
  "sub/b.js": "",
  Makefile: "all:\n\tcd one && \\\n\t  node build.js\n\t@node a.js\n\t$(MAKE) -C sub",
  "sub/makefile": "all:\n\t-node b.js",
  "one/rules.mk": "include makefile\nall:\n\tnode b.js",
  "keeps.sh": "a > b",
  "calls.sh": 'source "$(dirname "$0")/lib.sh"',
  "sub/moves.sh": 'cd "$(dirname "$0")"\ncd "$ROOT"\nnode b.js',
  "lib.sh": ". ./calls.sh\nif true; then node a.js; fi",
  "node_modules/.bin/installed": "",
  "one/package.json": member("@x/first"),
  "node_modules/other/package.json": member("other"),
  "one/build.js": "",
  "two/package.json": member("@x/second"),
  "two/build.js": "",
};

test.each([
  [["node", "--flag", "a.js", "other.js"], "a.js", false],
  [["node", "--import", "tsx", "a.js", "other.js"], "a.js", false],
  [["node", "-r", "./other.js", "--env-file=sub/b.js", "a.js", "-r", "keeps.sh"], "other.js sub/b.js a.js", false],
  [["/usr/bin/deno", "run", "a.js"], "a.js", false],
  [["node", "-e", "a => a > 1"], "", false],
  [["node", "sub"], "", false],
  [["cat", "a.js"], "", false],
  [["a.js"], "", false],
  [["/bin/true"], "", false],
  [["./a.js"], "a.js", false],
  [["bash", "keeps.sh"], "keeps.sh", true],
  [["bash", "-euo", "pipefail", "calls.sh", "other.js"], "calls.sh lib.sh a.js", false],
  [["./calls.sh"], "calls.sh lib.sh a.js", false],
  [["bash", "-o", "pipefail", "-c", "node a.js"], "a.js", false],
  [["env", "A=1", "npx", "--yes", "tsx", "a.js"], "a.js", false],
  [["sh", "sub/moves.sh"], "sub/moves.sh sub/b.js", false],
  [["node", "a"], "a.js", false],
  [["node", "folder"], "folder/index.js", false],
  [["timeout", "60", "nice", "node", "a.js"], "a.js", false],
  [["xargs", "-n", "1", "./calls.sh"], "calls.sh lib.sh a.js", false],
  [["dotenv", "--", "npm", "run", "plain"], "package.json a.js", false],
  [["npm", "exec", "-w", "one", "--", "node", "build.js"], "one/package.json one/build.js", false],
  [["npm", "run", "exec"], "package.json other.js", false],
  [["npm", "t"], "package.json other.js", false],
  [["node", "--run", "plain"], "package.json a.js", false],
  [["npm", "run", "node", "-w", "one", "--", "build.js"], "one/package.json one/build.js", false],
  [["npm", "run", "again"], "package.json", false],
  [["own"], "one/build.js", false],
  [["installed"], "", false],
  [["make"], "Makefile sub/makefile one/build.js a.js sub/b.js", true],
  [["make", "-C", "sub", "all"], "sub/makefile sub/b.js", true],
  [["gmake", "--directory=sub", "-f", "../one/rules.mk"], "one/rules.mk sub/b.js", true],
  [["make", "-C", "folder"], "", true],
  [["sh", "-ec", 'A=1 node "a.js" || node sub/b.js >&2 2>/dev/null'], "a.js sub/b.js", false],
  [["sh", "-c", "node a.js>out"], "a.js", true],
  [["sh", "-c", "a | b"], "", true],
  [["sh", "-c", "a $(node a.js)"], "a.js", true],
  [["npm", "run", "plain"], "package.json a.js", false],
  [["sh", "-c", "cd sub; yarn plain"], "package.json a.js", false],
  [["pnpm", "-s", "all"], "package.json a.js sub/b.js", true],
  [["npm", "run", "both"], "package.json one/package.json two/package.json one/build.js two/build.js", false],
  [["npm", "--prefix", "one", "run", "build"], "one/package.json one/build.js", false],
  [["npm", "run", "build", "-w", "one", "--workspace=two"], BOTH, false],
  [["npm", "run", "build", "--workspaces"], BOTH, false],
  [["pnpm", "-r", "build"], BOTH, false],
  [["pnpm", "--filter", "@x/*", "build"], BOTH, false],
  [["pnpm", "-F", "@x/second", "build"], "two/package.json two/build.js", false],
  [["yarn", "workspace", "@x/second", "build"], "two/package.json two/build.js", false],
  [["yarn", "workspaces", "foreach", "-A", "run", "build"], BOTH, false],
  [["pnpm", "-w", "plain", "--", "--dir", "one"], "package.json a.js", false],
  [["other", "plain"], "", false],
  [["sh", "-c", "cd /; npm run plain"], "", false],
])("%j runs %j, and may keep output: %s", (argv, scripts, keepsOutput) => {
  const { path: directory, at } = scratch(FILES);
  symlinkSync("../../one/build.js", at("node_modules/.bin/own"));
  const command = { argv, directory };
  const names = filesOf(command).scripts.map((path) => relative(command.directory, path));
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
