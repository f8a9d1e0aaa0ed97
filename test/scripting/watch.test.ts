import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { program, scratch } from "../support/fixtures.js";
import { marked, uniqueMark, until } from "../support/processes.js";
import { ask, freePort, SERVER } from "../support/servers.js";

/** Starts watching. `round` gives what the jobs print until all is at rest again. */
function watching(jobs, files = { "src/a": "", "docs/a": "" }) {
  const [dir, mark] = [scratch(files), uniqueMark()];
  const session =
    program(`const say = (text) => () => console.error("<" + text + ">"); const fs = await import("node:fs");
    await main(async () => parallel(${jobs}, { watch: true, progress: true, concurrency: 1 }))`)
      .cwd(dir.path)
      .env({ MARK: mark })
      .nothrow()
      .open();
  const round = async () =>
    [...(await session.expect("Watching for changes.")).before.matchAll(/<(\w+)>/g)].map(([, name]) => name).join(" ");
  const at = (name) => join(dir.path, name);
  return { session, round, at, mark, [Symbol.asyncDispose]: () => session.stop() };
}

describe("watching", () => {
  test("reruns the jobs that watch a file and those that need them, however the file changes", async () => {
    await using watch = watching(`{
      setup: say("setup"),
      build: { needs: ["setup"], run: say("build"), watch: ["src/**", "!**/*.log", "gen/deep/*.x"] },
      test: { needs: ["build"], run: say("test") },
      docs: { run: say("docs"), watch: "docs" },
    }`);
    const { round, at } = watch;
    const put = (name) => {
      mkdirSync(join(at(name), ".."), { recursive: true });
      writeFileSync(at(name), String(Math.random()));
    };
    expect(await round()).toBe("setup docs build test");
    for (const change of [
      () => put("src/a"),
      () => put("src/new/folder/b"),
      () => rmSync(at("src/a")),
      () => [put(".temporary"), renameSync(at(".temporary"), at("src/new/folder/b"))],
      () => put("gen/deep/a.x"),
    ]) {
      change();
      expect(await round()).toBe("build test");
    }
    for (const name of ["src/node_modules/a", "src/.git/a", "src/a.log", "other", "docs/a"]) put(name);
    expect(await round()).toBe("docs");
  });

  test("keeps a change that comes during a run, and waits after a failure", async () => {
    await using watch = watching(
      `{ build: { watch: ["src/*"], async run() {
      const text = fs.readFileSync("src/a", "utf8");
      console.error("<" + text + ">");
      if (text === "slow") await new Promise((resolve) => process.stdin.once("data", resolve));
      if (text === "bad") await cmd("sh", "-c", "echo bro''ken; exit 1");
    } } }`,
      { "src/a": "slow" },
    );
    await watch.session.expect("<slow>");
    writeFileSync(watch.at("src/a"), "bad");
    await watch.session.expect("Changed: src/a");
    watch.session.sendLine("");
    await watch.session.expect(/<bad>[\s\S]*\| broken/);
    await watch.round();
    writeFileSync(watch.at("src/a"), "good");
    expect(await watch.round()).toBe("good");
  });

  test("restarts a service on its port after a change or a crash, and leaves nothing when interrupted", async () => {
    const port = await freePort();
    await using watch = watching(`{
      db: service(cmd("sleep", 600)),
      build: { run: say("build"), watch: ["src/**"] },
      api: { needs: ["db", "build"], run: service(cmd(process.execPath, "-e", ${JSON.stringify(SERVER)}, ${port}), { ready: { port: ${port} } }) },
      test: { needs: ["api"], run: say("test"), watch: ["docs/**"] },
    }`);
    const change = async (name) => {
      if (name) writeFileSync(watch.at(name), String(Math.random()));
      return [await watch.round(), await ask(port)];
    };
    const [[, first], unchanged, [ran, second]] = [await change(), await change("docs/a"), await change("src/a")];
    expect([unchanged, ran, second === first]).toEqual([["test", first], "build test", false]);
    await ask(port, "/exit/1").catch(String);
    await watch.session.expect("the service ended by itself");
    expect((await change("docs/a"))[0]).toBe("test");
    process.kill(watch.session.pids[0], "SIGINT");
    expect([(await watch.session.wait()).stages[0].status.signal, marked(watch.mark)]).toEqual(["SIGINT", []]);
  });

  test("sees into a folder that was removed and made again, and tells the job what has changed", async () => {
    await using watch = watching(
      '{ build: { watch: ["src/**"], run: ({ changed }) => console.error("<of_" + changed.join("_").replace(/\\W/g, "") + ">") } }',
      { "src/sub/a": "" },
    );
    expect(await watch.round()).toBe("of_");
    rmSync(watch.at("src"), { recursive: true });
    mkdirSync(watch.at("src/sub"), { recursive: true });
    expect(await watch.round()).toBe("of_srcsuba");
    writeFileSync(watch.at("src/sub/b"), "");
    expect(await watch.round()).toBe("of_srcsubb");
  });

  test("watches only folders, and sees a change though every event is lost", async () => {
    const deaf = `(await import("node:module")).createRequire("/")("node:fs").watch = (path) => {
      console.error("<" + (fs.statSync(path).isDirectory() ? "folder" : "file") + ">"); return { on() {}, close() {} }; }`;
    await using watch = watching(`(${deaf}, { build: { inputs: ["src/**"], run: say("build") } })`);
    expect(await watch.round()).toBe("folder folder build");
    writeFileSync(watch.at("src/a"), "new");
    expect(await watch.round()).toMatch(/^(?:folder )*build$/);
  });

  test("starts a service once for an edit, though it watches what its need writes", async () => {
    await using watch = watching(`{
      build: { inputs: ["src/**"], outputs: ["dist/**"], run: sh\`mkdir -p dist && cp src/a dist\` },
      api: { needs: ["build"], watch: ["dist/**"], run: () => (say("api")(), service(cmd("sleep", 600))) },
      docs: { watch: ["docs/**"], run: say("docs") },
    }`);
    await watch.round();
    writeFileSync(watch.at("src/a"), "new");
    expect(await watch.round()).toBe("api");
    writeFileSync(watch.at("docs/a"), "new");
    expect(await watch.round()).toBe("docs");
  });

  test("has the last of many quick writes at rest", async () => {
    await using watch = watching('{ build: { inputs: ["src/**"], outputs: ["out"], run: sh`cp src/a out` } }');
    await watch.round();
    for (let count = 100; count <= 150; count++)
      await setTimeout(10).then(() => writeFileSync(watch.at("src/a"), String(count)));
    await until(() => readFileSync(watch.at("out"), "utf8") === "150");
    expect(readFileSync(watch.at("out"), "utf8")).toBe("150");
  });

  test.each([
    ["a glob that matches nothing", '{ a: { watch: ["app/[id]/**"], run() {} } }', "NO_MATCH"],
    [
      "a service that writes what it watches",
      '{ a: { watch: ["src/**"], run: service(cmd("sh", "-c", "sleep 0.1; echo $$ > src/log; exec cat")) } }',
      "WATCH_LOOP",
    ],
  ])("warns of %s", async (_, jobs, code) => {
    await using watch = watching(jobs);
    expect((await watch.session.expect(/PIPEWRIGHT_\w+/)).match).toContain(code);
  });

  test("names a job that keeps triggering itself", async () => {
    await using watch = watching(`{ build: { watch: ["src/**"], run: cmd("sh", "-c", "echo $$ > src/out") } }`);
    expect((await watch.session.expect(/WATCH_LOOP.*\n/)).match).toMatch(
      /"build" seems to trigger itself.*"!src\/out"/,
    );
  });
});
