import { existsSync } from "node:fs";
import { translate } from "pipewright/translate";
import { describe, expect, test } from "vitest";
import { complaintsAbout } from "../support/compile.js";
import { scratch } from "../support/fixtures.js";
import { app } from "../support/host.js";
import { sideBySide, toJavaScript } from "../support/translated.js";

const FILES = {
  "lib.sh": 'greet() { echo "hello $1 from ${BASH_SOURCE[0]##*/}"; }\nlevel=2\n',
  "a.sh": "echo A",
  "b.sh": "echo B",
  "early.sh": '[ "$#" = 1 ] && return 4\necho "late $1"',
  "main.sh": 'main() { echo main; }\n(return 0 2>/dev/null) || main\n[[ ${BASH_SOURCE[0]} == "$0" ]] && main',
  "settings.conf": '# Settings\nNAME="a b"\nexport PORT=${PORT:-80}\n',
};

test.each([
  '. "$(dirname "$0")/lib.sh"; greet "$level"',
  'dir=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd); source "$dir/lib.sh"; greet you',
  'cd "${0%/*}"; . ./lib.sh; greet you',
  'os=a; case "$(uname)" in Darwin) os=b;; esac; . "$(dirname "$0")/$os.sh"',
  'for part in a b; do . "$(dirname "$0")/$part.sh"; done',
  '. "$(dirname "$0")/early.sh" one; echo $? $1; . "$(dirname "$0")/early.sh"',
  '. "$(dirname "$0")/main.sh"; echo sourced',
  '. "$(dirname "$0")/settings.conf"; echo "$NAME"; printenv PORT',
  'basename "$0" .sh',
])("does as bash does: %s", (script) => sideBySide(FILES)(`${script}\n`));

test("an idiomatic module leaves out the constants of a sourced file that nothing reads", async () => {
  const library = `# The floor.
FLOOR=12
BASE="$PWD/tmp"
SOCKET="$BASE/ipc"
USED=1
DERIVED="$USED.0"
NODE_ENV=test
MADE=$(echo made > made)
false
LAST=x
`;
  const script = '. "$(dirname "$0")/constants.sh" || echo failed\necho "$DERIVED"\nprintenv NODE_ENV\n';
  const plain = script.replace(" || echo failed", "");
  const compare = sideBySide({ "constants.sh": library });
  const forms = [{ style: "idiomatic", engine: "portable" }];
  await compare(script, { forms });
  const { code, style } = await compare(plain, { forms });
  expect(style).toBe("idiomatic");
  expect(code).not.toMatch(/floor|FLOOR|BASE|SOCKET|LAST/);
});

test("an idiomatic module keeps what a sourced file appends to a variable of the environment", async () => {
  const compare = sideBySide({ "more.sh": "PATH+=:/more\n" });
  const script = '. "$(dirname "$0")/more.sh"\nprintenv PATH | grep -c :/more\n';
  const { style } = await compare(script, { forms: [{ style: "idiomatic", engine: "portable" }] });
  expect(style).toBe("idiomatic");
});

test("a file is found from the repository's root", async () => {
  const { at } = scratch({ ".git/HEAD": "", "lib.sh": "echo from the library" });
  const script = '. "$(git rev-parse --show-toplevel)/lib.sh"';
  const { code, holes } = await translate(script, { file: at("scripts/build.sh") });
  expect([holes, code]).toEqual([[], expect.stringContaining('console.log("from the library")')]);
});

