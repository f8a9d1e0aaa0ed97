// The parts that tell what has changed: sets of files, their states, a job's definition, and the record of a success.
import {
  existsSync,
  mkdirSync,
  readdirSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  watch as watchFolder,
} from "node:fs";
import { hostname } from "node:os";
import { Readable } from "node:stream";
import { cmd, mapLines, parallel, secret, service, sh, tasks, within } from "pipewright";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { definitionOf, projectOf } from "../../src/scripting/changes/definition.js";
import { FileSet } from "../../src/scripting/changes/file-set.js";
import { differenceOf } from "../../src/scripting/changes/fingerprints.js";
import { FolderEvents } from "../../src/scripting/changes/folder-events.js";
import { withImports } from "../../src/scripting/changes/imports.js";
import { makeNewest, unmendedOf } from "../../src/scripting/changes/incremental-tools.js";
import { outputsOf } from "../../src/scripting/changes/job-files.js";
import { addHashes, isAlike, isUntouched, stampOf, stateOf } from "../../src/scripting/changes/snapshot.js";
import { StateFile } from "../../src/scripting/changes/state-file.js";
import { hashVariables } from "../../src/scripting/changes/variables.js";
import { WatchedJob } from "../../src/scripting/changes/watched-job.js";
import { Watcher } from "../../src/scripting/changes/watcher.js";
import { event, scratch } from "../support/fixtures.js";
import { until } from "../support/processes.js";
import { withTraits } from "../support/stand-ins.js";
import { collectWarnings } from "../support/warnings.js";

const [FILE, FOLDER] = [0o100644, 0o40755];
const state = (changes) => Object.assign([FILE, 1, 2, 3, 4, "", false, "hash"], changes);
const snapshot = (states) => new Map(Object.entries(states));
const inAMinute = () => vi.spyOn(Date, "now").mockReturnValue(Date.now() + 60_000);

