// The checks before a start, and each reason for which a stage cannot start.
import fs, { chmodSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { Writable } from "node:stream";
import { cmd, forked, glob, parse, readFrom, sh, ssh, within } from "pipewright";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { descriptionOf } from "../../src/builder/description.js";
import { kernelRuns } from "../../src/engine/platform/binary-format.js";
import { isFormatError } from "../../src/engine/platform/executable.js";
import { StartFailure } from "../../src/engine/start-failure.js";
import { surroundings } from "../../src/plan/surroundings.js";
import { changedPaths } from "../../src/run/check/changed-paths.js";
import { refusalOfPaths } from "../../src/run/check/confinement.js";
import { textOf } from "../../src/run/check/environment.js";
import { findProgram } from "../../src/run/check/lookup.js";
import { resolveIn } from "../../src/run/check/paths.js";
import { COMPILED } from "../support/compiled-source.js";
import { endings, localSshClient, scratch } from "../support/fixtures.js";
import { onSystem, override, withTraits } from "../support/stand-ins.js";
import { collectWarnings } from "../support/warnings.js";

const TRUE = readFileSync("/bin/true");
const changed = (change) => {
  const bytes = Buffer.from(TRUE);
  change(bytes);
  return bytes;
};
/** Where the program header is that names the loader. */
const LOADER = Array.from({ length: TRUE.readUInt16LE(56) }, (_, index) => 64 + 56 * index).find(
  (at) => TRUE.readUInt32LE(at) === 3,
);
const LOADER_NAME = TRUE.readUInt32LE(LOADER + 8);

async function refusalOf(pipeline) {
  const { stages, exitCode } = await pipeline.nothrow();
  const { code, reason } =
    stages.flatMap((stage) => [stage, ...stage.nested]).find(({ status }) => status.kind === "unstarted")?.status ?? {};
  return `${exitCode} ${code} ${reason}`;
}

describe.each(["native", "portable"])("on the %s engine", (engine) => {
  beforeEach(() => void vi.stubEnv("PIPEWRIGHT_ENGINE", engine));

  test.each([
    ["an empty #! line", { a: "#!\n" }, /^126 ENOEXEC .* is empty/],
    [
      "an interpreter that cannot be run",
      { a: "#!./b\n", b: "text" },
      /^126 EACCES .*"\.\/b", which is not executable/,
    ],
    ["an interpreter that is a folder", { a: "#!./b\n", "b/c": "" }, /^126 EACCES .* not executable/],
    ["a script that is its own interpreter", { a: "#!./a\n" }, /^126 ELOOP .* go round in a circle/],
    ["a script whose interpreter is a script", { a: "#!./b\n", b: "#!/bin/sh\n" }, /^0 undefined/],
    ["a folder", { "a/b": "" }, /^126 EISDIR .* is a directory/],
  ])("%s", async (_, files, expected) => {
    expect(await refusalOf(cmd("./a").cwd(scratch(files).path))).toMatch(expected);
  });

  test("a binary whose loader is missing", async () => {
    const path = scratch().write(
      "a",
      changed((bytes) => bytes.write("x", LOADER_NAME + 1)),
      0o755,
    );
    expect(await refusalOf(cmd(path))).toMatch(/^127 ENOENT .* needs a loader/);
  });

  test("a program that is looked for past a folder and a plain file of its name, and in the empty part of PATH", async () => {
    const dir = scratch({ "one/a/b": "", "two/a": "text", "three/a": "#!/bin/sh\necho found" });
    const along = (PATH) => cmd("a").cwd(dir.at("three")).env({ PATH });
    expect(await along(`${dir.at("one")}:${dir.at("two")}:`).text()).toBe("found");
    expect(await refusalOf(along(dir.at("one")))).toMatch(/^127 ENOENT .* in PATH\. For the file .* write "\.\/a"/);
    expect(await refusalOf(along(dir.at("two")))).toMatch(/^126 EACCES .* chmod/);
    expect(await refusalOf(cmd(dir.at("two/a/b")))).toMatch(/^126 ENOTDIR .* cannot be reached/);
    expect(await refusalOf(cmd("missing").cwd(dir.at("two")))).toMatch(/was not found in PATH$/);
  });

  test("a binary that is changed after it has run is looked at again", async () => {
    const dir = scratch();
    const path = dir.write("a", TRUE, 0o755);
    vi.spyOn(Date, "now").mockReturnValue(Date.now() + 60_000);
    await cmd(path);
    chmodSync(path, 0o644);
    expect(await refusalOf(cmd(path))).toMatch(/not executable/);
    chmodSync(path, 0o755);
    dir.write("a", "text");
    expect(await refusalOf(cmd(path))).toMatch(/no #! line/);
  });

  test.each([
    ["one long variable", cmd("true").env({ A: "a".repeat(200_000) }), /variable "A" has 200000 bytes/],
    [
      "many variables",
      cmd("true").env(Object.fromEntries(Array.from({ length: 70 }, (_, n) => [`A${n}`, "a".repeat(100_000 + n)]))),
      /variable "A69" has/,
    ],
    ["one long argument", cmd("true", "a".repeat(200_000)), /2 arguments of 200004 bytes/],
    ["the same with no variables", cmd("/bin/true", "a".repeat(200_000)).cleanEnv(), /2 arguments/],
  ])("%s", async (_, pipeline, expected) => expect(await refusalOf(pipeline)).toMatch(expected));
});

describe("before any stage of a pipe has started", () => {
  test.each([
    ["output to a folder", (p) => p.stdout({ file: "." }), /^1 EISDIR .* for writing/],
    ["input from a folder", (p) => p.stdin({ file: "." }), /^1 EISDIR .* for reading/],
    ["input that is missing", (p) => p.stdin({ file: "missing" }), /^1 ENOENT .* for reading/],
    ["output in a missing folder", (p) => p.stdout({ file: "missing/a" }), /^1 ENOENT .* for writing/],
    ["a tee into a missing folder", (p) => p.tee({ file: "missing/a" }), /^1 ENOENT .* for writing/],
    ["a missing program in a substitution", (p) => p.args(readFrom(cmd("missing"))), /^127 ENOENT/],
    ["a glob with no match", (p) => p.args(glob("*.x", { ignore: ["a"] })), /glob "\*\.x" without "a" matches no file/],
    ["a plain glob with no match", (p) => p.args(glob("*.x")), /glob "\*\.x" matches no file/],
    ["a missing module", () => forked("/missing.js"), /^127 ENOENT the module/],
  ])("%s is found", async (_, spoil, expected) => {
    const pipeline = cmd("true")
      .stderr({ file: "made" })
      .pipe(spoil(cmd("cat")).stderr("null"));
    const dir = scratch();
    collectWarnings();
    expect(await refusalOf(pipeline.cwd(dir.path))).toMatch(expected);
    expect(() => dir.read("made")).toThrow("ENOENT");
  });
});

test("a missing directory is blamed on what has named it", async () => {
  const dir = scratch({ file: "" });
  expect(await refusalOf(cmd("true").cwd(dir.at("file")))).toMatch(/ENOTDIR .* check \.cwd\(\)$/);
  expect(await within({ cwd: dir.at("no") }, () => refusalOf(cmd("true")))).toMatch(/ENOENT .* check within\(\)$/);
  expect(await refusalOf(sh`cd ${dir.at("no")}`)).toMatch(/check the cd$/);
  symlinkSync("loop", dir.at("loop"));
  expect(await refusalOf(cmd("true").cwd(dir.at("loop")))).toMatch(/^1 ELOOP .* cannot be entered/);
});

test("a program that cannot be run is not passed over for the built-in command", async () => {
  const PATH = scratch({ cat: "text" }).path;
  expect(await refusalOf(cmd("cat").env({ PATH }).builtins("fallback"))).toMatch(/^126 EACCES /);
});

test("a single executable forks no function", async () => {
  vi.spyOn(process.getBuiltinModule("node:sea"), "isSea").mockReturnValue(true);
  expect(await refusalOf(forked(import.meta.filename))).toMatch(/^126 ENOSYS forked\(\) needs Node/);
});

test("a part of a pipe that is retried is checked at each try, and not with the others", async () => {
  const dir = scratch();
  const when = () => Boolean(dir.write("a", "#!/bin/sh\n"));
  const retried = sh`./a > out`.retry({ attempts: 2, delay: 0, when });
  expect(endings(await retried.pipe("true").cwd(dir.path))).toEqual([0, 0]);
});

test("a stream that has failed, and a descriptor that is not open", async () => {
  const stream = new Writable().on("error", () => {}).destroy(Object.assign(new Error("full"), { code: "ENOSPC" }));
  expect(await refusalOf(cmd("true").stdout(stream))).toBe("1 ENOSPC its output stream failed: full");
  expect(await refusalOf(sh`true >&7`)).toMatch(/^1 EBADF descriptor 7 is not open/);
  expect(await refusalOf(cmd("true").stdout({ fd: 999 }))).toMatch(/^1 EBADF descriptor 999 cannot be used/);
  vi.stubEnv("TMPDIR", "/missing");
  expect(await refusalOf(cmd("true").stdout("spool"))).toMatch(/^1 ENOENT its spool file cannot be made/);
});

test.each([
  ["$EMPTY", /\$EMPTY is empty, so there is no program/],
  ['"$EMPTY"', /is empty, so there is no program/],
  ["$EMPTY *", /\$EMPTY is empty, so there is no program/],
  ["true a$EMPTY", /is empty, in the word/],
  ["true a$BLANK", /holds white space/],
  ["true $UNSET", /UNSET is not set/],
  ["$MISSING", /program "\$MISSING" was not found/],
  ["true > $MISSING/a", /"\$MISSING\/a" cannot be opened/],
  ["cd $MISSING", /"\$MISSING" does not exist/],
  ["true $(printf 'a\\0b')", /gave a NUL byte/],
  ["true $(printf '\\377a')", /gave output that is not text/],
])("%s cannot start", async (text, expected) => {
  const pipeline = parse(text).env({ EMPTY: "", BLANK: "a b", MISSING: "missing" });
  expect(await refusalOf(pipeline.cwd(scratch().path))).toMatch(expected);
});

test("a remote command takes no local variable, and no name that env would misread", async () => {
  const host = ssh("host", { program: localSshClient() });
  expect(await refusalOf(parse("echo $PWD").via(host))).toMatch(/has to be set with \.env\(\)/);
  expect(await refusalOf(parse("$A").env({ A: "B=1" }).via(host))).toMatch(/would misread/);
  expect(await parse("$A $B").env({ A: "echo", B: "b" }).via(host).text()).toBe("b");
  const onTerminal = ssh("host", { program: localSshClient(), terminal: true });
  expect(await refusalOf(cmd("cat").via(onTerminal).input("a"))).toMatch(/^126 ENOTSUP it is fed data/);
  expect(await cmd("echo", "a").via(onTerminal).text()).toBe("a");
  expect((await cmd("cat").via(onTerminal).input("b").start().wait()).stdout).toBe("b");
  const fd = fs.openSync("/dev/null");
  expect(await cmd("echo", "c").via(onTerminal).stdin({ fd }).text()).toBe("c");
  fs.closeSync(fd);
});

test.each([
  ["inherited", (p) => p.stderr("inherit"), 1],
  ["joined to an inherited stdout", (p) => p.stdout("inherit").stderr("stdout"), 1],
  ["joined to a captured stdout", (p) => p.stderr("stdout"), 0],
  ["dropped, inside what inherits", (p) => p.stderr("null").pipe("true").stderr("inherit"), 0],
  ["captured", (p) => p, 0],
])("a failed start that is tolerated is told of, if its stderr is %s", async (name, wire, count) => {
  const warnings = collectWarnings();
  expect(endings(await wire(cmd(name.replaceAll(" ", "-"))).nothrow())[0]).toBe("ENOENT");
  expect(warnings.filter(({ code }) => code === "PIPEWRIGHT_NOT_STARTED")).toHaveLength(count);
});

describe("a binary is known not to run", () => {
  const runs = (bytes) => kernelRuns(scratch().write("a", bytes), bytes.subarray(0, 256));
  test.each([
    ["for another processor", (bytes) => bytes.writeUInt16LE(0xfff0, 18)],
    ["that is an object file", (bytes) => bytes.writeUInt16LE(1, 16)],
    ["with headers of another size", (bytes) => bytes.writeUInt16LE(32, 54)],
    ["with no headers", (bytes) => bytes.writeUInt16LE(0, 56)],
    ["with too many headers", (bytes) => bytes.writeUInt16LE(1171, 56)],
    ["that claims 32 bits", (bytes) => bytes.writeUInt8(1, 4)],
    ["that is no ELF file", (bytes) => bytes.write("X", 1)],
    ["whose loader has no name", (bytes) => bytes.fill(0, LOADER_NAME, LOADER_NAME + 1).writeUInt32LE(1, LOADER + 32)],
    ["whose loader's name has no end", (bytes) => bytes.writeUInt32LE(5, LOADER + 32)],
    [
      "whose loader's name is too long",
      (bytes) => bytes.fill(0, LOADER_NAME + 4096, LOADER_NAME + 4097).writeUInt32LE(4097, LOADER + 32),
    ],
  ])("%s", (_, change) => expect([runs(TRUE), runs(changed(change))]).toEqual([true, false]));

  test("if it is cut short", () => expect(runs(TRUE.subarray(0, 100))).toBe(false));

  test("on macOS, if it is for Linux or Windows, or the kernel says so", () => {
    const heads = ["\x7fELF", "MZ..", "\xcf\xfa\xed\xfe"].map((head) => Buffer.from(head, "latin1"));
    expect(onSystem("darwin", () => heads.map((head) => kernelRuns("a", head)))).toEqual([false, false, true]);
    const answers = () => [{ errno: -86 }, { errno: -2 }].map(isFormatError);
    expect([onSystem("darwin", answers), answers()]).toEqual([
      [true, false],
      [false, false],
    ]);
  });
});

describe("under a sandbox of the runtime", () => {
  const search = { searchPath: "/hidden", directory: "/", env: {}, strict: false };

  test.each([
    ["a", "in no folder of PATH"],
    ["/hidden/a", "not in a folder"],
  ])("the program %s may be hidden, and not missing", (name, place) => {
    override(globalThis, { Deno: { permissions: { querySync: () => ({ state: "prompt" }) } } });
    expect(() => findProgram(name, search)).toThrow(`is ${place} that Deno shows. Pass --allow-read`);
    Deno.permissions.querySync = () => ({ state: "granted" });
    expect(() => findProgram(name, search)).toThrow("was not found");
    override(process, { permission: { has: () => false } });
    expect(() => findProgram(name, search)).toThrow("that Node's permission model shows. Pass --allow-fs-read");
  });

  test("a program may be out of reach", () => {
    vi.spyOn(fs, "statSync").mockImplementation(() => {
      throw Object.assign(new Error(), { code: "ERR_ACCESS_DENIED", permission: "FileSystemRead" });
    });
    withTraits({ statProgram() {} });
    expect(() => findProgram("a", search)).toThrow('program "a" cannot be reached');
  });

  test.each([
    [{ permission: "FileSystemWrite", resource: "/a" }, '--allow-fs-write for "/a"'],
    [{ permission: "FileSystemRead" }, "--allow-fs-read"],
    [{ permission: "ChildProcess", resource: "/a" }, "--allow-child-process"],
    [{}, "--allow-child-process, --allow-fs-read and --allow-fs-write"],
  ])("a denial of %j names its flag", (denial, flag) => {
    const error = Object.assign(new Error(), { code: "ERR_ACCESS_DENIED", ...denial });
    expect(StartFailure.from(error, "it").message).toBe(`it: Node's permission model denies it. Pass ${flag}`);
  });

  test("a file that may not be written is refused, and an atomic one keeps its mode", async () => {
    const dir = scratch({ "open/out": "old" });
    mkdirSync(dir.at("closed"));
    chmodSync(dir.at("open/out"), 0o640);
    override(process, { permission: { has: (scope, path) => scope !== "fs.write" || !path.includes("closed") } });
    const into = (name, atomic) => cmd("echo", "new").stdout({ file: dir.at(name), atomic });
    expect(await refusalOf(into("closed/out", false))).toMatch(/--allow-fs-write for ".*closed\/out"$/);
    expect(await refusalOf(into("closed/out", true))).toMatch(/--allow-fs-write for ".*closed"$/);
    await into("open/out", true);
    expect(await cmd("stat", "-c", "%a %s", dir.at("open/out")).text()).toBe("640 4");
  });
});

test("interpreters that lead to each other by name are refused, and a missing one is no missing program", () => {
  const search = { searchPath: "/bin", directory: "/", env: {}, strict: false };
  withTraits({ toExecutable: (name, _file, _stats, { find }) => find(name === "sh" ? "sh" : "missing") });
  expect(() => findProgram("sh", search)).toThrow("go round in a circle");
  expect(() => findProgram("true", search)).toThrow(expect.toSatisfy(({ constructor: type }) => type === StartFailure));
});

describe("a name that is not UTF-8", () => {
  function folder() {
    const dir = scratch({ "--version": "" });
    fs.writeFileSync(Buffer.from(`${dir.path}/a\xff`, "latin1"), "");
    return dir.path;
  }

  test.each([
    ["from glob()", cmd("true", glob("a*"))],
    ["from a pattern", sh`true a*`],
    ["that a built-in leaves to the program", sh`cat a* --ver*`.builtins("prefer")],
  ])("%s is refused under .user() and on the portable engine", async (_, pipeline) => {
    const inFolder = pipeline.cwd(folder());
    const expected = (lack) => new RegExp(`^1 EILSEQ the file name "a\\\\xff" is not UTF-8, and ${lack}.* Rename it`);
    vi.stubEnv("PIPEWRIGHT_ENGINE", "portable");
    expect(await refusalOf(inFolder)).toMatch(expected("(?!\\.user)"));
    collectWarnings();
    expect(await refusalOf(inFolder.user({ uid: 1 }))).toMatch(expected("\\.user\\(\\) can pass only UTF-8"));
  });

  test.each([cmd("cat", glob("a*")), sh`cat a*`])("is no trouble for a built-in command (%#)", async (pipeline) => {
    vi.stubEnv("PIPEWRIGHT_ENGINE", "portable");
    expect(endings(await pipeline.builtins("prefer").cwd(folder()))).toEqual([0]);
  });
});

test("a translated script's value that is not UTF-8 is refused in a word of several parts too", async () => {
  override(surroundings(), { hasRawBytes: true });
  vi.stubEnv("PIPEWRIGHT_ENGINE", "portable");
  const inHome = (HOME) => sh`true ~/a ${glob("/")}`.env({ HOME });
  expect(endings(await inHome("/home"))).toEqual([0]);
  expect(await refusalOf(inHome("/\udcff"))).toMatch(
    /^1 EILSEQ the value "\/\\xff\/a" is not UTF-8.* Pass it on stdin$/,
  );
});

test("a variable that has no value yet stands for itself", () => {
  const [word] = descriptionOf(parse("a/$NAME")).plan.words;
  expect(textOf(word, {}, {})).toBe("a/$NAME");
});

test.each([
  ["/a", "../b", "/b"],
  [".", "b/../c", "c"],
  [".", "/b/", "/b"],
])("in the directory %j, %j is %j", (directory, path, expected) => expect(resolveIn(directory, path)).toBe(expected));

test("an empty word of sed is its script, unless it follows -i", () => {
  const changed = (...args) => changedPaths("sed", args).map(({ path }) => path);
  expect([changed("", "-i", "a", "b"), changed("-i", "", "a", "b")]).toEqual([["a", "b"], ["b"]]);
});

test("a path of which nothing can be looked at is taken as it is written", () => {
  vi.spyOn(fs.realpathSync, "native").mockImplementation(() => JSON.parse(""));
  expect(refusalOfPaths(["touch", "/missing/a"], "/home", ["/home"])).toContain('"/missing/a" is outside');
});

test("a link in a law's folder is followed through a chain that leads nowhere yet", () => {
  const dir = scratch({ "home/a": "", "outside/a": "" });
  fs.symlinkSync("../outside", dir.at("home/out"));
  fs.symlinkSync("out", dir.at("home/first"));
  fs.symlinkSync("../missing", dir.at("home/dangling"));
  fs.symlinkSync("dangling", dir.at("home/second"));
  const refusal = (path) => refusalOfPaths(["touch", path], dir.at("home"), [dir.at("home")]);
  expect(refusal("second")).toContain(`"${dir.at("missing")}" is outside`);
  expect(refusal("first/new")).toContain(`"${dir.at("outside/new")}" is outside`);
});

describe("the library's own files", () => {
  const require = createRequire(import.meta.url);
  const [CHECK, MODULES] = ["run/check/own-files", "base/modules"].map((name) => `${COMPILED}/src/${name}.js`);

  /** The parts that a fresh copy of the check loads before a command, if the library is in a file of this name. */
  function loadedBefore(command, ownName) {
    const dir = scratch({ "part.cjs": "", "cli.cjs": "", "index.js": "" });
    require(CHECK);
    override(require.cache[MODULES], { exports: { ...require(MODULES), ownLocation: () => dir.at(ownName) } });
    const shared = require.cache[CHECK];
    delete require.cache[CHECK];
    const { keepOwnFiles } = require(CHECK);
    require.cache[CHECK] = shared;
    const argv = command.split(" ");
    keepOwnFiles(argv[0], () => argv);
    return Object.keys(require.cache).flatMap((path) => path.split(`${dir.path}/`).slice(1));
  }

  test.each([
    ["rm -r node_modules", "modules.cjs", ["part.cjs"]],
    ["npm ci", "modules.cjs", ["part.cjs"]],
    ["rm -r other", "modules.cjs", []],
    ["echo --omit", "modules.cjs", []],
    ["npm ci", "bundle.cjs", []],
  ])("before %j, beside %s, are loaded as %j", (command, ownName, expected) => {
    expect(loadedBefore(command, ownName)).toEqual(expected);
  });
});