describe("scripts that are translated together", () => {
  const START = '#!/bin/bash\nset -e\n. "$(dirname "$0")/lib.sh"\n';
  async function translated(files) {
    const project = app(files);
    const { stderr } = await project.run(
      project.at("node_modules/.bin/pipewright"),
      "translate",
      Object.keys(files),
      "--out-dir",
      ".",
    );
    for (const name of Object.keys(files)) {
      const code = project.read(name.replace(".sh", ".ts"));
      project.write(name.replace(".sh", ".js"), toJavaScript(code).replace("./lib.ts", "./lib.js"));
    }
    for (const name of ["one", "two"])
      expect(await project.node(`${name}.js`).text()).toBe(await project.run("bash", `${name}.sh`).text());
    return { stderr, read: project.read };
  }

  test("share a library as one module with exports", async () => {
    const { stderr, read } = await translated({
      "lib.sh": 'count=0\nlog() { count=$((count + 1)); echo "[$count] $*"; }\n',
      "one.sh": `${START}log a; log b; echo "$count"`,
      "two.sh": `${START}count=5; x=$(log c); echo "$x $count"`,
    });
    expect(stderr).toMatch(/^Translated 3 scripts: no holes, no notes\.$/m);
    expect(read("lib.ts")).toMatch(/export (async )?function log\(/);
    for (const name of ["one.ts", "two.ts"]) {
      expect(read(name)).toMatch(/import \{ load, log \} from "\.\/lib\.ts"/);
      expect(read(name)).not.toContain("function log");
    }
    expect(complaintsAbout([read("lib.ts")])).toEqual([[]]);
  });

  test("share a library that calls their own functions", async () => {
    const { stderr } = await translated({
      "lib.sh": "finish() { hook; }\n",
      "one.sh": `${START}hook() { echo one; }; finish`,
      "two.sh": `${START}hook() { echo two; }; finish`,
    });
    expect(stderr).toMatch(/^Translated 3 scripts: no holes, no notes\.$/m);
  });

  test("share a library that sees each one's own $0", async () => {
    const scripts = { "one.sh": `${START}name`, "two.sh": `${START}name` };
    const { read } = await translated({ "lib.sh": 'name() { echo "I am ${0##*/}"; }', ...scripts });
    expect(read("one.ts")).toContain('from "./lib.ts"');
  });

  test("get a copy, with a note that says why, if it cannot be one", async () => {
    const { stderr, read } = await translated({
      "lib.sh": "finish() { hook; }\n",
      "one.sh": `${START}hook() { echo one; }; finish`,
      "two.sh": `${START}echo two`,
    });
    expect(stderr).toContain("one.sh:3: note: lib.sh is copied into this module, because it depends on");
    expect(read("one.ts")).toContain("function finish");
  });
});

describe("scripts that are translated together in the idiomatic style", () => {
  async function translated(files) {
    const project = app(files);
    const flags = ["--idiomatic", "--out-dir", "out"];
    const { stderr } = await project.node(
      "node_modules/pipewright/dist/cli.js",
      "translate",
      Object.keys(files),
      flags,
    );
    const moduleOf = (name) => `out/${name.replace(".sh", "")}`;
    for (const name of Object.keys(files))
      project.write(
        `${moduleOf(name)}.js`,
        toJavaScript(project.read(`${moduleOf(name)}.ts`)).replace("lib.ts", "lib.js"),
      );
    for (const name of Object.keys(files).slice(1))
      expect(await project.node(`${moduleOf(name)}.js`).text()).toBe(await project.run("bash", name).text());
    return { stderr, read: (name) => project.read(`${moduleOf(name)}.ts`) };
  }

  test("share a library, with a function once for each way that it is used, and keep their folders if two have one name", async () => {
    const start = 'set -e\n. "$(dirname "$0")/../lib.sh"\n';
    const { read } = await translated({
      "lib.sh": 'NAME=$(seq 1)\nhas() { ls "$1" > /dev/null; echo "$NAME"; }\nlog() { echo "> $1"; }\n',
      "a/build.sh": `${start}log a; has .`,
      "b/build.sh": `${start}log b; if has none; then log "$NAME"; fi`,
    });
    expect(read("lib.sh").match(/function \w+/g)).toEqual([
      "function has",
      "function log",
      "function load",
      "function has2",
    ]);
    expect(read("a/build.sh") + read("b/build.sh")).not.toContain("function");
    expect(complaintsAbout([read("lib.sh")])).toEqual([[]]);
  });

  test("get a copy, with a note, of a function that needs their own variables", async () => {
    const { stderr, read } = await translated({
      "lib.sh": 'show() { echo "$name"; }\nlog() { echo "> $1"; }\n',
      "one.sh": '. "$(dirname "$0")/lib.sh"\nname=one; show; log a',
    });
    expect(stderr).toContain("one.sh:1: note: Parts of lib.sh are copied into this module: show,");
    expect([read("one.sh"), read("lib.sh")].map((code) => code.match(/function \w+/g))).toEqual([
      ["function show"],
      ["function log"],
    ]);
  });
});

test.each([
  ["beside the script", ["-o", "home/My Projects/app/scripts/clean.ts"], "home/My Projects/app/scripts"],
  ["in another folder", ["--out-dir", "home/My Projects/app"], "home/My Projects/app"],
])("a module %s works on the script's folder, although $0 is not quoted and has a space", async (_, flags, folder) => {
  const [project, root] = [app(), "home/My Projects/app"];
  project.write(`${root}/scripts/lib.sh`, "name=dist\n");
  project.write(
    `${root}/scripts/clean.sh`,
    '. "$(dirname "$0")/lib.sh"\nrm -r $(dirname $0)/../$name\ncd "$(dirname "$0")/.." && ls -d scripts\n',
  );
  project.write(`${root}/dist/a`, "");
  await project.node("node_modules/pipewright/dist/cli.js", "translate", `${root}/scripts/clean.sh`, flags);
  project.write(`${folder}/clean.js`, toJavaScript(project.read(`${folder}/clean.ts`)));
  expect(await project.node(`${folder}/clean.js`).text()).toBe("scripts");
  expect(existsSync(project.at(`${root}/dist`))).toBe(false);
});