describe("a set of files", () => {
  function tree() {
    const names = "p/a.ts p/b.js p/src/c.ts p/src/d.js p/src/gen/e.ts p/node_modules/f.ts other/g.ts other/h.js";
    const dir = scratch(Object.fromEntries(names.split(" ").map((name) => [name, ""])));
    for (const [link, target] of [
      ["p/src/up", ".."],
      ["p/linked", "../other"],
      ["other/back", "../p/linked"],
    ])
      symlinkSync(target, dir.at(link));
    return dir;
  }

  test.each([
    ["*.ts", "a.ts", ""],
    ["*.ts *.md", "a.ts", "*.md"],
    ["a.ts *.ts missing", "a.ts", "missing"],
    ["src/*.{ts,js} !src/d.js", "src/c.ts", ""],
    ["src/**/*.ts !src/gen", "src/c.ts", ""],
    ["b.js !*.js", "", ""],
    ["src/gen", "src/gen src/gen/e.ts", ""],
    ["src !src/gen/e.ts !src/up", "src/c.ts src/d.js", ""],
    ["**/*.ts", "a.ts linked/g.ts src/c.ts src/gen/e.ts", ""],
    ["../other/*.ts", "../other/g.ts", ""],
    ["*.*", "a.ts b.js", ""],
    ["../*/*.*", "../other/g.ts ../other/h.js a.ts b.js", ""],
    ["*.ts !../other/*", "a.ts", ""],
    ["src/c.ts/x", "", "src/c.ts/x"],
  ])("%s", (globs, expected, unmatched) => {
    const files = new FileSet(globs.split(" "), tree().at("p"), "project");
    expect([[...files.look().keys()].sort().join(" "), files.unmatched.join(" ")]).toEqual([expected, unmatched]);
  });

  test("has a root above all that it names, and knows which paths concern it", () => {
    const dir = tree();
    const files = new FileSet(["src/*.ts"], dir.at("p"), "project");
    const paths = ["", "p", "p/src", "p/src/new.ts", "p/src/d.js", "p/a.ts", "other"];
    expect(paths.filter((path) => files.concerns(dir.at(path)))).toEqual(paths.slice(0, 4));
    expect([files.look(undefined, dir.at("other")).size, files.nameOf(dir.at("p"))]).toEqual([0, "."]);
    expect([files.root, new FileSet(["../other/*"], dir.at("p"), "project").root]).toEqual([dir.at("p"), dir.path]);
    expect([...new FileSet([`${dir.path}/other/g.*`], "/", "project").look().keys()]).toEqual([
      dir.at("other/g.ts").slice(1),
    ]);
  });

  test("tells of each folder that it reads, and never holds its own directory", () => {
    const [dir, read] = [tree(), []];
    new FileSet(["src/*.ts"], dir.at("p"), "project").look((path) => read.push(path));
    expect(read).toEqual([dir.at("p"), dir.at("p/src")]);
    expect([...new FileSet(["."], dir.at("p/src/gen"), "project").look().keys()]).toEqual(["e.ts"]);
  });

  test("of outputs enters node_modules only below a named folder", () => {
    const dir = tree();
    const has = (glob, directory, name) =>
      outputsOf({ outputs: [glob] }, directory)
        .look()
        .has(name);
    expect([
      has("**/*.ts", dir.at("p"), "node_modules/f.ts"),
      has("p/**/*.ts", dir.path, "p/node_modules/f.ts"),
    ]).toEqual([false, true]);
  });

  test("that is watched finds what is new, changed or gone, at a path or below it", () => {
    const dir = scratch({ "p/src/a": "", "p/src/sub/b": "", "p/other": "", "out/sub/c": "" });
    inAMinute();
    const job = new WatchedJob({ watch: ["src", "../out"] }, dir.at("p"), () => {});
    const look = (name) => [job.look(name && dir.at(name)), ...job.changed].join(" ") + (job.changed.clear() ?? "");
    expect([look(), job.isDue]).toEqual(["false", false]);
    dir.write("p/src/a", "changed");
    for (const name of ["p/src/sub", "out/sub"]) rmSync(dir.at(name), { recursive: true });
    mkdirSync(dir.at("p/src/empty"));
    const looks = ["p/src/sub", "out/sub", "p/src/empty", undefined, undefined].map(look);
    expect([looks, job.isDue]).toEqual([["true src/sub/b", "true ../out/sub/c", "true", "true src/a", "false"], true]);
  });
});

describe("a file's state", () => {
  test.each([0, 1, 2, 3, 4, 5])("is touched if its number %i differs", (index) => {
    const other = state({ [index]: 9 });
    expect([isUntouched(state(), state(), ""), isUntouched(state(), other, "")]).toEqual([true, false]);
    expect(stampOf(snapshot({ a: other }))).not.toBe(stampOf(snapshot({ a: state() })));
    expect(isAlike(state(), other)).toBe(index > 0 && index < 5);
  });

  test("is read again if it was recent, and else takes over its hash", () => {
    const dir = scratch({ a: "text" });
    const later = [state({ 7: "" }), state({ 7: "" })];
    expect(
      [state(), state({ 6: true })].map((earlier, index) => isUntouched(earlier, later[index], dir.at("a"))),
    ).toEqual([true, false]);
    expect(later.map((each) => each[7] === "hash")).toEqual([true, false]);
    const hashFrom = (known, own = "", name = "a") => {
      const now = snapshot({ [name]: state({ 7: own }) });
      return [addHashes(now, snapshot({ a: known }), dir.path), now.get(name)[7]];
    };
    const real = [true, later[1][7]];
    expect([state(), state({ 6: true }), state({ 1: 9 })].map((known) => hashFrom(known))).toEqual([
      [false, "hash"],
      real,
      real,
    ]);
    expect([hashFrom(state(), "own"), hashFrom(state(), "", "missing")]).toEqual([
      [false, "own"],
      [true, "unreadable"],
    ]);
    expect([
      stampOf(snapshot({ a: state({ 6: true }) })),
      isUntouched(undefined, undefined),
      isUntouched(state()),
    ]).toEqual([undefined, true, false]);
  });

  test("is recent for a moment, and that of a link is that of its target", () => {
    const dir = scratch({ a: "text" });
    for (const [link, target] of [
      ["link", "a"],
      ["dangling", "missing"],
    ])
      symlinkSync(target, dir.at(link));
    const later = (time, name = "a") =>
      vi.spyOn(Date, "now").mockReturnValue(statSync(dir.at("a")).ctimeMs + time) && stateOf(dir.at(name));
    expect([later(20).slice(6), later(2500).slice(6)]).toEqual([
      [true, expect.stringMatching(/.{22}/)],
      [false, ""],
    ]);
    expect([later(2500, "link"), later(2500, "dangling").slice(5)]).toEqual([
      later(2500).with(5, "a"),
      ["missing", false, "none"],
    ]);
  });
});

