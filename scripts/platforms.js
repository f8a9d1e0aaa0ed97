// Runs test/package/platforms from the packed package: node scripts/platforms.js [host] [windows] [arm64]
// "windows" is node.exe under Wine, and "arm64" is the native engine under qemu. Both are run by default.
import { cpSync, existsSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { cmd, which } from "../dist/index.js";
import { installPackage } from "../test/support/install.js";
import { snippets, toJavaScript } from "../test/support/snippets.js";
import { installNode } from "./node-versions.js";

const NODE_VERSION = "22.24.0";
const PACKAGES = "fast-check@4 @lydell/node-pty@1";
/** What writes the .cmd files of the package managers. */
const SHIM_WRITERS = "cmd-shim-7@npm:cmd-shim@7 cmd-shim@latest @zkochan/cmd-shim@latest pnpm@latest";
const SUITES = ["pipes", "trees", "lookup", "builtins", "concurrency", "scripts", "examples"];
const at = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** Each gives the flags for npm, and a function that runs one file in a project. */
const TARGETS = {
  host: async () => ({
    flags: process.platform === "win32" ? SHIM_WRITERS : "",
    run: (args) => cmd(process.execPath, args).inherit(),
  }),

  async windows() {
    const node = await installNode(NODE_VERSION, "win-x64");
    // npm lies beside Node, as its installer leaves it.
    const npm = join(dirname(realpathSync(which("npm"))), "..");
    if (!existsSync(join(dirname(node), "npm.cmd"))) {
      cpSync(npm, join(dirname(node), "node_modules/npm"), { recursive: true, dereference: true });
      cpSync(join(npm, "bin/npm.cmd"), join(dirname(node), "npm.cmd"));
    }
    // Outside the repository, because it holds a link to the root directory that tools would follow.
    const WINEPREFIX = join(tmpdir(), "pipewright-wine");
    const env = {
      WINEPREFIX,
      WINEDEBUG: "-all",
      WINEDLLOVERRIDES: "mscoree,mshtml=",
      WINEPATH: `Z:${dirname(node)}`,
      LC_ALL: "C.UTF-8",
    };
    if (!existsSync(WINEPREFIX))
      await cmd("wineboot", "-i").and("winecfg", "-v", "win10").env(env).stdout("null").stderr("null");
    await addRandomnessLibrary(join(WINEPREFIX, "drive_c/windows/system32"));
    // The outermost node.exe can write to a file, but not to a pipe from Linux.
    const run = (args) =>
      cmd("wine", node, args)
        .env({ ...env, PIPEWRIGHT_TEST_EMULATOR: "wine" })
        .stdout("spool")
        .stderr("stdout")
        .echo();
    return { flags: `--os=win32 --cpu=x64 ${SHIM_WRITERS}`, run };
  },

  async arm64() {
    const node = await installNode(NODE_VERSION, "linux-arm64");
    const env = { PIPEWRIGHT_TEST_EMULATOR: "qemu", PIPEWRIGHT_TEST_STAGE_NODE: process.execPath };
    return {
      flags: "--cpu=arm64",
      run: (args) => cmd("qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", node, args).env(env).inherit(),
    };
  },
};

/** pnpm.exe needs one call of a library that Wine 8 lacks. This one passes it on to an older call that does the same. */
async function addRandomnessLibrary(folder) {
  if (existsSync(join(folder, "bcryptprimitives.dll"))) return;
  writeFileSync(
    join(folder, "prng.def"),
    "LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n",
  );
  await cmd("x86_64-w64-mingw32-ld", "--shared", "-e", 0, "-o", "bcryptprimitives.dll", "prng.def").cwd(folder);
}

async function test(name) {
  const { flags, run } = await TARGETS[name]();
  const project = installPackage(`${flags} ${PACKAGES}`);
  const passes = (suite) =>
    run(["--test-reporter=spec", `${suite}.js`])
      .cwd(project)
      .timeout("10m")
      .succeeds();
  try {
    cpSync(at("test/package/platforms"), project, { recursive: true });
    cpSync(at("docs/examples"), join(project, "docs"), { recursive: true });
    const runnable = snippets.filter(
      ({ name, code, runs }) => runs && !name.startsWith("src") && !/from "(?:zod|zx|ts-pattern)"/.test(code),
    );
    writeFileSync(
      join(project, "snippets.json"),
      JSON.stringify(runnable.map((each) => ({ ...each, code: toJavaScript(each.code) }))),
    );
    const results = [];
    for (const suite of SUITES) results.push(await passes(suite));
    rmSync(join(project, "node_modules/@koromix"), { recursive: true });
    delete process.env.PIPEWRIGHT_ENGINE;
    return (await passes("without-koffi")) && !results.includes(false);
  } finally {
    rmSync(project, { recursive: true, force: true });
  }
}

const names = process.argv.length > 2 ? process.argv.slice(2) : ["windows", "arm64"];
if (names.some((name) => !(name in TARGETS))) throw new Error(`Give any of ${Object.keys(TARGETS).join(", ")}.`);
for (const name of names) {
  console.log(`== ${name}`);
  if (!(await test(name))) process.exitCode = 1;
}
