import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { GNU_PATH, LINUX, program, ROOT, scratch, share } from "../support/fixtures.js";
import { marked, uniqueMark, until } from "../support/processes.js";
import { ask, freePort } from "../support/servers.js";

// Both choose their binaries by the platform, so they cannot run on a Linux that is passed off as macOS.
test.skipIf(!LINUX && GNU_PATH).each(share(["true", undefined], `CI for ${process.env.PIPEWRIGHT_TEST_PROJECT}`))(
  "Vite and esbuild --watch are ready, tested, crashed, restarted and interrupted, with CI=%s",
  async (CI) => {
    const [port, mark] = [await freePort(), uniqueMark()];
    const dir = scratch({ "web/index.html": "<p>hello</p>", "lib.js": "console.log(1)", "settings/a": "" });
    await using session = program(`await tasks({
      bundle: service(cmd("esbuild", "lib.js", "--outfile=out.js", "--watch"), { ready: "build finished" }),
      web: { watch: ["settings/**"], run: service(cmd("vite", "web", "--host", "127.0.0.1", "--port", ${port}, "--strictPort"), { ready: /Local: +(http\\S+)/ }) },
      test: { needs: ["bundle", "web"], run: async ({ needs }) => console.log("pid", needs.web.pids[0], (await fetch(needs.web.match[1])).status) },
    }, { argv: ["test", "--watch"] })`)
      .cwd(dir.path)
      .env({ CI, NO_COLOR: undefined, MARK: mark, PATH: `${join(ROOT, "node_modules/.bin")}:${process.env.PATH}` })
      .nothrow()
      .open();
    const tested = async () => Number((await session.expect(/pid (\d+) 200\n/, { timeout: "60s" })).captures[0]);
    const first = await tested();
    writeFileSync(join(dir.path, "lib.js"), "console.log(2)");
    await until(() => readFileSync(join(dir.path, "out.js"), "utf8").includes("(2)"));
    process.kill(first, "SIGKILL");
    await session.expect("the service ended by itself with SIGKILL");
    writeFileSync(join(dir.path, "settings/a"), "new");
    expect([(await tested()) === first, await ask(port)]).toEqual([false, expect.stringContaining("hello")]);
    process.kill(session.pids[0], "SIGINT");
    expect([(await session.wait()).stages[0].status.signal, marked(mark)]).toEqual(["SIGINT", []]);
  },
);