describe("a definition", () => {
  const of = (work, env = {}) => definitionOf(work, env);
  const a = cmd("a");

  test.each([
    ["a secret", (n) => a.args(secret(`definition-${n}`))],
    ["bytes", (n) => a.input(Buffer.of(n))],
    ["text", (n) => a.input(`${n}`)],
    ["a number", (n) => a.accept(n)],
    ["a function", (n) => a.pipe(mapLines(n === 1 ? (line) => line : () => ""))],
    ["a removed variable", (n) => a.env(n === 1 ? { A: undefined } : {}).pipe(a)],
  ])("changes with %s", (name, make) => {
    const [first, again, second] = [1, 1, 2].map((n) => of(make(n)));
    expect([first.hash === again.hash, first.hash === second.hash && !first.hasCode]).toEqual([true, false]);
    expect(first.hasCode).toBe(name === "a function");
  });

  test("stays the same with what only watches, and is unknown for a stream", () => {
    expect(
      of(
        a
          .observe({ onStart() {} })
          .verbose()
          .signal(new AbortController().signal),
      ),
    ).toMatchObject({ hash: of(a).hash });
    expect(of(a.stdout(process.stdout)).hash).toBe(of(a.stdout(process.stderr)).hash);
    const inputs = [Readable.from([]), { async *[Symbol.asyncIterator]() {} }];
    expect(inputs.map((input) => of(a.input(input)).hash)).toEqual([undefined, undefined]);
  });

  test("has the variables that its program gets", () => {
    const own = a.env({ B: secret("definition-3"), C: undefined });
    const defined = (work) => JSON.parse(JSON.stringify(of(work, { A: "a", C: "c" }).env));
    expect([defined(own), defined(own.cleanEnv())]).toEqual([{ A: "a", B: "definition-3" }, { B: "definition-3" }]);
  });

  test("follows the script's own imports, and no package's, data's or bundle's", () => {
    const dir = scratch({
      "package.json": '{ "imports": { "#own": "./own.js" } }',
      "main.ts":
        'import "./a.js"; require("./b"); req("./e.cjs"); import("#own"); from "./c.json"; from "./node_modules/d.js"; from "./big.js"; from "./no.js"',
      ...{
        "a.ts": "",
        "b/index.js": "",
        "e.cjs": "",
        "own.js": "",
        "unread.js": "",
        "big.js": `import "./unread.js";${" ".repeat(2 ** 20)}`,
      },
      ...{ "c.json": 'import "./unread.js"', "node_modules/d.js": 'import "../unread.js"' },
    });
    const expected = "main.ts a.ts b/index.js e.cjs own.js c.json node_modules/d.js big.js".split(" ");
    expect(withImports([dir.at("main.ts")])).toEqual(expected.map((name) => dir.at(name)));
  });

  test.each([
    ["@x/lib", {}, "index.js inner.js"],
    ["@x/lib", { main: "./src/a" }, "src/a.ts"],
    ["@x/lib/src/a.js", {}, "src/a.ts"],
    ["@x/lib", { exports: { ".": { import: "./src/a.ts", require: "./inner.js" } } }, "index.js src/a.ts inner.js"],
    ["@x/lib/parts/a", { exports: { "./parts/*": "./src/*.ts" } }, "src/a.ts"],
    ["@x/library", {}],
    ["installed", {}],
  ])("follows %s into a package of the workspace with %j", (name, manifest, expected) => {
    const dir = scratch({
      "app/main.js": `import "${name}"`,
      "lib/package.json": JSON.stringify(manifest),
      "lib/index.js": 'import "./inner.js"',
      "lib/inner.js": "",
      "lib/src/a.ts": "",
      "node_modules/@x/.keep": "",
      "node_modules/installed/package.json": "{}",
      "node_modules/installed/index.js": "",
    });
    symlinkSync("../../lib", dir.at("node_modules/@x/lib"));
    const names = expected === undefined ? [] : ["package.json", ...expected.split(" ")];
    expect(withImports([dir.at("app/main.js")]).slice(1)).toEqual(names.map((each) => dir.at("lib", each)));
  });

  test("finds its package, and the lockfile of the workspace", () => {
    const dir = scratch({ "yarn.lock": "", "a/package.json": "", "a/src/b": "" });
    const { root, files } = projectOf(dir.at("a/src"));
    expect([root, files.filter(existsSync)]).toEqual([dir.at("a"), [dir.at("a/package.json"), dir.at("yarn.lock")]]);
  });
});

