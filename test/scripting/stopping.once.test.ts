// Each shape of code against each cause of a stop, at each point, and under each way to start a script.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { cmd } from "pipewright";
import { describe, expect, test } from "vitest";
import { endings, ROOT, share } from "../support/fixtures.js";
import { app, ENGINES, NODE, nodeIsAtLeast } from "../support/host.js";
import { marked, uniqueMark } from "../support/processes.js";
import { shapes as disposers } from "./stopping/disposers.js";
import { shapes as others } from "./stopping/shapes.js";

const shapes = { ...others, ...disposers };
const sourceOf = (name) => readFileSync(new URL(`stopping/${name}`, import.meta.url), "utf8");

const esbuild = (...args) => cmd(join(ROOT, "node_modules/.bin/esbuild"), args);
const compiledDisposers = await esbuild(`--target=node${nodeIsAtLeast("24") ? 24 : 20}`)
  .input(sourceOf("disposers.ts"))
  .text();

function project() {
  const files = Object.fromEntries(["shapes.js", "points.js", "run-shape.js"].map((name) => [name, sourceOf(name)]));
  const dir = app(
    {
      ...files,
      "disposers.js": compiledDisposers,
      "run-shape.ts": `const typed: { readonly a: number } = { a: 1 }; void typed;\n${files["run-shape.js"]}`,
      "package.json": '{ "type": "module", "scripts": { "go": "node run-shape.js" } }',
      log: "",
    },
    ["p-limit", "p-map", "p-queue", "p-retry"],
  );
  return dir;
}

function pointsOf({ cleans, onlyAfterError, needsStart, blocks }, cause) {
  return [
    ...(needsStart ? [] : ["before"]),
    // Nothing but a signal can come while the thread is blocked.
    ...(blocks && cause !== "signal" ? [] : ["during"]),
    "between",
    ...(cleans.length === 0 || onlyAfterError || (blocks && cause !== "signal") ? [] : ["clean-up"]),
  ];
}

async function check(dir, command, name, cause, point, ending = cause === "signal" ? "SIGTERM" : 3) {
  const { cleans, inAnyOrder, says } = shapes[name];
  const MARK = uniqueMark();
  const result = await command.env({ SHAPE: name, CAUSE: cause, POINT: point, MARK }).timeout("20s").nothrow();
  const lines = dir.read("log").split("\n").slice(0, -1);
  const cleaned = lines.flatMap((line) => /^clean (.*)/.exec(line)?.[1] ?? []);
  expect(
    {
      ending: endings(result)[0],
      work: point === "clean-up" ? [] : lines.filter((line) => /^(?:first|next)/.test(line)),
      cleaned: inAnyOrder ? cleaned.sort() : cleaned,
      last: lines.at(-1),
      left: marked(MARK),
    },
    result.stderr,
  ).toEqual({
    ending,
    work: point === "before" || point === "clean-up" ? [] : ["first"],
    cleaned: cleans,
    last: "service",
    left: [],
  });
  expect(result.stderr).toContain(says ?? "");
  expect(result.stderr).not.toMatch(/left undone|Unhandled|node:internal/i);
}

const rows = Object.entries(shapes).flatMap(([name, shape]) => {
  const all = ["signal", "sibling", "service"].flatMap((cause) =>
    pointsOf(shape, cause).map((point) => [cause, point]),
  );
  return share(all, name).flatMap(([cause, point]) =>
    share(ENGINES, name + cause).map((engine) => [name, cause, point, engine]),
  );
});

test.each(rows)("%s, stopped by a %s (%s, %s engine)", async (name, cause, point, engine) => {
  const dir = project();
  await check(dir, dir.node("run-shape.js").env({ PIPEWRIGHT_ENGINE: engine }), name, cause, point);
});

const { PIPEWRIGHT_TEST_BUN: bun, PIPEWRIGHT_TEST_DENO: deno, PIPEWRIGHT_TEST_PNPM: pnpm } = process.env;

function bundled(dir) {
  esbuild("run-shape.js", "--bundle", "--minify", "--platform=node", "--format=esm", "--outfile=out.js")
    .cwd(dir.path)
    .runSync();
  return dir.node("out.js");
}

/** How to start the script, and how its death by SIGTERM shows. */
const launchers = {
  "node -e": [(dir) => dir.node("--input-type=module", "-e", `${dir.read("shapes.js")}\n${inline(dir)}`)],
  tsx: [(dir) => dir.node(join(ROOT, "node_modules/tsx/dist/cli.mjs"), "run-shape.ts"), 143],
  "npm run": [(dir) => dir.run("npm", "run", "go").env({ npm_config_script_shell: "bash" })],
  "a minified bundle": [bundled],
  "--frozen-intrinsics": [(dir) => dir.node("--frozen-intrinsics", "--no-warnings", "run-shape.js")],
  "a script that formats its own stacks": [
    (dir) =>
      dir.node(
        "-r",
        dir.write("own.cjs", "Error.stackTraceLimit = 0; Error.prepareStackTrace = () => 1;"),
        "run-shape.js",
      ),
  ],
  ...(nodeIsAtLeast("23.6") && { "type stripping": [(dir) => dir.run(NODE, "run-shape.ts")] }),
  ...(pnpm && {
    "pnpm run": [(dir) => dir.run(pnpm, "run", "go").env({ pnpm_config_verify_deps_before_run: "false" }), 143],
  }),
  ...(bun && { Bun: [(dir) => dir.run(bun, "run-shape.ts")] }),
  ...(deno && { Deno: [(dir) => dir.run(deno, "run", "--allow-all", "--no-lock", "--no-check", "run-shape.ts")] }),
};

/** The runner, for a text that holds the shapes itself. */
const inline = (dir) =>
  dir
    .read("run-shape.js")
    .replace(/import \{ shapes \}.*/, "")
    .replace("service, step }", "service }")
    .replace("main, parallel,", "main,");

describe.each(Object.keys(launchers))("under %s", (launcher) => {
  const [start, ending] = launchers[launcher];
  const row = [
    ["a helper that a finally block awaits", "during"],
    ["a finally block", "clean-up"],
    ["a loop that swallows errors", "between"],
    // Bun keeps no frame of a function that only returns a call.
    [launcher === "Bun" ? "the finally method, with a name" : "the finally method, with a pipeline", "during"],
    ["a catch that ends with fail()", "during"],
    ["a fallback that tells a spinner of the failure", "during"],
  ];
  test.each([0, 2, 4].flatMap((at) => share(row.slice(at, at + 2), launcher)))("%s (%s)", async (name, point) => {
    const dir = project();
    await check(dir, start(dir), name, "signal", point, ending);
  });
});

test.runIf(nodeIsAtLeast("25.5"))(
  "under a single executable, a service starts no copy of the application",
  async () => {
    const dir = app({
      "sea.json": '{ "main": "out.cjs", "output": "application" }',
      "main.js": `import { appendFileSync } from "node:fs"; import { cmd, service } from "pipewright";
      appendFileSync(LOG, "start ");
      if (!process.argv.includes("-e")) service(cmd("sleep", 600)).use(() => cmd("sleep", 0.5));`,
    });
    await esbuild("main.js", "--bundle", "--platform=node", "--outfile=out.cjs", `--define:LOG="${dir.at("log")}"`).cwd(
      dir.path,
    );
    await dir.node("--build-sea", "sea.json");
    await dir.run("./application");
    expect(dir.read("log")).toBe("start ");
  },
);
