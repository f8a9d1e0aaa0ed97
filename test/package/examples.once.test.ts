import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { failure, ROOT } from "../support/fixtures.js";
import { isAlive } from "../support/processes.js";
import { project } from "../support/project.js";
import { toJavaScript } from "../support/snippets.js";

const manifest = (scripts) => JSON.stringify({ name: "app", version: "1.0.0", type: "module", scripts });

describe("the examples", () => {
  const example = (name) => join(ROOT, "docs/examples", name);

  test("authors prints the per-stage table", async () => {
    expect(await (await project()).node(example("authors.js")).text()).toMatch(
      /1 test\n\nok in .*\n {2}1 {2}git log.*exit 0.*\n {2}2 {2}sort/,
    );
  });

  test("release tags a new version, and refuses a dirty tree", async () => {
    const { node, run, write } = await project({ "package.json": manifest({ test: "node -e 0" }) });
    const release = node(example("release.js"), "minor");

    expect(await release.text()).toMatch(/released v1.1.0$/);
    expect(await run("git", "describe", "--tags").text()).toBe("v1.1.0");
    write("src/a.js", "changed");
    expect((await failure(release)).stderr).toContain("M src/a.js");
  });

  test.each([
    ["npm", "*", { "package.json": '{ "name": "root", "workspaces": ["packages/*"] }', "package-lock.json": "{}" }],
    ["pnpm", "workspace:*", { "package.json": '{ "name": "root" }', "pnpm-workspace.yaml": "packages: [packages/*]" }],
  ])("monorepo-build builds the packages of an %s workspace in order", async (_, range, root) => {
    const member = (name, build, dependencies = {}) => JSON.stringify({ name, scripts: { build }, dependencies });
    const { node, write, at } = await project({
      ...root,
      // tsx is not used, because it does not start reliably on the oldest Node under test.
      "build.mjs": toJavaScript(readFileSync(example("monorepo-build.ts"), "utf8")),
      "packages/a/package.json": member("a", "echo a", { b: range, other: "*" }),
      "packages/b/package.json": member("b", "echo b"),
      "packages/c/package.json": member("c", "echo c"),
    });
    symlinkSync(join(ROOT, "node_modules/@manypkg"), at("node_modules/@manypkg"));
    const build = node("build.mjs");
    expect([await build.args("build:*").text(), await build.args("build:a").text()]).toEqual(["b\na\nc", "a"]);
    write("packages/b/package.json", member("b", "exit 3"));
    expect((await failure(build)).stderr).toMatch(/build +in packages\/b .*exit 3/);
  });

  test("dev-server starts three services in order, restarts two on a change, and takes all along when it ends", async () => {
    const server =
      'console.log("listening on", process.pid, process.env.DB_PORT ?? process.env.API_PORT); process.stdin.resume();';
    const { node, write } = await project({ "db.js": server, "api.js": server, "web.js": server });
    const session = node(example("dev-server.js"), "--watch").open();
    const next = async (name) =>
      (await session.expect(new RegExp(`\\[${name}\\] +listening on (\\d+) (\\w+)\\n`))).captures.map(Number);
    const [[db], [api, ofApi], [web, ofWeb]] = [await next("db"), await next("api"), await next("web")];
    write("src/b.js", "");
    const [[newApi], [newWeb, ofNewWeb]] = [await next("api"), await next("web")];
    expect([ofApi, ofWeb, ofNewWeb, [db, api, web].map(isAlive)]).toEqual([db, api, newApi, [true, false, false]]);
    session.kill("SIGTERM");
    await failure(session.wait());
    expect([db, newApi, newWeb].filter(isAlive)).toEqual([]);
  });

  test("ci-check runs every check, and sums them up", async () => {
    const { node } = await project({
      "package.json": manifest({ lint: "echo bad style; exit 1", typecheck: "true", test: "true" }),
    });
    const { stdout, stderr } = await failure(node(example("ci-check.js"))).then(({ result }) => result);
    expect(stdout).toBe("bad style\n");
    expect(stderr.match(/(?:ok|failed) \w+(?= \()/g).sort()).toEqual(["failed lint", "ok test", "ok typecheck"]);
  });

  test("log-report ranks failing paths over plain and gzipped logs", async () => {
    const line = (path, status) => `127.0.0.1 - - [01/Jan/2026:00:00:00 +0000] "GET ${path} HTTP/1.1" ${status} 12\n`;
    const { node } = await project({
      "a.log": line("/a", 500) + line("/b?x=1", 503) + line("/c", 200),
      "b.gz": gzipSync(line("/b", 502)),
    });
    expect(await node(example("log-report.js"), "a.log", "b.gz").text()).toBe("2 /b\n1 /a");
  });

  test("release-law passes under node:test and under Vitest", async () => {
    const { node, run } = await project({ "law.test.js": readFileSync(example("release-law.js"), "utf8") });
    expect(await node("law.test.js").text()).toContain("pass 2");
    const vitest = [join(ROOT, "node_modules/vitest/vitest.mjs"), "run", "--globals", "--testTimeout=50000"];
    // Vitest itself does not start on the oldest Node under test.
    expect(await run(process.execPath, vitest).env({ NO_COLOR: "1" }).text()).toContain("2 passed");
  });

  test("property-test passes under node:test, and shows a difference", async () => {
    expect(await (await project()).node(example("property-test.js")).text()).toMatch(/in bash: diff.*pass 3/s);
  });
});