test("a variable counts unless it is removed or ignored, and PATH less what a package manager adds", () => {
  const hashes = (env, ignored = []) => hashVariables(env, ignored, "salt");
  expect(Object.keys(hashes({ A: "", GONE: undefined, MY_1: "", TERM: "" }, ["MY_*"]))).toEqual(["A"]);
  const [plain, added] = ["/bin", "/a/node_modules/.bin:/bin"].map((value) => hashes({ PATH: value, A: value }));
  expect([plain.PATH === added.PATH, plain.A === added.A]).toEqual([true, false]);
});

test.each([
  [{}, undefined],
  [{ facts: { "its function": "2" } }, "its function has changed"],
  [{ facts: { a: "2" }, variables: { A: "2" } }, "the variable A has changed"],
  [{ tools: new Map() }, '"tool" is gone'],
  [{ tools: new Map(), inputs: () => snapshot({ a: state() }) }, '"a" is new'],
])("the first difference is named (%#)", (change, expected) => {
  const last = {
    facts: {},
    variables: {},
    inputs: () => new Map(),
    read: new Map(),
    tools: snapshot({ tool: state() }),
  };
  expect(differenceOf(last, { ...last, ...change })).toBe(expected);
});

describe("for a tool that skips work itself", () => {
  test("only a file whose content has changed is made newest", () => {
    const dir = scratch({ same: "", changed: "", "folder/a": "" });
    const names = ["same", "changed", "folder"];
    for (const name of names) utimesSync(dir.at(name), 1, 1);
    const before = snapshot({ same: stateOf(dir.at("same")) });
    addHashes(before, undefined, dir.path);
    makeNewest(new Map(names.map((name) => [name, stateOf(dir.at(name)).with(7, "")])), before, dir.path);
    expect(names.filter((name) => statSync(dir.at(name)).mtimeMs > 1000)).toEqual(["changed"]);
  });

  test("an output is unmended if it is lost, nothing was written, and no other job makes it", () => {
    const [entry, kept] = [{ outputs: ["*"] }, snapshot({ kept: state() })];
    entry.names = new Map([
      ["own", entry],
      ["other", { outputs: ["shared"] }],
    ]);
    const made = snapshot({ folder: state({ 0: FOLDER }), kept: state(), shared: state(), lost: state() });
    const leaving = (left) => unmendedOf(entry, { made, found: kept, left }, "/project");
    expect([leaving(kept), leaving(snapshot({ kept: state({ 2: 9 }) }))]).toEqual(["lost", undefined]);
  });
});

describe("a lock", () => {
  const [own, parent] = [`${process.pid} ${hostname()} old`, `${process.ppid} ${hostname()} id`];
  test.each([
    ["of a living script", parent, 0, process.ppid],
    ["that is about to be written", "", 0, 0],
    ["that was never written", "", 2000, true],
    ["of a script that has been silent", parent, 200_000, true],
    ["of a dead script", `${2 ** 30} ${hostname()} id`, 0, true],
    ["of another machine", `${process.ppid} elsewhere id`, 0, true],
    ["of an earlier script with our pid", own, 0, true],
  ])("%s", (_, text, age, expected) => {
    const dir = scratch({ "state.lock": text });
    vi.spyOn(Date, "now").mockReturnValue(statSync(dir.at("state.lock")).mtimeMs + age);
    const lock = new StateFile(dir.at("state")).lock();
    expect(lock.isHeld ?? lock).toBe(expected);
    lock.release?.();
    expect(existsSync(dir.at("state.lock"))).toBe(expected !== true);
  });

  test("keeps this script out too, and is left to one that has taken it over", () => {
    const dir = scratch();
    const file = new StateFile(dir.at("state"));
    const lock = file.lock();
    const text = dir.read("state.lock");
    expect(file.lock()).toBe(process.pid);
    dir.write("state.lock", parent);
    lock.release();
    expect(dir.read("state.lock")).toBe(parent);
    dir.write("state.lock", text);
    file.lock().release();
  });

  test("a record that cannot be put in place leaves nothing", () => {
    const dir = scratch({ "state/in the way": "" });
    new StateFile(dir.at("state")).write({
      inputs: () => new Map(),
      tools: new Map(),
      read: new Map(),
      outputs: new Map(),
    });
    expect(readdirSync(dir.path)).toEqual(["state"]);
  });
});

describe("unchanged work", () => {
  const project = () => scratch({ "package.json": "{}", in: "", "run.sh": "cat in > out", data: "" });
  const run = (dir, jobs, options) => within({ cwd: dir.path }, () => parallel(jobs, options));

  test("says why it would run", async () => {
    const dir = project();
    const jobs = {
      a: { run: cmd("sh", "run.sh"), inputs: ["in"], outputs: ["out"] },
      b: { run: cmd("true"), inputs: ["in"], needs: ["a"] },
    };
    const log = vi.spyOn(console, "log").mockImplementation(() => {});
    const go = (...argv) => tasks(jobs, { cwd: dir.path, argv: ["b", "--quiet", ...argv] });
    const reasons = async (...more) =>
      (await go("--plan", ...more)) ?? log.mock.lastCall[1].split("\n").slice(3).join("; ");
    const seen = [await reasons(), await go(), await reasons(), await reasons("--force")];
    dir.write("out", "spoiled");
    seen.push(await reasons());
    dir.write("run.sh", "");
    expect(
      [...seen, await reasons()].filter(Boolean).map((text) => text.replace(dir.path, ".")),
    ).toMatchInlineSnapshot(`
      [
        "a  runs, because no success of it is on record; b  runs, because it needs "a", which runs",
        "a  is up to date; b  is up to date",
        "a  runs, because it is forced; b  runs, because it needs "a", which runs",
        "a  runs, because its output "out" has changed; b  runs, because it needs "a", which runs",
        "a  runs, because "./run.sh" has changed; b  runs, because it needs "a", which runs",
      ]
    `);
  });

  test.each([
    ["after a cd", sh`cd sub && sh gen.sh`],
    ["in a function", () => cmd("sh", "sub/gen.sh")],
    ["in a shell's text", cmd("sh", "-c", "cd sub; A=1 sh 'gen.sh'")],
    ["as its input", sh`true && sh < sub/gen.sh`],
  ])("is done again when a script has changed that it runs %s", async (_, work) => {
    const dir = scratch({ "package.json": "{}", in: "", "sub/gen.sh": "echo first" });
    const output = async () => (await run(dir, { a: { run: work, inputs: ["in"] } })).a?.stdout;
    expect([await output(), await output()]).toEqual(["first\n", undefined]);
    dir.write("sub/gen.sh", "echo second");
    expect([await output(), await output()]).toEqual(["second\n", undefined]);
  });

  test.each([
    ["reads a file that it has made", sh`echo > made && cat < made`, false],
    ["reads a file that it removes", sh`echo > made && cat < made && rm made`, false],
    ["changes a file that it has read", sh`cat < data && echo >> data`, true],
    ["returns a failed result", () => cmd("false").nothrow(), true],
    ["returns failed results", () => Promise.all([cmd("true"), cmd("false").nothrow()]), true],
    ["returns a failure that has settled", () => Promise.allSettled([cmd("false")]), true],
    ["returns a failed result by name", async () => ({ lint: await cmd("false").nothrow() }), true],
    ["returns results", () => Promise.allSettled([cmd("true")]), false],
    ["returns lines that are not read yet", () => cmd("true").lines(), true],
    ["returns a pipeline that it has not run", async () => [await cmd("true"), cmd("false")], true],
    ["has a shell write to a file", cmd("sh", "-c", "echo more >>data; echo more 2>> './data' >&2"), false],
    ["writes the same again to a file that it names", cmd("touch", "./data"), false],
    // That cannot be told from an edit while it runs.
    ["changes a file that it names", cmd("tee", "-a", "./data").input("more"), true],
    ["returns another object", () => ({ ok: false }), false],
  ])("that %s is due again only if it has to be", async (_, work, isDue) => {
    const [dir, jobs] = [project(), { a: { run: work, inputs: ["in"] } }];
    await run(dir, jobs);
    expect((await run(dir, jobs)).a !== undefined).toBe(isDue);
  });

  test.each([
    ["in code", cmd("node", "-e", 'require("lib")')],
    ["as an option", cmd("node", "-r", "lib", "-e", "")],
    ["in code that is its stdin", sh`node < app/main.js`],
    ["in the main file of a folder", cmd("node", "app")],
    ["in a script that env starts elsewhere", cmd("env", "-C", "app", "node", "main.js")],
    ["in a template", cmd("node", "app/template.js")],
    ["through createRequire", cmd("node", "app/create.js")],
  ])("is done again when a package of the workspace has changed that it imports %s", async (_, work) => {
    const dir = scratch({
      "package.json": "{}",
      in: "",
      "packages/lib/package.json": "{}",
      "packages/lib/index.js": "",
      "app/package.json": '{ "main": "main.js" }',
      "app/main.js": 'require("lib")',
      "app/template.js": "require(`lib`)",
      "app/create.js": 'require("node:module").createRequire(__filename)("lib")',
      "node_modules/.keep": "",
    });
    symlinkSync("../packages/lib", dir.at("node_modules/lib"));
    const hasRun = async () => (await run(dir, { a: { run: work, inputs: ["in"] } })).a !== undefined;
    expect([await hasRun(), await hasRun()]).toEqual([true, false]);
    dir.write("packages/lib/index.js", "2");
    expect([await hasRun(), await hasRun()]).toEqual([true, false]);
  });

  test.each(["local.env", "config/more.env", ".npmrc"])("is done again when %s appears", async (name) => {
    const [dir, work] = [project(), cmd("sh", "-c", "[ -f local.env ] || [ -f config/more.env ] || true")];
    const hasRun = async () => (await run(dir, { a: { run: work, inputs: ["in"] } })).a !== undefined;
    expect([await hasRun(), await hasRun()]).toEqual([true, false]);
    dir.write(name, "A=1");
    expect([await hasRun(), await hasRun()]).toEqual([true, false]);
  });

  test("makes a file that it names newest if that is edited while it runs", async () => {
    const dir = scratch({ "package.json": "{}", in: "", word: "old" });
    async function work() {
      await cmd("cp", "word", "out");
      utimesSync(dir.write("word", "new"), 1, 1);
    }
    await run(dir, { a: { run: work, inputs: ["in"], outputs: ["out"] } });
    expect(statSync(dir.at("word")).mtimeMs).toBeGreaterThan(statSync(dir.at("out")).mtimeMs);
  });

  test("is done again if a file that it names is edited while it runs, and for each later edit", async () => {
    const dir = scratch({ "package.json": "{}", in: "", word: "old" });
    const edits = ["new"];
    async function work() {
      const word = await cmd("cat", "word").text();
      for (const text of edits.splice(0)) dir.write("word", text);
      return word;
    }
    const output = async () => (await run(dir, { a: { run: work, inputs: ["in"] } })).a;
    expect([await output(), await output(), await output()]).toEqual(["old", "new", undefined]);
  });

  test("that has built a pipeline and run none is due again", async () => {
    const [dir, warnings, work] = [project(), collectWarnings(), vi.fn(() => void cmd("false"))];
    for (const _ of "12") await run(dir, { a: { run: work, inputs: ["in"] } });
    expect(work).toHaveBeenCalledTimes(2);
    expect(String(warnings[0])).toContain("ran none");
  });

  test.each([
    ["as an argument", cmd("cat", "sub/word.js")],
    ["in an option", cmd("sort", "--files0-from=list"), "list"],
    ["in shell text", cmd("sh", "-c", "cd sub && cat word.js")],
    ["right behind an option", cmd("grep", "-vfsub/word.js", "list")],
    ["after a quoted >", cmd("sh", "-c", "awk '$1 > 0' sub/word.js 'in'")],
    ["in code", cmd("node", "-p", "require('./sub/main.js')")],
    ["in a variable", cmd("sh", "-c", 'NODE_OPTIONS="-r ./sub/word.js" node -p 1')],
  ])("is done again when a file has changed that it names %s", async (_, work, name = "sub/word.js") => {
    const files = { "sub/main.js": 'require("./word.js")', "sub/word.js": "1", list: "in" };
    const dir = scratch({ "package.json": "{}", in: "", ...files });
    const hasRun = async () => (await run(dir, { a: { run: work, inputs: ["in"] } })).a !== undefined;
    expect([await hasRun(), await hasRun()]).toEqual([true, false]);
    dir.write(name, "2");
    dir.write("2", "");
    expect([await hasRun(), await hasRun()]).toEqual([true, false]);
  });

  test("that writes a file and then names it is up to date after each run", async () => {
    const [dir, jobs] = [project(), { a: { run: sh`mktemp -u > ./name && cat ./name`, inputs: ["in"] } }];
    for (const text of "12") {
      dir.write("in", text);
      expect([(await run(dir, jobs)).a?.ok, (await run(dir, jobs)).a]).toEqual([true, undefined]);
    }
  });

  test.each([
    ["nobody has heard", () => {}, 2],
    ["it has seen", (running) => running.result, 1],
  ])("after a failure that %s in a started run", async (_, ask, times) => {
    const [dir, warnings] = [project(), collectWarnings()];
    const work = vi.fn(async () => {
      const ended = event();
      await using running = cmd("false").observe({ onFinish: ended.fire }).start();
      await ended.happened;
      await cmd("true");
      ask(running);
    });
    for (const _ of "12") await run(dir, { a: { run: work, inputs: ["in"] } });
    expect([work.mock.calls.length, warnings.length > 0]).toEqual([times, times > 1]);
  });

  test("is due again if it has left an exit code", async () => {
    const [dir, work] = [project(), vi.fn(() => Object.assign(process, { exitCode: 1 }))];
    for (const _ of "12") await run(dir, { a: { run: work, inputs: ["in"] } });
    process.exitCode = undefined;
    expect(work).toHaveBeenCalledTimes(2);
  });

  test("is done once by two calls at a time", async () => {
    const [dir, began, finish] = [project(), event(), event()];
    const write = vi.spyOn(process.stderr, "write").mockImplementation((_, ...rest) => rest.at(-1)?.call?.() ?? true);
    const work = vi.fn(() => began.fire() ?? finish.happened);
    const start = (more) => run(dir, { a: { run: work, inputs: ["in"] }, ...more }, { concurrency: 2 });
    const calls = [start()];
    await began.happened;
    await expect(start({ b: cmd("false") })).rejects.toMatchObject({ stopped: ["a"] });
    calls.push(start());
    await until(() => write.mock.calls.length > 1);
    finish.fire("value");
    expect([await Promise.all(calls), work.mock.calls.length]).toEqual([[{ a: "value" }, { a: undefined }], 1]);
    expect(String(write.mock.lastCall[0])).toBe(`Waiting for process ${process.pid}, which is running "a" too.\n`);
  });

  test("never stands for a service, nor for a function that gives one", async () => {
    const [dir, serve] = [
      project(),
      vi.fn(({ ready, signal }) => ready() ?? new Promise((end) => signal.addEventListener("abort", end))),
    ];
    const jobs = {
      a: { run: service(serve), inputs: ["in"] },
      b: { run: () => service(serve), inputs: ["in"] },
      c: { run: () => {}, needs: ["a", "b"] },
    };
    for (const _ of "12") await run(dir, jobs, { ignoreEnv: ["A"] });
    expect(serve).toHaveBeenCalledTimes(4);
  });
});

describe("a watcher", () => {
  // Node keeps a descriptor from its first watch on.
  beforeAll(() => watchFolder("/").close());

  function watch(dir, globs, { restingFor = 0, hasServices = false } = {}) {
    const [entry, told] = [{ key: "a", watch: globs }, []];
    const listener = {
      restingFor: () => restingFor,
      hasServices: () => hasServices,
      changed: (_, message) => told.push(message),
    };
    const watcher = new Watcher([entry, { watch: [] }], dir.path, {}, listener);
    const next = () => until(() => told.length > 0).then(() => told.shift());
    return { watcher, entry, told, next };
  }

  test("tells of changes together, and gives them to the next run", async () => {
    const dir = scratch({ "src/a": "", other: "" });
    const { watcher, entry, next } = watch(dir, ["src"]);
    const first = watcher.starting(entry, false);
    expect([first.changed, first.inputs(), watcher.starting({}, false)]).toEqual([[], undefined, undefined]);
    for (const name of ["src/b", "src/a", "other"]) dir.write(name, "1");
    expect([await next(), watcher.starting(entry, false).changed]).toEqual([
      "Changed: src/b and 1 more",
      ["src/a", "src/b"],
    ]);
    mkdirSync(dir.at("src/sub"));
    expect(await next()).toBe("Changed: a folder");
    dir.write("src/c", "");
    expect([watcher.starting(entry, false).changed, watcher.starting(entry, true).changed]).toEqual([[], ["src/c"]]);
    dir.write("src/sub/d", "");
    expect(await next()).toBe("Changed: src/sub/d");
    watcher.close();
  });

  test.each([
    [{ restingFor: 0 }, 1],
    [{ restingFor: 1000 }, 0],
    [{ restingFor: 1000, hasServices: true }, 1],
  ])("takes changes after %j for a loop: %i", async (state, count) => {
    const [dir, warnings] = [scratch({ a: "" }), collectWarnings()];
    const name = `loop${Object.values(state).join("")}`;
    const { watcher, entry, next } = watch(dir, ["*"], state);
    for (const text of "1234") {
      watcher.starting(entry, false);
      expect(warnings).toEqual([]);
      dir.write(name, text);
      await next();
    }
    watcher.close();
    expect(warnings).toHaveLength(count);
  });

  test("watches each folder that it can once, or a whole tree where the system does", () => {
    const [dir, events] = [scratch({ "a/b/c": "", "d/e": "" }), new FolderEvents(() => {})];
    const folders = ["a", "a/b", "d", "missing"];
    const watched = () => folders.filter((name) => events.has(dir.at(name)));
    for (const name of folders) events.add(dir.at(name));
    expect(watched()).toEqual(["a", "a/b", "d"]);
    events.drop(dir.at("a"));
    expect(watched()).toEqual(["d"]);
    withTraits({ watchesTrees: true });
    for (const name of folders.slice(0, 2)) events.add(dir.at(name));
    expect(watched()).toEqual(["a", "d"]);
    events.drop();
    expect(watched()).toEqual([]);
  });
});
